"""Small molecular crystals and slabs."""

import numpy as np

from tests.crystals import Crystal

BOX = np.array([[6.0, 0, 0], [0.4, 6.9, 0], [0.3, -0.5, 7.8]])

# Glycine-like: the proton, listed last, is on the nitrogen or on an oxygen.
_SKELETON = {
    "elements": ["N", "C", "C", "O", "O", "H", "H"],
    "points": [
        [0, 0, 0],
        [1.2, 0.85, 0],
        [2.5, 0.1, 0.2],
        [2.5, -1.15, 0.3],
        [3.6, 0.75, 0.1],
        [1.2, 1.5, 0.9],
        [1.2, 1.4, -0.95],
    ],
}
ON_NITROGEN, ON_OXYGEN = [-0.85, 0.55, 0.1], [4.35, 0.15, 0.2]


def placed(elements, points, cell=BOX):
    return Crystal(cell, np.array(points, float) @ np.linalg.inv(cell), list(elements))


def amino_acid(*protons):
    return placed(_SKELETON["elements"] + ["H"] * len(protons), _SKELETON["points"] + list(protons))


def without(crystal, element):
    kept = [i for i, own in enumerate(crystal.elements) if own != element]
    return Crystal(crystal.cell, crystal.sites[kept], [crystal.elements[i] for i in kept])


def moved(crystal, atoms, step):
    sites = crystal.sites.copy()
    sites[atoms] += np.array(step) @ np.linalg.inv(crystal.cell)
    return crystal._replace(sites=sites)


def chain(rng, elements, hydrogens=0, side=4.2):
    """Each atom is near the one before it, and each hydrogen near some atom."""

    def step(low, high):
        direction = rng.normal(size=3)
        return direction / np.linalg.norm(direction) * rng.uniform(low, high)

    points = [np.zeros(3)]
    while len(points) < len(elements) + hydrogens:
        is_heavy = len(points) < len(elements)
        point = points[-1] + step(1.3, 1.9) if is_heavy else points[rng.integers(len(elements))] + step(0.95, 1.05)
        if np.linalg.norm(np.array(points) - point, axis=1).min() > (1.25 if is_heavy else 0.9):
            points.append(point)
    cell = np.diag(rng.uniform(0.85, 1.15, 3) * side) + rng.uniform(-0.3, 0.3, (3, 3))
    return placed([*elements, *"H" * hydrogens], points, cell)


def bridged(is_on_oxygen):
    """Two tautomers whose proton crosses a short hydrogen bond, so that their points overlay."""
    proton = [0.98, 1.27, 0.1] if is_on_oxygen else [1.62, 1.17, 0.2]
    return placed("CCONHH", [[0, 0, 0], [2.6, -0.3, 1.2], [0, 1.3, 0], [2.6, 1.1, 0.3], [-1, -0.3, 0], proton])


def with_site(crystal, atom, **shares):
    return crystal._replace(elements=[*crystal.elements[:atom], shares, *crystal.elements[atom + 1 :]])


def bilayer(slip):
    """Graphene: 0 is the stacking AA, and 1 is AB."""
    layer = np.array([[0, 0, 0], [1 / 3, 2 / 3, 0]])
    cell = np.array([[2.46, 0, 0], [-1.23, 2.13, 0], [0, 0, 20]])
    return Crystal(cell, np.concatenate([layer, np.add(layer, [slip / 3, 2 * slip / 3, 3.35 / 20])]), ["C"] * 4)


def covered(carbon=(0, 0), hydrogen=(2.8, 2.8), vacuum=12):
    """A square net of metal under a CH and a lone hydrogen, each at this place in the plane."""
    metal = [[x, y, 0] for x in (0, 2.8) for y in (0, 2.8)]
    points = [*metal, [*carbon, 1.9], [*carbon, 3], [*hydrogen, 1.6]]
    return placed(["Pt"] * 4 + ["C", "H", "H"], points, np.diag([5.6, 5.6, 3 + vacuum]))


def slab(vacuum, adsorbed=(0.7, 0.4, 1.5), tilt=(0, 0)):
    """Two layers of metal and an oxygen over them, with no symmetry."""
    points = np.array([[0, 0, 0], [1.5, 1.1, 2.1], np.add(adsorbed, [0, 0, 2.1])])
    cell = np.array([[2.9, 0, 0], [0.5, 3.8, 0], [*tilt, points[:, 2].max() + vacuum]])
    return placed(["Pt", "Cu", "O"], points, cell)
