"""The elements whose bonds count, and their covalent radii."""

import gemmi
import numpy as np

from pdd_cli.crystals.periodic_table import ELEMENTS, SYMBOLS

NON_METALS = [
    SYMBOLS.index(symbol) for symbol in ("B", "C", "N", "O", "F", "Si", "P", "S", "Cl", "As", "Se", "Br", "I")
]
NITROGEN = SYMBOLS.index("N")

# By atomic number. gemmi holds them in single precision.
RADII = np.array([round(gemmi.Element(number).covalent_r, 2) for number in range(ELEMENTS)])

# By atomic number, the place among the non-metals, or -1.
NON_METAL_PLACES = np.full(ELEMENTS, -1)
NON_METAL_PLACES[NON_METALS] = range(len(NON_METALS))
