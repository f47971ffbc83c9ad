"""Structures in memory as a source. They are written as P1 CIF text, so the rules for files apply to them too."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pdd_cli.api.points import as_point_set
from pdd_cli.cif import tags
from pdd_cli.errors import ArgumentError
from pdd_cli.geometry.crystals import cell_parameters
from pdd_cli.inputs.sources import MEMORY, Source

_COLUMNS = [tags.NAMES[tag] for tag in (tags.TYPE, tags.OCCUPANCY, *range(tags.FRACTIONAL, tags.FRACTIONAL + 3))]


def _cif_text(thing: Any) -> bytes:
    given = as_point_set(thing)
    if given.lattice.shape != (3, 3):
        raise ArgumentError(f"searches take crystals that are periodic in all of three dimensions, not {given!r}")
    if hasattr(thing, "species_and_occu"):
        contents = [[(kind.symbol, share) for kind, share in site.items()] for site in thing.species_and_occu]
    else:
        contents = [[(symbol, 1)] for symbol in given.elements or "X" * len(given.points)]
    lines = [f"{tags.NAMES[tags.CELL + i]} {value!r}" for i, value in enumerate(cell_parameters(given.lattice))]
    lines += [f"{tags.NAMES[tags.OPERATORS.start]} x,y,z", "loop_", *_COLUMNS]
    for (x, y, z), content in zip(np.linalg.solve(given.lattice.T, given.points.T).T.tolist(), contents, strict=True):
        lines += [f"'{symbol}' {share} {x!r} {y!r} {z!r}" for symbol, share in content]
    return "\n".join(lines).encode()


def memory_source(name: str, things: Sequence[Any]) -> Source:
    """A structure that was read keeps its id. Any other is known by its place in the list."""
    blocks = tuple((getattr(thing, "id", None) or str(place), _cif_text(thing)) for place, thing in enumerate(things))
    return Source(name, MEMORY, "", blocks=blocks)
