"""Every tolerance, with its reason. Lengths are in ångströms."""

# The paper treats displacements up to this size as experimental noise.
NEAR = 0.01

# The paper's bound for an exact match of moments.
EXACT = 1e-10

# Moments jump when the number of rows changes, so above this bound they would lose pairs.
LOOSEST_EXACT = 1e-6

# Added to a threshold, so that rounding in float64 cannot push out a pair that lies right on it.
ROUNDING = 1e-12

# PDD rows this close in L∞ are one row. It is below the precision of deposited coordinates.
COLLAPSE = 1e-4

# Points this close are one point. The shortest real bond, H-H, is 0.74.
MERGE = 0.4

# Positions this close are one position written twice, or with few digits, and their occupancies count once.
# Farther apart they are the halves of a split site, and their occupancies add up.
COINCIDENT = 0.02

# Without disorder groups, partly occupied sites this close cannot both be present.
ALTERNATIVE = 1.0

# Occupancies are counted in whole parts of this number, so 0.333 and 0.3333 give one composition.
OCCUPANCY_PARTS = 1000

# A refined occupancy can exceed 1 by a few times its uncertainty. Above this it is flagged.
OVER_OCCUPIED = 1.1

# Atom counts may differ from a stated formula by this fraction, since formulas round their occupancies.
FORMULA = 0.02

# The relative change of the cell's metric under a symmetry operator.
METRIC_EXACT = 1e-12  # up to here, symmetry images have equal rows and one of them is computed
METRIC_ROUNDED = 5e-3  # up to here, the cell's digits explain it; beyond, it is flagged
METRIC_WRONG = 0.05  # beyond this, the operators belong to another cell

# Vectors are filtered in float32, whose relative error is 6e-8. Filters widen by this share of the largest value.
FLOAT32 = 3e-7

# The first columns of the AMD are found in float32 for filtering. `invariants/quick_amd.py` derives this bound.
QUICK_AMD = 2e-5

# The default limits of an overlay. They hold one mineral measured twice, or measured and computed, but not fcc and bcc,
# which a strain of 0.23 turns into each other.
MAX_SHIFT = 0.6
MAX_STRAIN = 0.15
MAX_VOLUME_CHANGE = 0.5

# Near-duplicates of one composition have an overlay with shifts under 0.03, or none at all.
SAME_SITES_SHIFT = 0.1

# A crystal is tried in the smallest cell whose translations hold to each of these: rounded digits, a loosely
# converged relaxation, and a noisy supercell.
TRANSLATIONS = (0.002, 0.02, 0.1)

# Added to each limit of an overlay, so that a copy matches itself even at a limit of 0.
OVERLAY_ROUNDING = 1e-9

# Overlays whose shifts differ by less than this are equally good, and the one with less strain is reported.
EQUAL_SHIFTS = 1e-7

# The default for how far an element's share of the atoms may differ in an ordering or a solid solution.
COMPOSITION = 0.1

# A site with at least this occupancy is never empty. Three elements at 0.33 each fill a site.
FULL_SITE = 0.99

# The rules of one material. A site that is less full than this is not in the model.
MODEL_SITE = 0.5

# Two refinements of one disordered crystal differ in the last digits of their occupancies.
ATOM_FRACTION = 0.01

# Molecules turn and slide as a whole between two temperatures or methods, so the limit on shifts is this much wider.
ORGANIC_SHIFT = 2.5

# On a supercell, the shift may be this share of the limit. More would merge phases that differ by a real distortion.
SUPERCELL_SHIFT = 0.5

# Beyond the sum of two covalent radii: a bond is certain up to the first, and certainly absent past the second.
BONDED = 0.25
UNBONDED = 0.6

# The longest bond to hydrogen among the non-metals of organic crystals, Si-H, is 1.48.
HYDROGEN_REACH = 1.5

# An empty layer this thick is vacuum. Real layered crystals have gaps of 3 to 5.
VACUUM = 8.0
