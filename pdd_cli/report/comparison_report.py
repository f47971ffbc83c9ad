"""One pair, explained."""

from typing import Any

import numpy as np

from pdd_cli.crystals.naming import conventional
from pdd_cli.crystals.point_sets import cell_parameters
from pdd_cli.overlays.relations.kinds import (
    DISTORTION,
    DOUBT_REASONS,
    MEASURES,
    ORDERING,
    RELATION_NAMES,
    UNRELATED,
    spell_doubts,
)
from pdd_cli.report.entry_cells import own_notes
from pdd_cli.report.material_report import material_record
from pdd_cli.report.text import columns
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.comparison import Comparison
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.pair_records import has_proven_distance

_ANSWERS = {"same": "yes", "undecided": "undecided"}


def _verdict(comparison: Comparison, criteria: Criteria) -> tuple[str, str]:
    """A stable code, and a sentence."""
    pair, proof = comparison.pair, comparison.proof
    threshold = f"the threshold of {criteria.threshold:g}{criteria.unit}"
    as_mirror_images = ", as mirror images" if proof and proof.mirror else ""
    if pair["same_sites"]:
        cells = ", written in different cells" if pair["cell_distance"] > criteria.cutoff else ""
        return "duplicate", f"Duplicates: the same crystal within {threshold}, atom by atom{cells}{as_mirror_images}."
    is_near = pair["emd"] <= criteria.cutoff and has_proven_distance(pair)
    if proof and not is_near:
        return "same-structure", f"The same structure{as_mirror_images}: they overlay, though not within {threshold}."
    if comparison.is_undecided:
        return "undecided", "Undecided: the search for an overlay stopped at its limit on work."
    if comparison.is_other_hand:
        sentence = "Mirror images: they overlay only with a reflection, which --mirrors distinct forbids."
        return "same-composition" if is_near else "different", sentence
    if pair["emd"] > criteria.cutoff:
        why = "no overlay is within the limits" if pair["same_composition"] else "their compositions differ"
        return "different", f"Different structures: their distance is above {threshold}, and {why}."
    if not is_near:
        return (
            "undecided",
            "Undecided: they are too large for an exact EMD, and its lower bound is within the threshold.",
        )
    if not pair["same_composition"]:
        return "same-geometry", f"Same geometry within {threshold}, but different compositions."
    sentence = f"Same geometry within {threshold} and same composition, but the elements do not match site by site."
    return "same-composition", sentence + (" They do overlay under --match structure." if proof else "")


def _side_record(collection: Collection, entry: int) -> dict[str, Any]:
    entries, rows = collection.entries, np.array([entry])
    return {
        "id": entries.ids[entry],
        "source": collection.source_name(entry),
        "formula": entries.formulas[entry],
        "atoms": int(entries.atoms[entry]),
        "cell": cell_parameters(collection.geometry.crystals(rows).cells[0]),
        "ppc": float(entries.ppc.take(rows)[0]),
        "notes": entries.notes(entry),
    }


def _relation_sentence(relation: Array) -> str:
    if relation["kind"] == UNRELATED:
        reasons = "; ".join(DOUBT_REASONS[name] for name in spell_doubts(int(relation["doubts"])))
        return f"Whether they are related is undecided: {reasons}."
    copies, sides = (int(relation["copies_a"]), int(relation["copies_b"])), ("the first", "the second")
    small = int(copies[1] >= copies[0])
    cells = f"a primitive cell of {sides[1 - small]} overlays {copies[small]} of {sides[small]}"
    if relation["kind"] == DISTORTION:
        return f"One is a distortion of the other: {cells}."
    if relation["kind"] == ORDERING:
        return f"One is an ordering of the other: each atom lands on a site that may hold its element, and {cells}."
    return f"They are of one solid solution: paired sites have elements in common, and {cells}."


def _relation_record(relation: Array) -> dict[str, Any] | None:
    is_related = relation["kind"] != UNRELATED
    if not is_related and not relation["doubts"]:
        return None
    values = (*MEASURES, "mirror", "copies_a", "copies_b")
    return {
        "kind": RELATION_NAMES[relation["kind"]] if is_related else "undecided",
        **{name: relation[name].item() if is_related else None for name in values},
        "notes": ";".join(spell_doubts(int(relation["doubts"]))),
        "explanation": _relation_sentence(relation),
    }


def _type_record(comparison: Comparison) -> dict[str, Any]:
    proof = comparison.shared_type
    if proof:
        exchange = f"with the exchange {proof.exchange}" if proof.exchange else "with no exchange of elements"
        code, sentence = "same", f"The same type, {proof.type_name}, {exchange}."
    elif comparison.is_type_undecided:
        code, sentence = "undecided", "They may be of one type: the search for it stopped at its limit."
    else:
        code, sentence = "different", "Different types: no exchange of elements gives an overlay."
    return {
        "verdict": code,
        "name": proof.type_name if proof else None,
        "exchange": proof.exchange if proof else None,
        "explanation": sentence,
        "overlay": proof.record() if proof else None,
    }


def comparison_record(
    collection: Collection, comparison: Comparison, relation: Array, criteria: Criteria
) -> dict[str, Any]:
    pair = comparison.pair
    code, sentence = _verdict(comparison, criteria)
    return {
        "a": _side_record(collection, int(pair["a"])),
        "b": _side_record(collection, int(pair["b"])),
        **{
            name: pair[name].item()
            for name in ("emd", "ada_distance", "cell_distance", "same_composition", "same_sites")
        },
        "notes": ";".join(own_notes(int(pair["emd_kind"]), comparison.is_undecided)),
        "verdict": code,
        "explanation": sentence,
        "overlay": comparison.proof and comparison.proof.record(),
        "relation": _relation_record(relation),
        "material": material_record(comparison.material),
        "type": _type_record(comparison),
    }


def _yes_or_no(value: bool) -> str:
    return "yes" if value else "no"


def _overlay_rows(overlay: dict[str, Any] | None) -> list[list[str]]:
    if overlay is None:
        return [["overlay", "none"]]
    return [
        [f"{overlay.get('kind', 'overlay')}: RMSD", f"{overlay['rmsd']:.6f} Å"],
        ["  largest shift", f"{overlay['max_shift']:.6f} Å"],
        ["  strain", f"{overlay['strain']:.6f}"],
        ["  volume change", f"{overlay['volume_change']:.2%}"],
        ["  mirror images", _yes_or_no(overlay["mirror"])],
    ]


def _is_news(material: dict[str, Any], record: dict[str, Any]) -> bool:
    """Whether the verdict on the material adds to that on the structure."""
    if material["verdict"] == "same":
        return bool(material["notes"]) or not record["overlay"]
    return bool(record["overlay"]) or material["verdict"] not in ("composition", "no-overlay")


def comparison_lines(record: dict[str, Any], criteria: Criteria) -> list[str]:
    def both(title: str, spell: Any) -> list[str]:
        return [title, spell(record["a"]), spell(record["b"])]

    material, shared_type = record["material"], record["type"]
    invariant, unit = criteria.invariant.upper(), criteria.unit
    facts = [
        both("", lambda side: side["id"]),
        both("formula", lambda side: conventional(side["formula"])),
        both("atoms in the cell", lambda side: f"{side['atoms']:,}"),
        both("a, b, c (Å)", lambda side: " ".join(f"{value:.4f}" for value in side["cell"][:3])),
        both("alpha, beta, gamma", lambda side: " ".join(f"{value:.3f}" for value in side["cell"][3:])),
        both("PPC (Å)", lambda side: f"{side['ppc']:.6f}"),
        both("notes", lambda side: side["notes"] or "none"),
    ]
    distances = [
        [f"EMD on {invariant}", f"{record['emd']:.8f}{unit} {record['notes']}"],
        [f"{criteria.mean} distance", f"{record['ada_distance']:.8f}{unit}"],
        ["cell distance", f"{record['cell_distance']:.8f} Å"],
        ["same composition", _yes_or_no(record["same_composition"])],
        ["same sites", _yes_or_no(record["same_sites"])],
        ["same material", _ANSWERS.get(material["verdict"], "no")],
        ["same type", _ANSWERS.get(shared_type["verdict"], "no")],
        *_overlay_rows(record["overlay"]),
    ]
    sentences = [record["explanation"]]
    if relation := record["relation"]:
        distances += _overlay_rows(relation) if relation["kind"] != "undecided" else []
        sentences.append(relation["explanation"])
    if material["verdict"] == "same" and not record["overlay"]:
        distances += _overlay_rows(material["overlay"] | {"kind": "material"})
    if _is_news(material, record):
        sentences.append(material["explanation"])
    if shared_type["verdict"] == "same" and (shared_type["exchange"] or not record["overlay"]):
        sentences.append(shared_type["explanation"])
    return [*columns(facts), "", *columns(distances), "", *sentences]
