"""Multipliers that keep the length and the area. Their equations are the polygon's own, and not linear."""

from collections.abc import Sequence

import numpy as np

from ..forms.backend import Scalar
from ..geometry.arrays import Array
from ..geometry.local import magnitude, share_for_area
from .backend import StepBackend
from .bordered import solve_small

MET = 1e-14  # a relative miss that needs no cure, which a straight curve could not give
CLOSE = 1e-10  # what is left after one more iteration is its square
NOISE = 1e-7  # misses that are this small, and no longer fall, are rounding


def kept(
    backend: StepBackend,
    z: Array,
    row: int,
    shifts: Sequence[Array],
    area: Scalar | None,
    length: Scalar | None,
    partly: bool = False,
) -> Array:
    """z plus multiples of the shifts, one for each quantity that is not None. The curve begins at `row`.

    If there are no such multiples, the values are not finite: on all curves, or `partly` only on those that
    have none.
    """

    def points(z: Array) -> Array:
        return np.stack([z[row] - backend.column("origin"), z[row + 1]])

    moves = [shift[row : row + 2] for shift in shifts]
    if length is None:
        return z + share_for_area(points(z), moves[0], area, backend.enclosed) * shifts[0]
    misses: list[Scalar] = []

    def improve(z: Array, last_miss: Scalar) -> tuple[Array, Scalar, Scalar]:
        edges, (x, y) = backend.across(z[row : row + 2]), points(z)
        lengths = magnitude(edges)
        slopes = [backend.total(sum(edges * backend.across(move)) / lengths) for move in moves]
        table = [[each / length for each in (*slopes, length - backend.total(lengths))]]
        if area is not None:
            slopes = [backend.enclosed(x, dy) + backend.enclosed(dx, y) for dx, dy in moves]
            table.append([each / length**2 for each in (*slopes, area - backend.enclosed(x, y))])
        own_miss = sum(np.abs(equation[-1]) for equation in table)
        for (share,), shift in zip(solve_small(table), shifts, strict=True):
            z = z + np.where(own_miss < MET, 0.0, share) * shift
        misses.append(own_miss)
        miss = backend.largest_over_curves(np.where(own_miss > 0, own_miss, 0.0))
        return z, miss, np.logical_not(miss > CLOSE) | ((miss < NOISE) & (miss > last_miss / 2))

    z, converged = backend.iterate(z, improve)
    return np.where(misses[-1] < NOISE if partly else converged, z, np.nan)


def with_total_area(backend: StepBackend, z: Array, row: int, shift: Array, area: Scalar) -> Array:
    """The same with one multiplier for all curves. The shift is to the left, and they all move outward."""
    shift = backend.column("orientation") * shift
    points = np.stack([z[row] - backend.column("origin"), z[row + 1]])

    def enclosed(x: Array, y: Array) -> Scalar:
        return backend.sum_over_curves(backend.enclosed(x, y))

    return z + share_for_area(points, shift[row : row + 2], area, enclosed) * shift
