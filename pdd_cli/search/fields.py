"""The uses of a record's own values, such as its energy."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from pdd_cli.errors import ArgumentError
from pdd_cli.settings import require_within


@dataclass(frozen=True)
class Preference:
    """Which member of a group to keep: the one with the lowest or highest value of a field."""

    field: str
    per_atom: bool
    highest: bool


def split_field(text: str) -> tuple[str, bool]:
    """The name in `FIELD` or `FIELD/atom`, and whether it is to be divided by the atoms."""
    name = text.removesuffix("/atom")
    if not name.strip():
        raise ArgumentError(f"{text!r} names no field")
    return name, name != text


@dataclass(frozen=True)
class Within:
    """A pair must agree in a field, to this tolerance."""

    field: str
    per_atom: bool
    tolerance: float


def fields_of(preference: Preference | None, within: Iterable[Within]) -> tuple[str, ...]:
    """Those that a search must read. The preference's comes first."""
    return tuple(dict.fromkeys(each.field for each in (preference, *within) if each))


def make_preference(keep_lowest: str | None, keep_highest: str | None) -> Preference | None:
    if keep_lowest is not None and keep_highest is not None:
        raise ArgumentError("give only one of --keep-lowest and --keep-highest")
    text = keep_highest if keep_lowest is None else keep_lowest
    return None if text is None else Preference(*split_field(text), highest=keep_lowest is None)


def make_within(field: str, tolerance: float) -> Within:
    require_within(f"the tolerance of {field}", tolerance, math.inf)
    return Within(*split_field(field), tolerance)


def parse_within(text: str) -> Within:
    """From `energy=0.1`, `energy/atom=0.005` or `energy=0.005/atom`."""
    field, _, value = text.rpartition("=")
    number = value.removesuffix("/atom")
    try:
        tolerance = float(number)
    except ValueError:
        field = ""
    if not field:
        raise ArgumentError(f"--within takes FIELD=TOLERANCE, such as energy/atom=0.005, not {text!r}")
    return make_within(field.strip() if number == value else f"{field.strip().removesuffix('/atom')}/atom", tolerance)
