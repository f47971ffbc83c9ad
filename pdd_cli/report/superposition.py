"""Two overlaid crystals in one cell: as CIF text for a viewer, and as a small picture."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pdd_cli.crystals.point_sets import cell_parameters
from pdd_cli.overlays.proof import Proof
from pdd_cli.runtime.arrays import Array, Float64_2D

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELL_TAGS = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
_SITE_TAGS = ("label", "type_symbol", "fract_x", "fract_y", "fract_z", "occupancy", "disorder_group")

_COLOURS = ("#7fb2e5", "#f2a477", "#8fce9b", "#c6a3dd", "#ead36f", "#e89ab8", "#86d3d3", "#b9bec6")
_OUTLINE, _EDGE = "#1f2933", "#a5adb7"
_MOST_PAIRS = 1500  # more would only blot one another out
_ON_FACE = 0.02  # an atom this near a face, in fractional coordinates, is drawn on the opposite face too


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
    for group, letter, positions in zip((1, 2), "ab", proof.superposed(), strict=True):
        for number, (element, (x, y, z)) in enumerate(zip(proof.elements, positions.tolist(), strict=True), 1):
            lines.append(f"{element}{number}{letter} {element} {x:z.7f} {y:z.7f} {z:z.7f} 0.5 {group}")
    return "\n".join(lines) + "\n"


def _view(cell: Float64_2D) -> Float64_2D:
    """From fractional coordinates to right, up and nearness. The long axis lies across, and the short one recedes."""
    right = cell[2] / np.linalg.norm(cell[2])
    up = cell[1] - (cell[1] @ right) * right
    up /= np.linalg.norm(up)
    turned = cell @ np.column_stack([right, up, np.cross(right, up)])
    yaw, pitch = np.radians([17, 12])
    about_up = np.array([[np.cos(yaw), 0, np.sin(yaw)], [0, 1, 0], [-np.sin(yaw), 0, np.cos(yaw)]])
    about_right = np.array([[1, 0, 0], [0, np.cos(pitch), np.sin(pitch)], [0, -np.sin(pitch), np.cos(pitch)]])
    return turned @ about_up @ about_right


def _shown(positions: Float64_2D) -> tuple[Array, Array]:
    """The pairs to draw, and a lattice vector for each. Of a large cell it is the corner at the origin."""
    nearest = np.argsort(positions.max(axis=1), kind="stable")[:_MOST_PAIRS]
    images = np.array(list(itertools.product((-1, 0, 1), repeat=3)))
    is_inside = (abs(positions[nearest, None] + images - 0.5) <= 0.5 + _ON_FACE).all(axis=2)
    pairs, chosen = np.nonzero(is_inside)
    return nearest[pairs], images[chosen]


def _draw_cell(axes: "Axes", view: Float64_2D) -> None:
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    for one, other in itertools.combinations(corners, 2):
        if abs(one - other).sum() == 1:
            ends = np.array([one, other]) @ view
            axes.plot(ends[:, 0], ends[:, 1], color=_EDGE, linewidth=0.8, zorder=0)


def _draw_key(axes: "Axes", colours: dict[str, str]) -> None:
    for element, colour in colours.items():
        axes.plot([], [], "o", color=colour, markeredgewidth=0, markersize=8, label=element)
    axes.plot([], [], "o", color=_OUTLINE, fillstyle="none", markersize=8, label="second crystal")
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=min(len(colours) + 1, 5),
        frameon=False,
        fontsize=8,
        handletextpad=0.1,
        columnspacing=0.7,
    )


def draw(axes: "Axes", proof: Proof) -> None:
    """The atoms of a as discs, coloured by element, and those of b as rings. Where they agree, a ring fits its disc."""
    from matplotlib.collections import EllipseCollection

    cell, (of_a, of_b) = proof.halfway_cell(), proof.superposed()
    origin = of_b[0] if len(of_b) <= 30 else np.zeros(3)  # with an atom on its corners, a small cell is easier to read
    whole = np.floor(of_b - origin) + origin
    of_a, of_b, view = of_a - whole, of_b - whole, _view(cell)
    pairs, images = _shown(of_b)
    discs, rings = (of_a[pairs] + images) @ view, (of_b[pairs] + images) @ view
    colours = dict(zip(sorted(set(proof.elements)), itertools.cycle(_COLOURS)))
    width = 0.3 * (np.linalg.det(cell) / len(of_b)) ** (1 / 3)
    line_width = 1.0 if len(pairs) <= 60 else 0.5

    back_to_front = np.argsort(rings[:, 2])
    centres = np.stack([discs, rings], axis=1)[back_to_front, :, :2].reshape(-1, 2)
    faces = [face for pair in pairs[back_to_front] for face in (colours[proof.elements[pair]], "none")]
    circles = EllipseCollection(width, width, 0, units="xy", offsets=centres, offset_transform=axes.transData)
    circles.set(facecolor=faces, edgecolor=["none", _OUTLINE], linewidth=line_width)
    axes.add_collection(circles, autolim=False)
    if len(of_b) <= _MOST_PAIRS:
        _draw_cell(axes, view)
    axes.update_datalim([centres.min(axis=0) - width, centres.max(axis=0) + width])
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    _draw_key(axes, colours)
