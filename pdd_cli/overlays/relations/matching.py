"""A matching of atoms to sites that takes every full site, by augmenting paths (Mendelsohn and Dulmage)."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper

_FREE = -1


class Graph(NamedTuple):
    starts: Int64_1D  # atom i has the edges from starts[i] to starts[i + 1]
    sites: Int64_1D  # for each edge
    costs: Float64_1D  # for each edge; a cheap one is preferred, and an infinite one is never taken
    is_full: Bool_1D  # for each site


class Matching(NamedTuple):
    """The result, and room for finding it."""

    chosen: Int64_1D  # for each atom, its edge
    owners: Int64_1D  # for each site, its atom
    claimants: Int64_1D  # for each atom on a path, the atom that wants its site
    claims: Int64_1D  # and the edge by which it does
    queue: Int64_1D


def make_matching(atoms: int, sites: int) -> Matching:
    chosen, claimants, claims, queue = np.empty((4, atoms), np.int64)
    return Matching(chosen, np.empty(sites, np.int64), claimants, claims, queue)


@helper
def _augment(graph: Graph, root: int, needs_full: bool, matching: Matching, work: Int64_1D) -> bool:
    """Move an atom to another site, and each atom in its way in turn, until one comes to a free site."""
    chosen, owners, claimants, claims, queue = matching
    queue[0] = claimants[root] = root
    done, count, atom, last_edge = 0, 1, root, _FREE
    while done < count and last_edge == _FREE:
        atom, least = queue[done], math.inf
        done += 1
        work[0] -= 2 + graph.starts[atom + 1] - graph.starts[atom]
        for edge in range(graph.starts[atom], graph.starts[atom + 1]):
            site, cost = graph.sites[edge], graph.costs[edge]
            owner = owners[site]
            if owner == _FREE:
                if cost < least and (graph.is_full[site] or not needs_full):
                    last_edge, least = edge, cost
            elif cost < math.inf and claimants[owner] == _FREE:
                claimants[owner], claims[owner], queue[count] = atom, edge, owner
                count += 1
    edge = last_edge
    while edge != _FREE:
        chosen[atom] = edge
        owners[graph.sites[edge]] = atom
        edge = _FREE if atom == root else claims[atom]
        atom = claimants[atom]
    for at in range(count):
        claimants[queue[at]] = _FREE
    return last_edge != _FREE


@helper
def match(graph: Graph, atoms: int, sites: int, matching: Matching, work: Int64_1D) -> bool:
    """Whether every atom can have a site of its own, with no full site left empty.

    All atoms are placed first. Then each site that may be empty is given up, if a path from it ends at an empty full
    site. The sets of sites that can be taken together are the bases of a matroid, so this takes as many full sites
    as any matching does.
    """
    owners, missing = matching.owners, 0
    work[0] -= sites
    for site in range(sites):
        owners[site] = _FREE
    for atom in range(atoms):
        matching.claimants[atom] = _FREE
    for atom in range(atoms):
        if work[0] < 0 or not _augment(graph, atom, False, matching, work):
            return False
    for site in range(sites):
        missing += graph.is_full[site] and owners[site] == _FREE
    for site in range(sites):
        may_be_given_up = missing > 0 and not graph.is_full[site] and owners[site] != _FREE
        if may_be_given_up and work[0] >= 0 and _augment(graph, owners[site], True, matching, work):
            owners[site] = _FREE
            missing -= 1
    return missing == 0
