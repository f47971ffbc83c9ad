"""Structures that a library has already parsed, as bytes that can be stamped and sent to a worker."""

from collections.abc import Sequence

import numpy as np

from pdd_cli.reading.listing import Listing

_HEADER = 11  # the cell, whether positions are Cartesian, and the flags


def pack(listing: Listing) -> bytes:
    """Symmetry, disorder groups and fields are not kept."""
    occupancies = np.ones(len(listing.xyz)) if listing.occupancies is None else listing.occupancies
    atoms = np.column_stack([listing.xyz, listing.elements, occupancies])
    numbers = np.concatenate([listing.cell.ravel(), [listing.cartesian, listing.flags], atoms.ravel()])
    return numbers.astype("<f8").tobytes()


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    numbers = np.frombuffer(data, "<f8")
    cell, cartesian, flags = numbers[:9].reshape(3, 3), bool(numbers[9]), int(numbers[10])
    atoms = numbers[_HEADER:].reshape(-1, 5)
    return Listing(cell, atoms[:, :3], cartesian, atoms[:, 3], atoms[:, 4], flags)


def without_id(data: bytes) -> bytes:
    return data
