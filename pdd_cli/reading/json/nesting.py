"""Whether a JSON value is one record, or a collection of records to be entered.

Either reading is safe. A collection that is taken for a record is flagged for its second structure, and the structures
of a record that is taken for a collection are each compared.
"""

import re
from enum import Enum

from pdd_cli.errors import Unreadable
from pdd_cli.reading.json.json_limits import MAX_COLUMNS
from pdd_cli.reading.json.shapes import PREFERRED_KEYS, shape_of
from pdd_cli.reading.json.spans import LIST, OBJECT, Span, at_path, load
from pdd_cli.reading.records import ID_KEYS, follow

LIST_KEYS = ("entries", "data", "structures")  # a list of objects under these is one of records, whatever they hold

_FIELD_WORD = re.compile(
    r"struct|atoms|crystal|geometr|entr(?:y|ies)|relax|initial|final|input|output|result|attributes|response|material"
    r"|record|frames|traj|(?<![a-z])(?:cifs?|cses?|data|dataset|docs?|init|items|json|opt|org|rows|steps)(?![a-z])",
    re.IGNORECASE,
)
_DIGIT = re.compile(r"\d")
_BOOKKEEPING = re.compile(r"[@_]|(?:ids|nextid|meta|metadata|links|schema|info)\Z")
_LIST_OF_OBJECTS = re.compile(rb"\[\s*+[{\]]")
_BLANKS = (b"null", b"NaN", b'""')
_JUDGED_HOLDERS = 3
_MOST_IN_A_RECORD = 8  # of the members that hold structures
_DEEPEST_COLLECTION = 8


class Place(Enum):
    ALONE = "the whole file"
    LISTED = "an item of a list, or one of several values in the file"
    KEYED = "a member of an object"


def names_a_field(key: str) -> bool:
    """It says what a value is, as `final_structure` does, and not which one it is."""
    return bool(_FIELD_WORD.search(key)) and not has_digit(key)


def has_digit(key: str) -> bool:
    return bool(_DIGIT.search(key))


def is_bookkeeping(key: str) -> bool:
    return bool(_BOOKKEEPING.match(key))


def is_blank(value: Span) -> bool:
    return len(value.view) <= 4 and value.view.tobytes() in _BLANKS


def is_list_of_records(value: Span) -> bool:
    return value.opener == LIST and value.key in LIST_KEYS and bool(_LIST_OF_OBJECTS.match(value.view))


def is_other_entry(value: Span) -> bool:
    """Whether an object without a structure is a header or another type of entry, as in OPTIMADE's JSON Lines."""
    try:
        record = load(value.view.tobytes()) if value.opener == OBJECT else {}
    except Unreadable:
        return False
    if isinstance(record.get("type"), str) and "attributes" in record:
        return record["type"] != "structures"
    is_header = "x-optimade" in record or list(record) == ["meta"] or "output_fields_by_format" in record
    return is_header or follow(record, "data.type") == "info"


def _is_row(value: Span, place: Place) -> bool:
    """A list with plain values beside its structures."""
    plain = [item for item in value.items(MAX_COLUMNS) if item.is_whole and not item.marks and item.opener != OBJECT]
    return value.is_whole and any(
        place is Place.LISTED or not (is_blank(each) or each.opener == LIST) for each in plain
    )


def _leads_to_record(value: Span, structure_key: str) -> bool:
    try:
        chosen = at_path(value, structure_key)
    except Unreadable:
        return False
    return isinstance(chosen, Span) and not is_collection(chosen, Place.KEYED)


def _holds_records_by_id(holders: dict[str, Span], others: list[Span], place: Place) -> bool:
    """For an object in which each member that holds a structure could be a record."""
    if len(holders) <= _MOST_IN_A_RECORD and all(map(names_a_field, holders)):
        return False
    has_numbered_keys = any(map(has_digit, holders))
    if place is Place.LISTED:
        return has_numbered_keys and not others
    if not shape_of(_members(next(iter(holders.values())))):
        others = [other for other in others if other.opener != OBJECT]  # such as the record of a failed calculation
    return not others or len(holders) > 2 or (has_numbered_keys and (place is Place.ALONE or len(holders) > 1))


def _members(value: Span) -> dict[str, Span]:
    return {item.key: item for item in value.items(MAX_COLUMNS)} if value.opener == OBJECT else {}


def is_collection(value: Span, place: Place, structure_key: str | None = None, depth: int = 0) -> bool:
    """It is judged by its first members, so it need not be whole."""
    if value.opener not in (OBJECT, LIST) or depth > _DEEPEST_COLLECTION:
        return False
    if value.opener == LIST:
        return not _is_row(value, place)

    def is_inner_collection(holder: Span) -> bool:
        return is_list_of_records(holder) or is_collection(holder, Place.KEYED, structure_key, depth + 1)

    members = _members(value)
    holders = {key: member for key, member in members.items() if member.marks}
    if shape_of(members) or (structure_key and _leads_to_record(value, structure_key)):
        return False
    if any(key in holders and not is_inner_collection(holders[key]) for key in PREFERRED_KEYS):
        return False
    if any(is_list_of_records(member) for member in members.values() if member.marks or not holders):
        return bool(holders) or not any(key in members for key in PREFERRED_KEYS if key != "data")
    has_id = any(key in members and members[key].opener not in (OBJECT, LIST) for key in ID_KEYS)
    is_lone = value.marks == 1 and not any(map(has_digit, holders))
    if not holders or (has_id and (place is not Place.ALONE or is_lone)) or (place is Place.LISTED and is_lone):
        return False
    if any(map(is_inner_collection, list(holders.values())[:_JUDGED_HOLDERS])):
        return True
    others = [each for key, each in members.items() if not (each.marks or is_blank(each) or is_bookkeeping(key))]
    return (value.is_whole or not is_lone) and _holds_records_by_id(holders, others, place)


def has_records_as_members(value: Span, structure_key: str | None) -> bool:
    """For an object that is a collection."""
    first = next((member for member in value.items(MAX_COLUMNS) if member.marks), None)
    return first is not None and not (is_list_of_records(first) or is_collection(first, Place.KEYED, structure_key))
