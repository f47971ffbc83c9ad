"""The groups that a block's symbols and number allow: by Hall, else by Hermann-Mauguin, else by the group's type."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pdd_cli.crystals import notes
from pdd_cli.crystals.operators import IDENTITY, Operator, differ_by_origin, is_group
from pdd_cli.errors import quote
from pdd_cli.reading.cif import tags
from pdd_cli.reading.cif.items import ROWS, Items
from pdd_cli.reading.cif.symbols import Setting, hall_number, hall_operators, settings_of, with_choice

Operators = frozenset[Operator]
_CHANGE_OF_BASIS = re.compile(r"\(.*,.*,.*\)")
_LARGER_SYMBOL = re.compile(r"(?!P\s*1\s*(?:\(|$))-?[PABCFIRHX][\s_]*[-\dabcdemn]{1,3}(?![a-z]{2})")


class Names(NamedTuple):
    """What a block says, as it is written."""

    halls: tuple[str, ...]
    symbols: tuple[str, ...]
    types: tuple[str, ...]  # numbers and reference symbols, which name no setting
    choice: str


class Named(NamedTuple):
    groups: dict[Operators, str]  # each with its name, the conventional one first
    doubt: str = ""  # what the names leave open
    flags: int = 0


def read_names(items: Items, block: int) -> Names:
    rows = items.table[block, :, ROWS].tolist()

    def first_values(candidates: Iterable[int]) -> tuple[str, ...]:
        return tuple(value[:200] for tag in candidates if rows[tag] for value in items.column(block, tag)[:1])

    types = first_values([*tags.NUMBER, tags.REFERENCE_SYMBOL])
    return Names(
        halls=first_values(tags.HALL),
        symbols=first_values(tags.SYMBOL),
        types=tuple(name for name in types if name.strip("0")),  # the number 0 says that none is given
        choice="".join(first_values([tags.SETTING]))[:1].lower(),
    )


def _numbers(name: str) -> set[int]:
    return {int(name)} if re.fullmatch(r"[0-9]{1,3}", name) else {setting.number for setting in settings_of(name)}


def _share_nothing(sets: list[set[int]] | list[set[Setting]]) -> bool:
    stated = [set(each) for each in sets if each]
    return len(stated) > 1 and not set.intersection(*stated)


def _is_among(operators: Operators, settings: list[Setting]) -> bool:
    """A Hermann-Mauguin symbol says nothing of the origin, so only the rest has to agree."""
    groups = [hall_operators(setting.hall) or frozenset() for setting in settings]
    return operators in groups or any(differ_by_origin(operators, group) for group in groups)


def _by_hall(hall: str, names: Names) -> Named | None:
    """None if the Hall symbol is not understood. It is in conflict if another name means another group."""
    operators = hall_operators(hall)
    if operators is None:
        return None
    numbers = [_numbers(name) for name in names.symbols + names.types]
    agreements = [_is_among(operators, settings) for settings in map(settings_of, names.symbols) if settings]
    if not any(agreements) and not is_group(operators):
        return None
    if not agreements or _CHANGE_OF_BASIS.search(hall):
        agreements = []
        numbers.append(hall_number(hall))
    flags = notes.SYMMETRY_CONFLICT if _share_nothing(numbers) or not all(agreements) else 0
    return Named({operators: f"Hall symbol {quote(hall)}"}, "", flags)


def _has_change_of_basis(names: Names) -> bool:
    return any(map(_CHANGE_OF_BASIS.search, names.symbols))


def has_unknown_symbol(names: Names) -> bool:
    """For names that gave no group: whether one looks like a symbol all the same, unlike `unknown` or `P1 (no. 1)`."""
    return _has_change_of_basis(names) or any(map(_LARGER_SYMBOL.match, names.symbols + names.halls))


def _settings_of_type(names: Names) -> list[Setting]:
    # The type is no substitute for a symbol that names some unknown setting, such as a shifted origin.
    if _has_change_of_basis(names):
        return []
    numbers = (max(found) for found in map(_numbers, names.types) if found)
    return next(filter(None, (settings_of(str(number)) for number in numbers)), [])


def named_groups(names: Names) -> Named:
    for hall in names.halls:
        if named := _by_hall(hall, names):
            return named
    by_symbol = sorted(filter(None, map(settings_of, names.symbols)), key=len)
    settings = with_choice(by_symbol[0] if by_symbol else _settings_of_type(names), names.choice)
    if {"1", "2"} <= {setting.choice for setting in settings}:
        doubt = "the origin choice is not stated"
    else:
        doubt = "" if by_symbol else "only the group's number or type is usable, and it has several settings"
    groups: dict[Operators, str] = {}
    for setting in settings:
        groups.setdefault(hall_operators(setting.hall) or frozenset([IDENTITY]), setting.name)
    other_types = _share_nothing([_numbers(name) for name in names.symbols + names.types])
    other_settings = _share_nothing([set(each) for each in by_symbol])
    return Named(groups, doubt, notes.SYMMETRY_CONFLICT if other_types or other_settings else 0)
