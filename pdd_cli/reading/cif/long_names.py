"""Names that say more than the one element that is read from them, such as `Fe/Ni1` or `GeGa`.

Only blocks without a formula come here. A formula shows by itself whether atoms are missing.
Water and hydroxide are one atom each, since X-ray models mostly leave their hydrogens out.
"""

import re

from pdd_cli.crystals import notes
from pdd_cli.crystals.periodic_table import HYDROGEN, LAST_IN_CRYSTALS, SYMBOLS
from pdd_cli.reading.cif import findings, tags
from pdd_cli.reading.cif.draft import Draft

_NUMBERS = {symbol: number for number, symbol in enumerate(SYMBOLS[: LAST_IN_CRYSTALS + 1]) if number}
_WITH_HYDROGEN = re.compile(r"(?:O-?[HD]|[HD][23]O|HOH|NH|(?i:wat(?:er)?))(?![A-Za-z])")
_VALENCE = re.compile(r"(?<=.)(?:I{2,3}|IV|VI{1,3})\Z")
_IN_TYPE = re.compile(r"(?<=.)[A-Z][a-z]*")
_IN_LABEL = re.compile(r"(?<=.)[A-Z][a-z]+|(?<=[/,])[A-Z][a-z]*")  # a lone capital names a site, as in FeB or C1F


def _names_another(name: str, further_symbols: re.Pattern[str], element: int) -> bool:
    if name.capitalize().startswith(SYMBOLS[element]):
        name = name[len(SYMBOLS[element]) - 1 :]  # the E of FE is no symbol, nor the I of SI
    return any(_NUMBERS.get(symbol, element) not in (element, HYDROGEN) for symbol in further_symbols.findall(name))


def flag_long_names(draft: Draft) -> None:
    types, labels = draft.written(tags.TYPE), draft.written(tags.LABEL)
    elements = draft.atoms["elements"].tolist()
    for atom in draft.doubted(findings.LONG_NAME):
        kind, label, element = types[atom].strip("?."), labels[atom], elements[atom]
        if not _WITH_HYDROGEN.match(kind) and _names_another(_VALENCE.sub("", kind), _IN_TYPE, element):
            draft.flags |= notes.ELEMENT_GUESSED
        if _names_another(label, _IN_LABEL, element):
            draft.flags |= notes.LABEL_MISMATCH if kind else notes.ELEMENT_GUESSED
