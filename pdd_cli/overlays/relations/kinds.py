"""What is found out about one pair."""

import numpy as np

from pdd_cli.runtime.arrays import Array

# The closest relation comes first.
KNOWN, DISTORTION, ORDERING, SOLID_SOLUTION, UNRELATED = range(5)
RELATION_NAMES = ("known", "distortion", "ordering", "solid-solution")

# Why a relation could be neither proven nor ruled out.
DOUBT_REASONS = {
    "overlay-undecided": "the search for an overlay stopped at its limit on work",
    "cell-too-large": "the cell is too large to be tried as an ordering",
    "occupancies-unknown": "a store of format 1 has no occupancies, and orderings need `pdd compute` to be run again",
}
WORK_LIMIT, CELL_TOO_LARGE, OCCUPANCIES_UNKNOWN = (1 << bit for bit in range(len(DOUBT_REASONS)))

RELATION = np.dtype(
    [
        ("rmsd", "f8"),
        ("max_shift", "f8"),
        ("strain", "f8"),
        ("volume_change", "f8"),
        ("copies_a", "i2"),  # how many primitive cells of each make up the common cell
        ("copies_b", "i2"),
        ("kind", "u1"),
        ("doubts", "u1"),
        ("mirror", "?"),
        ("notes", "u1"),  # the bits of `pair_notes`
    ]
)
MEASURES = ("rmsd", "max_shift", "strain", "volume_change")


def unrelated(count: int) -> Array:
    relations = np.zeros(count, RELATION)
    relations["kind"] = UNRELATED
    for name in MEASURES:
        relations[name] = np.nan
    return relations


def spell_doubts(doubts: int) -> list[str]:
    return [name for bit, name in enumerate(DOUBT_REASONS) if doubts >> bit & 1]
