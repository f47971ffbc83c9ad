"""Flags on a structure that was read. Their names reach the `notes` column, and are stable."""

from functools import cache

NAMES = (
    "disorder",
    "formula-mismatch",
    "formula-mismatch-hydrogen",
    "label-mismatch",
    "element-guessed",
    "element-unknown",
    "dummy-sites",
    "hydrogens-unplaced",
    "occupancy-above-one",
    "merged-atoms",
    "repaired-syntax",
    "angles-assumed",
    "axes-assumed",
    "p1-assumed",
    "setting-inferred",
    "symmetry-repaired",
    "symmetry-conflict",
    "magnetic",
    "not-periodic",
    "decimal-comma",
    "zeros-assumed",
    "occupancies-added",
    "second-structure",
    "data-passed-over",
    "outside-data",
    "isotopes",
    "mixed-valence",
    "occupancies-unknown",
    "solvent-masked",
)
(
    DISORDER,
    FORMULA_MISMATCH,
    FORMULA_MISMATCH_HYDROGEN,
    LABEL_MISMATCH,
    ELEMENT_GUESSED,
    ELEMENT_UNKNOWN,
    DUMMY_SITES,
    HYDROGENS_UNPLACED,
    OCCUPANCY_ABOVE_ONE,
    MERGED_ATOMS,
    REPAIRED_SYNTAX,
    ANGLES_ASSUMED,
    AXES_ASSUMED,
    P1_ASSUMED,
    SETTING_INFERRED,
    SYMMETRY_REPAIRED,
    SYMMETRY_CONFLICT,
    MAGNETIC,
    NOT_PERIODIC,
    DECIMAL_COMMA,
    ZEROS_ASSUMED,
    OCCUPANCIES_ADDED,
    SECOND_STRUCTURE,
    DATA_PASSED_OVER,
    OUTSIDE_DATA,
    ISOTOPES,
    MIXED_VALENCE,
    OCCUPANCIES_UNKNOWN,
    SOLVENT_MASKED,
) = (1 << bit for bit in range(len(NAMES)))

# Flags on a pair, by the kind of its distance. Past the limit on transport problems, `emd` holds a bound.
EMD_KINDS = ("", "emd-upper-bound", "emd-lower-bound")


@cache
def spell(flags: int) -> str:
    """The names of the set flags, joined by semicolons."""
    return ";".join(name for bit, name in enumerate(NAMES) if flags >> bit & 1)
