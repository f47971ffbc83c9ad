"""Overlays: proofs that two crystals are one structure, up to a strain and small shifts of the atoms."""
