"""`pdd compare`."""

import json
import os
from dataclasses import dataclass, replace
from typing import Any

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Reading, Running, gathering, is_on_command_line, make_matching, make_reading
from pdd_cli.cli.help_sections import SectionedCommand
from pdd_cli.cli.run import Run
from pdd_cli.errors import ArgumentError, PddError
from pdd_cli.overlays.rules import require_composition_tolerance
from pdd_cli.search.collection.opening import LoadRequest
from pdd_cli.search.criteria import MATCHES, Criteria, Matching

_FOR_PAIRED = ("output", "match", "summary", "skipped", "strict")


@dataclass(frozen=True)
class Shown:
    """What is said of one pair."""

    as_json: bool
    write_overlay: str | None
    composition_tolerance: float

    def __post_init__(self) -> None:
        require_composition_tolerance(self.composition_tolerance)
        if self.as_json and self.write_overlay == "-":
            raise ArgumentError("--json and --write-overlay would both be written to standard output")


def _match_if_paired(context: click.Context, _: click.Parameter, match: str | None) -> str | None:
    """One pair is judged by every match, whatever a config says."""
    return match or "structure" if context.params["paired"] else None


def _split(name: str) -> tuple[str, str | None]:
    """`blocks.cif#quartz` and `store#x.cif` name one structure of an input."""
    if not os.path.exists(name):
        for at in (at for at, letter in enumerate(name) if letter == "#"):
            if name[:at] == "-" or os.path.exists(name[:at]):
                return name[:at], name[at + 1 :]
    return name, None


def _why_no_overlay(record: dict[str, Any]) -> str:
    if record["verdict"] == "undecided":
        return "no overlay was found, and the pair is undecided"
    if record["relation"] and record["relation"]["kind"] != "undecided":
        return "the two are related, but have no overlay as one structure"
    return "the two have no overlay within the limits"


def _compare_pair(
    run: Run, inputs: LoadRequest, picks: list[tuple[str, str | None]], criteria: Criteria, shown: Shown
) -> None:
    path = shown.write_overlay
    overlay_file = None if path is None else run.output("write-overlay", path, may_be_cif=True)
    from pdd_cli.jobs.compare import CompareRequest, compare_pair
    from pdd_cli.report.comparison_report import comparison_lines, comparison_record
    from pdd_cli.report.superposition import overlay_cif

    compared = compare_pair(CompareRequest(inputs, picks[0], picks[1], criteria, shown.composition_tolerance), run)
    record = comparison_record(*compared, criteria)
    proof = compared.comparison.proof or compared.comparison.material.proof
    if path != "-":
        run.print([json.dumps(record, indent=2)] if shown.as_json else comparison_lines(record, criteria))
    if overlay_file:
        if proof is None:
            raise PddError(f"cannot write {path}: {_why_no_overlay(record)}")
        overlay_file.write(overlay_cif(proof, (record["a"]["id"], record["b"]["id"])).encode())
    run.finish([], [])


def _compare_partners(run: Run, inputs: LoadRequest, criteria: Criteria, output: str) -> None:
    table = run.output("output", output)
    from pdd_cli.jobs.paired import compare_partners
    from pdd_cli.report.paired_report import paired_lines, paired_record, paired_table

    paired = compare_partners(inputs, criteria, run)
    table.write_all(paired_table(paired))
    record = paired_record(paired)
    run.finish(paired.collection.skips, paired_lines(paired, record), record)


@click.command("compare", cls=SectionedCommand, short_help="Explain one pair, or compare two sources id by id.")
@shared.path_argument("a")
@shared.path_argument("b")
@click.option("--paired", is_flag=True, is_eager=True, help="Join A and B by id, and write one row for each id.")
@shared.file_option(
    "-o", "--output", default="-", help="With --paired, write the rows here.  [default: standard output]"
)
@click.option(
    "--match",
    type=click.Choice(MATCHES),
    callback=_match_if_paired,
    help="With --paired, what counts as a match.  [default: structure]",
)
@shared.distance
@shared.overlay_rules
@shared.composition_tolerance
@shared.file_option("--write-overlay", help="Write both crystals in one cell, as a CIF for a viewer.")
@shared.as_json
@shared.summary
@shared.settings
@shared.skips
@shared.jobs
@shared.memory
@shared.scheduler
@shared.general
@gathering(shown=Shown, matching=make_matching, reading=make_reading, running=Running, closing=Closing)
def command(
    a: str,
    b: str,
    output: str,
    paired: bool,
    shown: Shown,
    matching: Matching,
    reading: Reading,
    running: Running,
    closing: Closing,
) -> None:
    """Compare two structures. Add #ID to pick one from a store, a folder or a file of several.

    With --paired, A and B are sources such as predictions and their targets, and each structure meets its namesake.

    \b
    Examples:
      pdd compare one.cif other.cif
      pdd compare measured.cif computed.cif --write-overlay both.cif
      pdd compare new.cif 'store#mp-149.cif'
      pdd compare predicted.extxyz relaxed.extxyz --paired -o rows.csv
    """
    if paired and (shown.as_json or shown.write_overlay):
        raise ArgumentError("--json and --write-overlay are for one pair; with --paired there is --summary")
    if not paired and (given := next(filter(is_on_command_line, _FOR_PAIRED), None)):
        raise ArgumentError(f"--{given} needs --paired" + "; one pair is judged by every match" * (given == "match"))
    if not paired and not is_on_command_line("scheduler"):
        running = replace(running, scheduler=None)  # the cluster in a config is for searches
    picks = [(name, None) if paired else _split(name) for name in (a, b)]
    with Run(running) as run:
        inputs = run.open_sides(reading, [picks[0][0]], [picks[1][0]])
        if paired:
            run.open_closing(closing)
            _compare_partners(run, inputs, matching.for_pairs, output)
        else:
            _compare_pair(run, inputs, picks, matching.for_pairs, shown)
