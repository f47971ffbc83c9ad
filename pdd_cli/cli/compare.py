"""`pdd compare`."""

import json
import os
from typing import TYPE_CHECKING, Any

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Reading, Running, gathering, make_matching, make_reading
from pdd_cli.errors import ArgumentError, InputError, PddError
from pdd_cli.overlays.rules import require_composition_tolerance
from pdd_cli.search.collection.opening import LoadRequest
from pdd_cli.search.criteria import Matching

if TYPE_CHECKING:
    from pdd_cli.search.collection.collection import Collection, Side


def _split(name: str) -> tuple[str, str | None]:
    """`blocks.cif#quartz` and `store#x.cif` name one structure of an input."""
    if not os.path.exists(name):
        for at in (at for at, letter in enumerate(name) if letter == "#"):
            if name[:at] == "-" or os.path.exists(name[:at]):
                return name[:at], name[at + 1 :]
    return name, None


def _entry(collection: "Collection", side: "Side", name: str, wanted: str | None) -> int:
    from pdd_cli.runtime.arrays import chunks_of
    from pdd_cli.search.collection.tables import ROWS_AT_ONCE

    exact: list[int] = []
    by_block: list[int] = []
    for entries in chunks_of(collection.active(side), ROWS_AT_ONCE):
        for entry, own in zip(entries.tolist(), collection.entries.ids.take(entries), strict=True):
            if wanted in (None, own):
                exact.append(entry)
            elif own.endswith(f"#{wanted}"):
                by_block.append(entry)
    found = exact or by_block
    if not found:
        skip = next((skip for skip in side.skips if f"#{skip.id}".endswith(f"#{wanted}")), None)
        raise InputError(f"{skip.id}: {skip.message}" if skip else f"{name} holds no structure {wanted!r}")
    if len(found) > 1:
        example = collection.entries.ids[found[0]].removeprefix(os.path.basename(name) + "#")
        raise InputError(f"{name} holds {len(found):,} structures; name one, such as {name}#{example}")
    return found[0]


def _why_no_overlay(record: dict[str, Any]) -> str:
    if record["verdict"] == "undecided":
        return "no overlay was found, and the pair is undecided"
    if record["relation"] and record["relation"]["kind"] != "undecided":
        return "the two are related, but have no overlay as one structure"
    return "the two have no overlay within the limits"


@click.command("compare", short_help="Explain one pair: distances, cells, an overlay and a verdict.")
@click.argument("a")
@click.argument("b")
@shared.distance
@shared.overlay_rules
@shared.composition_tolerance
@shared.file_option("--write-overlay", help="Write both crystals in one cell, as a CIF for a viewer.")
@shared.settings
@shared.as_json
@shared.general
@gathering(matching=make_matching, reading=make_reading, running=Running)
def command(
    a: str,
    b: str,
    write_overlay: str | None,
    composition_tolerance: float,
    as_json: bool,
    matching: Matching,
    reading: Reading,
    running: Running,
) -> None:
    """Compare two structures. Add #ID to pick one from a store, a folder or a file of several.

    \b
    Examples:
      pdd compare one.cif other.cif
      pdd compare measured.cif computed.cif --write-overlay both.cif
      pdd compare NaCl.cif MgO.cif --invariant pnd
      pdd compare new.cif 'store#mp-149.cif'
    """
    from pdd_cli.cli.session import Session

    require_composition_tolerance(composition_tolerance)
    if as_json and write_overlay == "-":
        raise ArgumentError("--json and --write-overlay would both be written to standard output")
    (name_a, id_a), (name_b, id_b) = _split(a), _split(b)
    with Session(running) as session:
        first, second = session.open_sides(reading, [name_a], [name_b])
        outputs = session.open_outputs(Closing())
        overlay_file = outputs.open("write-overlay", write_overlay, holds_structures=True)
        collection = session.load(LoadRequest(first, second, reading.overrides, sides_overlap=True), outputs)
        assert collection.reference
        entries = (
            _entry(collection, collection.own, name_a, id_a),
            _entry(collection, collection.reference, name_b, id_b),
        )

        from pdd_cli.report.comparison_report import comparison_lines, comparison_record
        from pdd_cli.search.comparison import compare, relate
        from pdd_cli.search.search import Search

        comparison = compare(Search(collection, matching.for_pairs, session.workers), *entries)
        relation = relate(collection, comparison, matching.for_pairs.overlay, composition_tolerance)
        record = comparison_record(collection, comparison, relation, matching.for_pairs)
        if write_overlay != "-":
            outputs.print([json.dumps(record, indent=2)] if as_json else comparison_lines(record, matching.for_pairs))
        if overlay_file:
            from pdd_cli.report.superposition import overlay_cif

            if comparison.proof is None:
                raise PddError(f"cannot write {write_overlay}: {_why_no_overlay(record)}")
            overlay_file.write(overlay_cif(comparison.proof, (record["a"]["id"], record["b"]["id"])).encode())
        outputs.finish([], [])
