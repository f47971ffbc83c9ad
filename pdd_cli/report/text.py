"""Text from files, made safe for spreadsheets and terminals, and small tables of it."""

import re
from collections.abc import Iterable, Sequence

from pdd_cli.reading.sources import printable

_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def csv_field(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    if text.lstrip(" \t\r\n").startswith(("=", "+", "-", "@")) or text.lstrip(" ").startswith(("\t", "\r")):
        text = "'" + text
    text = text.replace("\0", "\\x00")
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def csv_lines(rows: Iterable[Sequence[object]]) -> bytes:
    return "".join(",".join(csv_field(str(value)) for value in row) + "\n" for row in rows).encode()


def inert(text: str) -> str:
    """Control characters spelled out, so that a name cannot steer the terminal or break a line."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), printable(text))


def columns(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> list[str]:
    """Indented lines with aligned columns."""
    cells = [[inert(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligned = (
        [(cell.rjust if at in right else cell.ljust)(widths[at]) for at, cell in enumerate(row)] for row in cells
    )
    return ["  " + "  ".join(row).rstrip() for row in aligned]


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def decimals_for(threshold: float) -> int:
    """Enough to show distances well below the threshold."""
    return 8 if threshold >= 1e-4 else 13
