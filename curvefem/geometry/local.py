"""Formulas of a polygon's geometry that take numbers and symbols alike. Vectors have the shape (2, ...)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Array

TINY = 1e-300


def magnitude(vector: Array) -> Array:
    return np.sqrt(vector[0] * vector[0] + vector[1] * vector[1])


def corners(incoming: Array, outgoing: Array) -> tuple[Array, Array]:
    """Between two edges: the unit tangent that halves their angle, and the curvature toward the left."""
    lengths = magnitude(incoming), magnitude(outgoing)
    before, after = incoming / (lengths[0] + TINY), outgoing / (lengths[1] + TINY)
    side = np.where(before[0] * after[1] < before[1] * after[0], -1.0, 1.0)
    turn = np.where(np.minimum(*lengths) > 0, side * magnitude(after - before), 0.0)  # 2 sin(angle / 2)
    middle = before + after
    return middle / (magnitude(middle) + TINY), 2 * turn / (lengths[0] + lengths[1] + TINY)


def thickness(area: Any, length: Any) -> Array:
    """A circle's radius, or a thin shape's width. A curve without area counts as 1/400 as thick as long."""
    return np.maximum(2 * np.abs(area) / length, length / 400)


def polygon_area(x: Array, y: Array) -> float:
    """∮ x dy. A chord closes an open polygon."""
    return float((x[:-1] + x[1:]) @ (y[1:] - y[:-1]) + (x[-1] + x[0]) * (y[0] - y[-1])) / 2


def share_for_area(
    points: Array, shift: Array, area: Any, enclosed: Callable[[Array, Array], Any] = polygon_area
) -> Array:
    """The λ nearest 0 for which points + λ shift enclose this area. Their area is quadratic in λ."""
    (x, y), (dx, dy) = points, shift
    a, b, c = enclosed(dx, dy), enclosed(x, dy) + enclosed(dx, y), enclosed(x, y) - area
    return -2 * c / (b * (1 + np.sqrt(1 - 4 * np.divide(a, b) * np.divide(c, b))))
