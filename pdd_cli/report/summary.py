"""The closing summary of a search, as lines for people."""

import numpy as np

from pdd_cli.crystals.naming import conventional
from pdd_cli.report.findings import Findings
from pdd_cli.report.skips import skip_lines
from pdd_cli.report.tally import Tally
from pdd_cli.report.text import columns, counted, inert
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.ignoring import count_unknown_mixtures

_SHOWN = 3
_WIDEST_TABLE = 8


def flag_counts(collection: Collection) -> dict[str, int]:
    """The commonest first."""
    entries, counts = collection.entries, dict[str, int]()
    for text, count in zip(entries.note_texts, np.bincount(entries.note_numbers).tolist(), strict=True):
        for flag in filter(None, text.split(";")):
            counts[flag] = counts.get(flag, 0) + count
    return dict(sorted(counts.items(), key=lambda item: -item[1]))


def read_lines(collection: Collection) -> list[str]:
    own, reference = collection.count(collection.own), collection.count(collection.reference)
    lines = [f"Read {counted(own, 'structure')}" + (f", and {reference:,} in the reference" if reference else "")]
    if repeated := len(collection) - own - reference:
        lines.append(f"Counted once: {counted(repeated, 'structure')} reached through more than one source")
    if flags := flag_counts(collection):
        lines.append(f"Flagged: {', '.join(f'{count:,} {flag}' for flag, count in flags.items())}")
    return lines + skip_lines(collection.skips, collection.ignored_files)


def _label(collection: Collection, entry: int) -> str:
    source, name = collection.source_name(entry), collection.entries.ids[entry]
    if len(collection.source_names) > 1:
        name = source if source.endswith(name) else f"{source}: {name}"
    return f"{name} ({conventional(collection.entries.formulas[entry])})"


def _closest_lines(collection: Collection, title: str, pairs: Array) -> list[str]:
    rows = [
        [f"{pair['emd']:.6f}", _label(collection, pair["a"]), _label(collection, pair["b"])] for pair in pairs[:_SHOWN]
    ]
    return [title, *columns(rows)] if rows else []


def _table_lines(tally: Tally) -> list[str]:
    lines = []
    for table in tally.tables():
        if 1 < len(table.names) <= _WIDEST_TABLE and max(table.sizes) > 1:
            rows = [["", *table.names], *([name, *row] for name, row in zip(table.names, table.cells(), strict=True))]
            lines += [f"{table.title}:", *columns(rows, right=range(1, len(rows)))]
    return lines


def _found_lines(tally: Tally, criteria: Criteria) -> list[str]:
    found = f"Found {counted(tally.pairs, 'pair')}"
    if not criteria.any_distance:
        found += f" {criteria.within}"
    if criteria.match != "geometry":
        found += f" that {'matches' if tally.pairs == 1 else 'match'} by {criteria.match}"
    vectors = "composition and lattice" if criteria.any_distance else "moments" if criteria.exact else criteria.mean
    return [f"Filtered by {vectors} to {counted(tally.candidates, 'candidate pair')}", found]


def _kind_lines(tally: Tally, criteria: Criteria) -> list[str]:
    if criteria.match == "structure":
        return [f"  {tally.same_sites:,} of them also {criteria.within} and on the same sites"]
    rows = [
        [f"{tally.same_composition:,}", f"with the same composition, {tally.same_sites:,} of them on the same sites"],
        [f"{tally.pairs - tally.same_composition:,}", "with different compositions"],
    ]
    return columns(rows, right=[0])


def _pair_lines(tally: Tally) -> list[str]:
    collection, criteria = tally.collection, tally.criteria
    is_fresh, checked = collection.entries.is_fresh, collection.count(collection.own)
    lines = [] if is_fresh.all() else [f"New or changed: {np.count_nonzero(is_fresh):,}"]
    lines += _found_lines(tally, criteria)
    if not tally.pairs:
        return lines
    lines += _kind_lines(tally, criteria)
    if tally.bounds:
        lines.append(f"Too large for an exact EMD, and listed with a bound: {counted(tally.bounds, 'pair')}")
    if tally.undecided:
        lines.append(
            f"Past the limit of the overlay search, and listed as undecided: {counted(tally.undecided, 'pair')}"
        )
    in_any_cell, in_other_cell = tally.entries(), tally.entries(other_cell=True)
    lines.append(
        f"Structures with a near-duplicate: {in_any_cell:,} ({in_any_cell / checked:.2%}); "
        f"with one in a different cell: {in_other_cell:,} ({in_other_cell / checked:.2%})"
    )
    lines += _closest_lines(collection, "Closest with the same composition:", tally.closest[True])
    lines += _closest_lines(collection, "Closest with different compositions:", tally.closest[False])
    return lines + _table_lines(tally)


def _group_lines(findings: Findings) -> list[str]:
    collection, groups, preference = findings.collection, findings.groups, findings.preference
    if groups is None:
        return []
    dropped = len(groups.members)
    kept = counted(collection.count(collection.own) - dropped, "structure")
    lines = [f"Grouped by {findings.matching.for_groups.match}: {kept} to keep, {dropped:,} to drop"]
    if preference:
        value = inert(preference.field) + (" per atom" if preference.per_atom else "")
        lacking = f"; {findings.without_value:,} without it came last" if findings.without_value else ""
        lines.append(f"  each group keeps its {'highest' if preference.highest else 'lowest'} {value}{lacking}")
    if groups.mirror_images:
        images = "is a mirror image" if groups.mirror_images == 1 else "are mirror images"
        lines.append(
            f"  {groups.mirror_images:,} to drop {images} of the kept one; --mirrors distinct keeps both hands"
        )
    if groups.undecided:
        lines.append(f"  {groups.undecided:,} kept because a match is undecided, past the limit on work")
    return lines


def _file_lines(findings: Findings) -> list[str]:
    lists = findings.lists
    if lists is None:
        return []
    from pdd_cli.report.holds import EXPLANATIONS

    lines = [f"Files: {len(lists.keep):,} to keep, {len(lists.drop):,} to drop"]
    if lists.held_back:
        lines.append(f"Held back {counted(sum(lists.held_back.values()), 'file')} with only duplicates, to be safe:")
        lines += columns([[f"{count:,}", EXPLANATIONS[hold]] for hold, count in lists.held_back.items()], right=[0])
    return lines


def summary_lines(findings: Findings) -> list[str]:
    lines = read_lines(findings.collection)
    lines += _pair_lines(findings.tally) if findings.tally else []
    lines += _group_lines(findings) + _file_lines(findings)
    lines += findings.kept_copy.lines() if findings.kept_copy else []
    if unknown := count_unknown_mixtures(findings.collection, findings.matching.for_pairs.overlay.ignored_numbers):
        lines.append(
            f"Ignored elements stay on any mixed sites of {counted(unknown, 'structure')} from a store of format 1. "
            "Run `pdd compute` on it again."
        )
    if findings.compositions_repeat and findings.matching.for_pairs.match != "structure":
        lines.append(
            "Some compositions repeat. --match structure also finds a crystal measured again, or under strain."
        )
    return lines
