"""The table and the summary of `pdd novelty`."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from pdd_cli.overlays.relations.kinds import DOUBT_REASONS, spell_doubts
from pdd_cli.report.kept import KeptCopy
from pdd_cli.report.skips import by_reason
from pdd_cli.report.summary import flag_counts, read_lines
from pdd_cli.report.summary_json import settings_record
from pdd_cli.report.text import columns, counted, csv_lines
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.novelty.closest import DECIMALS, NO_ENTRY
from pdd_cli.search.novelty.verdicts import NEW, VERDICTS, Assessment

COLUMNS = (
    "id", "source", "formula", "verdict", "match_id", "match_source", "match_formula",
    "rmsd", "max_shift", "strain", "repeat_of", "notes",
)  # fmt: skip

_ROWS_AT_ONCE = 4096


def _notes(assessment: Assessment, row: int) -> str:
    entries, match = assessment.collection.entries, assessment.matches[row]
    flags = entries.notes(assessment.candidates[row]).split(";")
    if match != NO_ENTRY:
        flags += [f"match:{flag}" for flag in entries.notes(match).split(";") if flag]
        flags += ["mirror"] if assessment.relations["mirror"][row] else []
    return ";".join(filter(None, flags + spell_doubts(int(assessment.doubts[row]))))


def _or_none(values: list[Any], is_present: Array) -> list[Any]:
    return [value if present else None for value, present in zip(values, is_present.tolist(), strict=True)]


def verdict_rows(assessment: Assessment) -> Iterator[tuple[Any, ...]]:
    """The values of COLUMNS for each candidate. Those that do not apply are None."""
    collection, entries = assessment.collection, assessment.collection.entries

    def labels(numbers: Array) -> list[list[Any]]:
        present = np.maximum(numbers, 0)
        sources = list(map(collection.source_name, present.tolist()))
        texts = (entries.ids.take(present), sources, entries.formulas.take(present))
        return [_or_none(column, numbers != NO_ENTRY) for column in texts]

    for start in range(0, len(assessment.candidates), _ROWS_AT_ONCE):
        span = slice(start, start + _ROWS_AT_ONCE)
        matches, relations = assessment.matches[span], assessment.relations[span]
        yield from zip(
            *labels(assessment.candidates[span]),
            [VERDICTS[verdict] for verdict in assessment.verdicts[span].tolist()],
            *labels(matches),
            *(_or_none(relations[name].tolist(), matches != NO_ENTRY) for name in ("rmsd", "max_shift", "strain")),
            labels(assessment.repeats[span])[0],
            [_notes(assessment, row) for row in range(start, start + len(matches))],
            strict=True,
        )


def _cell(value: str | float | None) -> str:
    return f"{value:.{DECIMALS}f}" if isinstance(value, float) else value or ""


def verdict_table(assessment: Assessment) -> Iterator[bytes]:
    rows = verdict_rows(assessment)
    yield csv_lines([COLUMNS])
    while text := csv_lines(list(map(_cell, row)) for row in islice(rows, _ROWS_AT_ONCE)):
        yield text


def novelty_record(assessment: Assessment, kept_copy: KeptCopy | None) -> dict[str, Any]:
    collection, count = assessment.collection, len(assessment.candidates)
    verdicts = np.bincount(assessment.verdicts, minlength=len(VERDICTS)).tolist()
    totals = {
        "unique": int(assessment.is_unique.sum()),
        "novel": int(assessment.is_novel.sum()),
        "unique_and_novel": verdicts[NEW],
    }
    doubts = {name: int(np.count_nonzero(assessment.doubts >> bit & 1)) for bit, name in enumerate(DOUBT_REASONS)}
    settings = settings_record(collection.settings, Criteria(overlay=assessment.rules))
    for unused in ("k", "threshold", "invariant", "q", "match", "exact"):
        del settings[unused]
    return {
        "structures": count,
        "reference_structures": collection.count(collection.reference),
        "skipped": len(collection.own.skips),
        "skipped_in_reference": len(collection.skips) - len(collection.own.skips),
        "skipped_by_reason": by_reason(collection.skips),
        "flags": flag_counts(collection),
        "verdicts": dict(zip(VERDICTS, verdicts, strict=True)),
        **totals,
        "shares": {name: round(total / count, 6) for name, total in totals.items()},
        "doubts": doubts,
        "records_written": kept_copy and kept_copy.written,
        "settings": settings | {"composition_tolerance": assessment.composition_tolerance},
    }


def novelty_lines(assessment: Assessment, record: dict[str, Any]) -> list[str]:
    def share(total: int) -> str:
        return f"{total / record['structures']:.1%}"

    counts = [[f"{total:,}", share(total), name] for name, total in record["verdicts"].items() if total]
    totals = {"Unique": record["unique"], "novel": record["novel"], "both": record["unique_and_novel"]}
    lines = [*read_lines(assessment.collection), "Verdicts:", *columns(counts, right=[0, 1])]
    lines.append("; ".join(f"{name}: {total:,} ({share(total)})" for name, total in totals.items()))
    for name, total in record["doubts"].items():
        if total:
            lines.append(f"Not fully decided for {counted(total, 'structure')}: {DOUBT_REASONS[name]}")
    if skipped := record["skipped"]:
        lines.append(f"No verdict for {counted(skipped, 'skipped input')}")
    if skipped := record["skipped_in_reference"]:
        lines.append(f"Not compared with {counted(skipped, 'skipped entry', 'skipped entries')} of the reference")
    return lines
