"""One frame as a view draws it: lines through some of its nodes, and the patches that they enclose."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..frames import Frame
from ..geometry.arrays import Array, Indices, starts_of
from ..geometry.curves import Curves
from ..geometry.networks import regions
from ..geometry.networks.pieces import by_label
from ..geometry.polygons import ring_areas
from .colours import LARGEST
from .thinning import thin

CURVATURE = "curvature"
SHARING = 16  # more curves than these share their allowance of nodes


def curves_of(frame: Frame) -> Curves:
    return frame.geometry if isinstance(frame.geometry, Curves) else Curves.of([frame.geometry])


def field_values(frame: Frame, name: str) -> Array:
    return frame.geometry.curvature if name == CURVATURE else frame.scalars()[name]


@dataclass(frozen=True, eq=False)
class Lines:
    """C lines through M points in all. That of a closed curve ends at its first point."""

    points: Array  # (M, 2)
    arc: Array  # (M,), the share of its curve's length from node 0
    values: dict[str, Array]  # (M,) each
    nodes: Indices  # (M,), their numbers in the frame
    starts: Indices  # (C + 1,)
    ids: Indices  # (C,)

    @classmethod
    def trace(cls, frame: Frame, fields: Iterable[str], nodes: int) -> "Lines":
        """With at most so many nodes for each curve, beside the ends of all further ones."""
        curves = curves_of(frame)
        mesh, closed = curves.mesh, curves.mesh.is_ring
        counts = mesh.counts + closed
        starts, order = starts_of(counts), mesh.unrolled(np.arange(mesh.nodes))
        first, last = starts[:-1], starts[1:] - 1
        points, owners = curves.points[order], np.repeat(np.arange(len(counts)), counts)
        steps = np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T)
        steps[(curves.lengths == 0)[owners]] = 1
        steps[first] = 0
        arc = np.cumsum(steps)
        arc -= arc[first][owners]
        arc /= np.maximum(arc[last], np.finfo(float).tiny)[owners]
        values = {name: field_values(frame, name)[order].clip(-LARGEST, LARGEST) for name in fields}
        room = nodes * min(len(counts), SHARING) + int(closed.any())
        kept = thin(arc + 2 * owners, points, values.values(), room, np.concatenate([first[1:], last[:-1]]))
        values = {name: column[kept] for name, column in values.items()}
        return cls(points[kept], arc[kept], values, order[kept], np.searchsorted(kept, starts), curves.ids)

    @cached_property
    def owners(self) -> Indices:
        """The line of each point."""
        return np.repeat(np.arange(len(self.ids)), np.diff(self.starts))

    @property
    def broken(self) -> Array:
        """The points with a gap between the lines, to be plotted at once."""
        return np.insert(self.points, self.starts[1:-1], np.nan, axis=0)

    @property
    def weights(self) -> Array:
        """The length that each point stands for."""
        edges = np.hypot(*np.diff(self.points, axis=0).T) * (np.diff(self.owners) == 0)
        return (np.append(edges, 0) + np.append(0, edges)) / 2

    def means(self, name: str) -> Array:
        """Over each line."""
        shares = np.diff(self.arc, prepend=0).clip(min=0)
        middles = (self.values[name] + np.roll(self.values[name], 1)) / 2
        return np.bincount(self.owners, shares * middles).astype(float)


@dataclass(frozen=True, eq=False)
class Patches:
    """P polygons, to be painted in this order: the largest first, and holes blank."""

    points: Array
    spans: Indices  # (P, 2). Each polygon has the points from the first number to before the second
    owners: Indices  # (P,), the number of its curve or region in the frame; −1 for a hole

    @classmethod
    def within(cls, curves: Curves, lines: Lines, walls: Sequence[Array]) -> "Patches":
        """The regions of a network, or what closed curves and drops on a straight wall enclose."""
        if curves.network:
            outlines = regions.outlines(by_label(curves.network.polygons)[0])
            rings = [ring for each in outlines.values() for ring in each]
            points, starts = np.concatenate([lines.points[:0], *rings]), starts_of([*map(len, rings)])
            areas = ring_areas(points, starts)
            rows = np.arange(len(outlines)).repeat([*map(len, outlines.values())])
            owners = np.where(areas < 0, -1, rows)
            left_out = np.delete(curves.points, lines.nodes, axis=0)
            kept = np.flatnonzero(~np.isin(_keys(points), _keys(left_out)))
            points, starts, shown = points[kept], np.searchsorted(kept, starts), np.arange(len(rings))
        else:
            points, starts, areas = lines.points, lines.starts, curves.areas
            owners = np.where(curves.mesh.curves.hole, -1, np.arange(len(curves)))
            shown = np.flatnonzero(curves.mesh.is_ring | _on_a_wall(lines, walls))
        sizes = np.maximum(areas, -(1 + 1e-6) * areas)  # a hole comes before the region that fills it
        shown = shown[np.argsort(-sizes[shown], kind="stable")]
        return cls(points, np.column_stack([starts[shown], starts[shown + 1]]), owners[shown])

    def spread(self, each: Array) -> Array:
        """A value of each curve or region, on the polygons. Holes have none."""
        return np.append(each, np.nan)[self.owners]


def _keys(points: Array) -> Array:
    return points[:, 0] + np.pi * points[:, 1]


def _on_a_wall(lines: Lines, walls: Sequence[Array]) -> np.ndarray:
    """Whether the chord of each line lies along a wall."""
    import shapely

    chords = np.linspace(lines.points[lines.starts[:-1]], lines.points[lines.starts[1:] - 1], 3)
    wall = shapely.MultiLineString([each for each in walls if len(each) > 1])
    near = 1e-2 * np.hypot(*(chords[2] - chords[0]).T)
    return np.asarray(shapely.dwithin(wall, shapely.points(chords), near).all(axis=0))
