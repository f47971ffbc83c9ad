"""Compositions: their proportions as a key and as a formula, and their agreement with the stated formula."""

import numpy as np

from pdd_cli.crystals.naming import terms
from pdd_cli.crystals.notes import FORMULA_MISMATCH, FORMULA_MISMATCH_HYDROGEN
from pdd_cli.crystals.periodic_table import CARBON, ELEMENTS, HYDROGEN, SYMBOLS
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Int64_1D, Int64_2D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, kernel
from pdd_cli.runtime.kernels.ordering import mix
from pdd_cli.runtime.kernels.texts import Texts, pack, write_decimal, write_text
from pdd_cli.tolerances import FORMULA, OCCUPANCY_PARTS

_SYMBOLS = pack([symbol.encode() for symbol in SYMBOLS])
_ALPHABETICAL = sorted(range(ELEMENTS), key=SYMBOLS.__getitem__)
_CARBON_FIRST = sorted(_ALPHABETICAL, key=lambda element: element not in (CARBON, HYDROGEN))
_HILL_RANKS = np.argsort([_ALPHABETICAL, _CARBON_FIRST])  # each element's place, without and with carbon


@helper
def _gcd(a: int, b: int) -> int:
    while b:
        a, b = b, a % b
    return a


@helper
def _write_formula(amounts: Int64_1D, elements: Int64_1D, common: int, symbols: Texts, out: UInt8_1D, at: int) -> int:
    """Divide by the largest number that divides the whole counts, and leaves the others in three decimals."""
    whole = 0
    for element in elements:
        if amounts[element] % OCCUPANCY_PARTS == 0:
            whole = _gcd(whole, amounts[element] // OCCUPANCY_PARTS)
    divisor = _gcd(common, whole) if whole else 1
    for element in elements:
        at = write_text(out, at, symbols, element)
        count, decimals = amounts[element] // divisor, 3
        while decimals and count % 10 == 0:
            count, decimals = count // 10, decimals - 1
        if decimals or count != 1:
            at = write_decimal(out, at, count, decimals)
    out[at] = ord(" ")
    return at + 1


@helper
def _sort_by_rank(elements: Int64_1D, ranks: Int64_1D) -> None:
    for place in range(1, len(elements)):
        while place and ranks[elements[place - 1]] > ranks[elements[place]]:
            elements[place - 1], elements[place] = elements[place], elements[place - 1]
            place -= 1


@kernel
def _describe(
    amounts: Int64_2D, ranks: Int64_2D, symbols: Texts, present: Int64_1D, keys: Int64_1D, out: UInt8_1D
) -> int:
    at = 0
    for crystal in range(len(amounts)):
        own, count = amounts[crystal], 0
        for element in range(ELEMENTS):
            present[np.uint64(count)] = element
            count += own[element] != 0
        elements, common, key = present[:count], 0, 0
        for element in elements:
            common = _gcd(common, own[element])
        for element in elements:
            key = mix(mix(key, element), own[element] // common)
        keys[crystal] = key
        _sort_by_rank(elements, ranks[1 if own[CARBON] else 0])
        at = _write_formula(own, elements, common, symbols, out, at)
    return at


def describe(amounts: Int64_2D) -> tuple[Int64_1D, list[str]]:
    """For each crystal a hash of its element proportions, and its reduced formula in Hill order."""
    keys, out = np.empty(len(amounts), np.int64), np.empty(16 * np.count_nonzero(amounts) + len(amounts), np.uint8)
    end = _describe(amounts, _HILL_RANKS, _SYMBOLS, np.empty(ELEMENTS, np.int64), keys, out)
    return keys, out[:end].tobytes().decode().split()


def parse_formula(formula: str) -> dict[int, int]:
    """The amount of each atomic number, in OCCUPANCY_PARTS, in a formula that `describe` wrote."""
    return {SYMBOLS.index(symbol): round(float(count or 1) * OCCUPANCY_PARTS) for symbol, count in terms(formula)}


def composition_key(amounts: dict[int, int]) -> int:
    """The key that `describe` gives to a crystal with these amounts by atomic number."""
    row = np.zeros((1, ELEMENTS), np.int64)
    row[0, list(amounts)] = list(amounts.values())
    keys, _ = describe(row)
    return int(keys[0])


@helper
def _mismatch(amounts: Int64_1D, formula: Float64_1D, elements: Int64_1D, times: float) -> int:
    flag = 0
    for element in elements:
        error = abs(amounts[element] / OCCUPANCY_PARTS - formula[element] * times)
        if not error <= min(FORMULA * (formula[element] + 1), 0.45) * times:
            if element != HYDROGEN:
                return FORMULA_MISMATCH
            flag = FORMULA_MISMATCH_HYDROGEN
    return flag


@kernel
def _check_formulas(
    amounts: Int64_2D, blocks: Int64_1D, formulas: Float64_2D, units: Float64_1D, present: Int64_1D, out: Int64_2D
) -> None:
    for crystal in range(len(blocks)):
        own, formula, times = amounts[crystal], formulas[blocks[crystal]], units[blocks[crystal]]
        count = 0
        for element in range(ELEMENTS):
            present[np.uint64(count)] = element
            count += (own[element] != 0) | (formula[element] != 0)
        elements = present[:count]
        found, stated, divisible = 0.0, 0.0, times > 1
        for element in elements:
            if element != HYDROGEN:
                found += own[element] / OCCUPANCY_PARTS
                stated += formula[element]
            if divisible:
                divisible = formula[element] / times == int(formula[element] / times)
        if stated:
            out[0, crystal] = out[1, crystal] = _mismatch(own, formula, elements, times or found / stated)
            if divisible and not _mismatch(own, formula, elements, 1.0):
                out[1, crystal] = 0


def formula_flags(amounts: Int64_2D, blocks: Int64_1D, formulas: Float64_2D, units: Float64_1D) -> Int64_2D:
    """Two rows of flags on cells that do not hold Z formula units, or the formula's proportions if there is no Z.

    The first row is strict. The second also accepts a formula that counts the whole cell and is divisible by Z,
    which is how pymatgen writes it. Hydrogen has its own flag, since X-ray models often leave it out.
    """
    out = np.zeros((2, len(blocks)), np.int64)
    _check_formulas(amounts, blocks, formulas, units, np.empty(ELEMENTS, np.int64), out)
    return out
