"""The symmetry groups that a block can mean. Listed operators come first, then Hall, Hermann-Mauguin and the number.

Where more than one remains, `geometry.settle` decides by the cell and the formula.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pdd_cli import limits, notes
from pdd_cli.arrays import Float64_3D
from pdd_cli.cif import faults, tags
from pdd_cli.cif.operators import IDENTITY, Operator, as_matrices, is_group, multiply, parse_operator
from pdd_cli.cif.scanner import CLASH, FIRST, LAST, LEFT_OVER, ROWS, STRIDE, Items
from pdd_cli.cif.symbols import hall_operators, settings_of, with_choice
from pdd_cli.errors import Unreadable

Operators = frozenset[Operator]
_P1: Operators = frozenset([IDENTITY])


class Group(NamedTuple):
    name: str
    matrices: Float64_3D
    flags: int = 0


class Symmetry(NamedTuple):
    groups: tuple[Group, ...]
    doubt: str = ""  # what is open if several groups remain; if empty, the first of them is the convention
    assumed: bool = False  # nothing is stated, so the formula must not contradict P1


P1 = Symmetry((Group("P 1", as_matrices(_P1)),))


def listed_symmetry(operators: Sequence[str]) -> Symmetry:
    """The group of operators written like `-x,y+1/2,z`. The identity may be left out. Raises Unreadable."""
    if len(operators) > limits.MAX_OPERATORS:
        raise Unreadable("too-large", f"more symmetry operators than the limit of {limits.MAX_OPERATORS:,}")
    parsed = {IDENTITY}
    for text in operators:
        if (operator := parse_operator(text)) is None:
            raise Unreadable("symmetry", f"the symmetry operator {faults.quote(text)} cannot be read")
        parsed.add(operator)
    if not is_group(frozenset(parsed)):
        raise Unreadable("symmetry", "the symmetry operators do not form a group")
    return Symmetry((Group("the listed operators", as_matrices(parsed)),))


def _line_operator(line: str) -> Operator | None:
    """An operator that has spaces but no quotes, perhaps after its number."""
    line = line.partition("#")[0]
    return parse_operator(re.sub(r"^\s*\d+\s+(?![\s/])", "", line)) or parse_operator(line)


def _listed(items: Items, block: int, candidates: Iterable[int]) -> tuple[list[Operator | None], int]:
    """The operators under the first tag that has any, with None for each unreadable one, and flags."""
    for tag in candidates:
        item = items.table[block, tag]
        if item[ROWS] > 3 * limits.MAX_OPERATORS:
            return [None] * item[ROWS], 0
        if item[CLASH]:
            raise faults.repeated(tag)
        if not (values := items.column(block, tag)):
            continue
        operators = [parse_operator(value) for value in values]
        if None in operators or item[LEFT_OVER]:
            lines = items.raw(item[FIRST], item[LAST] - 1).splitlines()
            by_line = [_line_operator(line) for line in lines if line.partition("#")[0].strip()]
            if None not in by_line:
                return by_line, notes.REPAIRED_SYNTAX
        return operators, 0
    return [], 0


def _operators(items: Items, block: int) -> tuple[Operators, bool, int]:
    """The listed operators, whether all of them could be read, and flags."""
    listed, flags = _listed(items, block, [*tags.MAGNETIC, *tags.OPERATORS])
    centrings, _ = _listed(items, block, [tags.CENTRING])
    if len(listed) * max(len(centrings), 1) > limits.MAX_OPERATORS:
        raise Unreadable("too-large", f"more symmetry operators than the limit of {limits.MAX_OPERATORS:,}")
    known = [operator for operator in listed if operator]
    centred = [multiply([centring for centring in centrings if centring], each) for each in known if any(centrings)]
    return frozenset(known).union(*centred), None not in listed + centrings, flags


def _values(items: Items, block: int, candidates: Iterable[int]) -> list[str]:
    return [value for tag in candidates for value in items.column(block, tag)[:1]]


def _named(items: Items, block: int) -> tuple[dict[Operators, str], str, int]:
    """The groups that the symbols or the number allow, what they leave open, and flags."""
    halls, symbols, numbers = (_values(items, block, kind) for kind in (tags.HALL, tags.SYMBOL, tags.NUMBER))
    for hall in halls:
        if (operators := hall_operators(hall)) and is_group(operators):
            return {operators: f"Hall symbol {faults.quote(hall)}"}, "", 0
    known = sorted(filter(None, map(settings_of, symbols)), key=len)
    # The number is no substitute for a symbol that names some unknown setting, such as a shifted origin.
    shifted = any(re.search(r"\(.*,.*,.*\)", symbol) for symbol in symbols)
    settings = known[0] if known else [] if shifted else next(filter(None, map(settings_of, numbers)), [])
    settings = with_choice(settings, "".join(_values(items, block, [tags.SETTING]))[:1].lower())
    stated = {setting.number for group in known for setting in group} | {
        int(n) for n in numbers if n[:4].isdecimal() and len(n) < 4
    }
    if len({setting.choice for setting in settings} & {"1", "2"}) == 2:
        doubt = "the origin choice is not stated"
    else:
        doubt = "" if known else "only the group's number is usable, and it has several settings"
    groups = {hall_operators(setting.hall) or _P1: setting.name for setting in reversed(settings)}
    return dict(reversed(groups.items())), doubt, notes.SYMMETRY_CONFLICT if len(stated) > 1 else 0


def _groups(named: dict[Operators, str], flags: int) -> tuple[Group, ...]:
    return tuple(Group(name, as_matrices(operators), flags) for operators, name in named.items())


def _from_symbols(items: Items, block: int) -> Symmetry:
    for tag in (*tags.HALL, *tags.SYMBOL, *tags.NUMBER):
        if items.table[block, tag, CLASH]:
            raise faults.repeated(tag)
    if items.table[block, tags.UNSUPPORTED, STRIDE].any():
        raise Unreadable("symmetry", "magnetic or superspace symmetry is named, but no 3D operators are listed")
    named, doubt, flags = _named(items, block)
    if named:
        return Symmetry(_groups(named, flags), doubt)
    if stated := _values(items, block, (*tags.SYMBOL, *tags.HALL, *tags.NUMBER)):
        raise Unreadable("symmetry", f"no symmetry operators, and the space group {faults.quote(stated[0])} is unknown")
    return Symmetry(_groups({_P1: "P 1"}, notes.P1_ASSUMED), assumed=True)


def _read_symmetry(items: Items, block: int) -> Symmetry:
    listed, all_read, flags = _operators(items, block)
    if not listed and all_read:
        return _from_symbols(items, block)
    if IDENTITY not in listed:
        listed, flags = listed | _P1, flags | notes.SYMMETRY_REPAIRED
    magnetic = items.table[block, tags.MAGNETIC, STRIDE].any()
    named, doubt, _ = ({}, "", 0) if magnetic else _named(items, block)
    if all_read and is_group(listed):
        # A symbol that names a larger group is a rival: the list may have lost its centring, or be a placeholder.
        rivals = {operators: name for operators, name in named.items() if operators > listed}
        if listed in named or any(len(operators) == len(listed) for operators in named):
            rivals = {}
        elif named:
            flags |= notes.SYMMETRY_CONFLICT
        own = _groups({listed: "the listed operators"}, flags)
        doubt = "only x,y,z is listed, but the symbol names a larger group" if listed == _P1 else ""
        return Symmetry(own + _groups(rivals, notes.SYMMETRY_REPAIRED), doubt)
    shared = {operators: len(operators & listed) for operators in named}
    best = max(shared.values(), default=0)
    meant = {operators: named[operators] for operators in named if shared[operators] == best > 0.7 * len(listed)}
    if meant:
        return Symmetry(_groups(meant, notes.SYMMETRY_REPAIRED), doubt)
    fault = "the symmetry operators do not form a group" if all_read else "a symmetry operator cannot be read"
    raise Unreadable("symmetry", f"{fault}, and no space-group symbol agrees with the rest")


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
