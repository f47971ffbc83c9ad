"""What a batch of records states, in any format, ready for crystals to be built from."""

from typing import NamedTuple

from pdd_cli.crystals.sites import Sites
from pdd_cli.crystals.symmetry import Symmetry
from pdd_cli.errors import Unreadable


class Statements(NamedTuple):
    """What any reader gives. Each block is in exactly one of the two dictionaries."""

    sites: Sites
    symmetries: dict[int, Symmetry]  # for each block that is readable so far, in the order of the blocks
    failures: dict[int, Unreadable]  # for the others
