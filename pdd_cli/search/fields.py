"""The uses of a record's own values, such as its energy."""

from dataclasses import dataclass

from pdd_cli.errors import ArgumentError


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
