"""Cutting curves where they cross or meet a wall, and joining the pieces the other way."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .carrier import Carrier
from .local import polygon_area, thickness

CLEAR = 2  # times its width: the height of a neck above the wall
CROWDED = 0.3  # of a neck's width. A node that is nearer to a cut goes too


class Path(NamedTuple):
    """The first two `rows` are x and y, and the others come along. A closed one repeats its first node."""

    rows: Array
    closed: bool
    sources: tuple[int, int]  # the curves that it begins and ends on
    joints: Sequence[int] = ()  # the nodes at which it passes from one to another

    @classmethod
    def of(cls, carrier: Carrier, k: int) -> "Path":
        """Curve k, as it is now."""
        own = carrier.take(np.array([k]))
        return cls(own.mesh.unrolled(own.z[0]), own.mesh.closed, (k, k))

    @property
    def arcs(self) -> Array:
        return np.append(0.0, np.cumsum(np.hypot(*np.diff(self.rows[:2]))))

    @property
    def thickness(self) -> float:
        return 2 * abs(polygon_area(*(self.rows[:2] - self.rows[:2, :1]))) / (self.arcs[-1] or 1)

    def at(self, places: Array, axis: np.ndarray) -> Array:
        return np.array([np.interp(places, axis, row) for row in self.rows])


def swapped(paths: Mapping[int, Path], curves: np.ndarray, places: Array) -> Iterator[Path]:
    """The paths that turn onto the other curve at every crossing, and so cross no more.

    For each crossing, `curves` (K, 2) are the two that meet, and `places` how many edges along each it lies.
    """
    arcs: dict[tuple[int, int], tuple[Array, int, int]] = {}  # by curve and cut: the rows, and where they end
    for k, path in paths.items():
        (cuts,) = np.nonzero(curves.ravel() == k)
        cuts, nodes = cuts[np.argsort(places.ravel()[cuts])], np.arange(path.rows.shape[1])
        borders = [0, *places.ravel()[cuts], nodes[-1]]
        for start, stop, low, high in zip([-1, *cuts], [*cuts, -1], borders, borders[1:], strict=False):
            between = np.concatenate([[low], nodes[(nodes > low) & (nodes < high)], [high]])
            arcs[k, start] = path.at(between, nodes), k, stop
    firsts = [(k, -1) for k, path in paths.items() if not path.closed]
    for first in (*firsts, *list(arcs)):
        key, parts, joints = first, [], [0]
        while key in arcs:
            rows, k, cut = arcs.pop(key)
            parts.append(rows)
            if cut >= 0:
                joints.append(sum(each.shape[1] for each in parts) - 1)
            key = (int(curves.ravel()[cut ^ 1]), cut ^ 1) if cut >= 0 else (k, -1 if paths[k].closed else -2)
        if parts:
            yield Path(np.hstack(parts), first not in firsts, (first[0], k), joints[1:])


def blunted(path: Path, width: float, heights: Callable[[Array], Array]) -> Path | None:
    """With the wedge at each joint cut back to a neck of this width, if anything is left.

    The neck lies clear of the wall, or it would part again. The last row gains 1 there, and less around.
    """
    arcs, rows = path.arcs, path.rows
    length, joints = arcs[-1], arcs[list(path.joints)]
    if not len(joints):
        return path

    def within(places: Array) -> Array:
        return places % length if path.closed else places

    def apart(places: Array) -> Array:
        """[place, joint]"""
        ways = np.abs(places[:, None] - joints)
        return np.minimum(ways, length - ways) if path.closed else ways

    reaches = []
    for joint in joints:
        longest = length / 4 if path.closed else 0.9 * min(joint, length - joint) + 1e-300
        tried = np.geomspace(min(width / 2, longest), longest, 64)
        line = path._replace(rows=rows[:2])
        before, after = (line.at(within(joint + sign * tried), arcs) for sign in (-1, 1))
        is_wide = np.hypot(*(after - before)) >= width
        is_clear = is_wide & (np.minimum(heights(before), heights(after)) >= CLEAR * width)
        is_wide = is_clear if is_clear.any() else is_wide
        reaches.append(tried[is_wide.argmax() if is_wide.any() else -1])
    cuts = within(np.concatenate([joints - reaches, joints + reaches]))
    cuts = cuts[(apart(cuts) > np.multiply(reaches, 1 - 1e-9)).all(axis=1)]
    nodes = arcs[(apart(arcs) > np.add(reaches, CROWDED * width)).all(axis=1) & (arcs < length)]
    places = np.unique(np.concatenate([cuts, nodes, [] if path.closed else [0, length]]))
    if len(places) < 3:
        return None
    places = np.append(places, places[:1]) if path.closed else places
    rows = path.at(places, arcs)
    rows[-1] += np.exp(-np.square(apart(places) / reaches - 1)).max(axis=1)
    return path._replace(rows=rows, joints=())


def lifted(path: Path, heights: Array, width: float) -> Iterator[tuple[Path, list[int]]]:
    """The parts that stay above this height, or lead down to an end, each with its ends that are new."""
    is_low, rows = heights < width, path.rows
    if path.closed and is_low.any():
        order = (is_low.argmax() + np.arange(len(is_low))) % (len(is_low) - 1)
        is_low, rows, heights = is_low[order], rows[:, order], heights[order]
    elif not path.closed:
        for inward in (slice(None), slice(None, None, -1)):
            rising = np.logical_and.accumulate(np.diff(heights[inward], prepend=-np.inf) > 0)
            is_low[inward] &= ~(rising & (heights[inward][rising].max() >= width))
    changes = np.flatnonzero(np.diff(np.concatenate([[True], is_low, [True]])))
    for start, stop in changes.reshape(-1, 2):
        places, new = list(np.arange(start, stop, dtype=float)), list[int]()
        for end, inside, outside in ((0, start, start - 1), (-1, stop - 1, stop)):
            if 0 <= outside < len(heights):
                share = max(CROWDED, (heights[inside] - width) / (heights[inside] - heights[outside]))
                cut = [inside + (outside - inside) * share] * 2
                places, new = places + cut if end else cut + places, [*new, end]
        part = path._replace(rows=rows).at(np.array(places), np.arange(len(heights)))
        yield path._replace(rows=part, closed=path.closed and not new), new


def scale_of(paths: Sequence[Path]) -> float:
    """The least thickness, as the sizes of edges take it."""
    return min(float(thickness(each.thickness * each.arcs[-1] / 2, each.arcs[-1])) for each in paths)
