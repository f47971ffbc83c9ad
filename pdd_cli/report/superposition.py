"""Two overlaid crystals in one cell, as CIF text for a viewer."""

from collections.abc import Sequence

from pdd_cli.crystals.point_sets import cell_parameters
from pdd_cli.overlays.proof import Proof

_CELL_TAGS = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
_SITE_TAGS = ("label", "type_symbol", "fract_x", "fract_y", "fract_z", "occupancy", "disorder_group")


def _comment(text: str) -> str:
    """One line of ASCII, whatever a file's name holds."""
    return "# " + text.encode("unicode_escape").decode()


def overlay_cif(proof: Proof, names: Sequence[str]) -> str:
    """A P1 block in the halfway cell. Each crystal is a disorder group, and paired atoms have one number."""
    lines = [
        _comment(f"Labels that end in a: {names[0]}" + (", reflected" if proof.mirror else "")),
        _comment(f"Labels that end in b: {names[1]}"),
        f"# Both cells are deformed halfway. Largest shift {proof.max_shift:.4f} A, RMSD {proof.rmsd:.4f} A,",
        f"# strain {proof.strain:.4f}, volume change {proof.volume_change:.4f}.",
        "data_overlay",
    ]
    for tag, value in zip(_CELL_TAGS, cell_parameters(proof.halfway_cell()), strict=True):
        lines.append(f"_cell_{tag} {value:.6f}")
    lines += ["_symmetry_space_group_name_H-M 'P 1'", "loop_", "_symmetry_equiv_pos_as_xyz", "x,y,z"]
    lines += ["loop_", *(f"_atom_site_{tag}" for tag in _SITE_TAGS)]
    both_elements = proof.elements, getattr(proof, "elements_b", proof.elements)  # a type exchanges them
    for group, letter, elements, positions in zip((1, 2), "ab", both_elements, proof.superposed(), strict=True):
        for number, (element, (x, y, z)) in enumerate(zip(elements, positions.tolist(), strict=True), 1):
            lines.append(f"{element}{number}{letter} {element} {x:z.7f} {y:z.7f} {z:z.7f} 0.5 {group}")
    return "\n".join(lines) + "\n"
