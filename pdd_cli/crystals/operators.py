"""Symmetry operators: reading any spelling of `-x+1/2,y,z`, and testing that a list is a group.

An operator is twelve integers, each row of its matrix followed by that row's translation in units of 1/GRID.
Only in an unconventional cell can a matrix have fractions, which are floats.
"""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain

import numpy as np

from pdd_cli.runtime.arrays import Array, Float64_3D

Operator = tuple[float, ...]

GRID = 2**7 * 3**3 * 5**6 * 7 * 11 * 13  # holds six decimals and the fractions of any likely supercell exactly
IDENTITY: Operator = (1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0)

_TERM = re.compile(r"([+-]*)(\d{1,12}\.?\d{0,20}|\.\d{1,20})?(?:/([1-9]\d{0,5}))?\*?(?:([xyz])(?:/([1-9]\d{0,5}))?)?")


@lru_cache(maxsize=1024)
def _on_grid(number: str, divisor: int) -> int:
    """0.33 and 0.6666 stand for thirds: a decimal within one last digit of a twelfth is that twelfth."""
    value = Fraction(number) / divisor
    decimals = len(number.partition(".")[2].rstrip("0"))
    nearest = Fraction(round(value * 12), 12)
    if decimals >= 2 and nearest.denominator % 3 == 0 and abs(value - nearest) < Fraction(1, 10 ** min(decimals, 6)):
        value = nearest
    return round(value * GRID)


@lru_cache(maxsize=4096)
def _row(text: str) -> tuple[float, ...]:
    row, at = [0, 0, 0, 0], 0  # all in units of 1/GRID
    while at < len(text):
        term = _TERM.match(text, at)
        if not term or not (term[2] or term[4]) or (at and not term[1]):
            raise ValueError(text)
        signs, number, divisor, axis, last_divisor = term.groups()
        value = _on_grid(number or "1", int(divisor or 1) * int(last_divisor or 1))
        if axis and value >= 100 * GRID:
            raise ValueError(text)
        row["xyz".index(axis) if axis else 3] += (-1) ** signs.count("-") * value
        at = term.end()
    factors = (value / GRID if value % GRID else value // GRID for value in row[:3])
    return *factors, row[3] % GRID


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
    return rows[0] + rows[1] + rows[2] if abs(abs(determinant) - 1) < 1e-6 else None


def multiply(firsts: Sequence[Operator] | Array, second: Operator) -> list[Operator]:
    """Each of the first operators applied after the second."""
    left = np.reshape(firsts, (-1, 3, 4))
    product = left[:, :, :3] @ np.reshape(second, (3, 4))
    product[:, :, 3] = (product[:, :, 3] + left[:, :, 3]) % GRID
    return list(map(tuple, product.reshape(-1, 12).tolist()))


def is_group(operators: frozenset[Operator]) -> bool:
    """Whether the set has whole matrices and is closed. Multiplying by at most log2(n) generators shows it."""
    listed = list(operators)
    matrices, reached = np.array(listed), {IDENTITY}
    if matrices.dtype.kind == "f":
        return False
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


def differ_by_origin(first: frozenset[Operator], second: frozenset[Operator]) -> bool:
    """Whether moving the origin by some 24ths of the cell turns one group into the other."""
    if first == second:
        return True
    if len(first) != len(second):
        return False
    own, other = (np.reshape(list(group), (-1, 3, 4)) for group in (first, second))
    origins = np.indices((24, 24, 24)).reshape(3, -1).T * (GRID // 24)
    for operator in own:
        matrix, translation = operator[:, :3], operator[:, 3]
        twins = other[(other[:, :, :3] == matrix).all(axis=(1, 2)), :, 3]
        moved = (translation + origins @ matrix.T - origins) % GRID
        origins = origins[(moved[:, None] == twins).all(axis=2).any(axis=1)]
    return len(origins) > 0


def as_matrices(operators: Iterable[Operator]) -> Float64_3D:
    """3 by 4 matrices in a fixed order, the identity first."""
    ordered = [IDENTITY, *sorted(set(operators) - {IDENTITY})]
    return np.fromiter(chain.from_iterable(ordered), np.float64).reshape(-1, 3, 4) / np.array([1.0, 1.0, 1.0, GRID])
