"""The kernel that reads plain pymatgen structures. It declines what `layouts.parse` might read differently."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.limits import MAX_ATOMS
from pdd_cli.reading.json.layouts import HYDROGENS_KEY, MOMENT_KEYS, OCCUPANCY_KEYS
from pdd_cli.reading.json.stepping import enter, has_item, key_hash, leave, next_item, read_key, skip_space, skip_value
from pdd_cli.reading.stating import Listings
from pdd_cli.reading.text.scanning import BLOCK, byte_at, mask_between, read_float, read_symbol
from pdd_cli.reading.unseen import SMALLEST_MOMENT
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Int64_1D, Int64_2D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper, kernel
from pdd_cli.runtime.kernels.simd import lowest_bit

_LATTICE, _MATRIX, _PBC, _SITES, _SPECIES = map(key_hash, ("lattice", "matrix", "pbc", "sites", "species"))
_ELEMENT, _OCCUPANCY, _CHARGE, _ABC = map(key_hash, ("element", "occu", "oxidation_state", "abc"))
_PROPERTIES, _MOMENT, _SPIN = map(key_hash, ("properties", "magmom", "spin"))
_MOM, _SPIN_LETTERS, _LOWER_CASE, _LONGEST_KEY = int.from_bytes(b"mom"), int.from_bytes(b"spin"), 0x20, 100
_TELLING = np.array([key_hash(key) for key in (*MOMENT_KEYS, *OCCUPANCY_KEYS, HYDROGENS_KEY)])
_DECLINED = -1  # as a position, it stops every later step


class Unseen(NamedTuple):
    """For each atom, what no comparison sees. NaN where it is not stated."""

    moments: Float64_1D
    charges: Float64_1D


@inner_helper
def _read_vector(text: UInt8_1D, at: int, vector: Float64_1D) -> int:
    at = enter(text, at, ord("["))
    for axis in range(3):
        if at < 0:
            return at
        vector[axis], at = read_float(text, at)
        at = _DECLINED if math.isnan(vector[axis]) else next_item(text, at)
    return leave(text, at, ord("]"))


@inner_helper
def _read_optional(text: UInt8_1D, at: int) -> tuple[float, int]:
    """A number, or NaN for null."""
    if at < 0 or byte_at(text, at) == ord("n"):
        return np.nan, skip_value(text, at)
    value, at = read_float(text, at)
    return value, at if math.isfinite(value) else _DECLINED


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
                at = next_item(text, skip_value(text, at)) if byte_at(text, at) == ord("t") else _DECLINED
            at = leave(text, at, ord("]"))
        else:
            at = skip_value(text, at)
        at = next_item(text, at)
    return leave(text, at, ord("}")) if matrices == 1 else _DECLINED


@helper
def _read_properties(text: UInt8_1D, at: int) -> tuple[float, int]:
    """Of a site or a species: its `magmom`, and where they end. Any other that may need a flag must be null or 0."""
    moment = np.nan
    if at < 0 or byte_at(text, at) != ord("{"):
        return moment, skip_value(text, at)
    at = enter(text, at, ord("{"))
    while has_item(text, at):
        key, at = read_key(text, at)
        is_telling = False
        for place in range(len(_TELLING)):
            is_telling |= key == _TELLING[place]
        if key == _MOMENT:
            moment, at = _read_optional(text, at)
        elif is_telling:
            value, at = _read_optional(text, at)
            at = at if math.isnan(value) or (value == 0 and key == _SPIN) else _DECLINED
        else:
            at = skip_value(text, at)
        at = next_item(text, at)
    return moment, leave(text, at, ord("}"))


@inner_helper
def _read_species(text: UInt8_1D, at: int, out: Listings, unseen: Unseen, atom: int) -> int:
    at, element, occupancy, charge = enter(text, at, ord("{")), 0, 1.0, np.nan
    while has_item(text, at):
        key, at = read_key(text, at)
        if key == _ELEMENT and byte_at(text, at) == ord('"'):
            is_heavy_hydrogen = byte_at(text, at + 1) != ord("H")
            element, at = read_symbol(text, at + 1)
            at = _DECLINED if element == 1 and is_heavy_hydrogen else leave(text, at, ord('"'))
        elif key == _OCCUPANCY:
            occupancy, at = read_float(text, at)
        elif key == _CHARGE:
            charge, at = _read_optional(text, at)
        elif key == _SPIN:
            spin, at = _read_optional(text, at)
            at = _DECLINED if abs(spin) > 0 else at
        else:
            at = _read_properties(text, at)[1] if key == _PROPERTIES else skip_value(text, at)
        at = next_item(text, at)
    if not element or math.isnan(occupancy):
        return _DECLINED
    out.elements[atom], out.occupancies[atom], unseen.charges[atom] = element, occupancy, charge
    return leave(text, at, ord("}"))


@helper
def _read_sites(text: UInt8_1D, at: int, out: Listings, unseen: Unseen, atom: int) -> tuple[int, int]:
    """List an atom for each species of each site, from `atom` on. Also returns where the atoms end."""
    at, most = enter(text, at, ord("[")), atom + MAX_ATOMS
    while has_item(text, at):
        at, first, positions, contents, moment = enter(text, at, ord("{")), atom, 0, 0, np.nan
        while has_item(text, at):
            key, at = read_key(text, at)
            if key == _SPECIES:
                at, contents = enter(text, at, ord("[")), contents + 1
                while has_item(text, at) and atom < most:
                    at, atom = next_item(text, _read_species(text, at, out, unseen, atom)), atom + 1
                at = leave(text, at, ord("]"))
            elif key == _ABC:
                at, positions = _read_vector(text, at, out.xyz[first]), positions + 1
            elif key == _PROPERTIES:
                moment, at = _read_properties(text, at)
            else:
                at = skip_value(text, at)
            at = next_item(text, at)
        if at < 0 or positions != 1 or contents != 1:
            return _DECLINED, atom
        for other in range(first, atom):
            unseen.moments[other] = moment
            for axis in range(3):
                out.xyz[other, axis] = out.xyz[first, axis]
        at = next_item(text, leave(text, at, ord("}")))
    return leave(text, at, ord("]")), atom


@helper
def _skip_moments(text: UInt8_1D, at: int) -> int:
    """Pass over the moments beside a structure, if they are plain numbers that do not have both signs."""
    if byte_at(text, at) != ord("["):
        return _DECLINED if byte_at(text, at) == ord("{") or byte_at(text, at) == ord('"') else skip_value(text, at)
    at, has_up, has_down = enter(text, at, ord("[")), False, False
    while has_item(text, at):
        moment, at = _read_optional(text, at)
        has_up, has_down = has_up or moment > SMALLEST_MOMENT, has_down or moment < -SMALLEST_MOMENT
        at = next_item(text, at)
    return _DECLINED if has_up and has_down else leave(text, at, ord("]"))


@inner_helper
def _ends_word_for_spins(text: UInt8_1D, last: int) -> bool:
    word = 0
    for at in range(max(0, last - 3), last + 1):
        word = word << 8 | byte_at(text, at) | _LOWER_CASE
    return word & 0xFFFFFF == _MOM or word == _SPIN_LETTERS


@inner_helper
def _has_telling_value(text: UInt8_1D, in_key: int, end: int) -> bool:
    closing = in_key
    while closing < min(end, in_key + _LONGEST_KEY) and byte_at(text, closing) != ord('"'):
        closing += 1
    colon = skip_space(text, min(closing + 1, end))
    return byte_at(text, colon) == ord(":") and _skip_moments(text, skip_space(text, colon + 1)) < 0


@helper
def _may_state_spins(text: UInt8_1D, start: int, end: int) -> bool:
    """Whether a key with `mom` or `spin` in it, at any depth and in any case, has moments that need a closer look."""
    for block in range(start, end, BLOCK):
        lasts = mask_between(text, block, ord("m"), ord("n")) | mask_between(text, block, ord("M"), ord("N"))
        while lasts:
            last, lasts = block + lowest_bit(lasts), lasts & (lasts - 1)
            if last < end and _ends_word_for_spins(text, last) and _has_telling_value(text, last, end):
                return True
    return False


@helper
def _read_record(
    text: UInt8_1D, at: int, out: Listings, unseen: Unseen, record: int, first: int, span: Int64_1D
) -> int:
    """Go down through objects to the first that has a lattice or sites. It must have one of each."""
    at, depth, structure_depth, lattices, lists = enter(text, skip_space(text, at), ord("{")), 1, 0, 0, 0
    while at >= 0:
        if not has_item(text, at):
            at, depth = leave(text, at, ord("}")), depth - 1
            if not depth:
                break
            at = next_item(text, at)
            continue
        key, value = read_key(text, at)
        if value < 0:
            return value
        if key == _LATTICE or key == _SITES:
            if structure_depth and depth != structure_depth:
                return _DECLINED
            structure_depth = depth
        if key == _LATTICE:
            at, lattices = _read_lattice(text, value, out, record), lattices + 1
        elif key == _SITES:
            at, end = _read_sites(text, value, out, unseen, first)
            span[0], span[1], out.sizes[record], lists = value, at, end - first, lists + 1
        elif byte_at(text, value) == ord("{") and not structure_depth:
            at, depth = enter(text, value, ord("{")), depth + 1
            continue
        else:
            at = skip_value(text, value)
        at = next_item(text, at)
    return at if lattices == 1 and lists == 1 else _DECLINED


@kernel
def read_structures(
    text: UInt8_1D, starts: Int64_1D, out: Listings, unseen: Unseen, spans: Int64_2D, read: Bool_1D
) -> None:
    """Each record has one structure at most. `spans` receives where its sites start and end."""
    first = 0
    for record in range(len(read)):
        end = _read_record(text, starts[record], out, unseen, record, first, spans[record])
        read[record] = (
            end >= 0
            and skip_space(text, end) == starts[record + 1] - 1
            and not _may_state_spins(text, starts[record], spans[record, 0])
            and not _may_state_spins(text, spans[record, 1], end)
        )
        if read[record]:
            first += out.sizes[record]
