"""Cell angles that a block leaves out or calls unknown, from its symmetry.

An operator R keeps the metric G of the cell: RᵀGR = G. That is linear in the cosines of the open angles.
"""

import numpy as np

from pdd_cli import tolerances
from pdd_cli.errors import Unreadable
from pdd_cli.reading.cif import tags
from pdd_cli.reading.cif.draft import Draft
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Float64_3D

_EDGES = ((1, 2), (0, 2), (0, 1))  # that enclose alpha, beta and gamma
_ROUND_COSINE = 2e-3  # lengths that symmetry makes equal may differ in their last digit; 120 degrees stays exact


def _metric_step(lengths: Float64_1D, angle: int) -> Float64_2D:
    """What a cosine of 1 adds to the metric."""
    i, j = _EDGES[angle]
    step = np.zeros((3, 3))
    step[i, j] = step[j, i] = lengths[i] * lengths[j]
    return step


def _fixed_cosines(metric: Float64_2D, angles: list[int], group: Float64_3D) -> Float64_1D | None:
    """NaN for an angle that the group leaves free. None if no angles make the group fit."""
    lengths, turns = np.sqrt(metric.diagonal()), group[:, :, :3]

    def change(matrix: Float64_2D) -> Float64_1D:
        return ((turns.transpose(0, 2, 1) @ matrix @ turns - matrix) / np.outer(lengths, lengths)).ravel()

    system = np.column_stack([change(_metric_step(lengths, angle)) for angle in angles])
    inverse = np.linalg.pinv(system, 1e-9)
    cosines = inverse @ -change(metric)
    if abs(system @ cosines + change(metric)).max() > tolerances.METRIC_ROUNDED:
        return None
    halves = np.rint(2 * cosines) / 2
    cosines = np.where(abs(cosines - halves) < _ROUND_COSINE, halves, cosines)
    is_fixed = np.isclose((inverse @ system).diagonal(), 1)
    return np.where(is_fixed, cosines, np.nan)


def fix_angles(draft: Draft) -> None:
    """All the groups that can fit must agree. If not, an omitted angle stays 90 degrees, and a `?` is a fault."""
    angle_tags = range(tags.CELL + 3, tags.CELL + 6)
    angles = [angle for angle, tag in enumerate(angle_tags) if not draft.items.column(draft.block, tag)]
    metric = draft.cell @ draft.cell.T  # with right angles in the open places
    solutions = [_fixed_cosines(metric, angles, group.matrices) for group in draft.symmetry.groups]
    fitting = [cosines for cosines in solutions if cosines is not None]
    lengths, change = np.sqrt(metric.diagonal()), np.zeros((3, 3))
    for place, angle in enumerate(angles):
        cosines = [solution[place] for solution in fitting]
        if cosines and np.ptp(cosines) < _ROUND_COSINE:
            change += cosines[0] * _metric_step(lengths, angle)
        elif draft.items.rows(draft.block, angle_tags[angle]) == ["?"]:
            name = tags.NAMES[angle_tags[angle]]
            raise Unreadable("cell", f"no unit cell: {name} is unknown, and the symmetry does not fix it")
    if change.any():
        if not np.linalg.eigvalsh(metric + change)[0] > 1e-9:
            raise Unreadable("cell", "bad unit cell: the angles that its symmetry asks for enclose no volume")
        draft.cell = np.linalg.cholesky(metric + change)
