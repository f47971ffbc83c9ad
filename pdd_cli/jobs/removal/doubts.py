"""Which flags cast doubt on a removal, and why. A flag that this table lacks does."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from pdd_cli.errors import ArgumentError


class Doubt(Enum):
    NONE = "the comparison saw all that the flag is about"
    UNSEEN = "the comparison may have missed a difference; the user may waive this"
    UNSEEN_BY_OVERLAY = "the same, but only where the match allows a strain"
    UNREAD = "a part of the record was not read, so only an exact copy can stand for it"
    OUTSIDE = "not even equal bytes show that nothing is lost"


# These three come from a store, or from the pair.
OCCUPANCIES_UNKNOWN, OLDER_READER, HYDROGENS_DIFFER = "occupancies-unknown", "older-reader", "hydrogens-differ"

TABLE = {
    "disorder": (Doubt.NONE, "occupancies are compared"),
    "decimal-comma": (Doubt.NONE, "the numbers have no other reading"),
    "outside-data": (Doubt.OUTSIDE, "draws on another file, or has a part outside its own text"),
    "second-structure": (Doubt.UNREAD, "holds a second structure"),
    "data-passed-over": (Doubt.UNREAD, "says more about its atoms than was read"),
    "magnetic": (Doubt.UNSEEN, "has magnetic moments, which are not compared"),
    "not-periodic": (Doubt.UNSEEN_BY_OVERLAY, "is not periodic, so a strain of its cell can hide a difference"),
    "isotopes": (Doubt.UNSEEN, "states isotopes, which are not compared"),
    "mixed-valence": (Doubt.UNSEEN, "states an element with two charges, which are not compared"),
    "element-unknown": (Doubt.UNSEEN, "has atoms of unknown elements, which all look alike"),
    "element-guessed": (Doubt.UNSEEN, "has an element or a mixture that was guessed"),
    "label-mismatch": (Doubt.UNSEEN, "has labels that name other elements than were compared"),
    "formula-mismatch": (Doubt.UNSEEN, "has a formula with other atoms than were compared"),
    "formula-mismatch-hydrogen": (Doubt.UNSEEN, "has a formula with other hydrogens than were compared"),
    "hydrogens-unplaced": (Doubt.UNSEEN, "has hydrogens without coordinates"),
    "dummy-sites": (Doubt.UNSEEN, "has sites that were left out"),
    "solvent-masked": (Doubt.UNSEEN, "has solvent that was taken out of its model"),
    "merged-atoms": (Doubt.UNSEEN, "has atoms that were merged"),
    "occupancy-above-one": (Doubt.UNSEEN, "has occupancies above 1, which all look alike"),
    "occupancies-added": (Doubt.UNSEEN, "has occupancies that were taken to add up"),
    "repaired-syntax": (Doubt.UNSEEN, "has broken text that was repaired or passed over"),
    "zeros-assumed": (Doubt.UNSEEN, "has coordinates that were taken for 0"),
    "angles-assumed": (Doubt.UNSEEN, "has cell angles that were assumed"),
    "axes-assumed": (Doubt.UNSEEN, "has axes that were assumed"),
    "p1-assumed": (Doubt.UNSEEN, "states no symmetry, so it may have more atoms"),
    "setting-inferred": (Doubt.UNSEEN, "has a space-group setting that was inferred"),
    "symmetry-repaired": (Doubt.UNSEEN, "has symmetry that was repaired"),
    "symmetry-conflict": (Doubt.UNSEEN, "states symmetry that disagrees with itself"),
    OCCUPANCIES_UNKNOWN: (Doubt.UNSEEN, "has occupancies that its file, or a store of format 1, does not give"),
    OLDER_READER: (Doubt.UNSEEN, "was stored by an older pdd, which passed over spins and more in such files"),
    HYDROGENS_DIFFER: (Doubt.UNSEEN, "has hydrogens that the other lacks"),
}
_NOT_LISTED = Doubt.UNSEEN, "has a flag that this pdd does not know"
WAIVABLE = tuple(flag for flag, (doubt, _) in TABLE.items() if doubt in (Doubt.UNSEEN, Doubt.UNSEEN_BY_OVERLAY))


def doubt_of(flag: str) -> Doubt:
    return TABLE.get(flag, _NOT_LISTED)[0]


def why(flag: str) -> str:
    return TABLE.get(flag, _NOT_LISTED)[1]


@dataclass(frozen=True)
class Waivers:
    """What the user vouches for."""

    despite: frozenset[str] = frozenset()
    trust_reference: bool = False

    def gravest(self, flags: Iterable[str], allows_strain: bool) -> str:
        """The flag that casts the gravest doubt, or nothing."""
        harmless = (Doubt.NONE,) if allows_strain else (Doubt.NONE, Doubt.UNSEEN_BY_OVERLAY)
        doubtful = [flag for flag in flags if flag and doubt_of(flag) not in harmless and flag not in self.despite]
        places = {flag: place for place, flag in enumerate(TABLE)}
        return min(doubtful, key=lambda flag: places.get(flag, len(places)), default="")


NO_WAIVERS = Waivers()


def make_waivers(despite: str | Iterable[str] = (), trust_reference: bool = False) -> Waivers:
    """From `magnetic,p1-assumed` or a list."""
    text = despite if isinstance(despite, str) else ",".join(despite)
    flags = frozenset(text.lower().replace(",", " ").split())
    for flag in sorted(flags):
        if flag not in TABLE:
            raise ArgumentError(f"--despite knows no flag {flag!r}; it takes {', '.join(WAIVABLE)}")
        if doubt_of(flag) in (Doubt.UNREAD, Doubt.OUTSIDE):
            raise ArgumentError(f"--despite cannot waive {flag}: such a record {why(flag)}, which would be lost")
    return Waivers(flags, trust_reference)
