"""Small sound files to start from, by format, and ways to spoil them."""

import json
from random import Random

_CIF = """# a remark
data_a
_cell_length_a 4.1(2)
_cell_length_b 4.1
_cell_length_c 5.3
_cell_angle_gamma 120
_chemical_formula_sum 'O Zn'
_cell_formula_units_Z 2
_symmetry_space_group_name_H-M 'P 63 m c'
_title
;
words
;
loop_
_atom_site_label
_atom_site_type_symbol
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
_atom_site_occupancy
Zn1 Zn2+ 1/3 2/3 0 1
O1 O 0.3333 0.6667 0.38 0.9
"""
_OPERATORS = "loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n'-x, -y, 1/2+z'\n"
_FRAME = """2
Lattice="4 0 0 0 4 0 0.1 0 4" Properties=species:S:1:pos:R:3:magmoms:R:1:tags:I:1 id=a pbc="T T F" energy=-1.5 {}
Fe 0 0 0 2.5 0
Fe 2.0 2e0 2 -2.5 1
"""
_MIXTURES = r'occupancy="_JSON {\"0\": {\"Fe\": 0.5, \"Ni\": 0.5}, \"1\": {\"Fe\": 1}}" stress=[[1, 2], [3, 4]]'
_POSCAR = "EA1 Mg(OH)2\n1.0\n4 0 0\n0 4 0\n0 0 5\n{}1 2 2\nSelective\nDirect\n"
_POSCAR += "0 0 0 T T F\n.3 .6 .2 T T T\n.6 .3 .8 F F F\n.3 .6 .4 T T T\n.6 .3 .6 T T T\n"
_SHELX = """TITL a
CELL 0.71 7 8 9 90 101 90
LATT 7
SYMM -X, Y, 1/2-Z
SFAC C N
FVAR 1 0.6
PART 1 21
C1 1 0.11 0.23 0.37 21.0 0.02 =
  0.02 0.02 0 0 0
C1 1 -0.11 0.23 0.13 21.0 0.02
PART 0
MOVE 0 0 0 1
N1 2 0 0.09 0.25 10.5 0.05
HKLF 4
END
   1   0   0   12.5    1.0
"""
_AIRSS = "TITL a 0 27 -1 0 4 1 (P1) n - 1\nCELL 1.5 3 3 3 90 90 90\nLATT -1\nSFAC Fe\nFe 1 0 0 0 1.0 2.1\nEND\n"

_CUBE = [[4, 0, 0], [0, 4, 0], [0, 0, 4.5]]
_SITE = {"species": [{"element": "Fe", "occu": 1}], "abc": [0, 0.5, 0], "properties": {"magmom": 2}}
_STRUCTURE = {"lattice": {"matrix": _CUBE, "pbc": [True, True, False]}, "sites": [_SITE]}
_ENTRY = {"id": "a", "energy": -1, "structure": _STRUCTURE}
_JARVIS = {"jid": "b", "atoms": {"lattice_mat": _CUBE, "coords": [[0, 0, 0]], "elements": ["Po"], "cartesian": False}}
_OPTIMADE = {"lattice_vectors": _CUBE, "cartesian_site_positions": [[0, 0, 0]], "species_at_sites": ["Po"]}
_DUMPS = [
    [_ENTRY, _JARVIS],
    {"meta": {}, "data": [{"id": "c", "type": "structures", "attributes": _OPTIMADE}]},
    {"a": {"1": _ENTRY, "2": _ENTRY}, "b": {"1": {"cif": _CIF}}},
    {"index": [0, 1], "columns": ["structure", "energy"], "data": [[_STRUCTURE, 1], [_STRUCTURE, 2]]},
    {"structure": {"0": _STRUCTURE, "1": _STRUCTURE}, "energy": {"0": 1, "1": 2}},
]

_TEXTS = {
    "cif": [_CIF, _CIF + _OPERATORS + _CIF.replace("fract", "Cartn")],
    "extxyz": [_FRAME.format("") * 2, _FRAME.format(_MIXTURES), '1\npbc="F F F"\nH 0 0 0\n'],
    "poscar": [_POSCAR.format(""), _POSCAR.format("Mg O H\n") * 2 + "\n" + "0 0 0\n" * 5],
    "res": [_SHELX, _AIRSS * 2],
    "json": [*map(json.dumps, _DUMPS), f"{json.dumps(_ENTRY)}\n{json.dumps(_JARVIS)}\n"],
    "csv": [
        f'id,cif,energy\na,"{_CIF}",1\nb,"{_CIF}",2\n',
        f"id\tstructure\na\t{json.dumps(_STRUCTURE)}\nb\t{_STRUCTURE}\n",
    ],
}
SEEDS = {format: [text.encode() for text in texts] for format, texts in _TEXTS.items()}

WORDS = [
    *(bytes([byte]) for byte in b"\n\r\t\"'\\[]{}(),:;=#!_ +-0.ea\0\xff"),
    *b"1e999 nan null 99999999999 /0 \xc2\xb2 \xd9\xa3 \xe2\x80\xa8 \xef\xbb\xbf".split(),
    *(b"\nEND\n", b"\n1\n", b"\ndata_", b"\nloop_\n", b" a=", b"=\n "),
]


def spoiled(data: bytes, random: Random) -> bytes:
    """With one stretch cut out, replaced by an odd word, or written again elsewhere."""
    at, other, length = random.randrange(len(data) + 1), random.randrange(len(data) + 1), random.randrange(30)
    new = random.choice([b"", random.choice(WORDS), random.choice(WORDS), data[other : other + 3 * length]])
    return data[:at] + new + data[at + random.choice([0, 1, length]) :]
