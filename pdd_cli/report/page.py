"""The HTML page: one file, no scripts, nothing fetched, and every name escaped."""

from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from pdd_cli import __version__
from pdd_cli.report import figures
from pdd_cli.report.summary import Summary
from pdd_cli.report.text import inert
from pdd_cli.search.collection import Collection
from pdd_cli.search.groups import Groups

_GROUPS, _MEMBERS, _SKIPS = 15, 4, 100


def _entry(collection: Collection, entry: int) -> dict[str, str]:
    source = collection.source_name(entry) if len(collection.sources) > 1 else ""
    return {"id": collection.ids[entry], "formula": collection.formulas[entry], "source": source}


def _largest_groups(collection: Collection, groups: Groups, sizes: Any) -> list[dict[str, Any]]:
    rows = []
    for leader in np.lexsort((collection.rank, -sizes))[:_GROUPS].tolist():
        members = np.flatnonzero((groups.representative == leader) & groups.dropped)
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


def render_page(summary: Summary) -> str:
    collection, tally, groups = summary.collection, summary.tally, summary.groups
    assert tally and groups
    sizes = np.bincount(groups.representative, minlength=len(collection))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"name": inert, "n": "{:,}".format, "distance": "{:.6f}".format}
    template = environment.from_string(files("pdd_cli.report").joinpath("page.html.jinja").read_text("utf-8"))
    return template.render(
        version=__version__,
        record=summary.record(),
        criteria=summary.criteria,
        sources=collection.source_names,
        tables=tally.tables(),
        histogram=figures.histogram(tally),
        maps=figures.maps(tally, sizes[groups.representative] > 1),
        group_match=summary.group_match,
        groups=_largest_groups(collection, groups, sizes),
        closest=[
            {
                "emd": pair["emd"],
                "cell": pair["cell_distance"],
                "sides": [_entry(collection, pair[side]) for side in "ab"],
            }
            for pair in tally.closest[False]
        ],
        skips=collection.skips[:_SKIPS],
    )
