"""Skipped structures, as a CSV table and in a summary."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from pdd_cli.reading.sources import Skip
from pdd_cli.report.text import columns, counted, csv_lines

_SHOWN = 5
_ROWS_AT_ONCE = 10_000


def skip_table(skips: Iterable[Skip]) -> Iterator[bytes]:
    rows = chain([Skip._fields], skips)
    while text := csv_lines(islice(rows, _ROWS_AT_ONCE)):
        yield text


def by_reason(skips: Sequence[Skip]) -> dict[str, int]:
    return dict(sorted(Counter(skip.reason for skip in skips).items(), key=lambda item: (-item[1], item[0])))


def skip_lines(skips: Sequence[Skip], ignored_files: int = 0) -> list[str]:
    lines = []
    if skips:
        lines.append(
            f"Skipped {len(skips):,}: {', '.join(f'{n:,} {reason}' for reason, n in by_reason(skips).items())}"
        )
        lines += [line for skip in skips[:_SHOWN] for line in columns([[f"{skip.id}: {skip.message}"]])]
        if len(skips) > _SHOWN:
            lines.append(f"  and {len(skips) - _SHOWN:,} more; --skipped FILE lists them all")
    if ignored_files:
        lines.append(f"Passed over {counted(ignored_files, 'file')} not named like a CIF or an archive")
    return lines
