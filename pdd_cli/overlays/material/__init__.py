"""The same material: an overlay of two models that keeps their bonds and hydrogens."""
