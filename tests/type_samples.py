"""Crystals of well-known types, and the changes that must not alter a type."""

import itertools

import numpy as np

from tests.crystals import Crystal

SIX = ("Li", "Mg", "Al", "Si", "S", "F")
_FCC = 0.5 * (1 - np.eye(3))


def rutile(metal="Ti", anion="O", a=4.594, c=2.959, u=0.305):
    anions = [(u, u, 0), (-u, -u, 0), (0.5 + u, 0.5 - u, 0.5), (0.5 - u, 0.5 + u, 0.5)]
    return Crystal(np.diag([a, a, c]), np.array([(0, 0, 0), (0.5, 0.5, 0.5), *anions]), [metal] * 2 + [anion] * 4)


def cassiterite():
    return rutile("Sn", "O", 4.737, 3.186, 0.307)


def body_centred(corner, centre, a):
    return Crystal(a * np.eye(3), np.array([(0, 0, 0), (0.5, 0.5, 0.5)]), [corner, centre])


def on_diagonal(elements, places, a):
    """A face-centred cubic crystal, such as rock salt or a Heusler phase."""
    return Crystal(a * _FCC, np.outer(places, np.ones(3)), list(elements))


def exchanged(crystal, exchange):
    return crystal._replace(elements=[exchange.get(element, element) for element in crystal.elements])


def at_volume(crystal, volume=15.0):
    return crystal.scaled((volume * len(crystal.sites) / abs(np.linalg.det(crystal.cell))) ** (1 / 3))


def strained(crystal, rng, size):
    return crystal._replace(cell=crystal.cell @ (np.eye(3) + rng.uniform(-size, size, (3, 3))))


def spelled(exchange):
    return ";".join(f"{old}:{new}" for old, new in sorted(exchange.items()) if old != new)


def parsed(text):
    return dict(change.split(":") for change in text.split(";") if change)


def all_exchanges(a, b):
    own = sorted(set(a.elements))
    exchanges = (dict(zip(own, order, strict=True)) for order in itertools.permutations(sorted(set(b.elements))))
    return [each for each in exchanges if sorted(exchanged(a, each).elements) == sorted(b.elements)]


def relative(crystal, rng, noise, pool):
    own = sorted(set(crystal.elements))
    other = exchanged(crystal, dict(zip(own, rng.permutation(pool).tolist(), strict=False)))
    other = other._replace(sites=other.sites * rng.choice([1, -1]))
    return strained(other, rng, 0.06).shaken(rng, noise).shuffled(rng).scaled(rng.uniform(0.7, 1.5))
