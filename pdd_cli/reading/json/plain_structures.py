"""A batch of plain pymatgen structures and entries, read at once. Every other record is left to `layouts.parse`."""

from collections.abc import Sequence

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable
from pdd_cli.reading.json.pymatgen_kernel import Unseen, read_structures
from pdd_cli.reading.json.shapes import fields_of, find_structure
from pdd_cli.reading.json.spans import load
from pdd_cli.reading.stating import Listings, Stated, state
from pdd_cli.reading.text.scanning import padded
from pdd_cli.reading.unseen import mixed_valence, spin_ordered

_SHORTEST_SPECIES = len('{"element":"H"}')


def _add_flags(listed: Listings, unseen: Unseen) -> None:
    owners = np.repeat(np.arange(len(listed.sizes)), listed.sizes)
    listed.flags[spin_ordered(unseen.moments[: len(owners)], listed.elements, owners)] |= notes.MAGNETIC
    listed.flags[mixed_valence(unseen.charges[: len(owners)], listed.elements, owners)] |= notes.MIXED_VALENCE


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
    unseen, spans, read = Unseen(np.empty(room), np.empty(room)), np.zeros((count, 2), np.int64), np.empty(count, bool)
    read_structures(text, starts, out, unseen, spans, read)
    values = np.full((count, len(fields)), np.nan)
    needs_sites = any("sites." in path for path in fields)
    for place in np.flatnonzero(read).tolist() if fields else ():
        record, (start, end) = records[place], (spans[place] - starts[place]).tolist()
        try:
            found = find_structure(load(record if needs_sites else record[:start] + b"[]" + record[end:]))
        except Unreadable:
            continue  # the structure is sound, and its values count as missing
        values[place] = fields_of(found.around, fields)
    listed = out.only(read)
    _add_flags(listed, unseen)
    return Stated(np.flatnonzero(read), state(listed), values[read])
