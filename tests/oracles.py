"""Slow and plain calculations that share no code with the package."""

import itertools
import math

import numpy as np
import ot
from scipy.spatial.distance import cdist


def brute_rows(points, lattice, k):
    """Every image in a box of cells that provably holds the k nearest. Best given a compact cell."""
    points, lattice = np.asarray(points, float), np.asarray(lattice, float)
    dual = np.linalg.pinv(lattice)
    points = points - np.floor(points @ dual) @ lattice
    reach = np.ones(len(lattice), int)
    while True:
        shifts = np.array(list(itertools.product(*(range(-n, n + 1) for n in reach)))) @ lattice
        images = (shifts[:, None] + points).reshape(-1, points.shape[1])
        if len(images) <= k:
            reach += 1
            continue
        rows = np.sort(cdist(points, images), axis=1)[:, 1 : k + 1]
        needed = np.ceil(rows.max() * np.linalg.norm(dual, axis=0)).astype(int) + 1
        if (needed <= reach).all():
            return rows
        reach = np.maximum(reach, np.minimum(needed, 2 * reach))


def brute_invariant(crystal, k, invariant="pda"):
    rows = brute_rows(crystal.points, crystal.cell, k)
    ppc = (abs(np.linalg.det(crystal.cell)) / len(rows) / (4 * math.pi / 3)) ** (1 / 3)
    asymptote = ppc * np.arange(1, k + 1) ** (1 / 3)
    return {"pdd": rows, "pda": rows - asymptote, "pnd": rows / asymptote - 1}[invariant]


def pot_emd(a, b, q=math.inf, weights=((), ())):
    costs = cdist(a, b, "chebyshev") if q == math.inf else cdist(a, b, "minkowski", p=q)
    return float(ot.emd2(np.array(weights[0]), np.array(weights[1]), costs, numItermax=10**8))


def all_pairs(crystals, k, invariant="pda", q=math.inf):
    """The EMD of every two crystals, by their sorted names."""
    rows = {name: brute_invariant(crystal, k, invariant) for name, crystal in crystals.items()}
    return {(a, b): pot_emd(rows[a], rows[b], q) for a, b in itertools.combinations(sorted(rows), 2)}
