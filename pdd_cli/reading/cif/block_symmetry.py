"""The symmetry groups that a block can mean. Listed operators come first, then Hall, Hermann-Mauguin and the number.

Where more than one remains, `crystals.settle` decides by the cell and the formula.
"""

import re
from collections.abc import Iterable

import numpy as np

from pdd_cli import limits
from pdd_cli.crystals import notes
from pdd_cli.crystals.operators import IDENTITY, Operator, as_matrices, is_group, multiply, parse_operator
from pdd_cli.crystals.symmetry import LISTED, Group, Symmetry, closed_group
from pdd_cli.errors import Unreadable, quote
from pdd_cli.reading.cif import faults, tags
from pdd_cli.reading.cif.items import CLASH, FIRST, LAST, LEFT_OVER, ROWS, STRIDE, Items
from pdd_cli.reading.cif.named import Named, Operators, has_unknown_symbol, named_groups, read_names
from pdd_cli.runtime.arrays import Float64_3D

_TIME_REVERSAL = re.compile(r"(?:[^,]*,){3}\s*[+-]?\s*[1m]")  # a fourth part, as in x,y,z,-1
_P1: Operators = frozenset([IDENTITY])


def _line_operator(line: str) -> Operator | None:
    """An operator that has spaces but no quotes, perhaps after its number."""
    line = line.partition("#")[0]
    return parse_operator(re.sub(r"^\s*\d+\s+(?![\s/])", "", line)) or parse_operator(line)


def _listed(items: Items, block: int, candidates: Iterable[int]) -> tuple[list[Operator | None], int]:
    """The operators under the first tag that has any, with None for each unreadable one, and flags."""
    for tag in candidates:
        item = items.table[block, tag].tolist()
        if not item[STRIDE]:
            continue
        if item[ROWS] > 3 * limits.MAX_OPERATORS:
            return [None] * item[ROWS], 0
        if item[CLASH]:
            raise faults.repeated(tag)
        if not (values := items.column(block, tag)):
            continue
        operators = list(map(parse_operator, values))
        flags = notes.MAGNETIC if tag in tags.MAGNETIC or _TIME_REVERSAL.match(values[0]) else 0
        if None in operators or item[LEFT_OVER]:
            lines = items.raw(item[FIRST], item[LAST] - 1).splitlines()
            by_line = [_line_operator(line) for line in lines if line.partition("#")[0].strip()]
            if None not in by_line:
                return by_line, flags | notes.REPAIRED_SYNTAX
        return operators, flags
    return [], 0


def _operators(items: Items, block: int) -> tuple[Operators, bool, int]:
    """The listed operators, whether all of them could be read, and flags."""
    listed, flags = _listed(items, block, [*tags.MAGNETIC, *tags.OPERATORS])
    if all(items.table[block, tag, ROWS] for tag in tags.OPERATORS) and not flags & notes.MAGNETIC:
        others, _ = _listed(items, block, tags.OPERATORS[1:])
        flags |= notes.SYMMETRY_CONFLICT if others and set(others) != set(listed) else 0
    centrings, _ = _listed(items, block, [tags.CENTRING])
    if len(listed) * max(len(centrings), 1) > limits.MAX_OPERATORS:
        raise Unreadable("too-large", f"more symmetry operators than the limit of {limits.MAX_OPERATORS:,}")
    known, known_centrings = list(filter(None, listed)), list(filter(None, centrings))
    centred = [multiply(known_centrings, operator) for operator in known] if known_centrings else []
    return frozenset(known).union(*centred), None not in listed + centrings, flags


def _groups(named: dict[Operators, str], flags: int) -> tuple[Group, ...]:
    return tuple(Group(name, as_matrices(operators), flags) for operators, name in named.items())


def _from_names(items: Items, block: int) -> Symmetry:
    for tag in (*tags.HALL, *tags.SYMBOL, tags.REFERENCE_SYMBOL, *tags.NUMBER):
        if items.table[block, tag, CLASH]:
            raise faults.repeated(tag)
    if items.states[block] & tags.SUPERSPACE_GROUP:
        raise Unreadable("symmetry", "superspace symmetry is given, but no 3D operators are listed")
    if items.states[block] & tags.MAGNETIC_GROUP:
        raise Unreadable("symmetry", "magnetic symmetry is named, but no 3D operators are listed")
    names = read_names(items, block)
    named = named_groups(names)
    if named.groups:
        return Symmetry(_groups(named.groups, named.flags), named.doubt)
    if stated := names.symbols + names.halls + names.types:
        raise Unreadable("symmetry", f"no symmetry operators, and the space group {quote(stated[0])} is unknown")
    return Symmetry(_groups({_P1: "P 1"}, notes.P1_ASSUMED), assumed=True)


def _with_rivals(listed: Operators, named: Named, flags: int) -> Symmetry:
    """A symbol that names a larger group is a rival: the list may have lost its centring, or be a placeholder."""
    rivals = {}
    if named.groups and not any(len(operators) == len(listed) for operators in named.groups):
        rivals = {operators: name for operators, name in named.groups.items() if operators > listed}
        flags |= notes.SYMMETRY_CONFLICT
    own = _groups({listed: LISTED}, flags | named.flags)
    doubt = "only x,y,z is listed, but the symbol names a larger group" if listed == _P1 else ""
    return Symmetry(own + _groups(rivals, notes.SYMMETRY_REPAIRED | flags & notes.MAGNETIC), doubt)


def _count_matrices(group: Float64_3D) -> int:
    """The order of the point group, which does not depend on the cell."""
    return len(np.unique(group[:, :, :3].round(6) + 0.0, axis=0))


def _from_broken_list(listed: Operators, all_read: bool, named: Named, flags: int) -> Symmetry:
    """The named group that holds most of the list, or else the group that the list forms within rounding."""
    shared = {operators: len(operators & listed) for operators in named.groups}
    best = max(shared.values(), default=0)
    if best > 0.7 * len(listed):
        meant = {operators: name for operators, name in named.groups.items() if shared[operators] == best}
        return Symmetry(_groups(meant, notes.SYMMETRY_REPAIRED | flags & notes.MAGNETIC), named.doubt)
    if all_read and (group := closed_group(listed)):
        orders = {_count_matrices(as_matrices(operators)) for operators in named.groups}
        if orders and _count_matrices(group.matrices) not in orders:
            flags |= notes.SYMMETRY_CONFLICT
        return Symmetry((group._replace(flags=group.flags | flags | named.flags),))
    fault = "the symmetry operators do not form a group" if all_read else "a symmetry operator cannot be read"
    raise Unreadable("symmetry", f"{fault}, and no space-group symbol agrees with the rest")


def _read_symmetry(items: Items, block: int) -> Symmetry:
    listed, all_read, flags = _operators(items, block)
    if not listed and all_read:
        return _from_names(items, block)
    if IDENTITY not in listed:
        listed, flags = listed | _P1, flags | notes.SYMMETRY_REPAIRED
    # Beside magnetic operators, the symbols are those of the parent structure.
    magnetic = any(items.table[block, tag, STRIDE] for tag in tags.MAGNETIC)
    named = Named({}) if magnetic else named_groups(read_names(items, block))
    if listed == _P1 and not named.groups and has_unknown_symbol(read_names(items, block)):
        flags |= notes.SYMMETRY_CONFLICT  # the list may be a placeholder, and the symbol's operators are unknown
    if all_read and (listed in named.groups or is_group(listed)):
        return _with_rivals(listed, named, flags)
    return _from_broken_list(listed, all_read, named, flags)


_seen: dict[int, Symmetry | Unreadable] = {}


def read_symmetry(items: Items, block: int) -> Symmetry | Unreadable:
    """Each way of writing a symmetry is worked out once."""
    key = int(items.symmetry_keys[block])
    found = _seen.get(key)
    if found is None:
        try:
            found = _read_symmetry(items, block)
        except Unreadable as error:
            found = error.with_traceback(None)
        if len(_seen) > 2000:
            _seen.clear()
        _seen[key] = found
    return found
