"""What the summary says about lists of files and kept copies."""

from pdd_cli.jobs.removal.file_lists import FileLists
from pdd_cli.jobs.removal.holds import explain
from pdd_cli.jobs.removal.kept_copy import KeptCopy
from pdd_cli.report.text import columns, counted, inert


def _hold_lines(held_back: dict[str, int]) -> list[str]:
    return columns([[f"{count:,}", explain(hold)] for hold, count in held_back.items()], right=[0])


def not_kept(match: str) -> str:
    """Crystals of one type are not copies, so none is called one to drop."""
    return "of a type that is kept" if match == "type" else "to drop"


def file_lines(lists: FileLists | None, match: str) -> list[str]:
    if lists is None:
        return []
    lines = [f"Files: {len(lists.keep):,} to keep, {len(lists.drop):,} {not_kept(match)}"]
    if lists.held_back:
        lines.append(f"Held back {counted(sum(lists.held_back.values()), 'file')} with only duplicates, to be safe:")
        lines += _hold_lines(lists.held_back)
    return lines


def kept_copy_lines(copy: KeptCopy | None) -> list[str]:
    if copy is None:
        return []
    place = "standard output" if copy.path == "-" else inert(copy.path)
    lines = [f"Wrote {counted(copy.written, 'record')} to {place}"]
    if copy.skipped:
        lines.append(f"  {copy.skipped:,} of them skipped, and so kept without being compared")
    if copy.held_back:
        lines.append(f"Held back {counted(sum(copy.held_back.values()), 'duplicate')} in it, to be safe:")
        lines += _hold_lines(copy.held_back)
    return lines
