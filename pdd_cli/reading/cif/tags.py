"""The data names that are read, numbered for the scanner. Case is ignored, and `.` counts as `_`.

That covers most aliases in the core dictionary, and the others are listed. The Cartesian matrix is in `cartesian`.
"""

NAMES: list[str] = []
SPELLINGS: dict[str, int] = {}


def _one(name: str, *aliases: str) -> int:
    """One number for all the spellings."""
    SPELLINGS.update(dict.fromkeys((name, *aliases), len(NAMES)))
    NAMES.append(name)
    return len(NAMES) - 1


def _several(*names: str) -> range:
    """A number for each name, so that a file may have several of them with different values."""
    numbers = [_one(name) for name in names]
    return range(numbers[0], numbers[-1] + 1)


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
SITE_ID = _one("_atom_site_id")  # the label, in a block that has no other
MULTIPLICITY = _one("_atom_site_site_symmetry_multiplicity", "_atom_site_symmetry_multiplicity")
ATTACHED_HYDROGENS = _one("_atom_site_attached_hydrogens")

OPERATORS = _several("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
MAGNETIC = _several("_space_group_symop_magn_operation_xyz", "_magnetic_space_group_symop_operation_xyz")
CENTRING = _one("_space_group_symop_magn_centering_xyz")
HALL = _several("_space_group_name_hall", "_symmetry_space_group_name_hall")
SYMBOL = _several(
    "_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m", "_space_group_name_h-m_full", "_space_group_name_h-m"
)
REFERENCE_SYMBOL = _one("_space_group_name_h-m_ref")  # like the number, it names the group's type and no setting
NUMBER = _several("_space_group_it_number", "_symmetry_int_tables_number")
SETTING = _one("_space_group_it_coordinate_system_code")
SYMMETRY_START, SYMMETRY_END = OPERATORS.start, SETTING + 1
COUNT = len(NAMES)

# Whole families of tags whose values are not read. A block is marked if it gives a value for one of them.
MAGNETISM, MAGNETIC_GROUP, SUPERSPACE_GROUP = 1 << 8, 1 << 9, 1 << 10  # clear of the states in `items`
MORE_GEOMETRY = 1 << 11  # modulations, the cells of a composite, or copies by non-crystallographic symmetry
SOLVENT_MASK = 1 << 12
PREFIXES = {
    "_atom_site_moment": MAGNETISM,
    "_atom_site_mag": MAGNETISM,
    "_atom_site_spin": MAGNETISM,
    "_magnetic_atom_site": MAGNETISM,
    "_magnetic_space_group": MAGNETISM,
    "_space_group_magn": MAGNETISM,
    "_space_group_symop_magn": MAGNETISM,
    "_space_group_spin": MAGNETISM,
    "_space_group_symop_spin": MAGNETISM,
    "_magnetic_space_group_bns": MAGNETIC_GROUP,
    "_magnetic_space_group_og": MAGNETIC_GROUP,
    "_space_group_magn_name": MAGNETIC_GROUP,
    "_space_group_magn_number": MAGNETIC_GROUP,
    "_space_group_magn_ssg": SUPERSPACE_GROUP,
    "_space_group_symop_magn_ssg": SUPERSPACE_GROUP,
    "_space_group_ssg": SUPERSPACE_GROUP,
    "_space_group_symop_ssg": SUPERSPACE_GROUP,
    "_superspace_group": SUPERSPACE_GROUP,
    "_symmetry_ssg": SUPERSPACE_GROUP,
    "_atom_site_displace_": MORE_GEOMETRY,
    "_atom_site_occ_": MORE_GEOMETRY,
    "_cell_wave_vector_": MORE_GEOMETRY,
    "_cell_subsystem_matrix": MORE_GEOMETRY,
    "_struct_ncs_oper_": MORE_GEOMETRY,
    "_platon_squeeze_void_count_electrons": SOLVENT_MASK,
    "_smtbx_masks_void_count_electrons": SOLVENT_MASK,
}
