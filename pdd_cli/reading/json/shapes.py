"""Finding a structure in a record by its shape, wherever it sits and whatever key holds it."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from pdd_cli.errors import Unreadable
from pdd_cli.reading.json.json_limits import MAX_DEPTH, MAX_PLACES_SEARCHED
from pdd_cli.reading.json.spans import LIST, OBJECT, Span, along_path, at_path, opened, unquoted
from pdd_cli.reading.records import as_field, broken

PYMATGEN, JARVIS, OPTIMADE, OQMD, ASE = "pymatgen", "JARVIS", "OPTIMADE", "OQMD", "ASE"

# Of several structures in a record, those under these keys are read first, and starting points last.
PREFERRED_KEYS = ("structure", "final_structure", "atoms", "attributes", "data", "entry", "output")
_STARTING_POINT = re.compile(r"init|input|unrelaxed|start|orig|^org$", re.IGNORECASE)

SUMMARY = broken(
    "it is the summary that pymatgen prints for a structure, with rounded numbers and no axes; "
    "save the structure with as_dict() or to(fmt='cif') instead"
)

_SMALL_OBJECT = 4096  # bytes; it is looked into even without a mark, since it may be a structure without atoms
_CIF = re.compile(r"_cell[_.]length_a\s")
_SUMMARY = re.compile(r"\s*+(?:Full Formula \(|Structure Summary)")
_NOT_AN_ARRAY = re.compile(rb'\{\s*+"(?!__ndarray__|@)')
_LIST_OF_OBJECTS = re.compile(rb"\[\s*+[{\]]")


class Found(NamedTuple):
    structure: Any  # an object, as a span or parsed, or text
    around: list[Any]  # the opened values on the way to it, from the record on; an object is the last of them


def _is_column(value: Any) -> bool:
    """An object by row label, where a structure would have an array."""
    if isinstance(value, Span):
        return bool(_NOT_AN_ARRAY.match(value.view))
    return isinstance(value, dict) and "__ndarray__" not in value and "@module" not in value


def _lists_objects(value: Any) -> bool:
    if isinstance(value, Span):
        return bool(_LIST_OF_OBJECTS.match(value.view))
    return isinstance(value, list) and all(isinstance(item, dict) for item in value[:1])


def shape_of(members: dict[str, Any]) -> str | None:
    """Whose structure an object is, if it is one."""

    def has(key: str) -> bool:
        return key in members and not _is_column(members[key])

    if has("cartesian_site_positions"):
        return OPTIMADE
    if has("lattice_mat"):
        return JARVIS
    if has("sites") and ("lattice" in members or "unit_cell" in members or _lists_objects(members["sites"])):
        return OQMD if "unit_cell" in members else PYMATGEN
    return ASE if has("positions") and ("numbers" in members or "symbols" in members) else None


def _rank(key: str) -> int:
    if key in PREFERRED_KEYS:
        return PREFERRED_KEYS.index(key)
    return len(PREFERRED_KEYS) + bool(_STARTING_POINT.search(key))


def _may_hold(value: Any) -> bool:
    if isinstance(value, Span):
        return bool(value.marks) or (value.opener == OBJECT and len(value.view) < _SMALL_OBJECT)
    if isinstance(value, list):
        return any(isinstance(item, dict | list | str) for item in value)
    return isinstance(value, dict) or (isinstance(value, str) and len(value) > 20)


def _places(value: Any, around: list[Any]) -> Iterator[Found | None]:
    """For each value that is looked at, in order of preference, the structure that it is or None."""
    value = unquoted(value)
    inner = opened(value) if not around or _may_hold(value) else None
    if isinstance(inner, dict) and shape_of(inner):
        yield Found(value, [*around, inner])
        return
    yield Found(inner, around) if isinstance(inner, str) and _CIF.search(inner) else None
    if isinstance(inner, dict | list) and len(around) < MAX_DEPTH:
        members = [inner[key] for key in sorted(inner, key=_rank)] if isinstance(inner, dict) else inner
        for member in filter(_may_hold, members):
            yield from _places(member, [*around, inner])


def is_summary(value: Any) -> bool:
    start = value[:100].decode(errors="replace") if isinstance(value, bytes) else value
    return isinstance(start, str) and bool(_SUMMARY.match(start))


def _keys_seen(value: Any) -> str:
    inner = opened(value)
    keys = list(inner) if isinstance(inner, dict) else []
    return ", ".join(repr(key[:30]) for key in keys[:12]) + (", ..." if keys[12:] else "") or "(none)"


def _has_summary(record: Any) -> bool:
    inner = opened(record)
    values = inner.values() if isinstance(inner, dict) else inner if isinstance(inner, list) else [inner]
    return any(is_summary(unquoted(each)) for each in values if not isinstance(each, Span) or each.opener != LIST)


def find_structure(record: Any, key: str | None = None) -> Found:
    """`key` is the dotted path under which to look. Text that it leads to may have any format."""
    around: list[Any] = []
    value = record
    if key:
        *around, value = along_path(record, key)
        if isinstance(value := unquoted(value), str | bytes):
            return Found(value, around)
        if value is None and isinstance(around[0], dict) and shape_of(around[0]):  # there is nothing to choose
            return Found(unquoted(record), around[:1])
        if value is None:
            raise broken(f"the record has nothing at {key!r} (see --structure-key); it has {_keys_seen(around[-1])}")
    if found := next(filter(None, islice(_places(value, around), MAX_PLACES_SEARCHED)), None):
        return found
    if _has_summary(value):
        raise SUMMARY
    kinds = "pymatgen, JARVIS, OPTIMADE, OQMD or ASE structure and no CIF"
    raise broken(f"unknown layout: no {kinds} among the keys {_keys_seen(value)}")


def fields_of(around: Sequence[Any], fields: Sequence[str]) -> list[float]:
    """A path may start at the record, at any object on the way to its structure, or among ASE's own keys."""

    def value_of(path: str) -> Any:
        for start in ("", "key_value_pairs.", "info."):
            for holder in around:
                if (value := at_path(holder, start + path)) is not None:
                    return unquoted(value)
        return None

    def field(path: str) -> float:
        try:
            return as_field(value_of(path))
        except Unreadable:  # the structure is sound, and the value counts as missing
            return as_field(None)

    return [field(path) for path in fields]
