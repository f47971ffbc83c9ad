"""The table and the summary of `pdd novelty`."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from pdd_cli.jobs.novelty import Verdicts
from pdd_cli.overlays.pair_notes import spell_pair_notes
from pdd_cli.overlays.relations.kinds import DOUBT_REASONS, spell_doubts
from pdd_cli.report.removal_report import kept_copy_lines
from pdd_cli.report.skips import by_reason
from pdd_cli.report.summary import MATERIAL_ADVICE, flag_counts, read_lines
from pdd_cli.report.summary_json import settings_record
from pdd_cli.report.text import columns, counted, csv_lines
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.novelty.closest import DECIMALS, NO_ENTRY
from pdd_cli.search.novelty.known_types import KnownTypes
from pdd_cli.search.novelty.verdicts import NEW, VERDICTS, Assessment

COLUMNS = (
    "id", "source", "formula", "verdict", "match_id", "match_source", "match_formula",
    "rmsd", "max_shift", "strain", "repeat_of", "notes",
)  # fmt: skip

TYPE_COLUMNS = ("type_id", "type_formula")
_ROWS_AT_ONCE = 4096


def _notes(assessment: Assessment, types: KnownTypes | None, row: int) -> str:
    entries, match = assessment.collection.entries, assessment.matches[row]
    flags = entries.notes(assessment.candidates[row]).split(";")
    if match != NO_ENTRY:
        flags += [f"match:{flag}" for flag in entries.notes(match).split(";") if flag]
        flags += ["mirror"] if assessment.relations["mirror"][row] else []
        flags += spell_pair_notes(int(assessment.relations["notes"][row]))
    elif assessment.repeats[row] != NO_ENTRY:
        flags += spell_pair_notes(int(assessment.repeat_notes[row]))
    if types and types.is_undecided[assessment.candidates[row]]:
        flags.append("type-undecided")
    return ";".join(filter(None, flags + spell_doubts(int(assessment.doubts[row]))))


def _or_none(values: list[Any], is_present: Array) -> list[Any]:
    return [value if present else None for value, present in zip(values, is_present.tolist(), strict=True)]


def verdict_rows(verdicts: Verdicts) -> Iterator[tuple[Any, ...]]:
    """The values of COLUMNS for each candidate, and of TYPE_COLUMNS if asked for. Those that do not apply are None."""
    assessment, types = verdicts.assessment, verdicts.types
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
            [_notes(assessment, types, row) for row in range(start, start + len(matches))],
            *(labels(types.entries[assessment.candidates[span]])[::2] if types else ()),
            strict=True,
        )


def _cell(value: str | float | None) -> str:
    return f"{value:.{DECIMALS}f}" if isinstance(value, float) else value or ""


def verdict_table(verdicts: Verdicts) -> Iterator[bytes]:
    rows = verdict_rows(verdicts)
    yield csv_lines([COLUMNS + TYPE_COLUMNS if verdicts.types else COLUMNS])
    while text := csv_lines(list(map(_cell, row)) for row in islice(rows, _ROWS_AT_ONCE)):
        yield text


def novelty_record(result: Verdicts) -> dict[str, Any]:
    assessment, kept_copy = result.assessment, result.kept_copy
    collection, count = assessment.collection, len(assessment.candidates)
    verdicts = np.bincount(assessment.verdicts, minlength=len(VERDICTS)).tolist()
    totals = {
        "unique": int(assessment.is_unique.sum()),
        "novel": int(assessment.is_novel.sum()),
        "unique_and_novel": verdicts[NEW],
    }
    if result.types:
        totals["new_types"] = int(result.types.is_new[assessment.candidates].sum())
    doubts = {name: int(np.count_nonzero(assessment.doubts >> bit & 1)) for bit, name in enumerate(DOUBT_REASONS)}
    settings = settings_record(collection.settings, Criteria(match=assessment.match, overlay=assessment.rules))
    for unused in ("k", "threshold", "invariant", "q", "exact"):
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
        "records_held_back": kept_copy and kept_copy.held_back,
        "settings": settings | {"composition_tolerance": assessment.composition_tolerance},
    }


def novelty_lines(result: Verdicts, record: dict[str, Any]) -> list[str]:
    def share(total: int) -> str:
        return f"{total / record['structures']:.1%}"

    counts = [[f"{total:,}", share(total), name] for name, total in record["verdicts"].items() if total]
    totals = {"Unique": record["unique"], "novel": record["novel"], "both": record["unique_and_novel"]}
    lines = [*read_lines(result.assessment.collection), "Verdicts:", *columns(counts, right=[0, 1])]
    lines.append("; ".join(f"{name}: {total:,} ({share(total)})" for name, total in totals.items()))
    if result.types:
        lines.append(f"Of a type that the reference lacks: {record['new_types']:,} ({share(record['new_types'])})")
    for name, total in record["doubts"].items():
        if total:
            lines.append(f"Not fully decided for {counted(total, 'structure')}: {DOUBT_REASONS[name]}")
    if skipped := record["skipped"]:
        lines.append(f"No verdict for {counted(skipped, 'skipped input')}")
    if skipped := record["skipped_in_reference"]:
        lines.append(f"Not compared with {counted(skipped, 'skipped entry', 'skipped entries')} of the reference")
    lines += kept_copy_lines(result.kept_copy)
    if result.wants_material:
        lines.append(MATERIAL_ADVICE)
    return lines
