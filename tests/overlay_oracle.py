"""Overlays by their definition, with none of the package's code: slow, and only for a few atoms."""

import itertools

import numpy as np

STEPS = np.array(list(itertools.product((-1, 0, 1), repeat=3)))
_ALL = np.array(list(itertools.product(STEPS, repeat=3)))
LATTICE_MAPS = _ALL[abs(np.rint(np.linalg.det(_ALL))) == 1]  # enough for cells that are nearly reduced


def strain_of(cell_a, cell_b, lattice_map):
    logarithms = np.log(np.linalg.svd(np.linalg.inv(cell_a) @ lattice_map @ cell_b, compute_uv=False))
    return abs(logarithms - logarithms.mean(axis=-1, keepdims=True)).max(axis=-1)


def is_reflection(cell_a, cell_b, lattice_map):
    return np.linalg.det(np.linalg.inv(cell_a) @ lattice_map @ cell_b) < 0


def lengths_halfway(cell_a, cell_b, lattice_map, steps):
    """Of fractional vectors in b's cell."""
    mapped = np.linalg.inv(lattice_map) @ cell_a
    metric = (mapped @ mapped.T + cell_b @ cell_b.T) / 2
    return np.sqrt(((steps @ metric) * steps).sum(axis=-1))


def least_shifts(a, b, max_strain):
    """The least largest shift without a reflection and with one: over all maps, pairings and nearby images."""
    count, least = len(a.sites), {False: np.inf, True: np.inf}
    orders = [list(order) for order in itertools.permutations(range(count))]
    orders = [order for order in orders if [b.elements[i] for i in order] == a.elements]
    images = np.array([[(0, 0, 0), *rest] for rest in itertools.product(STEPS, repeat=count - 1)])
    for lattice_map in LATTICE_MAPS[strain_of(a.cell, b.cell, LATTICE_MAPS) <= max_strain]:
        mirror = bool(is_reflection(a.cell, b.cell, lattice_map))
        for order in orders:
            steps = b.sites[order] - a.sites @ lattice_map
            steps = steps - np.rint(steps - steps[0]) + images
            shifts = lengths_halfway(a.cell, b.cell, lattice_map, steps - steps.mean(axis=1, keepdims=True))
            least[mirror] = min(least[mirror], shifts.max(axis=1).min())
    return least


def measure_again(a, b, found):
    """Check the measures of an overlay's cells, and apply it to its pairs of atoms. Returns their shifts."""
    for crystal, cell in ((a, found.cell_a), (b, found.cell_b)):
        multiple = crystal.cell @ np.linalg.inv(cell)
        assert np.allclose(multiple, np.rint(multiple), atol=1e-6)
        assert round(abs(np.linalg.det(multiple))) * len(found.pairing) == len(crystal.sites)
    cells = found.cell_a, found.cell_b, found.lattice_map
    volumes = [abs(np.linalg.det(crystal.cell)) / len(crystal.sites) for crystal in (a, b)]
    assert round(abs(np.linalg.det(found.lattice_map))) == 1
    assert np.isclose(found.volume_change, max(volumes) / min(volumes) - 1, atol=1e-7)
    assert np.isclose(found.strain, strain_of(*cells), atol=1e-7)
    assert found.mirror == is_reflection(*cells)

    of_a, of_b = found.pairing.T
    assert [a.elements[i] for i in of_a] == [b.elements[i] for i in of_b]
    assert len(set(of_a)) == len(set(of_b)) == len(found.pairing)
    moved = a.points[of_a] @ np.linalg.inv(found.cell_a) @ found.lattice_map + found.translation
    return lengths_halfway(*cells, b.points[of_b] @ np.linalg.inv(found.cell_b) + found.images - moved)
