"""Symmetry operators: reading any spelling of `-x+1/2,y,z`, and testing that a list is a group.

An operator is twelve integers, each row of its matrix followed by that row's translation in units of 1/GRID.
"""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from pdd_cli.arrays import Array, Float64_3D

Operator = tuple[int, ...]

GRID = 2**7 * 3**3 * 5**6 * 7 * 11 * 13  # holds six decimals and the fractions of any likely supercell exactly
IDENTITY: Operator = (1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0)

_TERM = re.compile(r"([+-]*)(\d{1,12}\.?\d{0,20}|\.\d{1,20})?(?:/([1-9]\d{0,5}))?\*?([xyz])?")


def _translation(number: str, divisor: str | None) -> int:
    """0.33 and 0.6666 stand for thirds: a decimal within one last digit of a twelfth is that twelfth."""
    value = Fraction(number) / int(divisor or 1)
    decimals = len(number.partition(".")[2].rstrip("0"))
    nearest = Fraction(round(value * 12), 12)
    if decimals >= 2 and nearest.denominator % 3 == 0 and abs(value - nearest) < Fraction(1, 10 ** min(decimals, 6)):
        value = nearest
    return round(value * GRID)


@lru_cache(maxsize=4096)
def _row(text: str) -> tuple[int, ...]:
    row, at = [0, 0, 0, 0], 0
    while at < len(text):
        term = _TERM.match(text, at)
        if not term or not (term[2] or term[4]) or (at and not term[1]):
            raise ValueError(text)
        signs, number, divisor, axis = term.groups()
        sign, at = (-1) ** signs.count("-"), term.end()
        if not axis:
            row[3] = (row[3] + sign * _translation(number, divisor)) % GRID
        elif (factor := Fraction(number or 1) / int(divisor or 1)).denominator == 1 and factor < 100:
            row["xyz".index(axis)] += sign * int(factor)
        else:
            raise ValueError(text)
    return tuple(row)


@lru_cache(maxsize=16384)
def parse_operator(text: str) -> Operator | None:
    """None if it is not an operator. The time reversal of a magnetic operator is dropped."""
    parts = "".join(text.lower().split()).strip("'\"()").split(",")
    if len(parts) == 4 and parts[3] in ("1", "+1", "-1", "m", "+m", "-m"):
        parts.pop()
    elif len(parts) == 6 and all("m" in part for part in parts[3:]):
        del parts[3:]
    try:
        (a, b, c, _), (d, e, f, _), (g, h, i, _) = rows = [_row(part) for part in parts]
    except ValueError:
        return None
    determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    return rows[0] + rows[1] + rows[2] if abs(determinant) == 1 else None


def multiply(firsts: Sequence[Operator] | Array, second: Operator) -> list[Operator]:
    """Each of the first operators applied after the second."""
    left = np.reshape(firsts, (-1, 3, 4))
    product = left[:, :, :3] @ np.reshape(second, (3, 4))
    product[:, :, 3] = (product[:, :, 3] + left[:, :, 3]) % GRID
    return list(map(tuple, product.reshape(-1, 12).tolist()))


def is_group(operators: frozenset[Operator]) -> bool:
    """Whether the set is closed. It is enough to multiply by generators, of which there are at most log2(n)."""
    listed = list(operators)
    matrices, reached = np.array(listed), {IDENTITY}
    steps: list[dict[Operator, Operator]] = []
    for generator in listed:
        if generator in reached:
            continue
        products = multiply(matrices, generator)
        if not operators.issuperset(products):
            return False
        steps.append(dict(zip(listed, products, strict=True)))
        frontier = reached
        while frontier := {step[operator] for operator in frontier for step in steps} - reached:
            reached = reached | frontier
    return True


def as_matrices(operators: Iterable[Operator]) -> Float64_3D:
    """3 by 4 matrices in a fixed order, the identity first."""
    ordered = sorted(operators, key=lambda operator: (operator != IDENTITY, operator))
    return np.reshape(ordered, (-1, 3, 4)) / np.array([1.0, 1.0, 1.0, GRID])
