"""Formulas as people write them: TiO2 for the O2Ti of Hill order."""

import re

# IUPAC's element sequence, from the most electropositive. It runs up each group of the periodic table.
_SEQUENCE = """
X Og Rn Xe Kr Ar Ne He Fr Cs Rb K Na Li Ra Ba Sr Ca Mg Be Lr No Md Fm Es Cf Bk Cm Am Pu Np U Pa Th Ac
Lu Yb Tm Er Ho Dy Tb Gd Eu Sm Pm Nd Pr Ce La Y Sc Rf Hf Zr Ti Db Ta Nb V Sg W Mo Cr Bh Re Tc Mn Hs Os Ru Fe
Mt Ir Rh Co Ds Pt Pd Ni Rg Au Ag Cu Cn Hg Cd Zn Nh Tl In Ga Al B Fl Pb Sn Ge Si C Mc Bi Sb As P N H
Lv Po Te Se S O Ts At I Br Cl F
"""
_PLACES = {symbol: place for place, symbol in enumerate(_SEQUENCE.split())}
_TERM = re.compile(r"([A-Z][a-z]?)([\d.]*)")


def terms(formula: str) -> list[tuple[str, str]]:
    """Each symbol of a formula from the `formula` column, with its count as written."""
    return _TERM.findall(formula)


def _is_organic(counts: dict[str, float]) -> bool:
    """Carbon with hydrogen or among non-metals alone, unless there is oxygen enough for a carbonate."""
    if "C" not in counts or counts.get("O", 0) >= 3 * counts["C"]:
        return False
    return "H" in counts or counts.keys() <= {"C", "N", "O", "S", "F", "Cl", "Br", "I"}


def conventional(formula: str) -> str:
    """A formula in Hill order, with its electropositive elements put first. An organic one stays as it is."""
    listed = terms(formula)
    if _is_organic({symbol: float(count or 1) for symbol, count in listed}):
        return formula
    listed.sort(key=lambda term: _PLACES[term[0]])
    return "".join(symbol + count for symbol, count in listed)
