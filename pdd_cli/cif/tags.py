"""The data names that are read, numbered for the scanner. Case is ignored, and `.` counts as `_`."""

NAMES: list[str] = []


def _one(name: str) -> int:
    NAMES.append(name)
    return len(NAMES) - 1


def _several(*names: str) -> range:
    return range(_one(names[0]), [_one(name) for name in names[1:]][-1] + 1)


def _transformation(stem: str, matrix: str, vector: str) -> range:
    """A matrix row by row, then a vector."""
    entries = [f"matrix{matrix.format(i, j)}" for i in (1, 2, 3) for j in (1, 2, 3)]
    return _several(
        *(f"_atom_sites_{stem}_{end}" for end in entries + [f"vector{vector.format(i)}" for i in (1, 2, 3)])
    )


CELL = _several(
    *(f"_cell_length_{edge}" for edge in "abc"), *(f"_cell_angle_{angle}" for angle in ("alpha", "beta", "gamma"))
).start
FORMULA = _one("_chemical_formula_sum")
Z = _one("_cell_formula_units_z")

FRACTIONAL = _several(*(f"_atom_site_fract_{axis}" for axis in "xyz")).start
CARTESIAN = _several(*(f"_atom_site_cartn_{axis}" for axis in "xyz")).start
LABEL = _one("_atom_site_label")
TYPE = _one("_atom_site_type_symbol")
OCCUPANCY = _one("_atom_site_occupancy")
CALC_FLAG = _one("_atom_site_calc_flag")
ASSEMBLY = _one("_atom_site_disorder_assembly")
GROUP = _one("_atom_site_disorder_group")

OPERATORS = _several("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
MAGNETIC = _several("_space_group_symop_magn_operation_xyz", "_magnetic_space_group_symop_operation_xyz")
CENTRING = _one("_space_group_symop_magn_centering_xyz")
HALL = _several("_space_group_name_hall", "_symmetry_space_group_name_hall")
SYMBOL = _several(
    "_space_group_name_h-m_alt",
    "_symmetry_space_group_name_h-m",
    "_space_group_name_h-m_full",
    "_space_group_name_h-m",
    "_space_group_name_h-m_ref",
)
NUMBER = _several("_space_group_it_number", "_symmetry_int_tables_number")
SETTING = _one("_space_group_it_coordinate_system_code")
UNSUPPORTED = _several(
    "_space_group_magn_name_bns",
    "_space_group_magn_number_bns",
    "_space_group_symop_ssg_operation_algebraic",
    "_space_group_symop_magn_ssg_operation_algebraic",
    "_space_group_ssg_name",
)
SYMMETRY_START, SYMMETRY_END = OPERATORS.start, UNSUPPORTED.stop

TO_FRACTIONAL = (_transformation("fract_tran", "_{}{}", "_{}"), _transformation("fract_transf", "[{}][{}]", "[{}]"))
TO_CARTESIAN = (_transformation("cartn_tran", "_{}{}", "_{}"), _transformation("cartn_transf", "[{}][{}]", "[{}]"))
COUNT = len(NAMES)
SPELLINGS = {name: number for number, name in enumerate(NAMES)}
