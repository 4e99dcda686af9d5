"""Polygons, closed or open, and their geometry."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError
from .local import corners
from .mesh import Array, End, Mesh


def check_nodes(nodes: int) -> int:
    if not isinstance(nodes, Integral) or not 3 <= nodes <= limits.NODES:
        raise InputError(f"A curve needs from 3 to {limits.NODES:,} nodes, not {nodes!r}.")
    return int(nodes)


def _finite(what: str, values: ArrayLike) -> Array:
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None
    if not np.isfinite(array).all():
        node = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0][0]
        raise InputError(f"{what} must be finite, but are not at node {node}.")
    array.flags.writeable = False
    return array


class Curve:
    """A polygon: `points` of shape (N, 2). If it is `closed`, the closing point is not repeated.

    `p` places the nodes on the reference interval from 0 to 1, evenly by default. `columns` holds named
    nodal data that initial values may refer to. The area and the outward side of an open curve are those of
    the polygon that a chord closes. A `hole` has its outward side within, and a negative area.
    """

    def __init__(
        self,
        points: ArrayLike,
        *,
        p: ArrayLike | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
        closed: bool = True,
        hole: bool = False,
    ) -> None:
        self.hole = bool(hole)
        self.points = _finite("The curve's points", points)
        if self.points.ndim != 2 or self.points.shape[1] != 2:
            raise InputError(f"The curve's points need the shape (N, 2), not {self.points.shape}.")
        self.nodes = check_nodes(len(self.points))
        self.closed = bool(closed)
        self.p = _finite("The values of p", Mesh.even(self.nodes, closed).p if p is None else p)
        self.mesh = mesh = Mesh(self.p, self.closed)
        if self.p.shape != (self.nodes,) or self.p[0] != 0 or mesh.places[-1] != 1 or (mesh.h <= 0).any():
            limit = "and staying below 1" if closed else "to 1"
            raise InputError(f"p needs one value per node, rising from 0 {limit}.")
        self.columns = {k: _finite(f"The values of column '{k}'", v) for k, v in (columns or {}).items()}
        self.mass_changes: dict[str, float] = {}  # by what share resampling has changed each column's mass
        for name, column in self.columns.items():
            if column.shape != (self.nodes,):
                raise InputError(f"The column '{name}' needs {self.nodes} values, not {column.shape}.")

    @classmethod
    def from_function(
        cls, function: Callable[[Array], Sequence[ArrayLike]], nodes: int, *, closed: bool = True
    ) -> "Curve":
        """Sample `function(p) -> (x, y)` at p = j/nodes, or at j/(nodes − 1) for an open curve."""
        p = Mesh.even(check_nodes(nodes), closed).p
        return cls(np.column_stack(np.broadcast_arrays(*function(p), p)[:-1]), closed=closed)

    @classmethod
    def on(cls, mesh: Mesh, coordinates: Array) -> "Curve":
        """From coordinates (2, nodes) that a run has computed, and that need no checks."""
        curve = cls.__new__(cls)
        curve.points, curve.mesh, curve.p, curve.hole = coordinates.T, mesh, mesh.p, False
        curve.nodes, curve.closed, curve.columns, curve.mass_changes = mesh.nodes, mesh.closed, {}, {}
        return curve

    def __repr__(self) -> str:
        kind = ", closed=False" * (not self.closed) + ", hole=True" * self.hole
        return f"Curve(nodes={self.nodes}, length={self.length:.6g}, area={self.area:.6g}{kind})"

    @cached_property
    def _edges(self) -> Array:
        """In the shape (2, elements)."""
        return self.mesh.second(self.points.T) - self.mesh.first(self.points.T)

    @cached_property
    def edge_lengths(self) -> Array:
        """Edge j joins the nodes j and j + 1."""
        return np.hypot(*self._edges)

    @cached_property
    def length(self) -> float:
        return float(self.edge_lengths.sum())

    @property
    def _rays(self) -> Array:
        """From node 0 to each edge's first node."""
        return self.mesh.first((self.points - self.points[0]).T)

    @property
    def _fan(self) -> Array:
        """Signed areas of the triangles between node 0 and each edge; exact far from the origin too."""
        (x, y), (dx, dy) = self._rays, self._edges
        return (x * dy - y * dx) / 2

    @cached_property
    def signed_area(self) -> float:
        """Positive if the nodes run counter-clockwise."""
        return float(self._fan.sum())

    @property
    def area(self) -> float:
        return -abs(self.signed_area) if self.hole else abs(self.signed_area)

    @cached_property
    def orientation(self) -> int:
        """1 if the nodes run counter-clockwise, −1 if clockwise, and 0 if the signed area is next to none.

        For a hole it is the other way round, so 1 always means that the outward side is on the right.
        """
        extent = float(np.ptp(self.points, axis=0).max())
        rounding = 1e-12 * extent + 1e-15 * float(np.abs(self.points).max())
        if abs(self.area) <= rounding * self.length:
            return 0
        lobes_cancel = abs(self.area) < 1e-3 * np.abs(self._fan).sum()
        if lobes_cancel and not (self.closed and turning_number(self)):
            return 0
        return int(np.sign(self.signed_area)) * (-1 if self.hole else 1)

    @property
    def centroid(self) -> Array:
        """The centre of the enclosed region, or of the nodes if that has no area.

        For an open curve that does not stay on one side of its chord, it is the centre of the line itself.
        """
        if not self.closed:
            x, y = (self.points - self.points[0]).T
            heights = (x * y[-1] - y * x[-1]) * self.orientation
            if not self.area or not self.orientation or heights.min() < -1e-6 * heights.max():
                return self.points[0] + np.array([self.integrate(x), self.integrate(y)]) / (self.length or 1)
        if not self.area or not self.orientation:
            return self.points.mean(axis=0)
        centres = (2 * self._rays + self._edges) / 3
        return self.points[0] + centres @ self._fan / self.signed_area

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        before, after = self.mesh.neighbours(self.points.T)
        unit = self.edge_lengths.max() or 1.0  # in which no square overflows
        tangent, curvature = corners((self.points.T - before) / unit, (after - self.points.T) / unit)
        return tangent, curvature / unit

    @property
    def normals(self) -> Array:
        """Outward unit normals at the nodes. A curve without area counts as counter-clockwise."""
        x, y = self._corners[0]
        return (self.orientation or 1) * np.column_stack([y, -x])

    @property
    def curvature(self) -> Array:
        """Nodal curvature: 1/R on a regular polygon of radius R, whichever way it runs."""
        curvature = (self.orientation or 1) * self._corners[1]
        if not self.closed:  # an end has no angle, and takes its neighbour's value
            curvature[[0, -1]] = curvature[[1, -2]]
        return curvature

    @cached_property
    def _weights(self) -> Array:
        return self.mesh.gather(self.edge_lengths, self.edge_lengths) / 2

    def integrate(self, values: Array) -> float:
        """∫ c ds of the piecewise linear function with these nodal values."""
        return float((self._weights * values).sum())

    def resample(self, nodes: int) -> "Curve":
        """Nodes evenly spaced by arc length along this polygon, from its first. Columns come along."""
        arc = np.append(0.0, np.cumsum(self.edge_lengths))
        mesh = Mesh.even(check_nodes(nodes), self.closed)
        targets = arc[-1] * np.arange(nodes) / mesh.elements

        def along(values: Array) -> Array:
            return np.interp(targets, arc, self.mesh.unrolled(values))

        curve = Curve(
            np.column_stack([along(coordinate) for coordinate in self.points.T]),
            columns={name: along(column) for name, column in self.columns.items()},
            closed=self.closed,
            hole=self.hole,
        )
        for name, column in self.columns.items():
            change = curve.integrate(curve.columns[name]) - self.integrate(column)
            curve.mass_changes[name] = change / (self.integrate(np.abs(column)) or 1)
        return curve

    def smooth(self, length: float) -> "Curve":
        """With detail below this length rounded off. The area, the columns' means and any ends are kept."""
        from .smoothing import smooth

        return smooth(self, length)


def end_edge(curve: Curve, end: End) -> tuple[Array, Array]:
    """The end's point, and the unit vector from there into the curve."""
    points = curve.points if end == "first" else curve.points[::-1]
    edge = points[(points != points[0]).any(axis=1).argmax()] - points[0]
    return points[0], edge / np.hypot(*edge)


def turning_angles(curve: Curve) -> Array:
    """By how much the curve turns to the left at each node."""
    tangents = np.sign(curve._edges[0] + 1j * curve._edges[1])
    none = np.zeros_like(tangents)
    turn = curve.mesh.gather(tangents, none) * curve.mesh.gather(none, tangents).conj()
    return np.where(turn == 0, 0.0, np.angle(turn))


def turning_number(curve: Curve) -> int:
    """How often the tangent of a closed curve goes round: ±1 if it is simple, 0 for a figure of eight."""
    return round(turning_angles(curve).sum() / (2 * np.pi))


def at_places(curve: Curve, p: Array) -> Curve:
    """The points of a polygon, and its columns, at the places p of its reference mesh."""
    points = np.column_stack([curve.mesh.interpolate(coordinate, p) for coordinate in curve.points.T])
    columns = {name: curve.mesh.interpolate(column, p) for name, column in curve.columns.items()}
    return Curve(points, p=p, columns=columns, closed=curve.closed, hole=curve.hole)


def ellipse(a: float, b: float, nodes: int = 128) -> Curve:
    """The counter-clockwise ellipse (a cos 2πp, b sin 2πp)."""
    return Curve.from_function(lambda p: (a * np.cos(2 * np.pi * p), b * np.sin(2 * np.pi * p)), nodes)


def circle(radius: float = 1.0, nodes: int = 128) -> Curve:
    """The counter-clockwise circle around the origin."""
    return ellipse(radius, radius, nodes)
