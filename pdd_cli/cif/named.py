"""The groups that a block's symbols and number allow: by Hall, else by Hermann-Mauguin, else by the group's type."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pdd_cli import notes
from pdd_cli.cif import faults, tags
from pdd_cli.cif.items import Items
from pdd_cli.cif.operators import IDENTITY, Operator, differ_by_origin
from pdd_cli.cif.symbols import Setting, hall_number, hall_operators, settings_of, with_choice

Operators = frozenset[Operator]
_CHANGE_OF_BASIS = re.compile(r"\(.*,.*,.*\)")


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


def _first_values(items: Items, block: int, candidates: Iterable[int]) -> tuple[str, ...]:
    return tuple(value[:200] for tag in candidates for value in items.column(block, tag)[:1])


def read_names(items: Items, block: int) -> Names:
    types = _first_values(items, block, [*tags.NUMBER, tags.REFERENCE_SYMBOL])
    return Names(
        halls=_first_values(items, block, tags.HALL),
        symbols=_first_values(items, block, tags.SYMBOL),
        types=tuple(name for name in types if name.strip("0")),  # the number 0 says that none is given
        choice="".join(_first_values(items, block, [tags.SETTING]))[:1].lower(),
    )


def _numbers(name: str) -> set[int]:
    return {int(name)} if re.fullmatch(r"[0-9]{1,3}", name) else {setting.number for setting in settings_of(name)}


def _share_nothing(sets: list[set[int]] | list[set[Setting]]) -> bool:
    stated = [set(each) for each in sets if each]
    return len(stated) > 1 and not set.intersection(*stated)


def _contradicts_hall(hall: str, operators: Operators, names: Names) -> bool:
    """A Hermann-Mauguin symbol says nothing of the origin, so only the rest has to agree."""
    if _share_nothing([hall_number(hall), *map(_numbers, names.symbols + names.types)]):
        return True
    if _CHANGE_OF_BASIS.search(hall):
        return False
    for settings in filter(None, map(settings_of, names.symbols)):
        if not any(differ_by_origin(operators, hall_operators(each.hall) or frozenset()) for each in settings):
            return True
    return False


def _settings_of_type(names: Names) -> list[Setting]:
    # The type is no substitute for a symbol that names some unknown setting, such as a shifted origin.
    if any(map(_CHANGE_OF_BASIS.search, names.symbols)):
        return []
    numbers = (max(found) for found in map(_numbers, names.types) if found)
    return next(filter(None, (settings_of(str(number)) for number in numbers)), [])


def named_groups(names: Names) -> Named:
    for hall in names.halls:
        if operators := hall_operators(hall):
            flags = notes.SYMMETRY_CONFLICT if _contradicts_hall(hall, operators, names) else 0
            return Named({operators: f"Hall symbol {faults.quote(hall)}"}, "", flags)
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
