"""The page as one file. It fetches nothing, only its own scripts may run, and every name in it is text."""

import base64
import hashlib
import json
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from pdd_cli import __version__
from pdd_cli.jobs.dedup import Findings
from pdd_cli.jobs.review import Docket
from pdd_cli.report.page.scenes import MOST_ATOMS, scene_of
from pdd_cli.report.page.script_data import named, script_data
from pdd_cli.report.summary_json import summary_record
from pdd_cli.report.text import inert
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.groups import Groups

_GROUPS, _MEMBERS, _SKIPS = 15, 3, 100


def _own_file(name: str) -> str:
    return files("pdd_cli.report.page").joinpath(name).read_text("utf-8")


def _as_json(value: Any) -> str:
    """Without a `<`, no name can end the element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _close_pair(collection: Collection, pair: Array) -> dict[str, Any]:
    sides = [named(collection, int(pair[side])) for side in "ab"]
    return {"emd": pair["emd"], "cell": pair["cell_distance"], "sides": sides}


def _largest_groups(collection: Collection, groups: Groups) -> list[dict[str, Any]]:
    rows, sizes = [], np.bincount(groups.representative, minlength=len(collection))
    for leader in np.lexsort((collection.rank, -sizes))[:_GROUPS].tolist():
        members = groups.members[groups.representative[groups.members] == leader]
        if len(members):
            shown = members[np.argsort(collection.rank[members])[:_MEMBERS]].tolist()
            rows.append(
                {
                    "size": len(members) + 1,
                    "representative": named(collection, leader),
                    "members": [named(collection, member) for member in shown],
                    "farthest": groups.distance[members].max(),
                }
            )
    return rows


def render_page(findings: Findings, docket: Docket) -> str:
    collection, tally, groups = findings.collection, findings.tally, findings.groups
    assert tally and groups
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"name": inert, "n": "{:,}".format, "distance": "{:.6f}".format, "digest": _digest}
    return environment.from_string(_own_file("page.html.jinja")).render(
        version=__version__,
        record=summary_record(findings),
        criteria=tally.criteria,
        subject="Structure types" if tally.criteria.match == "type" else "Near-duplicates",
        partner=tally.partner,
        group_match=findings.matching.for_groups.match,
        sources=collection.source_names,
        earlier=len(findings.request.distinct or ()),
        docket=docket,
        most_atoms=MOST_ATOMS,
        tables=tally.tables(),
        groups=_largest_groups(collection, groups),
        closest=[_close_pair(collection, pair) for pair in tally.closest[False]],
        skips=collection.skips[:_SKIPS],
        style=_own_file("page.css"),
        data=_as_json(script_data(findings, docket)),
        scenes=[_as_json(scene_of(case)) for case in docket.cases],
        scripts=[_own_file("viewer.js"), _own_file("pair_list.js"), get_plotlyjs(), _own_file("charts.js")],
    )
