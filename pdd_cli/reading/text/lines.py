"""The lines of a record, once it is known that they fit in memory as strings and as words."""

from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_ATOMS, MAX_LINE_BYTES, MAX_LINES
from pdd_cli.reading.text.normalising import normalise


def too_many_atoms() -> Unreadable:
    return Unreadable("too-large", f"the record lists more than the limit of {MAX_ATOMS:,} atoms")


def line_count_fault(text: bytes) -> Unreadable | None:
    if len(text) > MAX_LINES and max(text.count(b"\n"), text.count(b"\r")) > MAX_LINES:
        return Unreadable("too-large", f"the record has more than the limit of {MAX_LINES:,} lines")
    return None


def lines_of(data: bytes, any_length: int | None = None) -> list[str]:
    """Without the blank ones at either end. The line at `any_length` is one that will not be cut into words."""
    text = normalise(data).rstrip(b" \t\n\x1a")
    text = text[text.rfind(b"\n", 0, len(text) - len(text.lstrip())) + 1 :]
    if fault := line_count_fault(text):
        raise fault
    lines = text.decode().split("\n")
    if len(text) > MAX_LINE_BYTES and {at for at, line in enumerate(lines) if len(line) > MAX_LINE_BYTES} - {
        any_length
    }:
        raise Unreadable("too-large", f"a line of the record is over the limit of {MAX_LINE_BYTES >> 20} MiB")
    return lines
