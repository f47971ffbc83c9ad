"""Options that several commands share, and the value types of the less plain ones."""

import math
import re
from collections.abc import Callable
from typing import Any

import click
from click.shell_completion import CompletionItem

from pdd_cli import limits, tolerances
from pdd_cli.cli.config import load_config
from pdd_cli.errors import ArgumentError
from pdd_cli.overlays.rules import MIRROR_RULES
from pdd_cli.reading.formats import FORMATS, check_format
from pdd_cli.search.criteria import INVARIANTS, MATCHES
from pdd_cli.settings import DISORDER_RULES

DUPLICATES_FOUND = 3  # the exit status under --fail-on-duplicates

_METRICS = {"chebyshev": math.inf, "euclidean": 2.0, "manhattan": 1.0, "cityblock": 1.0}


class Metric(click.ParamType):
    name = "metric"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        text = str(value).lower()
        try:
            if (q := _METRICS.get(text) or float(text.removeprefix("l"))) >= 1:
                return q
        except ValueError:
            pass
        self.fail(f"{value!r} is not chebyshev, euclidean, manhattan or a number of at least 1", param, ctx)


class Format(click.ParamType):
    name = "format"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            check_format(format := str(value).lower())
        except ArgumentError as error:
            self.fail(str(error), param, ctx)
        return format

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        return [CompletionItem(name) for name in FORMATS if name.startswith(incomplete)]


class Shard(click.ParamType):
    name = "I/N"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[int, int]:
        found = re.fullmatch(r"(\d{1,6})/([1-9]\d{0,5})", str(value))
        if not found or int(found[1]) > int(found[2]):
            self.fail(f"{value!r} is not I/N with I from 1 to N", param, ctx)
        return int(found[1]) % int(found[2]), int(found[2])


class Since(click.ParamType):
    name = "last|DATE"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str | int:
        from datetime import datetime

        try:
            return value if value == "last" else max(0, round(datetime.fromisoformat(value).timestamp() * 1e6) * 1000)
        except (ValueError, OverflowError):
            self.fail(f"{value!r} is not `last` or a date such as 2026-03-31 or 2026-03-31T18:00Z", param, ctx)


class Size(click.ParamType):
    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        found = re.fullmatch(r"(\d{1,15}(?:\.\d*)?)\s*(?:([kmgt])(i?))?b?", str(value).strip().lower())
        if not found:
            self.fail(f"{value!r} is not a size such as 800M, 4G or 1.5GiB", param, ctx)
        number, prefix, is_binary = found.groups()
        power = " kmgt".index(prefix or " ")
        return int(float(number) * (1024 if is_binary else 1000) ** power)


def together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _complete_path(context: click.Context, parameter: click.Parameter, start: str) -> list[CompletionItem]:
    return [CompletionItem(start, type="file")]


def file_option(*names: str, help: str, metavar: str = "FILE", **more: Any) -> Callable[[Any], Any]:
    return click.option(*names, metavar=metavar, help=help, shell_complete=_complete_path, **more)


def path_argument(name: str, **more: Any) -> Callable[[Any], Any]:
    return click.argument(name, shell_complete=_complete_path, **more)


quiet = click.option("-q", "--quiet/--no-quiet", help="Print only errors on standard error.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
summary = file_option("--summary", help="Write the summary as JSON.")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
memory = click.option(
    "--memory", type=Size(), help="The most memory to use, such as 4G.  [default: three quarters of what is allowed]"
)
fail_on_duplicates = click.option(
    "--fail-on-duplicates/--no-fail-on-duplicates", help=f"Exit with status {DUPLICATES_FOUND} if any are found."
)
preference = together(
    click.option(
        "--keep-lowest", metavar="FIELD", help="Keep each group's record with the lowest FIELD or FIELD/atom."
    ),
    click.option("--keep-highest", metavar="FIELD", help="The same for the highest."),
)
waivers = together(
    click.option(
        "--despite",
        multiple=True,
        metavar="FLAG,...",
        help="Remove duplicates in spite of these flags, such as magnetic.",
    ),
    click.option(
        "--trust-reference/--no-trust-reference",
        help="Remove duplicates of a reference store whose own files are elsewhere, and cannot be checked.",
    ),
)
general = together(
    quiet,
    file_option(
        "--config", help="Take options from a TOML file.", callback=load_config, is_eager=True, expose_value=False
    ),
)
settings = together(
    click.option(
        "-k",
        "--k",
        type=int,
        metavar="K",
        help=f"Neighbours per atom, up to {limits.MAX_K}.  [default: a store's, or 100]",
    ),
    click.option(
        "--disorder",
        type=click.Choice(DISORDER_RULES),
        help="Keep every position, keep the most occupied alternative, or skip such files.  [default: all]",
    ),
    click.option("--hydrogens/--no-hydrogens", default=None, help="Keep or drop H and D.  [default: keep]"),
    click.option(
        "--merge-distance", type=float, metavar="Å", help=f"Closer points are one.  [default: {tolerances.MERGE}]"
    ),
    click.option(
        "--format",
        type=Format(),
        help=f"Read the files as {', '.join(FORMATS)}, or ase:NAME.  [default: recognised]",
    ),
    click.option(
        "--include", multiple=True, metavar="GLOB", help="Also take such files from folders and archives. Repeatable."
    ),
    click.option(
        "--structure-key", metavar="PATH", help="The structure to read where a record holds several, as a dotted path."
    ),
    click.option("--cif-column", metavar="NAME", help="The column of CIF text in tables.  [default: cif]"),
    click.option(
        "--id-column", metavar="NAME", help="The column of ids in tables.  [default: material_id, id or the row]"
    ),
)
skips = together(
    file_option("--skipped", help="Write a CSV of what could not be read."),
    click.option("--strict/--no-strict", help="Exit with status 1 if anything is skipped."),
)
jobs = click.option(
    "-j", "--jobs", type=click.IntRange(1, 4096), metavar="N", help="Cores to use.  [default: all that may be]"
)
reading = together(
    file_option("--files-from", help="Also read the paths in this list (lines or NULs; - for standard input)."),
    settings,
    skips,
    jobs,
)
distance = together(
    click.option(
        "-t", "--threshold", type=float, help=f"The largest EMD of a pair, in Å.  [default: {tolerances.NEAR}]"
    ),
    click.option(
        "--invariant",
        type=click.Choice(INVARIANTS, case_sensitive=False),
        default="pda",
        help="What the EMD compares. pnd ignores scale, and its threshold has no unit.  [default: pda]",
    ),
    click.option(
        "--metric",
        type=Metric(),
        default="chebyshev",
        help="Between rows: chebyshev, euclidean, manhattan or a Minkowski q.  [default: chebyshev]",
    ),
)
overlay_rules = together(
    click.option(
        "--max-shift",
        type=float,
        default=tolerances.MAX_SHIFT,
        metavar="Å",
        help=f"The farthest that an overlay may move an atom.  [default: {tolerances.MAX_SHIFT}]",
    ),
    click.option(
        "--max-strain",
        type=float,
        default=tolerances.MAX_STRAIN,
        help=f"The most that it may change the cell's shape.  [default: {tolerances.MAX_STRAIN}]",
    ),
    click.option(
        "--max-volume-change",
        type=float,
        default=tolerances.MAX_VOLUME_CHANGE,
        help=f"The larger volume per atom over the smaller, less 1.  [default: {tolerances.MAX_VOLUME_CHANGE}]",
    ),
    click.option(
        "--mirrors",
        type=click.Choice(MIRROR_RULES),
        default="same",
        help="Whether mirror images are one crystal.  [default: same]",
    ),
    click.option(
        "--ignore-elements", multiple=True, metavar="H,Li", help="Leave these out of the composition and the overlay."
    ),
)
composition_tolerance = click.option(
    "--composition-tolerance",
    type=float,
    default=tolerances.COMPOSITION,
    help="How far an element's share of the atoms may differ in an ordering or a solid solution.  "
    f"[default: {tolerances.COMPOSITION}]",
)
overlay_columns = click.option(
    "--overlay/--no-overlay", help="Add the columns rmsd, max_shift, strain, volume_change and mirror."
)
searching = together(
    file_option(
        "--against", multiple=True, metavar="SOURCE", help="Compare the sources only with this reference. Repeatable."
    ),
    distance,
    click.option("--exact/--no-exact", help=f"Find exact matches, by moments within {tolerances.EXACT:g} Å."),
    click.option(
        "--match",
        type=click.Choice(MATCHES),
        help="What a pair must share. The last three ask for an overlay in place of a small EMD: material finds "
        "a crystal measured again or computed, and type also one with other elements.  "
        "[default: geometry for pairs, sites for groups]",
    ),
    overlay_rules,
    overlay_columns,
    click.option(
        "--within",
        multiple=True,
        metavar="FIELD=TOLERANCE",
        help="A pair must agree in this field too, as in energy/atom=0.005. Repeatable.",
    ),
    file_option("--distinct", help="Keep apart the pairs in this CSV: rows of -o, or the download of `pdd report`."),
)
