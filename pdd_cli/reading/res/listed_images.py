"""Atoms that a viewer has written again as their own symmetry images.

Full atoms that coincide count once in any case. Partly occupied ones would add up, as they do in SHELX.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pdd_cli.reading.listing import Listing
from pdd_cli.reading.res.shelx import matrices_of
from pdd_cli.runtime.arrays import Array

_STEM = re.compile(r"[A-Za-z]*+\d*+")  # an image of `C1` is called `C1`, `C1_2`, `C1'` or `C1A`
_SAME_PLACE = 0.01  # Å; an image is computed, so only rounding moves it
_MOST_DISTANCES = 4_000_000  # for one record; what is left is merged and flagged as in a CIF


def _coincidences(listing: Listing, occupancies: Array) -> Iterator[tuple[int, int]]:
    """Each partly occupied atom that is an image of an earlier one like it, with that one."""
    alike, budget = defaultdict(list), _MOST_DISTANCES
    for atom in np.flatnonzero(occupancies < 1).tolist():
        part = listing.disorder[atom] if listing.disorder else None
        alike[listing.elements[atom], round(occupancies[atom], 3), part].append(atom)
    matrices = matrices_of(listing.operators)
    for atoms in alike.values():
        if len(atoms) > 1 and (budget := budget - len(atoms) ** 2 * len(matrices)) > 0:
            xyz = listing.xyz[atoms]
            images = np.einsum("oij,aj->aoi", matrices[:, :, :3], xyz) + matrices[:, :, 3]
            for place in range(1, len(atoms)):
                steps = images[:place] - xyz[place]
                is_near = np.linalg.norm((steps - np.rint(steps)) @ listing.cell, axis=2) < _SAME_PLACE
                if is_near.any():
                    yield atoms[place], atoms[int(is_near.any(axis=1).argmax())]


def _stem(label: str) -> str:
    found = _STEM.match(label)
    return found[0].upper() if found else ""


def without_images(listing: Listing, labels: Sequence[str]) -> Listing:
    """Such an atom is an image if it has the other's name or disorder part."""
    if not listing.operators:
        return listing
    occupancies, elements = np.asarray(listing.occupancies), np.asarray(listing.elements)
    is_kept = np.ones(len(elements), bool)
    for atom, earlier in _coincidences(listing, occupancies):
        is_in_part = bool(listing.disorder and listing.disorder[atom][1])
        is_kept[atom] = not (_stem(labels[atom]) == _stem(labels[earlier]) or is_in_part)
    if is_kept.all():
        return listing
    disorder = listing.disorder and [each for each, stays in zip(listing.disorder, is_kept, strict=True) if stays]
    xyz = listing.xyz[is_kept]
    return listing._replace(xyz=xyz, elements=elements[is_kept], occupancies=occupancies[is_kept], disorder=disorder)
