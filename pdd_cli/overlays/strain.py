"""The strain of a linear map: the largest absolute logarithm of its stretches, once the change of volume is removed."""

import math

from pdd_cli.overlays.vectors import Matrix, Vector, determinant, dot, metric
from pdd_cli.runtime.kernels.jit import helper


@helper
def strain_of(deformation: Matrix) -> float:
    """The strain of a map whose determinant is 1 or -1.

    The squared stretches are the eigenvalues of its metric. They come from the trigonometric solution of the cubic,
    taken about their mean, so that a strain near 0 keeps its precision.
    """
    a, b, c = metric(deformation)
    mean = (a.x + b.y + c.z) / 3
    rest = Matrix(Vector(a.x - mean, a.y, a.z), Vector(b.x, b.y - mean, b.z), Vector(c.x, c.y, c.z - mean))
    spread = math.sqrt((dot(rest.a, rest.a) + dot(rest.b, rest.b) + dot(rest.c, rest.c)) / 6)
    if spread < 1e-14:
        return 0.0
    cosine = determinant(rest) / (2 * spread * spread * spread)
    angle = math.acos(max(-1.0, min(1.0, cosine))) / 3
    largest = mean + 2 * spread * math.cos(angle)
    smallest = mean + 2 * spread * math.cos(angle + 2 * math.pi / 3)
    return math.log(max(largest, 1 / max(smallest, 1e-300))) / 2
