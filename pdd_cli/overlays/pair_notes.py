"""What a match rests on, as bits. Their names reach the `notes` column, and are stable."""

PAIR_NOTES = ("supercell", "slab", "hydrogens-differ")
SUPERCELL, SLAB, HYDROGENS_DIFFER = (1 << bit for bit in range(len(PAIR_NOTES)))


def spell_pair_notes(notes: int) -> list[str]:
    return [name for bit, name in enumerate(PAIR_NOTES) if notes >> bit & 1]
