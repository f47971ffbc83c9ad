"""The conventions of SHELX: its instructions, lattice types, free variables and site occupation factors."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pdd_cli.crystals.symmetry import listed_symmetry
from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_ATOMS, MAX_OPERATORS
from pdd_cli.reading.records import broken
from pdd_cli.runtime.arrays import Array
from pdd_cli.tolerances import OVER_OCCUPIED

_INSTRUCTIONS = """
ABIN ACTA AFIX ANIS ANSC ANSR BASF BEDE BIND BLOC BOND BUMP CELL CGLS CHIV CONF CONN DAMP DANG DEFS DELU DFIX DISP
DSUL EADP EGEN EQIV ESEL EXTI EXYZ FEND FIND FLAT FMAP FRAG FREE FVAR GRID HFIX HOPE HTAB INIT ISOR L.S. LATT LAUE LIST
LONE MERG MIND MOLE MORE MOVE MPLA NCSY NEUT NTRY OMIT PART PATT PHAN PLAN PLOP PRIG PSEE RESI RIGU RTAB SADI SAME SFAC
SHEL SIMU SIZE SPEC SPIN STIR SUMP SWAT SYMM TEMP TEXP TIME TREF TWIN TWST UNIT VECT WGHT WIGL WPDB XNPD ZERR
"""
INSTRUCTIONS = frozenset(_INSTRUCTIONS.split())

_MOST_IMAGES = 48 * MAX_ATOMS  # at most 48 operators leave an atom in place
_A, _B, _C = ("0", "1/2", "1/2"), ("1/2", "0", "1/2"), ("1/2", "1/2", "0")
_CENTRINGS = {
    1: [],
    2: [("1/2", "1/2", "1/2")],
    3: [("2/3", "1/3", "1/3"), ("1/3", "2/3", "2/3")],
    4: [_A, _B, _C],
    5: [_A],
    6: [_B],
    7: [_C],
}
_ON_SPECIAL_POSITION = 0.1  # Å to its own image; SHELXL writes such atoms exactly on the position


def decode(number: float, variables: Sequence[float]) -> float:
    """`10m + p` is p for m from -1 to 1, p times variable m above that, and p times (variable -m less 1) below."""
    if abs(number) <= 5 or not math.isfinite(number):
        return number
    m = round(number / 10)
    p = number - 10 * m
    if abs(m) == 1:
        return p
    if abs(m) > len(variables):
        raise broken(f"the value {number:g} refers to a free variable that FVAR does not list")
    return p * variables[m - 1] if m > 0 else p * (variables[-m - 1] - 1)


def _negated(term: str) -> str:
    signed = term if term.startswith(("+", "-")) else "+" + term
    return signed.translate(str.maketrans("+-", "-+"))


@lru_cache(maxsize=256)
def operators_of(lattice: int, listed: tuple[str, ...]) -> tuple[str, ...]:
    """The whole group, or nothing for P1. LATT gives the centring, and adds an inversion centre if it is positive."""
    if abs(lattice) not in _CENTRINGS:
        raise Unreadable("symmetry", "LATT is not a lattice type from 1 to 7, or the negative of one")
    operators = [text.lower().split(",") for text in ("x,y,z", *listed)]
    if any(len(terms) != 3 for terms in operators):
        raise Unreadable("symmetry", "a SYMM line does not have three terms")
    if lattice > 0:
        operators += [[_negated(term) for term in terms] for terms in operators]
    operators += [
        [f"{term}+{step}" for term, step in zip(terms, centring, strict=True)]
        for terms in operators
        for centring in _CENTRINGS[abs(lattice)]
    ]
    if len(operators) > MAX_OPERATORS:
        raise Unreadable("too-large", f"more symmetry operators than the limit of {MAX_OPERATORS:,}")
    return tuple(map(",".join, operators)) if len(operators) > 1 else ()


@lru_cache(maxsize=256)
def matrices_of(operators: tuple[str, ...]) -> Array:
    return listed_symmetry(operators).groups[0].matrices


def occupancies_of(factors: Array, parts: Array, xyz: Array, cell: Array, operators: tuple[str, ...]) -> Array:
    """A site occupation factor is the occupancy divided by the number of operators that leave the site in place.

    That does not hold in a negative part, nor for writers that give such a site a factor too large for it.
    """
    if not operators:
        return factors
    if len(xyz) * len(operators) > _MOST_IMAGES:
        raise Unreadable("too-large", f"its symmetry gives far more than the limit of {MAX_ATOMS:,} atoms")
    orders = np.zeros(len(xyz))
    for matrix in matrices_of(operators):
        steps = xyz @ matrix[:, :3].T + matrix[:, 3] - xyz
        orders += np.linalg.norm((steps - np.rint(steps)) @ cell, axis=1) < _ON_SPECIAL_POSITION
    scaled = factors * np.maximum(orders, 1)
    return np.where((parts < 0) | (scaled > OVER_OCCUPIED), factors, scaled)
