"""Elements from type symbols, from labels, and in a stated formula."""

import numpy as np

from pdd_cli.crystals.notes import ELEMENT_GUESSED, ELEMENT_UNKNOWN, LABEL_MISMATCH
from pdd_cli.crystals.periodic_table import CARBON, ELEMENTS, HYDROGEN, LAST_IN_CRYSTALS, OXYGEN, SYMBOLS
from pdd_cli.reading.cif.findings import DISPUTED_LABEL, MIXTURE
from pdd_cli.reading.cif.numbers import is_digit, read_decimal
from pdd_cli.runtime.arrays import Float64_1D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper

NOT_AN_ATOM = -1

# Atomic numbers by the alphabet places of the first and second letter; place 0 is no letter.
BY_LETTERS = np.zeros((27, 27), np.uint8)
for _number, _symbol in [*enumerate(SYMBOLS), (HYDROGEN, "D")]:
    BY_LETTERS[ord(_symbol[0]) & 31, ord(_symbol[1]) & 31 if _symbol[1:] else 0] = _number


def _word(letters: str) -> int:
    return sum((ord(letter) & 31) << 5 * place for place, letter in enumerate(letters))


_WAT, _WA, _W, _HOH = map(_word, ("wat", "wa", "w", "hoh"))
_PEAK, _CENTROID, _DU, _DUM = map(_word, ("q", "cg", "du", "dum"))


@inner_helper
def _is_letter(byte: int) -> bool:
    return ord("a") <= byte | 32 <= ord("z")


@inner_helper
def _letters(text: UInt8_1D, start: int, stop: int) -> tuple[int, bool]:
    """The first three letters after any digits, five bits each, and whether they are cased like `Ca`."""
    while start < stop and (is_digit(text[np.uint64(start)]) or text[np.uint64(start)] <= ord(" ")):
        start += 1
    word = 0
    for place in range(min(3, stop - start)):
        byte = text[np.uint64(start + place)]
        if not _is_letter(byte):
            break
        word |= (byte & 31) << 5 * place
    return word, word > 31 and text[start] < ord("a") <= text[start + 1]


@inner_helper
def _readings(word: int) -> tuple[int, int]:
    """The element of the first letter and that of the first two; 0 where there is none."""
    if word == _WAT or word == _WA:
        return OXYGEN, 0
    second = word >> 5 & 31
    return BY_LETTERS[word & 31, 0], BY_LETTERS[word & 31, second] if second else 0


@inner_helper
def _spells_water(text: UInt8_1D, start: int, stop: int) -> bool:
    """Whether a name starts with H2O, D2O or H3O."""
    if stop - start < 3 or text[start + 2] != ord("O"):
        return False
    return (text[start] == ord("H") or text[start] == ord("D")) and ord("2") <= text[start + 1] <= ord("3")


@inner_helper
def _spells_long_symbol(text: UInt8_1D, at: int, stop: int) -> bool:
    """Whether an element of two letters, cased like `Ca`, starts here."""
    if at + 1 >= stop or not (ord("A") <= text[at] <= ord("Z") and ord("a") <= text[at + 1] <= ord("z")):
        return False
    return 0 < BY_LETTERS[text[at] & 31, text[at + 1] & 31] <= LAST_IN_CRYSTALS


@helper
def _is_mixture(text: UInt8_1D, start: int, stop: int) -> bool:
    """Whether a type symbol has a share, or a second name after a point, comma, slash or plus.

    Two elements of two letters need no such mark, as in `NbZr` or `Nb-Zr`. `O-H` and `FeB` are one atom each.
    """
    has_name = has_mark = False
    long_symbols = 0
    for at in range(start, stop):
        byte = text[at]
        if _is_letter(byte):
            long_symbols += _spells_long_symbol(text, at, stop)
            if has_mark or long_symbols > 1:
                return True
            has_name = True
        elif byte == ord(".") or (has_name and (byte == ord(",") or byte == ord("/") or byte == ord("+"))):
            has_mark = True
            is_share = byte == ord(".") and at - start > 1 and text[at - 1] == ord("0") and _is_letter(text[at - 2])
            if is_share and text[stop - 1] != ord("+") and text[stop - 1] != ord("-"):
                return True
    return False


@helper
def _from_label(word: int, cased: bool, formula: Float64_1D) -> tuple[int, int, int]:
    """CA1 may be calcium or carbon. The formula decides; without one, the longer symbol does."""
    short, long = _readings(word)
    if word == _CENTROID:
        return CARBON, 0, DISPUTED_LABEL
    if word == _W and not formula[short] and formula[OXYGEN]:
        return OXYGEN, ELEMENT_GUESSED, 0  # water
    if not (short and long):
        return max(short, long), 0 if short or long else ELEMENT_UNKNOWN, 0
    if formula[short] and not formula[long]:
        return (long, 0, DISPUTED_LABEL) if cased and long <= LAST_IN_CRYSTALS else (short, 0, 0)
    if cased or (formula[long] and not formula[short]):
        return long, 0, 0
    return (long if long <= LAST_IN_CRYSTALS else short), ELEMENT_GUESSED, 0


@inner_helper
def site_element(
    text: UInt8_1D, kind: int, kind_end: int, label: int, label_end: int, formula: Float64_1D
) -> tuple[int, int, int]:
    """A site's atomic number or NOT_AN_ATOM, flags and doubts. The type symbol comes before the label."""
    symbol, symbol_cased = _letters(text, kind, kind_end)
    word, cased = _letters(text, label, label_end)
    short, long = _readings(symbol)
    element = long if long and (symbol_cased or not short or long <= LAST_IN_CRYSTALS or formula[long]) else short
    if kind_end - kind > 2:
        if _is_mixture(text, kind, kind_end):
            return element or _from_label(word, cased, formula)[0], 0, MIXTURE
        if _spells_water(text, kind, kind_end):
            element = OXYGEN
    name = symbol or word
    if name == _PEAK or name == _DU or name == _DUM or symbol == _CENTROID:
        return NOT_AN_ATOM, 0, 0
    if word == _PEAK and element == CARBON:
        return NOT_AN_ATOM, 0, 0  # SHELX gives its residual peaks the first scattering type, carbon
    if not element:
        if _spells_water(text, label, label_end):
            return HYDROGEN, 0, DISPUTED_LABEL
        return _from_label(word, cased, formula)
    short, long = _readings(word)
    if long and cased and element != HYDROGEN:
        short = 0
    if element == short or element == long or not (short or long):
        return element, 0, 0
    is_water = element == OXYGEN and (word == _W or word == _HOH or _spells_water(text, label, label_end))
    return element, 0 if is_water else LABEL_MISMATCH, 0


@inner_helper
def may_name_more(text: UInt8_1D, kind: int, kind_end: int, label: int, label_end: int) -> bool:
    """Whether a site's type symbol or label may name a second element. It errs only towards True."""
    for at in range(kind + 1, kind_end):
        if ord("A") <= text[at] <= ord("Z"):
            return True
    while label_end - label > 2 and is_digit(text[np.uint64(label_end - 1)]):  # most are a symbol and a number
        label_end -= 1
    return label_end - label > 2 and _is_mixture(text, label, label_end)


@helper
def _count(text: UInt8_1D, at: int, end: int) -> tuple[float, int]:
    value, at = read_decimal(text, at, end)
    return (value if value >= 0 else 1.0), at


@helper
def _add_formula(text: UInt8_1D, at: int, end: int, counts: Float64_1D) -> bool:
    """Add up `C6 H12 O6`, `Ca(OH)2` or `AL2 O3`. False if the text is anything else."""
    factor, spaced, cased = 1.0, False, False
    for i in range(at + 1, end):
        spaced |= text[i] == ord(" ")
        cased |= text[i] >= ord("a") and text[i - 1] < ord("a") and text[i - 1] >= ord("A")
    while at < end:
        byte = text[at]
        if byte <= ord(" ") or byte == ord(","):
            at += 1
        elif byte == ord("(") and factor == 1.0:
            close = at = at + 1
            while close < end and text[close] != ord(")"):
                close += 1
            factor = _count(text, close + 1, end)[0]
        elif byte == ord(")"):
            factor, at = 1.0, _count(text, at + 1, end)[1]
        else:
            word = 0 if is_digit(byte) else _letters(text, at, min(at + 2, end))[0]
            short, long = _readings(word)
            if long and text[at + 1] < ord("a") and (cased or not spaced):
                if not cased:
                    return False  # CO2 and SIO2 could each be read in two ways
                long = 0
            if not (long or short):
                return False
            count, at = _count(text, at + (2 if long else 1), end)
            counts[long or short] += count * factor
    return True


@helper
def read_formula(text: UInt8_1D, start: int, end: int, counts: Float64_1D) -> bool:
    """Fill zeroed counts by element. They stay zero, and this is False, without a formula that can be understood."""
    if _add_formula(text, start, end, counts):
        return end > start
    for element in range(ELEMENTS):
        counts[element] = 0.0
    return False
