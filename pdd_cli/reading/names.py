"""The names of the formats."""

CIF, EXTXYZ, POSCAR, RES, JSON, ASE = "cif", "extxyz", "poscar", "res", "json", "ase"
FORMATS = (CIF, EXTXYZ, POSCAR, RES, JSON, ASE)  # the choices of `--format`; `json` covers JSON Lines
PACKED = "packed"  # our own bytes for a structure that a library has already parsed
