"""Operator lists that are groups only in floating point: with rounded translations, or fractional matrices."""

import numpy as np

from pdd_cli.runtime.arrays import Float64_2D, Float64_3D

_ROUNDED = 3e-3  # of a cell edge: a product and its listed twin hold up to four translations with three decimals
_MOST = 768  # operators; the time grows with the cube of their number


def _errors(listed: Float64_3D, products: Float64_3D) -> Float64_2D | None:
    """From each product's translation to that of the one listed operator that it stands for. None if there is none."""
    weights = np.sqrt(np.arange(2.0, 11.0)) * np.pi ** np.arange(9) / 1e3  # to tell matrices apart by one number
    product_keys, listed_keys = (each[:, :, :3].reshape(-1, 9) @ weights for each in (products, listed))
    product, twin = np.nonzero(abs(product_keys[:, None] - listed_keys) < 1e-7)
    errors = listed[twin] - products[product]
    errors[:, :, 3] -= np.rint(errors[:, :, 3])
    close = abs(errors).max(axis=(1, 2)) <= _ROUNDED
    return errors[close, :, 3] if np.array_equal(product[close], np.arange(len(products))) else None


def nearest_group(listed: Float64_3D) -> Float64_3D | None:
    """The operators with translations that close exactly, or None if they are not a group within rounding.

    If each translation t(g) is off by d(g), the product of g and h misses its twin by d(gh) - R(g) d(h) - d(g).
    The mean over h is -d(g), plus a term that is the same as moving the origin. Adding it removes the errors.
    """
    if len(listed) > _MOST:
        return None
    # A fractional matrix turns a cell edge into a centring vector, which must be listed too.
    edges = np.concatenate([np.tile(np.eye(3), (3, 1, 1)), np.eye(3)[:, :, None]], axis=2)
    factors = np.concatenate([listed, edges])
    closed = listed.copy()
    for place, operator in enumerate(listed):
        products = operator[:, :3] @ factors
        products[:, :, 3] += operator[:, 3]
        errors = _errors(listed, products)
        if errors is None:
            return None
        closed[place, :, 3] += errors[: len(listed)].mean(axis=0)
    return closed
