"""Plain extended XYZ frames, read by a kernel. It leaves every odd or broken frame to `frame.parse`."""

import math
from collections.abc import Sequence

import numpy as np

from pdd_cli.crystals.notes import MAGNETIC
from pdd_cli.crystals.periodic_table import ELEMENTS, HYDROGEN
from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_ATOMS
from pdd_cli.reading.extxyz.frame_header import (
    Columns,
    Keys,
    columns_of,
    fields_of,
    keys_of,
    listed_moments,
    listed_occupancies,
    pbc_flag,
    second_structure_flag,
    words_of,
)
from pdd_cli.reading.stating import Listings, Stated, state
from pdd_cli.reading.text.scanning import byte_at, padded, read_float, read_symbol, skip_blanks
from pdd_cli.reading.unseen import spin_ordered
from pdd_cli.runtime.arrays import Bool_1D, Float64_2D, Int64_1D, Int64_2D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, kernel

# The columns of a table of layouts. A frame may have initial spins and final ones.
_FIRST_ROW, _COUNT, _WIDTH, _ELEMENT, _IS_NUMBERED, _POSITION, _SPIN, _OTHER_SPIN = _LAYOUT = range(8)
_SHORTEST_ROW = len("H 0 0 0")


@helper
def _read_frame(text: UInt8_1D, layout: Int64_1D, end: int, out: Listings, spins: Float64_2D, first: int) -> bool:
    """Put a frame's atoms from `first` on. True only if it has exactly the lines and words that it announces."""
    at = layout[_FIRST_ROW]
    for atom in range(first, first + layout[_COUNT]):
        spins[0, atom] = spins[1, atom] = 0.0
        for column in range(layout[_WIDTH]):
            start = at = skip_blanks(text, at)
            if column == layout[_ELEMENT]:
                element, at = read_symbol(text, at)
                is_number = layout[_IS_NUMBERED] and at == start
                while is_number and ord("0") <= byte_at(text, at) <= ord("9") and element < ELEMENTS:
                    element, at = 10 * element + byte_at(text, at) - ord("0"), at + 1
                if not 0 < element < ELEMENTS or (
                    element == HYDROGEN and text[start] > ord("9") and text[start] != ord("H")
                ):
                    return False
                out.elements[atom] = element
            elif 0 <= column - layout[_POSITION] < 3:
                value, at = read_float(text, at)
                if math.isnan(value):
                    return False
                out.xyz[atom, column - layout[_POSITION]] = value
            elif column == layout[_SPIN] or column == layout[_OTHER_SPIN]:
                value, at = read_float(text, at)
                if math.isnan(value):
                    return False
                spins[int(column == layout[_SPIN]), atom] = value
            else:
                while ord('"') < byte_at(text, at) < 127:
                    at += 1
            if at == start or byte_at(text, at) > ord(" "):
                return False
        at = skip_blanks(text, at)
        if at < end and byte_at(text, at) != ord("\n"):
            return False
        at = min(at + 1, end)
    while at < end and byte_at(text, at) <= ord(" "):
        at += 1
    return at == end


@kernel
def _read_frames(
    text: UInt8_1D, starts: Int64_1D, layouts: Int64_2D, out: Listings, spins: Float64_2D, read: Bool_1D
) -> None:
    first = 0
    for frame in range(len(layouts)):
        read[frame] = _read_frame(text, layouts[frame], starts[frame + 1] - 1, out, spins, first)
        if read[frame]:
            first += layouts[frame, _COUNT]


def _is_plain(keys: Keys, columns: Columns) -> bool:
    says_more = max(columns.occupancy, columns.mass, columns.charge) >= 0
    has_more_spins = columns.moments or len(columns.spins) > 2 or listed_moments(keys)
    return not (says_more or has_more_spins) and listed_occupancies(keys) is None


def _flag_spins(listed: Listings, spins: Float64_2D) -> None:
    for moments in spins[:, : len(listed.elements)]:
        if moments.any():
            owners = np.repeat(np.arange(len(listed.sizes)), listed.sizes)
            listed.flags[spin_ordered(moments, listed.elements, owners)] |= MAGNETIC


def read_plain(frames: Sequence[bytes], fields: Sequence[str]) -> Stated:
    """The frames that have one element and one position a line, and nothing else that matters."""
    places, layouts, cells, flags, values = [], [], [], [], []
    for place, frame in enumerate(frames):
        count_end = frame.find(b"\n")
        comment_end = frame.find(b"\n", count_end + 1)
        comment = frame[count_end + 1 : max(comment_end, 0)]
        try:
            keys = keys_of(comment)
            count, cell = int(frame[:count_end]), list(map(float, words_of(keys.get(b"lattice", b""), 9)))
            columns = columns_of(keys)
        except (ValueError, Unreadable):
            continue
        if _is_plain(keys, columns) and len(cell) == 9 and 0 < count <= min(MAX_ATOMS, len(frame) // _SHORTEST_ROW):
            places.append(place)
            words = columns.width, columns.element, columns.is_numbered, columns.position, *columns.spins, -1, -1
            layouts.append((comment_end + 1, count, *words)[: len(_LAYOUT)])
            cells.append(cell)
            flags.append(pbc_flag(keys) | columns.flags | second_structure_flag(comment, keys))
            values.append(fields_of(keys, fields) if fields else [])

    text, starts = padded([frames[place] for place in places])
    table = np.array(layouts, np.int64).reshape(-1, len(_LAYOUT))
    table[:, _FIRST_ROW] += starts[:-1]
    room, read = table[:, _COUNT].sum(), np.empty(len(places), bool)
    out = Listings(
        cells=np.array(cells, np.float64).reshape(-1, 3, 3),
        cartesian=np.ones(len(places), bool),
        flags=np.array(flags, np.int64),
        sizes=table[:, _COUNT].copy(),
        xyz=np.empty((room, 3)),
        elements=np.empty(room, np.int64),
        occupancies=np.ones(room),
    )
    spins = np.empty((2, room))
    _read_frames(text, starts, table, out, spins, read)
    _flag_spins(listed := out.only(read), spins)
    found = np.array(values, np.float64).reshape(len(places), len(fields))
    return Stated(np.array(places, np.int64)[read], state(listed), found[read])
