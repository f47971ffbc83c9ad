"""What the page's scripts are given: the rows of the list, the histograms and the points of the maps."""

from typing import Any

import numpy as np

from pdd_cli.crystals.naming import conventional
from pdd_cli.jobs.dedup import Findings
from pdd_cli.jobs.review import Case, Docket, Points
from pdd_cli.jobs.tally import Tally
from pdd_cli.report.entry_cells import pair_notes
from pdd_cli.report.text import csv_lines, inert
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.pair_records import MEASURES

_DISTINCT_COLUMNS = ("id_a", "id_b", "source_a", "source_b")
_KINDS = ("no near-duplicate", "has a near-duplicate", "in a group of duplicates")
_KINDS_BY_TYPE = ("alone in its type", "shares its type", "in a group of one type")
_MAP_AXES = ("PPC", "ADA₁", "ADA₂", "ADA₃")


def named(collection: Collection, entry: int) -> dict[str, str]:
    source = collection.source_name(entry) if len(collection.source_names) > 1 else ""
    formula = conventional(collection.entries.formulas[entry])
    return {"id": inert(collection.entries.ids[entry]), "formula": formula, "source": inert(source)}


def _row(collection: Collection, case: Case) -> dict[str, Any]:
    pair, proof, entries = case.pair, case.proof, [int(case.pair[side]) for side in "ab"]
    texts, (place,) = pair_notes(collection, np.array([pair]))
    notes = [*filter(None, texts[place].split(";")), *(["mirror images"] if proof and proof.mirror else [])]
    cells = [*(collection.entries.ids[entry] for entry in entries), *map(collection.source_name, entries)]
    return {
        "entries": entries,
        "sides": [named(collection, entry) for entry in entries],
        "limit": case.limit,
        "nearness": case.nearness,
        "emd": float(pair["emd"]),
        **{name: proof and getattr(proof, name) for name in MEASURES},
        "exchange": getattr(proof, "exchange", None),
        "notes": notes,
        "tableFormulas": collection.entries.formulas.take(np.array(entries)),
        "line": csv_lines([cells]).decode(),
    }


def _histograms(tally: Tally) -> list[dict[str, Any]]:
    """Two, since pairs of different compositions often outnumber the others a thousandfold."""
    criteria = tally.criteria
    if criteria.by_overlay:
        panels = [
            ("Largest shift in the overlay", "shift (Å)", criteria.overlay.max_shift),
            ("Strain in the overlay", "strain", criteria.overlay.max_strain),
        ]
    else:
        label = f"EMD{criteria.unit and ' (Å)'}"
        panels = [
            (f"Same composition: {tally.same_composition:,}", label, criteria.cutoff),
            (f"Different compositions: {tally.pairs - tally.same_composition:,}", label, criteria.cutoff),
        ]
    return [
        {"title": title, "label": label, "end": end or 1, "counts": counts.tolist()}
        for (title, label, end), counts in zip(panels, tally.histograms, strict=True)
    ]


def _axis(name: str, values: Any) -> dict[str, Any]:
    """In a large collection a few outliers would squeeze all else into a corner."""
    low, high = np.quantile(values, [0.002, 0.998] if len(values) > 2000 else [0, 1]).tolist()
    margin = 0.06 * (high - low) or 0.1
    return {"name": name, "range": [low - margin, high + margin], "values": values.astype(float).round(4).tolist()}


def _maps(collection: Collection, points: Points, match: str) -> dict[str, Any]:
    has_sources = len(collection.source_names) > 1
    return {
        "axes": [_axis(name, values) for name, values in zip(_MAP_AXES, points.values.T, strict=False)],
        "entries": points.entries.tolist(),
        "ids": list(map(inert, collection.entries.ids.take(points.entries))),
        "formulas": list(map(conventional, collection.entries.formulas.take(points.entries))),
        "sources": collection.entries.sources[points.entries].tolist(),
        "sourceNames": [inert(name) * has_sources for name in collection.source_names],
        "kinds": points.kinds.tolist(),
        "kindNames": _KINDS_BY_TYPE if match == "type" else _KINDS,
        "totals": points.totals,
    }


def script_data(findings: Findings, docket: Docket) -> dict[str, Any]:
    assert findings.tally
    return {
        "rows": [_row(findings.collection, case) for case in docket.cases],
        # A download starts with the pairs of earlier reviews, so that it can replace their file.
        "downloadStart": csv_lines([_DISTINCT_COLUMNS, *(findings.request.distinct or ())]).decode(),
        "histograms": _histograms(findings.tally),
        "maps": _maps(findings.collection, docket.points, findings.matching.for_pairs.match),
    }
