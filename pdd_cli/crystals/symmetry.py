"""The symmetry groups that a record can mean. Where there are several, `settle` decides by cell and formula."""

from collections.abc import Sequence
from typing import NamedTuple

from pdd_cli import limits
from pdd_cli.crystals import notes
from pdd_cli.crystals.closure import nearest_group
from pdd_cli.crystals.operators import IDENTITY, Operator, as_matrices, is_group, parse_operator
from pdd_cli.errors import Unreadable, quote
from pdd_cli.runtime.arrays import Float64_3D

LISTED = "the listed operators"


class Group(NamedTuple):
    name: str
    matrices: Float64_3D
    flags: int = 0

    @property
    def is_listed(self) -> bool:
        return self.name == LISTED


class Symmetry(NamedTuple):
    groups: tuple[Group, ...]
    doubt: str = ""  # what is open if several groups remain; if empty, the first of them is the convention
    assumed: bool = False  # nothing is stated, so the formula must not contradict P1


P1 = Symmetry((Group("P 1", as_matrices([IDENTITY])),))


def closed_group(listed: frozenset[Operator]) -> Group | None:
    """The group that operators form within rounding, flagged if their translations had to be adjusted."""
    matrices = as_matrices(listed)
    closed = nearest_group(matrices)
    if closed is None:
        return None
    return Group(LISTED, closed, notes.SYMMETRY_REPAIRED if abs(closed - matrices).max() > 1e-9 else 0)


def listed_symmetry(operators: Sequence[str]) -> Symmetry:
    """The group of operators written like `-x,y+1/2,z`. The identity may be left out. Raises Unreadable."""
    if len(operators) > limits.MAX_OPERATORS:
        raise Unreadable("too-large", f"more symmetry operators than the limit of {limits.MAX_OPERATORS:,}")
    parsed = {IDENTITY}
    for text in operators:
        if (operator := parse_operator(text)) is None:
            raise Unreadable("symmetry", f"the symmetry operator {quote(text)} cannot be read")
        parsed.add(operator)
    group = Group(LISTED, as_matrices(parsed)) if is_group(frozenset(parsed)) else closed_group(frozenset(parsed))
    if group is None:
        raise Unreadable("symmetry", "the symmetry operators do not form a group")
    return Symmetry((group,))
