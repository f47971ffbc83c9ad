"""The closing summary of a search, as lines for people and as JSON for programs."""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pdd_cli.arrays import Array
from pdd_cli.report.lists import FileLists
from pdd_cli.report.skips import by_reason, skip_lines
from pdd_cli.report.tally import Tally
from pdd_cli.report.text import columns, counted
from pdd_cli.search.collection import Collection
from pdd_cli.search.groups import Groups
from pdd_cli.settings import Criteria

_SHOWN = 3
_WIDEST_TABLE = 8


def flag_counts(collection: Collection) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for flags, count in Counter(collection.notes).items():
        counts.update(dict.fromkeys(filter(None, flags.split(";")), count))
    return dict(counts.most_common())


def read_lines(collection: Collection) -> list[str]:
    own, reference = (int(part.sum()) for part in np.split(collection.active, [collection.checked]))
    lines = [f"Read {counted(own, 'structure')}" + (f", and {reference:,} in the reference" if reference else "")]
    if repeated := len(collection) - own - reference:
        lines.append(f"Counted once: {counted(repeated, 'structure')} reached through more than one source")
    if flags := flag_counts(collection):
        lines.append(f"Flagged: {', '.join(f'{count:,} {flag}' for flag, count in flags.items())}")
    return lines + skip_lines(collection.skips, collection.ignored_files)


def _closest_lines(tally: Tally, title: str, pairs: Array) -> list[str]:
    collection, several = tally.collection, len(tally.collection.sources) > 1

    def label(entry: int) -> str:
        source, name = collection.source_name(entry), collection.ids[entry]
        shown = source if source.endswith(name) else f"{source}: {name}"
        return f"{shown if several else name} ({collection.formulas[entry]})"

    rows = [[f"{pair['emd']:.6f}", label(pair["a"]), label(pair["b"])] for pair in pairs[:_SHOWN]]
    return [title, *columns(rows)] if rows else []


@dataclass
class Summary:
    collection: Collection
    criteria: Criteria
    candidates: int = 0
    tally: Tally | None = None
    groups: Groups | None = None
    group_match: str = ""
    lists: FileLists | None = None

    @property
    def checked(self) -> int:
        return int(self.collection.active[: self.collection.checked].sum())

    @property
    def dropped(self) -> int:
        return int(self.groups.dropped.sum()) if self.groups else 0

    @property
    def found_duplicates(self) -> bool:
        return bool(self.tally.pairs if self.tally else self.dropped)

    def _pair_lines(self, tally: Tally) -> list[str]:
        criteria = self.criteria
        means = "moments" if criteria.exact else criteria.mean
        found = f"Found {counted(tally.pairs, 'pair')} {criteria.within}"
        if criteria.match != "geometry":
            found += f" that match by {criteria.match}"
        lines = [f"Filtered by {means} to {counted(self.candidates, 'candidate pair')}", found]
        if not self.collection.fresh.all():
            lines.insert(0, f"New or changed: {int(self.collection.fresh.sum()):,}")
        if not tally.pairs:
            return lines
        lines += columns(
            [
                [
                    f"{tally.same_composition:,}",
                    f"with the same composition, {tally.same_sites:,} of them on the same sites",
                ],
                [f"{tally.pairs - tally.same_composition:,}", "with different compositions"],
            ],
            right=[0],
        )
        if tally.bounds:
            lines.append(f"Too large for an exact EMD, and listed with a bound: {counted(tally.bounds, 'pair')}")
        lines.append(
            f"Structures with a near-duplicate: {tally.entries():,} ({tally.entries() / self.checked:.2%}); "
            f"with one in a different cell: {tally.entries(True):,} ({tally.entries(True) / self.checked:.2%})"
        )
        lines += _closest_lines(tally, "Closest with the same composition:", tally.closest[True])
        lines += _closest_lines(tally, "Closest with different compositions:", tally.closest[False])
        for table in tally.tables():
            if 1 < len(table.names) <= _WIDEST_TABLE and max(table.sizes) > 1:
                rows = [
                    ["", *table.names],
                    *([name, *row] for name, row in zip(table.names, table.cells(), strict=True)),
                ]
                lines += [f"{table.title}:", *columns(rows, right=range(1, len(rows)))]
        return lines

    def lines(self) -> list[str]:
        lines = read_lines(self.collection) + (self._pair_lines(self.tally) if self.tally else [])
        if self.groups:
            kept = counted(self.checked - self.dropped, "structure")
            lines.append(f"Grouped by {self.group_match}: {kept} to keep, {self.dropped:,} to drop")
        if self.lists:
            lines.append(f"Files: {len(self.lists.keep):,} to keep, {len(self.lists.drop):,} to drop")
            if self.lists.held_back:
                lines.append(
                    f"  {self.lists.held_back:,} kept to be safe: archives, tables, reference files, files with a "
                    "skipped block, and files that changed after `pdd compute` or whose representative did"
                )
        return lines

    def record(self) -> dict[str, Any]:
        """Keys that do not apply to a run are null."""
        collection, tally, lists = self.collection, self.tally, self.lists
        criteria = asdict(self.criteria) | {"q": "inf" if self.criteria.q == np.inf else self.criteria.q}
        return {
            "structures": self.checked,
            "reference_structures": int(collection.active.sum()) - self.checked,
            "skipped": len(collection.skips),
            "skipped_by_reason": by_reason(collection.skips),
            "flags": flag_counts(collection),
            "candidates": tally and self.candidates,
            "pairs": tally and tally.pairs,
            "same_composition": tally and tally.same_composition,
            "same_sites": tally and tally.same_sites,
            "structures_with_duplicate": tally and tally.entries(),
            "structures_with_duplicate_in_different_cell": tally and tally.entries(True),
            "tables": tally
            and {
                table.key: [
                    {"source": name, "in": other, "count": count, "percent": round(100 * count / size, 4)}
                    for name, size, row in zip(table.names, table.sizes, table.counts, strict=True)
                    for other, count in zip(table.names, row, strict=True)
                ]
                for table in tally.tables()
            },
            "kept": self.groups and self.checked - self.dropped,
            "dropped": self.groups and self.dropped,
            "files_kept": lists and len(lists.keep),
            "files_dropped": lists and len(lists.drop),
            "settings": asdict(collection.settings) | criteria,
        }
