"""The rule on bonds: a bond of one crystal is at least a contact in the other."""

from pdd_cli.overlays.anchors import Alignment, Candidates
from pdd_cli.overlays.best import Best
from pdd_cli.overlays.grid import NO_SITE
from pdd_cli.overlays.material.bond_walk import Demands, may_pair
from pdd_cli.overlays.material.bonds import FIRST, LOOSE, Bonds
from pdd_cli.overlays.pairings import KEPT
from pdd_cli.overlays.vectors import ZERO, apply, distance, inverse, minus, plus, product, row, set_row
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper


@helper
def drop_unbonded(
    bonds: Bonds,
    aligned: Alignment,
    demands: Demands,
    candidates: Candidates,
    dropped_at: Int64_1D,
    depth: int,
    work: Int64_1D,
) -> bool:
    """Drop each candidate that breaks a bond of its site, whatever partner the other end has. Returns if any was."""
    a, b, matrix, frame = aligned
    starts, (partners, vectors) = candidates
    from_a, from_halfway, has_dropped = product(matrix, b.basis), product(frame.inverse, b.basis), False
    for site in range(a.size):
        for at in range(starts[site], starts[site + 1]):
            if dropped_at[at] != KEPT:
                continue
            holds = may_pair(bonds, a.start + site, b.start + partners[at], demands)
            for bond in range(bonds.sites[a.start + site, FIRST], bonds.sites[a.start + site, LOOSE]):
                if not holds:
                    break
                other, holds = bonds.others[bond], False
                origin = minus(apply(row(vectors, at), from_halfway), apply(row(bonds.vectors, bond), from_a))
                work[0] -= 1 + starts[other + 1] - starts[other]
                for end in range(starts[other], starts[other + 1]):
                    if dropped_at[end] == KEPT and (partners[end] == partners[at]) == (other == site):
                        holds |= distance(apply(row(vectors, end), from_halfway), origin) <= bonds.longest[bond]
            if not holds:
                dropped_at[at], has_dropped = depth, True
    return has_dropped


@helper
def broken_bond(
    points: Float64_2D, bonds: Bonds, aligned: Alignment, found: Best, steps: Float64_2D, owners: Int64_1D
) -> tuple[int, int]:
    """The two sites of a at the ends of a bond, of either crystal, that an overlay breaks; or NO_SITE twice."""
    a, b, matrix, _ = aligned
    for site in range(a.size):
        partner = found.partners[site]
        target = plus(row(points, b.start + partner), row(found.images, site))
        set_row(steps, site, minus(target, apply(row(points, a.start + site), matrix)))
        owners[partner] = site
    to_a = product(inverse(matrix), a.basis)
    for site in range(a.size):
        own, partners = bonds.sites[a.start + site], bonds.sites[b.start + found.partners[site]]
        for bond in range(own[FIRST], own[LOOSE]):
            other = bonds.others[bond]
            in_b = plus(apply(row(bonds.vectors, bond), matrix), minus(row(steps, other), row(steps, site)))
            if distance(apply(in_b, b.basis), ZERO) > bonds.longest[bond]:
                return site, other
        for bond in range(partners[FIRST], partners[LOOSE]):
            other = owners[bonds.others[bond]]
            in_a = minus(row(bonds.vectors, bond), minus(row(steps, other), row(steps, site)))
            if distance(apply(in_a, to_a), ZERO) > bonds.longest[bond]:
                return site, other
    return NO_SITE, NO_SITE
