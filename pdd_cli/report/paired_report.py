"""The table and the summary of `pdd compare --paired`."""

from collections.abc import Iterator
from typing import Any

from pdd_cli.jobs.paired import Paired
from pdd_cli.report.pair_tables import PAIR_COLUMNS, header, pair_rows
from pdd_cli.report.skips import by_reason, skip_lines
from pdd_cli.report.summary_json import settings_record
from pdd_cli.report.text import counted, inert

_SHOWN = 5


def paired_table(paired: Paired) -> Iterator[bytes | memoryview]:
    yield header(PAIR_COLUMNS, paired.criteria, with_overlays=True)
    for pairs in paired.pieces():
        yield pair_rows(paired.collection, paired.criteria, pairs)


def paired_record(paired: Paired) -> dict[str, Any]:
    collection, count = paired.collection, len(paired.pairs)
    only_a, only_b = (collection.entries.ids.take(entries) if len(entries) else [] for entries in paired.unpartnered)
    return {
        "pairs": count,
        "joined_by": paired.joined_by,
        "matches": int(paired.is_match.sum()),
        "match_rate": float(paired.is_match.mean()),
        "undecided_pairs": paired.undecided,
        "mean_emd": paired.mean_emd,
        "mean_rmsd": float(paired.rmsds.mean()) if len(paired.rmsds) else None,
        "without_overlay": count - len(paired.rmsds),
        "only_in_a": only_a,
        "only_in_b": only_b,
        "skipped": len(collection.skips),
        "skipped_by_reason": by_reason(collection.skips),
        "settings": settings_record(collection.settings, paired.criteria),
    }


def _advice_lines(paired: Paired, record: dict[str, Any]) -> list[str]:
    lines = []
    if paired.joined_by == "position" and (record["only_in_a"] or record["only_in_b"]):
        lines.append("If a record is missing before the end of a file, all after it have the wrong partner.")
    if paired.criteria.match == "structure" and record["without_overlay"]:
        lines.append("--match material also overlays a supercell whose repeats have moved apart, as a prediction's do.")
    return lines


def paired_lines(paired: Paired, record: dict[str, Any]) -> list[str]:
    criteria = paired.criteria
    rmsd = "none" if record["mean_rmsd"] is None else f"{record['mean_rmsd']:.6f} Å"
    lines = [
        f"Joined {counted(record['pairs'], 'pair')} by {paired.joined_by}",
        f"Match by {criteria.match}: {record['matches']:,} ({record['match_rate']:.1%})",
        f"Mean EMD: {record['mean_emd']:.6f}{criteria.unit}, over all pairs",
        f"Mean RMSD: {rmsd}, leaving out {counted(record['without_overlay'], 'pair')} without an overlay",
    ]
    if paired.undecided:
        lines.append(f"Undecided, past the limit of the overlay search: {counted(paired.undecided, 'pair')}")
    for side, ids in (("first", record["only_in_a"]), ("second", record["only_in_b"])):
        if ids:
            more = f", and {len(ids) - _SHOWN:,} more; --summary FILE lists them all" if len(ids) > _SHOWN else ""
            lines.append(f"Without a partner, {len(ids):,} of the {side}: {inert(', '.join(ids[:_SHOWN]))}{more}")
    return lines + skip_lines(paired.collection.skips, paired.collection.ignored_files) + _advice_lines(paired, record)
