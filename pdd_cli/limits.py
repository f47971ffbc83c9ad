"""Limits on one structure or pair. Each is far above real crystals, and keeps time and memory bounded."""

MAX_BLOCK_BYTES = 128 << 20  # after decompression; embedded reflection lists reach tens of megabytes
MAX_PASSED_BYTES = 512 << 20  # how far past that the end of an oversized record is looked for
MAX_LINES = 2_000_000  # in a frame, POSCAR or `.res` model; a CONTCAR of MAX_ATOMS can have five lines for each
MAX_LINE_BYTES = 1 << 20  # in those, except for a frame's comment
MAX_KEYS = 100_000  # on a frame's comment line
MAX_VALUES = 8_000_000  # in the loops that are read: MAX_ATOMS rows of 32 columns
MAX_ATOMS = 250_000  # in the cell, after symmetry
MAX_OPERATORS = 6_144  # 192 is the most in a conventional cell; supercells and magnetic cells list more
MIN_CELL_LENGTH = 0.5  # Å, for the shortest lattice vector: less than any bond
MAX_CELL_LENGTH = 10_000.0  # Å
MAX_CLOSE_POINTS = 100  # the mean number of others within the merging distance of a point
MAX_MERGE_DISTANCE = 2.0  # Å
MAX_K = 2_000
MAX_DISTANCES = 50_000_000  # symmetry-distinct sites times k: 400 MB
MAX_TRANSPORT = 25_000_000  # entries in the cost matrix of one EMD: 5,000 rows a side, about 1.5 GB in POT

# The work on one pair is counted in steps of a few nanoseconds, about one distance each. Past this, it is undecided.
MAX_OVERLAY_STEPS = 200_000_000
MAX_OVERLAY_STEPS_PER_ATOM = 10_000  # added for each atom of the larger crystal
MAX_IMPROVING_STEPS = 50_000_000  # after a first overlay: a large noisy supercell has thousands, all nearly as good
MAX_IMPROVING_STEPS_PER_ATOM = 1_000
MAX_LATTICE_MAPS = 500_000  # held for one pair of cells; a needle 1,000 Å long and 3 Å wide has about 400,000
MAX_REDUCTION_STEPS = 5_000_000  # for one crystal and tolerance; past it, the smallest cell found so far is used
MAX_REDUCTION_STEPS_PER_ATOM = 1_000
LARGEST_MAX_SHIFT = 3.0  # Å: two bond lengths, so nearly any atoms can be paired
LARGEST_MAX_STRAIN = 0.5  # stretches of 1.65 times; the number of lattice maps grows steeply with the strain

# The multiples of a primitive cell in which two crystals may be related.
MAX_DISTORTION_MULTIPLE = 8
MAX_ORDERING_MULTIPLE = 256  # 64 conventional cells, each of which holds up to 4 primitive ones
MAX_DISORDERED_MULTIPLE = 64  # primitive cells of an ordered crystal in the cell of its disordered form
