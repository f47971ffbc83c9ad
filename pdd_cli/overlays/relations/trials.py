"""The cells in which a pair is tried, and the multiples of them that its atoms and volumes allow.

In each pair the *guest* has atoms that must all find a site, and the *host* has the sites. A trial repeats a cell of
one of them some number of times, and takes a cell of the other once.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.prepared import Prepared
from pdd_cli.overlays.relations.site_labels import IS_FULL, Labelled
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Int64_1D, Int64_2D, runs, starts_of


class Multiples(NamedTuple):
    """How many times a cell may be repeated."""

    least: int
    most_of_host: int
    most_of_guest: int


class Trials(NamedTuple):
    """By pair, and then by the change of volume."""

    pairs: Int64_1D
    guests: Int64_1D  # places among the tried cells
    hosts: Int64_1D
    guest_copies: Int64_1D
    host_copies: Int64_1D
    volume_changes: Float64_1D


def site_labels(labelled: Labelled, prepared: Prepared) -> Int64_2D:
    """The labels of the tried cells' sites, in the rows that those have in the grid."""
    cells = prepared.cells
    owners = np.repeat(np.arange(len(prepared.starts) - 1), np.diff(prepared.starts))
    firsts = np.repeat(cells.starts[:-1], cells.sizes)
    copies = np.repeat(np.diff(cells.starts) // cells.sizes, cells.sizes)
    rows = runs(cells.starts[:-1], cells.sizes)
    atoms = cells.atoms[firsts + (rows - firsts) * copies] + np.repeat(labelled.crystals.starts[owners], cells.sizes)
    labels = np.zeros((cells.starts[-1], labelled.labels.shape[1]), np.int64)
    labels[rows] = labelled.labels[atoms]
    return labels


def _ranges(least: Array, most: Array) -> tuple[Int64_1D, Int64_1D]:
    """Every whole number within each pair of bounds, after the place of those bounds."""
    firsts = np.ceil(least).astype(np.int64)
    sizes = np.maximum(np.floor(most).astype(np.int64) - firsts + 1, 0)
    return np.repeat(np.arange(len(sizes)), sizes), runs(firsts, sizes)


def _cell_pairs(starts: Int64_1D, guests: Array, hosts: Array) -> tuple[Int64_1D, Int64_1D, Int64_1D]:
    pairs, guest_cells = _ranges(starts[guests], starts[guests + 1] - 1)
    places, host_cells = _ranges(starts[hosts[pairs]], starts[hosts[pairs] + 1] - 1)
    return pairs[places], guest_cells[places], host_cells


def make_trials(
    prepared: Prepared, labels: Int64_2D, guests: Array, hosts: Array, multiples: Multiples, max_volume_change: float
) -> tuple[Trials, Bool_1D]:
    """With them, whether each pair could also fit in more cells of the host than are tried.

    A trial is left out only if there are more atoms than sites, more full sites than atoms, or the volumes differ
    by more than the limit.
    """
    cells, widest = prepared.cells, 1 + max_volume_change
    pairs, guest_cells, host_cells = _cell_pairs(prepared.starts, guests, hosts)
    volumes = np.linalg.det(cells.bases)
    ratios = volumes[guest_cells] / volumes[host_cells]
    atoms, sites = cells.sizes[guest_cells], cells.sizes[host_cells]
    full_sites = np.diff(starts_of(labels[:, IS_FULL])[cells.starts])[host_cells]
    with np.errstate(divide="ignore"):
        least, most = np.maximum(atoms / sites, ratios / widest), np.minimum(atoms / full_sites, ratios * widest)
        fewest_guests = np.maximum(full_sites / atoms, 1 / (ratios * widest))
    most_guests = np.minimum(sites / atoms, widest / ratios)
    forward, host_copies = _ranges(np.maximum(least, multiples.least), np.minimum(most, multiples.most_of_host))
    backward, guest_copies = _ranges(np.maximum(fewest_guests, 2), np.minimum(most_guests, multiples.most_of_guest))
    places = np.concatenate([forward, backward])
    guest_copies = np.concatenate([np.ones_like(forward), guest_copies])
    host_copies = np.concatenate([host_copies, np.ones_like(backward)])
    scales = ratios[places] * guest_copies / host_copies
    changes = np.maximum(scales, 1 / scales) - 1
    order = np.lexsort((changes, pairs[places]))
    columns = (pairs[places], guest_cells[places], host_cells[places], guest_copies, host_copies, changes)
    is_beyond = np.maximum(np.ceil(least), multiples.most_of_host + 1) <= most
    return Trials(*(column[order] for column in columns)), np.bincount(pairs[is_beyond], minlength=len(guests)) > 0
