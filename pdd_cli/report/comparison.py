"""One pair, explained."""

from typing import Any

import numpy as np

from pdd_cli import notes
from pdd_cli.arrays import Array
from pdd_cli.geometry.crystals import cell_parameters
from pdd_cli.report.text import columns
from pdd_cli.search.collection import Collection
from pdd_cli.search.verify import is_proven
from pdd_cli.settings import Criteria


def _verdict(pair: Array, criteria: Criteria) -> tuple[str, str]:
    """A stable code, and a sentence."""
    threshold = f"the threshold of {criteria.threshold:g}{criteria.unit}"
    if pair["emd"] > criteria.cutoff:
        return "different", f"Different structures: their distance is above {threshold}."
    if not is_proven(pair):
        return (
            "undecided",
            "Undecided: they are too large for an exact EMD, and its lower bound is within the threshold.",
        )
    if not pair["same_composition"]:
        return "same-geometry", f"Same geometry within {threshold}, but different compositions."
    if not pair["same_sites"]:
        return (
            "same-composition",
            f"Same geometry within {threshold} and same composition, but the elements do not match site by site.",
        )
    cells = ", written in different cells" if pair["cell_distance"] > criteria.cutoff else ""
    return "duplicate", f"Duplicates: the same crystal within {threshold}, element by element{cells}."


def comparison(collection: Collection, pair: Array, criteria: Criteria) -> dict[str, Any]:
    entries = np.array([pair["a"], pair["b"]])
    crystals = collection.shelf.fetch(entries)
    sides = {
        side: {
            "id": collection.ids[entry],
            "source": collection.source_name(entry),
            "formula": collection.formulas[entry],
            "atoms": int(size),
            "cell": cell_parameters(cell),
            "ppc": float(collection.ppc[entry]),
            "notes": collection.notes[entry],
        }
        for side, entry, size, cell in zip("ab", entries, crystals.sizes, crystals.cells, strict=True)
    }
    values = {
        name: pair[name].item() for name in ("emd", "ada_distance", "cell_distance", "same_composition", "same_sites")
    }
    code, sentence = _verdict(pair, criteria)
    return sides | values | {"notes": notes.EMD_KINDS[pair["kind"]], "verdict": code, "explanation": sentence}


def comparison_lines(record: dict[str, Any], criteria: Criteria) -> list[str]:
    def both(title: str, spell: Any) -> list[str]:
        return [title, spell(record["a"]), spell(record["b"])]

    invariant, unit = criteria.invariant.upper(), criteria.unit
    facts = [
        both("", lambda side: side["id"]),
        both("formula", lambda side: side["formula"]),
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
        ["same composition", "yes" if record["same_composition"] else "no"],
        ["same sites", "yes" if record["same_sites"] else "no"],
    ]
    return [*columns(facts), "", *columns(distances), "", record["explanation"]]
