"""The curves of a mesh in the plane, and their geometry. `Curve` and `Curves` build on it."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from .arrays import Array, Indices, Mask
from .local import corners
from .mesh import Mesh

CORNER, SUDDEN = 0.6, 3  # a corner turns by so many radians, or so many times as much as the nodes beside it


class Polygons:
    """`points` has the shape (N, 2), curve after curve. `lengths`, `areas` and so on have one entry each.

    The area of an open curve is that of the polygon which a chord closes.
    """

    def __init__(self, mesh: Mesh, points: Array, columns: Mapping[str, Array] | None = None) -> None:
        self.mesh, self.points, self.columns = mesh, points, dict(columns or {})
        self.p, self.nodes, self.closed = mesh.p, mesh.nodes, mesh.closed

    def on(self, mesh: Mesh) -> "Polygons":
        """The points and the columns at the places p of another mesh."""
        rows = self.mesh.interpolate(np.array([*self.points.T, *self.columns.values()]), mesh)
        return Polygons(mesh, rows[:2].T, dict(zip(self.columns, rows[2:], strict=True)))

    def by_length(self) -> Mesh:
        """The mesh whose places are the nodes' shares of the length. Repeated nodes stay apart on it."""
        least = 1e-15 * self.mesh.first(self.mesh.spread(self.lengths))
        return self.mesh.with_sizes(np.maximum(self.edge_lengths, least))

    def as_initial(self) -> Mesh:
        """The mesh of curves that begin now, with their lengths and areas in its table."""
        areas = self.mesh.curves.orientation * self.signed_areas
        return self.mesh.with_columns(initial_length=self.lengths, initial_area=areas)

    @cached_property
    def edges(self) -> Array:
        """In the shape (2, elements)."""
        return self.mesh.across(self.points.T)

    @cached_property
    def edge_lengths(self) -> Array:
        return np.hypot(*self.edges)

    @cached_property
    def lengths(self) -> Array:
        return self.mesh.sums(self.edge_lengths)

    @cached_property
    def length(self) -> float:
        return float(self.lengths.sum())

    @property
    def _rays(self) -> Array:
        """From its curve's node 0 to each edge's first node."""
        return self.mesh.first(self.points.T - self.mesh.spread(self.mesh.each(self.points.T)))

    @cached_property
    def _fan(self) -> Array:
        """Signed areas of the triangles between node 0 and each edge; exact far from the origin too."""
        (x, y), (dx, dy) = self._rays, self.edges
        return (x * dy - y * dx) / 2

    @cached_property
    def signed_areas(self) -> Array:
        """Positive if the nodes run counter-clockwise."""
        return self.mesh.sums(self._fan)

    @property
    def areas(self) -> Array:
        return np.abs(self.signed_areas) * np.where(self.mesh.curves.hole, -1, 1)

    @property
    def orientations(self) -> Array:
        """1 if the outward side is on the right, and −1 if it is on the left."""
        return self.mesh.curves.orientation

    @cached_property
    @np.errstate(all="ignore")
    def centroids(self) -> Array:
        """(C, 2): of the regions that the curves bound alone, and otherwise of the lines themselves."""
        mesh, rays, fan = self.mesh, self._rays, self._fan
        chords = np.diff(self.points[mesh.end_nodes], axis=0)[0].T * self.signed_areas
        x, y = mesh.first(mesh.spread(chords))
        heights = rays[0] * y - rays[1] * x
        is_one_sided = mesh.largest(-heights) <= 1e-6 * mesh.largest(heights)
        has_an_area = np.abs(self.signed_areas) > 1e-12 * self.lengths**2
        bounds = has_an_area & (mesh.is_ring | is_one_sided & (mesh.regions is None))
        of_region = mesh.sums((2 * rays + self.edges) / 3 * fan) / self.signed_areas
        of_line = mesh.sums((rays + self.edges / 2) * self.edge_lengths) / self.lengths
        return (mesh.each(self.points.T) + np.nan_to_num(np.where(bounds, of_region, of_line))).T

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        before, after = self.mesh.neighbours(self.points.T)
        unit = self.edge_lengths.max() or 1.0  # in which no square overflows
        tangent, curvature = corners((self.points.T - before) / unit, (after - self.points.T) / unit)
        return tangent, curvature / unit

    @property
    def normals(self) -> Array:
        """Outward unit normals at the nodes."""
        x, y = self.mesh.spread(self.orientations) * self._corners[0]
        return np.column_stack([y, -x])

    @property
    def curvature(self) -> Array:
        """At the nodes: 1/R on a regular polygon of radius R. An end takes its neighbour's value."""
        curvature = self.mesh.spread(self.orientations) * self._corners[1]
        first, last = self.mesh.end_nodes[:, ~self.mesh.is_ring]
        curvature[first], curvature[last] = curvature[first + 1], curvature[last - 1]
        return curvature

    @cached_property
    def _weights(self) -> Array:
        return self.mesh.gather(self.edge_lengths, self.edge_lengths) / 2

    def integrals(self, values: Array) -> Array:
        """∫ c ds on each curve, of the piecewise linear function with these nodal values."""
        return np.add.reduceat(self._weights * values, self.mesh.starts[:-1], axis=-1)

    def integrate(self, values: Array) -> float:
        """∫ c ds of the piecewise linear function with these nodal values."""
        return float((self._weights * values).sum())


def ring_areas(points: Array, starts: Indices) -> Array:
    """The signed areas of closed polygons that lie end to end."""
    return Polygons(Mesh.separate(np.diff(starts), np.ones(len(starts) - 1, bool)), points).signed_areas


def turning_angles(polygons: Polygons) -> Array:
    """By how much the curves turn to the left at each node."""
    tangents = np.sign(polygons.edges[0] + 1j * polygons.edges[1])
    turn = polygons.mesh.ahead(tangents) * polygons.mesh.behind(tangents).conj()
    return np.where(turn == 0, 0.0, np.angle(turn))


def is_corner(polygons: Polygons) -> Mask:
    """At which nodes a polygon has a corner of its own, and does not just sample a smooth curve."""
    turns = np.abs(turning_angles(polygons))
    return (turns > CORNER) | (turns > SUDDEN * np.maximum(*polygons.mesh.neighbours(turns)) + 1e-6)
