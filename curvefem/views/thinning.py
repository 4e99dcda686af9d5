"""Fewer nodes for a fine curve, chosen so that its corners and the peaks of its fields stay."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..geometry.arrays import Array
from .colours import ROUNDING
from .timeline import nearest

ROUNDS = 6
UNSEEN = 1e-4  # a deviation by this share of the curve's size, or of a field's range, does not show


def thin(
    arc: Array, points: Array, fields: Iterable[Array], count: int, joints: NDArray[np.intp]
) -> NDArray[np.intp]:
    """The indices of at most `count` nodes, with both ends, and of the `joints`. `arc` rises from 0.

    A quarter of them are spread evenly. Then, round after round, the stretches between chosen nodes that
    are drawn worst each get the node at which they are furthest off.
    """
    even, count = max(2, count // 4), count + len(joints)
    if len(arc) <= count:
        return np.arange(len(arc))
    size = np.ptp(points, axis=0).max()
    columns = [(coordinate - coordinate[0]) / size for coordinate in points.T] if size else []
    columns += [values / np.ptp(values) for values in fields if _varies(values)]
    evenly = (arc / arc[-1] + np.linspace(0, 1, len(arc))) / 2  # half by length and half by number
    kept = np.union1d(joints, nearest(evenly, np.linspace(0, 1, even)))
    for rounds_left in range(ROUNDS, 0, -1):
        error = np.zeros(len(arc))
        for column in columns:
            np.maximum(error, np.abs(column - np.interp(arc, arc[kept], column[kept])), out=error)
        error[kept] = 0
        worst = _worst_in_each_stretch(error, kept)
        worst = worst[error[worst] > UNSEEN]
        if not len(worst):
            break
        room = (count - len(kept)) // rounds_left
        kept = np.union1d(kept, worst[np.argsort(-error[worst])[:room]])
    return kept


def _varies(values: Array) -> bool:
    return bool(np.ptp(values) > ROUNDING * np.abs(values).max())


def _worst_in_each_stretch(error: Array, kept: NDArray[np.intp]) -> NDArray[np.intp]:
    largest = np.maximum.reduceat(error[:-1], kept[:-1])
    hits = np.flatnonzero(error[:-1] == np.repeat(largest, np.diff(kept)))
    return hits[np.searchsorted(hits, kept[:-1])]
