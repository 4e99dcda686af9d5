"""Whether a polygon crosses itself, and where."""

import re
from bisect import bisect_left

import numpy as np

from .curve import Array, Curve

Point = tuple[float, float]
_Edge = tuple[float, float, float, float]  # x and y of its left end, then of its right end

# Shapely compares the edges whose boxes overlap. On a jagged curve those are of the order of
# nodes * length / extent pairs; past this many pairs per node, a sweep in Python is faster.
_JAGGED = 500


def find_crossing(curve: Curve) -> Point | None:
    """A position where the curve crosses or touches itself, or None. Two ends that meet count as touching."""
    origin = curve.points[0]
    scale = 2.0 ** np.frexp(np.ptp(curve.points, axis=0).max())[1]  # a power of two rounds nothing
    points = (curve.points - origin) / scale
    if not curve.closed and np.abs(points[-1]).max() <= 1e-12:
        return float(origin[0]), float(origin[1])
    if _star_shaped(points):
        return None
    found = (_sweep if curve.length / scale > _JAGGED else _ask_shapely)(points, curve.closed)
    if found is None:
        return None
    x, y = origin + scale * np.array(found)
    return float(x), float(y)


def _star_shaped(points: Array) -> bool:
    """Whether the polygon goes once around its mean node without turning back. Then it is simple."""
    rays = points[:, 0] + 1j * points[:, 1]
    rays -= rays.mean()
    angles = np.angle(np.roll(rays, -1) * rays.conj())
    angles *= np.sign(angles[0])
    return bool(angles.min() > 1e-12 and angles.max() < 3 and angles.sum() < 3 * np.pi)


def _ask_shapely(points: Array, closed: bool) -> Point | None:
    import shapely

    if not closed:  # for a line, Shapely says whether it crosses but not where
        return None if shapely.is_simple(shapely.linestrings(points)) else _sweep(points, closed)
    ring = shapely.linearrings(points)
    position = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(ring))
    return (float(position[1]), float(position[2])) if position else None


def _sweep(points: Array, closed: bool) -> Point | None:
    """The sweep of Shamos and Hoey: edges that cross become neighbours on a line that moves to the right."""
    points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
    if len(points) < (3 if closed else 2):
        return 0.0, 0.0  # the first node, where the curve runs back over itself
    order = np.lexsort(points.T[::-1])
    repeated = (np.diff(points[order], axis=0) == 0).all(axis=1)
    if repeated.any():
        return tuple(points[order[repeated.argmax()]])
    around = np.pad(points, [(1, 1), (0, 0)], "wrap" if closed else "edge")  # an end is its own neighbour
    nodes = np.hstack([points[order], around[order], around[order + 2]])

    def height(edge: _Edge) -> float:
        """Positive if the edge passes above the current node."""
        left_x, left_y, right_x, right_y = edge
        return (right_y - left_y) * (x - left_x) - (right_x - left_x) * (y - left_y)

    cut: list[_Edge] = []  # the edges on the line, from the bottom up
    for row in nodes:
        x, y, *ends = row.tolist()
        neighbours = [(a, b) for a, b in (ends[:2], ends[2:]) if (a, b) != (x, y)]
        starting = [(x, y, a, b) for a, b in neighbours if (a, b) > (x, y)]
        if len(starting) == 2 and _side(starting[0], *starting[1][2:]) < 0:
            starting.reverse()
        low = high = bisect_left(cut, 0.0, key=height)
        while high < len(cut) and height(cut[high]) == 0:
            high += 1
        if high - low + len(starting) != len(neighbours):  # a further edge passes through this node
            return x, y
        cut[low:high] = starting
        for upper in {low, low + len(starting)}:
            if 0 < upper < len(cut) and (found := _intersection(cut[upper - 1], cut[upper])):
                return found
    return None


def _side(edge: _Edge, x: float, y: float) -> float:
    """Positive if (x, y) lies above the line through the edge."""
    return (edge[2] - edge[0]) * (y - edge[1]) - (edge[3] - edge[1]) * (x - edge[0])


def _intersection(first: _Edge, second: _Edge) -> Point | None:
    """The point where two edges cross, away from their ends."""
    x0, y0, x1, y1 = second
    start, end = _side(first, x0, y0), _side(first, x1, y1)
    if start * end >= 0 or _side(second, *first[:2]) * _side(second, *first[2:]) >= 0:
        return None
    share = start / (start - end)
    return x0 + share * (x1 - x0), y0 + share * (y1 - y0)
