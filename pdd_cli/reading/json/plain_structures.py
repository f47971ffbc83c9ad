"""Plain pymatgen structures and entries, read by a kernel. It leaves every other record to `json_layouts.parse`."""

import math
from collections.abc import Sequence

import numpy as np

from pdd_cli.crystals.notes import NOT_PERIODIC
from pdd_cli.errors import Unreadable
from pdd_cli.reading.json.layouts import fields_of, load
from pdd_cli.reading.json.stepping import enter, has_item, key_hash, leave, next_item, read_key, skip_space, skip_value
from pdd_cli.reading.stating import Listings, Stated, state
from pdd_cli.reading.text.scanning import byte_at, padded, read_float, read_symbol
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Int64_1D, Int64_2D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper, kernel

_STRUCTURE, _LATTICE, _MATRIX, _PBC, _SITES = map(key_hash, ("structure", "lattice", "matrix", "pbc", "sites"))
_SPECIES, _ELEMENT, _OCCUPANCY, _ABC = map(key_hash, ("species", "element", "occu", "abc"))
_PROPERTIES, _MOMENT, _SPIN = map(key_hash, ("properties", "magmom", "spin"))
_SHORTEST_SPECIES = len('{"element":"H"}')
_DECLINED = -1  # as a position, it stops every later step


@inner_helper
def _read_vector(text: UInt8_1D, at: int, vector: Float64_1D) -> int:
    at = enter(text, at, ord("["))
    for axis in range(3):
        if at < 0:
            return at
        vector[axis], at = read_float(text, at)
        at = _DECLINED if math.isnan(vector[axis]) else next_item(text, at)
    return leave(text, at, ord("]"))


@helper
def _read_lattice(text: UInt8_1D, at: int, out: Listings, record: int) -> int:
    at, matrices = enter(text, at, ord("{")), 0
    while has_item(text, at):
        key, at = read_key(text, at)
        if key == _MATRIX:
            at, matrices = enter(text, at, ord("[")), matrices + 1
            for axis in range(3):
                at = next_item(text, _read_vector(text, at, out.cells[record, axis]))
            at = leave(text, at, ord("]"))
        elif key == _PBC:
            at = enter(text, at, ord("["))
            while has_item(text, at):
                if byte_at(text, at) == ord("f"):
                    out.flags[record] |= NOT_PERIODIC
                elif byte_at(text, at) != ord("t"):
                    return _DECLINED
                at = next_item(text, skip_value(text, at))
            at = leave(text, at, ord("]"))
        else:
            at = skip_value(text, at)
        at = next_item(text, at)
    return leave(text, at, ord("}")) if matrices == 1 else _DECLINED


@inner_helper
def _skip_member(text: UInt8_1D, key: int, at: int) -> int:
    """Pass over a value, unless it may state a magnetic order."""
    if key == _SPIN and byte_at(text, at) != ord("n"):
        spin, at = read_float(text, at)
        return at if spin == 0 else _DECLINED
    if key == _MOMENT and (byte_at(text, at) == ord("[") or byte_at(text, at) == ord("{")):
        return _DECLINED
    return skip_value(text, at)


@helper
def _skip_properties(text: UInt8_1D, at: int) -> int:
    if byte_at(text, at) != ord("{"):
        return skip_value(text, at)
    at = enter(text, at, ord("{"))
    while has_item(text, at):
        key, at = read_key(text, at)
        at = next_item(text, _skip_member(text, key, at))
    return leave(text, at, ord("}"))


@inner_helper
def _read_species(text: UInt8_1D, at: int, out: Listings, atom: int) -> int:
    at, element, occupancy = enter(text, at, ord("{")), 0, 1.0
    while has_item(text, at):
        key, at = read_key(text, at)
        if key == _ELEMENT and byte_at(text, at) == ord('"'):
            element, at = read_symbol(text, at + 1)
            at = leave(text, at, ord('"'))
        elif key == _OCCUPANCY:
            occupancy, at = read_float(text, at)
        else:
            at = _skip_properties(text, at) if key == _PROPERTIES else _skip_member(text, key, at)
        at = next_item(text, at)
    if not element or math.isnan(occupancy):
        return _DECLINED
    out.elements[atom], out.occupancies[atom] = element, occupancy
    return leave(text, at, ord("}"))


@helper
def _read_sites(text: UInt8_1D, at: int, out: Listings, atom: int) -> tuple[int, int]:
    """List an atom for each species of each site, from `atom` on. Also returns where the atoms end."""
    at = enter(text, at, ord("["))
    while has_item(text, at):
        at, first, positions, contents = enter(text, at, ord("{")), atom, 0, 0
        while has_item(text, at):
            key, at = read_key(text, at)
            if key == _SPECIES:
                at, contents = enter(text, at, ord("[")), contents + 1
                while has_item(text, at):
                    at, atom = next_item(text, _read_species(text, at, out, atom)), atom + 1
                at = leave(text, at, ord("]"))
            elif key == _ABC:
                at, positions = _read_vector(text, at, out.xyz[first]), positions + 1
            else:
                at = _skip_properties(text, at) if key == _PROPERTIES else skip_value(text, at)
            at = next_item(text, at)
        if at < 0 or positions != 1 or contents != 1:
            return _DECLINED, atom
        for other in range(first + 1, atom):
            for axis in range(3):
                out.xyz[other, axis] = out.xyz[first, axis]
        at = next_item(text, leave(text, at, ord("}")))
    return leave(text, at, ord("]")), atom


@helper
def _read_record(text: UInt8_1D, at: int, out: Listings, record: int, first: int, span: Int64_1D) -> int:
    """The lattice and the sites must both be members of the record, or both of its `structure`."""
    at, nested, lattices, lists, structures = enter(text, skip_space(text, at), ord("{")), False, 0, 0, 0
    while at >= 0 and (nested or has_item(text, at)):
        if not has_item(text, at):
            at, nested = next_item(text, leave(text, at, ord("}"))), False
            continue
        key, at = read_key(text, at)
        if key == _STRUCTURE and not nested:
            if lattices or lists or structures:
                return _DECLINED
            at, nested, structures = enter(text, at, ord("{")), True, 1
            continue
        if (key == _LATTICE or key == _SITES) and structures and not nested:
            return _DECLINED
        if key == _LATTICE:
            at, lattices = _read_lattice(text, at, out, record), lattices + 1
        elif key == _SITES:
            span[0] = at
            at, end = _read_sites(text, at, out, first)
            span[1], out.sizes[record], lists = at, end - first, lists + 1
        else:
            at = skip_value(text, at)
        at = next_item(text, at)
    return leave(text, at, ord("}")) if lattices == 1 and lists == 1 else _DECLINED


@kernel
def _read_records(text: UInt8_1D, starts: Int64_1D, out: Listings, spans: Int64_2D, read: Bool_1D) -> None:
    first = 0
    for record in range(len(read)):
        end = _read_record(text, starts[record], out, record, first, spans[record])
        read[record] = end >= 0 and skip_space(text, end) == starts[record + 1] - 1
        if read[record]:
            first += out.sizes[record]


def read_plain(records: Sequence[bytes], fields: Sequence[str]) -> Stated:
    """Fields are looked up in the record without its sites, which are most of its text."""
    text, starts = padded(records)
    count, room = len(records), len(text) // _SHORTEST_SPECIES + 1
    out = Listings(
        cells=np.empty((count, 3, 3)),
        cartesian=np.zeros(count, bool),
        flags=np.zeros(count, np.int64),
        sizes=np.zeros(count, np.int64),
        xyz=np.empty((room, 3)),
        elements=np.empty(room, np.int64),
        occupancies=np.empty(room),
    )
    spans, read = np.zeros((count, 2), np.int64), np.empty(count, bool)
    _read_records(text, starts, out, spans, read)
    values = np.full((count, len(fields)), np.nan)
    needs_sites = any("sites." in path for path in fields)
    for place in np.flatnonzero(read).tolist() if fields else ():
        record, (start, end) = records[place], (spans[place] - starts[place]).tolist()
        try:
            values[place] = fields_of(load(record if needs_sites else record[:start] + b"[]" + record[end:]), fields)
        except Unreadable:
            continue  # the structure is sound, and its values count as missing
    return Stated(np.flatnonzero(read), state(out.only(read)), values[read])
