"""`pdd compare`."""

import json
import math
import os
from typing import TYPE_CHECKING, Any

import click

from pdd_cli.cli import options as shared
from pdd_cli.errors import InputError

if TYPE_CHECKING:
    from pdd_cli.search.collection import Collection, Side


def _split(name: str) -> tuple[str, str | None]:
    """`blocks.cif#quartz` and `store#x.cif` name one structure of an input."""
    if not os.path.exists(name):
        for at in (at for at, letter in enumerate(name) if letter == "#"):
            if name[:at] == "-" or os.path.exists(name[:at]):
                return name[:at], name[at + 1 :]
    return name, None


def _entry(collection: "Collection", side: "Side", name: str, wanted: str | None) -> int:
    ids, entries = collection.ids, range(side.start, side.stop)
    found = [e for e in entries if wanted in (None, ids[e])] or [e for e in entries if ids[e].endswith(f"#{wanted}")]
    if not found:
        skip = next((skip for skip in collection.skips if f"#{skip.id}".endswith(f"#{wanted}")), None)
        raise InputError(f"{skip.id}: {skip.message}" if skip else f"{name} holds no structure {wanted!r}")
    if len(found) > 1:
        example = ids[found[0]].removeprefix(os.path.basename(name) + "#")
        raise InputError(f"{name} holds {len(found):,} structures; name one, such as {name}#{example}")
    return found[0]


@click.command("compare", short_help="Explain one pair: distances, cells, compositions and a verdict.")
@click.argument("a")
@click.argument("b")
@shared.distance
@shared.settings
@shared.as_json
@shared.general
def command(a: str, b: str, **options: Any) -> None:
    """Compare two structures. Add #ID to pick one from a store, a folder or a file of several.

    \b
    Examples:
      pdd compare one.cif other.cif
      pdd compare NaCl.cif MgO.cif --invariant pnd
      pdd compare new.cif 'store#mp-149.cif'
    """
    from pdd_cli.cli.session import Session

    with Session(options) as session:
        criteria, picks = session.criteria, [_split(a), _split(b)]
        collection = session.load(*(session.inputs([name]) for name, _ in picks), sides_overlap=True)

        import numpy as np

        from pdd_cli.report.comparison import comparison, comparison_lines
        from pdd_cli.search.verify import make_tasks, verify

        first, second = (
            np.array([_entry(collection, side, *pick)]) for side, pick in zip(collection.sides, picks, strict=True)
        )
        (task,) = make_tasks(collection, first, second, criteria, math.inf)
        record = comparison(collection, verify(task)[0], criteria)
        session.print([json.dumps(record, indent=2)] if options["as_json"] else comparison_lines(record, criteria))
