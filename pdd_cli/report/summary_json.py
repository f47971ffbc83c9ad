"""The summary of a search as JSON, for programs. Keys that do not apply to a run are null."""

import math
from dataclasses import asdict
from typing import Any

from pdd_cli.jobs.dedup import Findings
from pdd_cli.jobs.tally import SourceTable
from pdd_cli.report.skips import by_reason
from pdd_cli.report.summary import flag_counts
from pdd_cli.search.criteria import Criteria
from pdd_cli.settings import Settings


def _finite(value: Any) -> Any:
    return "inf" if value == math.inf else value


def settings_record(settings: Settings, criteria: Criteria) -> dict[str, Any]:
    search = {
        "threshold": None if criteria.any_distance else criteria.threshold,
        "invariant": criteria.invariant,
        "q": criteria.q,
        "match": criteria.match,
        "exact": criteria.exact,
    }
    return {key: _finite(value) for key, value in (asdict(settings) | search | asdict(criteria.overlay)).items()}


def _table_record(table: SourceTable) -> list[dict[str, Any]]:
    return [
        {"source": name, "in": other, "count": count, "percent": round(100 * count / size, 4)}
        for name, size, row in zip(table.names, table.sizes, table.counts, strict=True)
        for other, count in zip(table.names, row, strict=True)
    ]


def summary_record(findings: Findings) -> dict[str, Any]:
    collection, tally, groups, lists = findings.collection, findings.tally, findings.groups, findings.lists
    components, review, preference = findings.components, findings.review, findings.request.preference
    checked = collection.count(collection.own)
    return {
        "structures": checked,
        "reference_structures": collection.count(collection.reference),
        "skipped": len(collection.skips),
        "skipped_by_reason": by_reason(collection.skips),
        "flags": flag_counts(collection),
        "candidates": tally and tally.candidates,
        "pairs": tally and tally.pairs,
        "same_composition": tally and tally.same_composition,
        "same_sites": tally and tally.same_sites,
        "undecided_pairs": tally and tally.undecided,
        "structures_with_duplicate": tally and tally.entries(),
        "structures_with_duplicate_in_different_cell": tally and tally.entries(other_cell=True),
        "tables": tally and {table.key: _table_record(table) for table in tally.tables()},
        "kept": groups and checked - len(groups.members),
        "dropped": groups and len(groups.members),
        "dropped_mirror_images": groups and groups.mirror_images,
        "kept_undecided": groups and groups.undecided,
        "without_field": preference and findings.without_value[preference.field].checked,
        "files_kept": lists and len(lists.keep),
        "files_dropped": lists and len(lists.drop),
        "files_held_back": lists and sum(lists.held_back.values()),
        "held_back_by_reason": lists and lists.held_back,
        "records_written": findings.kept_copy and findings.kept_copy.written,
        "records_held_back": findings.kept_copy and findings.kept_copy.held_back,
        "components": components and len(components.sizes),
        "largest_component": components and int(components.sizes[0]),
        "distinct_applied": review and review.applied,
        "distinct_gone": review and review.gone,
        "settings": settings_record(collection.settings, findings.matching.for_pairs),
    }
