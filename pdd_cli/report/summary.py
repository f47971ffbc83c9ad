"""The closing summary of a search, as lines for people."""

import numpy as np

from pdd_cli.crystals.naming import conventional
from pdd_cli.jobs.dedup import Findings
from pdd_cli.jobs.tally import Tally
from pdd_cli.report.removal_report import file_lines, kept_copy_lines, not_kept
from pdd_cli.report.skips import skip_lines
from pdd_cli.report.text import columns, counted, inert
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria

_SHOWN = 3
_WIDEST_TABLE = 8
_LARGEST_SPLITTABLE = 0.2  # of all structures
MATERIAL_ADVICE = (
    "Some of those to drop are slabs or organic crystals. --match material keeps their stackings, "
    "isomers and tautomers apart."
)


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


def _filter_name(criteria: Criteria) -> str:
    if criteria.any_distance:
        return "element counts and lattice" if criteria.match == "type" else "composition and lattice"
    return "moments" if criteria.exact else criteria.mean


def _found_lines(tally: Tally, criteria: Criteria) -> list[str]:
    found = f"Found {counted(tally.pairs, 'pair')}"
    if not criteria.any_distance:
        found += f" {criteria.within}"
    if criteria.match != "geometry":
        found += f" that {'matches' if tally.pairs == 1 else 'match'} by {criteria.match}"
    return [f"Filtered by {_filter_name(criteria)} to {counted(tally.candidates, 'candidate pair')}", found]


def _kind_lines(tally: Tally, criteria: Criteria) -> list[str]:
    if criteria.by_overlay:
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
        f"Structures with {tally.partner}: {in_any_cell:,} ({in_any_cell / checked:.2%}); "
        f"with one in a different cell: {in_other_cell:,} ({in_other_cell / checked:.2%})"
    )
    lines += _closest_lines(collection, "Closest with the same composition:", tally.closest[True])
    lines += _closest_lines(collection, "Closest with different compositions:", tally.closest[False])
    return lines + _table_lines(tally)


def _group_lines(findings: Findings) -> list[str]:
    collection, groups, preference = findings.collection, findings.groups, findings.request.preference
    if groups is None:
        return []
    dropped = len(groups.members)
    kept = counted(collection.count(collection.own) - dropped, "structure")
    match = findings.matching.for_groups.match
    lines = [f"Grouped by {match}: {kept} to keep, {dropped:,} {not_kept(match)}"]
    if preference:
        value = inert(preference.field) + (" per atom" if preference.per_atom else "")
        without_value = findings.without_value[preference.field].checked
        lacking = f"; {without_value:,} without it came last" if without_value else ""
        lines.append(f"  each group keeps its {'highest' if preference.highest else 'lowest'} {value}{lacking}")
    if groups.mirror_images:
        images = "is a mirror image" if groups.mirror_images == 1 else "are mirror images"
        lines.append(
            f"  {groups.mirror_images:,} to drop {images} of the kept one; --mirrors distinct keeps both hands"
        )
    if groups.undecided:
        lines.append(f"  {groups.undecided:,} kept because a match is undecided, past the limit on work")
    return lines


def _guard_lines(findings: Findings) -> list[str]:
    lines = []
    for guard in findings.request.within:
        value = inert(guard.field) + " per atom" * guard.per_atom
        checked, in_reference = findings.without_value[guard.field]
        lacking = f"; {checked:,} without it match nothing" if checked else ""
        lines.append(f"Pairs must agree in {value} within {guard.tolerance:g}{lacking}")
        if in_reference:
            lines.append(f"  {in_reference:,} in the reference without it match nothing")
    if review := findings.review:
        lines.append(
            f"Reviewed as distinct: {counted(review.applied, 'pair')} applied, {review.gone:,} whose ids are gone"
        )
        if review.gone_ids:
            more = ", …" * (len(review.gone_ids) > _SHOWN)
            lines.append(f"  no structure has the id {inert(', '.join(review.gone_ids[:_SHOWN]))}{more}")
    return lines


def _component_lines(findings: Findings) -> list[str]:
    if findings.components is None:
        return []
    sizes, match = findings.components.sizes, findings.matching.for_groups.match
    share = sizes[0] / sizes.sum()
    lines = [f"Linked by {match} into {counted(len(sizes), 'component')}; the largest has {sizes[0]:,} ({share:.1%})"]
    if share > _LARGEST_SPLITTABLE and sizes[0] > 1:
        lines.append("  That is too large to split around: it outweighs one of five folds. Tighter limits break it up.")
    return lines


def _duplicates_share_files(findings: Findings) -> bool:
    lists, groups = findings.lists, findings.groups
    if lists is None or groups is None or findings.kept_copy:
        return False
    return len(groups.members) > 0 and len(lists.keep) > 0 and not len(lists.drop) and not lists.held_back


def _advice_lines(findings: Findings) -> list[str]:
    lines = []
    if findings.unknown_mixtures:
        lines.append(
            f"Ignored elements stay on any mixed sites of {counted(findings.unknown_mixtures, 'structure')} "
            "from a store of format 1. Run `pdd compute` on it again."
        )
    if _duplicates_share_files(findings):
        lines.append(
            "Each duplicate shares its file with a structure to keep. --write-kept copies a file without them."
        )
    if findings.wants_material:
        lines.append(MATERIAL_ADVICE)
    if findings.compositions_repeat and not findings.matching.for_pairs.by_overlay:
        lines.append("Some compositions repeat. --match material also finds a crystal measured again, or computed.")
    return lines


def summary_lines(findings: Findings) -> list[str]:
    return [
        *read_lines(findings.collection),
        *_guard_lines(findings),
        *(_pair_lines(findings.tally) if findings.tally else ()),
        *_component_lines(findings),
        *_group_lines(findings),
        *file_lines(findings.lists, findings.matching.for_groups.match),
        *kept_copy_lines(findings.kept_copy),
        *_advice_lines(findings),
    ]
