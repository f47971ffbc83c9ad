"""Whether one pair is one material, and why."""

from typing import Any

from pdd_cli.overlays.material.differences import Atom, BrokenBond, MaterialVerdict, MovedProton
from pdd_cli.overlays.pair_notes import spell_pair_notes
from pdd_cli.tolerances import ATOM_FRACTION, VACUUM

_SIDES = ("the first", "the second")
_NOTES = {
    "supercell": "one overlays a supercell of the other",
    "slab": "both are slabs, and their vacuum does not count",
    "hydrogens-differ": "their hydrogens differ, as when a model leaves some out",
}
_REASONS = {
    "composition": f"their atom fractions differ by more than {ATOM_FRACTION:g}",
    "model": "their sites that are at least half full have different compositions",
    "proton-moved": "they overlay, but a proton has moved",
    "bond-broken": "they overlay, but a bond is broken",
    "no-overlay": "no overlay passes its rules",
}


def _named(atom: Atom) -> str:
    return f"{atom.element} at ({', '.join(f'{round(value, 3) % 1:.3f}' for value in atom.position)})"


def _bond_clause(bond: BrokenBond) -> str:
    ends = " and ".join(map(_named, bond.atoms))
    lengths = f"{bond.length:.2f} Å apart, and their partners {bond.other_length:.2f} Å"
    return f": {ends} of {_SIDES[bond.side]} are {lengths}"


def _proton_clause(proton: MovedProton) -> str:
    return f" from {_named(proton.donor)} to {_named(proton.acceptor)} of the first"


def _sentence(verdict: MaterialVerdict, notes: list[str]) -> str:
    if verdict.code == "same":
        return "The same material" + (": " if notes else "") + "; ".join(_NOTES[note] for note in notes) + "."
    if verdict.code == "undecided":
        return f"They may be one material: {verdict.doubt}."
    if verdict.code == "slab-and-bulk":
        slab, bulk = _SIDES if verdict.are_slabs[0] else _SIDES[::-1]
        return f"Different materials: {slab} is a slab, with an empty layer of {VACUUM:g} Å or more, and {bulk} is not."
    if all(verdict.are_slabs):
        return "Different materials: both are slabs, and they do not overlay if their vacuum takes none of the strain."
    detail = _bond_clause(verdict.bond) if verdict.bond else _proton_clause(verdict.proton) if verdict.proton else ""
    return f"Different materials: {_REASONS[verdict.code]}{detail}."


def _bond_record(bond: BrokenBond) -> dict[str, Any]:
    atoms = [atom._asdict() for atom in bond.atoms]
    return {"side": "ab"[bond.side], "atoms": atoms, "length": bond.length, "other_length": bond.other_length}


def material_record(verdict: MaterialVerdict) -> dict[str, Any]:
    proof, bond, proton = verdict.proof, verdict.bond, verdict.proton
    notes = spell_pair_notes(proof.notes) if proof and verdict.code == "same" else []
    return {
        "verdict": verdict.code,
        "notes": ";".join(notes),
        "explanation": _sentence(verdict, notes),
        "bond": _bond_record(bond) if bond else None,
        "proton": {"from": proton.donor._asdict(), "to": proton.acceptor._asdict()} if proton else None,
        "overlay": proof.record() if proof else None,
    }
