"""Which columns of a table have its structures, its ids and its fields."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from pdd_cli.errors import Unreadable
from pdd_cli.reading.json.shapes import OPTIMADE, is_summary, shape_of
from pdd_cli.reading.json.spans import as_text
from pdd_cli.reading.records import ID_KEYS
from pdd_cli.reading.signs import count_structures
from pdd_cli.reading.sources import Source
from pdd_cli.reading.unseen import names_moments

ROWS_GUESSED_FROM = 8

_CIF_COLUMNS = ("cif", "cif_text", "cif_string", "cif_str")
_CIF_ID_COLUMNS = ("material_id", "id", "structure_id", "entry_id", "identifier")
_JSON_COLUMNS = ("structure", "final_structure", "atoms", "structure_json", "entry", "json", "attributes")
# The members of the structures that may be spread over columns: OPTIMADE's, ASE's, OQMD's and pymatgen's.
_PARTS = {
    *("cartesian_site_positions", "species_at_sites", "lattice_vectors", "species", "assemblies", "dimension_types"),
    *("nperiodic_dimensions", "structure_features", "nsites", "elements"),
    *("positions", "numbers", "symbols", "cell", "pbc", "masses", "occupancy", "occupancies", "tags", "info"),
    *("spacegroup_kinds", "sites", "unit_cell", "natoms", "lattice"),
}


class Columns(NamedTuple):
    """Places among a table's columns."""

    names: Sequence[str]
    structure: int | dict[str, int]  # one column, or those that a structure is spread over, by name
    path: str  # to the structure inside its cell
    key: int | None
    fields: list[tuple[int | None, str]]  # each field's column, and the path to follow inside it
    moments: list[int]
    others: list[int]  # all but those of the structure, since any may hold a second one

    def needed(self) -> set[int]:
        structure = [self.structure] if isinstance(self.structure, int) else self.structure.values()
        wanted = {*structure, self.key, *self.moments, *(column for column, _ in self.fields)}
        return {column for column in wanted if column is not None}


def cell_text(value: Any) -> bytes:
    if isinstance(value, dict | list):
        return bytes(as_text(value))
    return value if isinstance(value, bytes) else str(value or "").encode(errors="surrogateescape")


def _plain(name: str) -> str:
    return name.strip().lower().replace(" ", "_")


def _find(names: Sequence[str], wanted: str | None, usual: Sequence[str] = ()) -> int | None:
    if wanted in names:
        return names.index(wanted)
    plain = list(map(_plain, names))
    return next((plain.index(option) for option in ([_plain(wanted)] if wanted else usual) if option in plain), None)


def _find_path(names: Sequence[str], path: str) -> tuple[int | None, str]:
    """The column that a dotted path starts with, and the rest of the path."""
    if (column := _find(names, path)) is not None:
        return column, ""
    name, _, rest = path.partition(".")
    return _find(names, name), rest


def chosen_column(names: Sequence[str], source: Source) -> int | None:
    """The one that an option names, or else that of CIFs."""
    column = _find_path(names, source.structure_key)[0] if source.structure_key and not source.cif_column else None
    return _find(names, source.cif_column, _CIF_COLUMNS) if column is None else column


def usual_columns(names: Sequence[str]) -> int | dict[str, int] | None:
    """Where the structures are by their names, in a table without CIFs."""
    parts = {name: place for place, name in enumerate(names) if name in _PARTS}
    shape, column = shape_of(dict.fromkeys(parts)), _find(names, None, _JSON_COLUMNS)
    return parts if shape and (column is None or (shape == OPTIMADE and "species_at_sites" in parts)) else column


def _guessed_column(rows: Iterable[Sequence[Any]]) -> int | None:
    """The first in which one of the rows has a structure in JSON, or pymatgen's summary of one."""
    found = [
        column
        for row in rows
        for column, text in enumerate(map(cell_text, row))
        if (text.lstrip().startswith(b"{") and count_structures(text, 1)) or is_summary(text)
    ]
    return min(found, default=None)


def find_columns(
    names: Sequence[str], source: Source, fields: Sequence[str], first_rows: Callable[[], Iterable[Sequence[Any]]]
) -> Columns:
    """The first rows are looked at only if no column has a usual name."""
    has = f"its columns are {', '.join(repr(name[:40]) for name in names[:20]) or 'missing'}"
    cif_column = _find(names, source.cif_column, _CIF_COLUMNS)
    structure: int | dict[str, int] | None = chosen_column(names, source)
    if structure is None and not source.cif_column:
        structure = usual_columns(names)
        structure = _guessed_column(first_rows()) if structure is None else structure

    path = source.structure_key or ""
    if path and (start := _find_path(names, path))[0] is not None and start[0] == structure:
        path = start[1]
    elif path and not source.cif_column and (structure == cif_column or not isinstance(structure, int)):
        raise Unreadable("table", f"the table has no column {path!r} (see --structure-key); {has}")
    if structure is None:
        raise Unreadable("table", f"the table has no column {source.cif_column or 'cif'!r} (see --cif-column); {has}")
    key = _find(names, source.id_column, ID_KEYS if cif_column is None else _CIF_ID_COLUMNS)
    if key is None and source.id_column:
        raise Unreadable("table", f"the table has no column {source.id_column!r} (see --id-column); {has}")

    taken = {structure} if isinstance(structure, int) else set(structure.values())
    others = [column for column in range(len(names)) if column not in taken]
    moments = [column for column in others if names_moments(names[column])]
    return Columns(names, structure, path, key, [_find_path(names, field) for field in fields], moments, others)
