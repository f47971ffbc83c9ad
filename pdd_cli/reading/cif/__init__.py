"""From bytes to what a CIF block states: its cell, sites, formula and symmetry."""
