"""The elements of a POSCAR: from its line of species or, in VASP 4, from labels after the positions or its title."""

import re
from collections.abc import Sequence

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.reading.listing import NUMBERS, element_of
from pdd_cli.reading.records import broken
from pdd_cli.reading.unseen import species_flag

_SWITCHES = {"T", "F", ".T.", ".F."}
_POTENTIAL = re.compile(r"_\w*+")
_BRACKETED = re.compile(r"\(([A-Za-z\d]++)\)(\d{0,6})")
_TERM = re.compile(r"([A-Z][a-z]?)(\d{0,9})")
_FORMULA = re.compile(r"(?:[A-Z][a-z]?\d{0,9})++")
_LONGEST_TITLE = 1000

_Terms = list[tuple[int, int | None]]  # elements, with their amounts where the title states or implies them


def _label(row: str) -> str:
    """The last word of a position's line. Three switches of selective dynamics are none, but a lone F is fluorine."""
    words = row.split()[3:]
    if len(words) >= 3 and _SWITCHES.issuperset(words[:3]):
        del words[:3]
    label = words[-1].lstrip("!#") if words else ""
    is_switch = label == "T" or (label == "F" and len(words) > 1 and words[-2] in _SWITCHES)
    return label if label[:1].isalpha() and not is_switch else ""


def _multiplied(group: re.Match[str]) -> str:
    return "".join(f"{symbol}{int(amount or 1) * int(group[2] or 1)}" for symbol, amount in _TERM.findall(group[1]))


def _terms(word: str) -> _Terms:
    """Of a word such as `Fe`, `Fe_pv`, `O3` or `Mg(OH)2`, and none of any other."""
    word = _BRACKETED.sub(_multiplied, _POTENTIAL.sub("", word.strip(",;:")))
    found = _TERM.findall(word) if _FORMULA.fullmatch(word) else []
    if not all(NUMBERS.get(symbol) for symbol, _ in found):
        return []
    return [(NUMBERS[symbol], int(amount) if amount else 1 if found[1:] else None) for symbol, amount in found]


def _first_terms(words: Sequence[_Terms], count: int) -> _Terms:
    """Those of the first words, if they are exactly so many and no other element follows."""
    terms: _Terms = []
    for word in words:
        if len(terms) >= count:
            is_another = len(word) == 1 and word[0][0] not in dict(terms)
            return terms if len(terms) == count and not is_another else []
        if not word:
            break
        terms += word
    return terms if len(terms) == count else []


def _fits(terms: _Terms, counts: list[int]) -> bool:
    if all(amount is None for _, amount in terms):
        return True
    amounts = [1 if amount is None else amount for _, amount in terms]
    return any(amounts) and all(
        amount * sum(counts) == count * sum(amounts) for amount, count in zip(amounts, counts, strict=True)
    )


def _from_title(title: str, counts: list[int]) -> list[int]:
    """One element for each count, in order, from the title's first words or its last."""
    words = [_terms(word) for word in title[:_LONGEST_TITLE].split()]
    last = _first_terms([word[::-1] for word in reversed(words)], len(counts))[::-1]
    readings = [terms for terms in (_first_terms(words, len(counts)), last) if terms]
    advice = "add a line of them above the counts"
    if not readings:
        raise broken(f"the POSCAR does not name its elements; {advice}")
    orders = {tuple(element for element, _ in terms) for terms in readings}
    if len(orders) > 1 or not all(_fits(terms, counts) for terms in readings):
        raise broken(f"the POSCAR does not name its elements, and those in its title do not fit its counts; {advice}")
    return list(orders.pop())


def _named_flags(species: list[str], elements: list[int], labels: list[str]) -> int:
    """Two names for one element, as in `Fe1 Fe2`, tell its atoms apart in a way that the file does not explain."""
    flags, known = species_flag(species), {name for name in species if element_of(name)}
    if len(known) > len(set(map(element_of, known))) and not flags:
        flags |= notes.DATA_PASSED_OVER
    if any(element_of(label) not in (0, element) for label, element in set(zip(labels, elements, strict=True))):
        flags |= notes.LABEL_MISMATCH
    return flags


def elements_of(title: str, species: list[str], counts: list[int], rows: list[str]) -> tuple[list[int], int]:
    """Each atom's element, and flags."""
    labels = [_label(row) for row in rows]
    flags = species_flag(labels)
    if species:
        elements = np.repeat([element_of(name) for name in species], counts).tolist()
        return elements, flags | _named_flags(species, elements, labels)
    if all(map(element_of, labels)):
        return [element_of(label) for label in labels], flags
    elements = np.repeat(_from_title(title, counts), counts).tolist()
    names = [symbol for word in title[:_LONGEST_TITLE].split() if _terms(word) for symbol, _ in _TERM.findall(word)]
    return elements, flags | species_flag(names) | notes.ELEMENT_GUESSED | _named_flags([], elements, labels)
