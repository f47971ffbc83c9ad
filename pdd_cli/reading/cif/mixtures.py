"""Type symbols that name several elements, such as `0.8Nb + 0.2Zr`, `Nb0.8Zr0.2` or `Nb/Zr`."""

import re

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.crystals.periodic_table import HYDROGEN, LAST_IN_CRYSTALS, OXYGEN, SYMBOLS
from pdd_cli.reading.cif import findings, tags
from pdd_cli.reading.cif.draft import Draft

_NUMBERS = {symbol.lower(): number for number, symbol in enumerate(SYMBOLS[: LAST_IN_CRYSTALS + 1]) if number}
_NUMBERS |= {"d": HYDROGEN, "wat": OXYGEN, "h2o": OXYGEN}
_VACANCY = -1
_NUMBERS |= dict.fromkeys(("va", "vac", "vacancy"), _VACANCY)

# Other spellings, and what each becomes before the terms are read.
_RESPELLINGS = (
    (re.compile(r"\[\s*]|\N{WHITE SQUARE}|\N{BALLOT BOX}"), "Vac"),
    (re.compile(r"\(\d+\)|[()\[\]%:]"), ""),
    (re.compile(r"(?<![\d.])0,(?=\d)"), "0."),
    (re.compile(r"(?<=[A-Za-z])[+-]\d(?=\s*(?:[+,/]|$))"), ""),  # a charge with its sign first
    (re.compile(r"(?<=[A-Z][a-z])[\s_-]*(?=[A-Z][a-z])"), "/"),
)

_SHARE = r"(?P<share>\d{1,9}\.?\d{0,20}|\.\d{1,20})"
_NAME = r"(?P<name>H2O|[A-Za-z]+)"
_CHARGE = r"\d?(?:[+-](?=\s*(?:[+,/]|$)))?"  # or the count in a group such as OH2
_JOIN = r"\s*(?:[+,/]\s*|$)"
# Each form is a term that is repeated to the end of the symbol.
_FORMS = (
    re.compile(rf"{_SHARE}\s*\*?\s*{_NAME}{_CHARGE}(?:{_JOIN}|\s+)"),
    re.compile(rf"{_NAME}\s*{_SHARE}\s*[+,/]?\s*"),
    re.compile(rf"{_NAME}{_CHARGE}{_JOIN}"),
)


def _element(name: str) -> int | None:
    """A group such as OH or NH4 stands for its first atom."""
    first = _NUMBERS.get(name[0].lower()) if name.isupper() else None
    return _NUMBERS.get(name.lower(), first)


def _terms(symbol: str) -> list[dict[str, str]]:
    for spelling, plain in _RESPELLINGS:
        symbol = spelling.sub(plain, symbol)
    for form in _FORMS:
        terms, at = [], 0
        while term := form.match(symbol, at):
            terms.append(term.groupdict())
            at = term.end()
        if at == len(symbol):
            return terms
    return []


def _shares(symbol: str) -> tuple[dict[int, float], bool]:
    """The share of each element, or none if the symbol is not understood, and whether the shares are stated."""
    terms = _terms(symbol) if len(symbol) < 400 else []
    shares: dict[int, float] = {}
    for term in terms:
        element = _element(term["name"])
        if element is None:
            return {}, False
        if share := float(term.get("share", 1)):
            shares[element] = shares.get(element, 0) + share
    total = max(sum(shares.values()), 1)  # percentages and plain lists are scaled down to one atom
    shares.pop(_VACANCY, None)
    return {element: share / total for element, share in shares.items()}, bool(shares) and "share" in terms[0]


def split_mixtures(draft: Draft) -> None:
    """Give each element a row of its own at the same place, with its share of the occupancy."""
    symbols = draft.written(tags.TYPE)
    mixtures = {}
    for atom in draft.doubted(findings.MIXTURE):
        shares, are_stated = _shares(symbols[atom])
        if shares:
            mixtures[atom] = shares
        if not are_stated:
            has_element = shares or draft.atoms["elements"][atom]
            draft.flags |= notes.ELEMENT_GUESSED if has_element else notes.ELEMENT_UNKNOWN
        if shares and min(shares.values()) < 1:
            draft.flags |= notes.DISORDER
    copies = np.ones(len(draft.atoms), np.int64)
    copies[list(mixtures)] = [len(shares) for shares in mixtures.values()]
    ends = np.cumsum(copies)
    draft.atoms = np.repeat(draft.atoms, copies)
    for atom, shares in mixtures.items():
        rows = draft.atoms[ends[atom] - len(shares) : ends[atom]]
        rows["elements"] = list(shares)
        rows["occupancies"] = np.maximum(np.rint(rows["occupancies"] * list(shares.values())), 1)
