"""The overlay of two crystals of one type in full, with the exchange and a name for the type."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.crystals.point_sets import ELEMENT_BITS, Crystals
from pdd_cli.overlays.batch import FOUND, UNDECIDED, Limits
from pdd_cli.overlays.proof import Proof, Undecided, prove
from pdd_cli.overlays.types.species import with_codes
from pdd_cli.overlays.types.spelling import anonymous_formula, spell_exchange, symbol_of
from pdd_cli.overlays.types.type_search import TypeSearch
from pdd_cli.runtime.arrays import Int64_1D


@dataclass(frozen=True, eq=False)
class TypeProof(Proof):
    """Its cells are scaled to one volume per atom. `elements` are those of a."""

    elements_b: list[str]
    exchange: str  # such as `Ti:Sn`
    formula: str  # such as `AB2`

    @property
    def type_name(self) -> str:
        """Several types share a name: rutile and anatase are both `AB2, 6 atoms`."""
        atoms = len(self.elements)
        return f"{self.formula}, {atoms} atom{'s' * (atoms > 1)}"

    def record(self) -> dict[str, Any]:
        record = super().record()
        for pair, element in zip(record["pairing"], self.elements_b, strict=True):
            pair["element_b"] = element
        return {"exchange": self.exchange, **record}


def _symbols(crystals: Crystals, crystal: int, atoms: Int64_1D) -> list[str]:
    return [SYMBOLS[number] for number in crystals.elements[crystals.starts[crystal] + atoms] & ELEMENT_BITS]


def prove_type(crystals: Crystals, limits: Limits) -> TypeProof | None:
    """The overlay of crystal 0 on crystal 1 that `TypeSearch.best` reports, if there is one. Raises Undecided."""
    search = TypeSearch(crystals, limits)
    (overlay,), _, codes_a, codes_b, (is_b_exchanged,) = search.best(np.array([0]), np.array([1]))
    if overlay["status"] == UNDECIDED:
        raise Undecided("the search for an exchange of elements reached its limit on work, so the pair is undecided")
    if overlay["status"] != FOUND:
        return None
    shared = np.tile(codes_a if is_b_exchanged else codes_b, 2)
    exchanged = with_codes(search.crystals, np.diff(search.species.starts), np.append(codes_a, codes_b), shared)
    proof = prove(exchanged, search.limits, search.reductions)
    assert proof, "the search has just found this overlay"
    changes = [(old, new) for old, new in zip(codes_a.tolist(), codes_b.tolist(), strict=True) if old != new]
    as_given = replace(
        proof, volume_change=float(overlay["volume_change"]), elements=_symbols(crystals, 0, proof.a.atoms)
    )
    return TypeProof(
        **vars(as_given),
        elements_b=_symbols(crystals, 1, proof.b.atoms),
        exchange=spell_exchange((symbol_of(old), symbol_of(new)) for old, new in changes),
        formula=anonymous_formula(search.species.counts[: search.species.starts[1]].tolist()),
    )
