"""The space-group settings that a Hall symbol, a Hermann-Mauguin symbol or a number can mean, from gemmi's tables."""

import re
from collections import defaultdict
from functools import cache, lru_cache
from typing import Any, NamedTuple

import gemmi
import numpy as np

from pdd_cli.crystals.operators import GRID, Operator


class Setting(NamedTuple):
    name: str
    number: int
    choice: str  # an origin choice 1 or 2, axes h or r, or empty
    hall: str


# Ways to mark a choice after the symbol, and the choice that each stands for.
_MARKS = [
    (re.compile(rf"[\s:,(\[]*(?:{pattern})[\s)\]]*$"), choice)
    for pattern, choice in (
        (r"(?:origin|choice|setting|\borig?\.?|\bo\.?c?\.?)[\s_:=#-]*(?:choice)?[\s_:=#-]*(?:no\.?)?\s*([12])", ""),
        (r"(?:first|1st)\s+(?:origin|setting)(?:\s+choice)?", "1"),
        (r"(?:second|2nd)\s+(?:origin|setting)(?:\s+choice)?", "2"),
        (r"origin\s+at\s+(?:the\s+)?(?:-1|-3\s*m?|cent|inver|2/m).*", "2"),
        (r"origin\s+at\s+(?:-4|222|23|4).*", "1"),
        (r"(?:\s[(\[]|[:#])\s*([12])", ""),
        (r"(?<=[a-z])[(\[]([12])", ""),
        (r"hex\w*\.?(?:\s+(?:axes|setting|cell))?", "h"),
        (r"rhomb\w*\.?(?:\s+(?:axes|setting|cell))?", "r"),
        (r"(?<=.)(?:hr|h)", "h"),
        (r"(?<=.)(?:rs|r)", "r"),
        (r"(?<=.)s", "1"),
        (r"(?<=.)z", "2"),
    )
]
_DOUBLE_GLIDE_GROUPS = (39, 41, 64, 67, 68)


def _names(group: Any) -> list[str]:
    """A setting's symbol without spaces, and its short, older and newer forms."""
    lattice, *parts = group.hm.lower().split()
    names = [lattice + "".join(parts)]
    if 3 <= group.number <= 15:
        names.append(lattice + "".join(part for part in parts if part != "1"))
    if group.number >= 200 and "-3" in parts:
        names.append(names[0].replace("-3", "3"))
    if group.number in _DOUBLE_GLIDE_GROUPS and lattice in "abc" and len(parts) == 3:
        parts["abc".index(lattice)] = "e"
        names.append(lattice + "".join(parts))
    if group.ext == "H":
        names.append("h" + names[0][1:])
    return names


@cache
def _table() -> dict[str, list[Setting]]:
    """Settings by symbol and by number, the conventional one first."""
    table: dict[str, list[Setting]] = defaultdict(list)
    for place, group in enumerate(gemmi.spacegroup_table()):
        setting = Setting(group.xhm(), group.number, group.ext.strip("\0").lower(), group.hall)
        for name in dict.fromkeys(_names(group)):
            table[name].append(setting)
        if place < 530:  # the settings of International Tables; the rest are rare enlarged cells
            table[str(group.number)].append(setting)
    return dict(table)


def _shortened(symbol: str) -> list[str]:
    """A symbol, and what it becomes when the rotation axes of a full symbol are left out."""
    head, slash, tail = symbol.partition("/")
    return [symbol, head + slash + re.sub(r"21?/", "", tail), re.sub(r"(?:21?|^(.)4[123]?)/", r"\1", symbol)]


def _lookup(symbol: str) -> list[Setting]:
    compact = re.sub(r"[\s_~()\\{}$'\"]", "", re.sub(r"(\d)\s*(?:bar\b|\u0304|\u0305)", r"-\1", symbol))
    compact = re.sub(r"(\d)-$", r"-\1", compact.translate(str.maketrans("₁₂₃₄₅", "12345")))
    return next((_table()[name] for name in _shortened(compact) if name in _table()), [])


def with_choice(settings: list[Setting], choice: str) -> list[Setting]:
    return [setting for setting in settings if choice and setting.choice == choice] or settings


@lru_cache(maxsize=1024)
def settings_of(symbol: str) -> list[Setting]:
    """For a Hermann-Mauguin symbol or a number. Empty if it is not known."""
    symbol = symbol.lower().strip()[:200]
    if settings := _table().get(symbol.replace(" ", "")):  # as nearly all are written
        return settings
    symbol = re.sub(r"[\s,]*(?:\(\s*(?:no\.?|#)\s*\d+\s*\)|\(\s*\d{2,3}\s*\)|\(\s*a\s*,\s*b\s*,\s*c\s*\))", "", symbol)
    for pattern, choice in _MARKS:
        if (mark := pattern.search(symbol)) and (settings := _lookup(symbol[: mark.start()])):
            if any(setting.choice for setting in settings):
                return with_choice(settings, choice or mark[1])
            return _lookup(symbol) or settings
    if settings := _lookup(symbol):
        return settings
    bare, _, last = symbol.rpartition(" ")
    return [setting for setting in _lookup(bare) if setting.choice == last]


def _hall_group(hall: str) -> gemmi.GroupOps | None:
    try:
        return gemmi.symops_from_hall(hall.replace(";", " ").replace("_", " "))
    except (RuntimeError, ValueError, IndexError):
        return None


@lru_cache(maxsize=1024)
def hall_number(hall: str) -> set[int]:
    """The number of a Hall symbol's group, or none if its setting is not tabulated."""
    group = _hall_group(hall)
    tabulated = group and gemmi.find_spacegroup_by_ops(group)
    return {tabulated.number} if tabulated else set()


@lru_cache(maxsize=1024)
def hall_operators(hall: str) -> frozenset[Operator] | None:
    """None if the symbol is not understood."""
    group = _hall_group(hall)
    if group is None:
        return None
    unit = gemmi.Op.DEN
    uncentred = np.array([[*operator.rot, operator.tran] for operator in group.sym_ops])
    matrices, remainders = np.divmod(uncentred[:, :3], unit)
    if remainders.any():
        return None
    shifts = uncentred[:, 3] + np.array(group.cen_ops)[:, None]
    operators = np.empty((*shifts.shape, 4), np.int64)
    operators[..., :3] = matrices
    operators[..., 3] = shifts * (GRID // unit) % GRID
    return frozenset(map(tuple, operators.reshape(-1, 12).tolist()))
