"""The HTML page: one file, no scripts, nothing fetched, and every name escaped."""

from contextlib import suppress
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from pdd_cli import __version__
from pdd_cli.crystals.naming import conventional
from pdd_cli.jobs.dedup import Findings
from pdd_cli.jobs.tally import Tally
from pdd_cli.overlays.proof import Undecided
from pdd_cli.report import figures
from pdd_cli.report.summary_json import summary_record
from pdd_cli.report.text import inert
from pdd_cli.runtime.arrays import Array
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.comparison import prove_pair
from pdd_cli.search.filter_vectors import MEANS, Recipe, describe
from pdd_cli.search.groups import Groups

_GROUPS, _MEMBERS, _SKIPS, _OVERLAYS = 15, 4, 100, 6


def _entry(collection: Collection, entry: int) -> dict[str, str]:
    source = collection.source_name(entry) if len(collection.source_names) > 1 else ""
    formula = conventional(collection.entries.formulas[entry])
    return {"id": collection.entries.ids[entry], "formula": formula, "source": source}


def _pair(collection: Collection, pair: Array) -> dict[str, Any]:
    sides = [_entry(collection, int(pair[side])) for side in "ab"]
    return {"emd": pair["emd"], "cell": pair["cell_distance"], "sides": sides}


def _largest_groups(collection: Collection, groups: Groups, sizes: Array) -> list[dict[str, Any]]:
    rows = []
    for leader in np.lexsort((collection.rank, -sizes))[:_GROUPS].tolist():
        members = groups.members[groups.representative[groups.members] == leader]
        if len(members):
            shown = members[np.argsort(collection.rank[members])[:_MEMBERS]].tolist()
            rows.append(
                {
                    "size": len(members) + 1,
                    "representative": _entry(collection, leader),
                    "members": [_entry(collection, member) for member in shown],
                    "farthest": groups.distance[members].max(),
                }
            )
    return rows


def _superposed(tally: Tally) -> list[dict[str, Any]]:
    shown: list[dict[str, Any]] = []
    for pair in tally.closest[True]:
        with suppress(Undecided):
            if len(shown) < _OVERLAYS and (proof := prove_pair(tally.collection, pair, tally.criteria)):
                shown.append(_pair(tally.collection, pair) | {"proof": proof, "picture": figures.superposed(proof)})
    return shown


def _first_ada(collection: Collection, workers: Workers) -> Array:
    everyone, recipe = np.arange(len(collection), dtype=np.int32), Recipe(MEANS, min(3, collection.settings.k))
    return describe(collection.geometry, everyone, collection.entries.atoms, recipe, None, workers).values.whole()


def render_page(findings: Findings, workers: Workers) -> str:
    collection, tally, groups = findings.collection, findings.tally, findings.groups
    assert tally and groups
    sizes = np.bincount(groups.representative, minlength=len(collection))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"name": inert, "n": "{:,}".format, "distance": "{:.6f}".format}
    template = environment.from_string(files("pdd_cli.report").joinpath("page.html.jinja").read_text("utf-8"))
    return template.render(
        version=__version__,
        record=summary_record(findings),
        criteria=tally.criteria,
        sources=collection.source_names,
        tables=tally.tables(),
        histograms=figures.histograms(tally),
        maps=figures.maps(tally, _first_ada(collection, workers), sizes[groups.representative] > 1),
        superposed=_superposed(tally),
        group_match=findings.matching.for_groups.match,
        groups=_largest_groups(collection, groups, sizes),
        closest=[_pair(collection, pair) for pair in tally.closest[False]],
        skips=collection.skips[:_SKIPS],
    )
