"""One polygon, closed or open, as users give it and get it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError
from .arrays import Array
from .mesh import End, Mesh
from .polygons import Polygons, is_corner, turning_angles
from .smoothing import smoothed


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


class Curve(Polygons):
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
        points = _finite("The curve's points", points)
        if points.ndim != 2 or points.shape[1] != 2:
            raise InputError(f"The curve's points need the shape (N, 2), not {points.shape}.")
        nodes = check_nodes(len(points))
        p = _finite("The values of p", Mesh.even(nodes, closed).p if p is None else p)
        rises = p.shape == (nodes,) and p[0] == 0 and (np.diff(p) > 0).all()
        if not rises or (p[-1] >= 1 if closed else p[-1] != 1):
            limit = "and staying below 1" if closed else "to 1"
            raise InputError(f"p needs one value per node, rising from 0 {limit}.")
        checked = {k: _finite(f"The values of column '{k}'", v) for k, v in (columns or {}).items()}
        super().__init__(Mesh.single(p, closed), points, checked)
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
    def among(cls, polygons: Polygons, k: int) -> "Curve":
        """Number k of the curves that a run has computed, and that need no checks."""
        mesh, curve = polygons.mesh, cls.__new__(cls)
        nodes = slice(mesh.starts[k], mesh.starts[k + 1])
        columns = {name: values[nodes] for name, values in polygons.columns.items()}
        Polygons.__init__(curve, Mesh.single(mesh.p[nodes], mesh.is_ring[k]), polygons.points[nodes], columns)
        curve.hole, curve.mass_changes = bool(mesh.curves.hole[k]), {}
        curve.orientation = int(polygons.orientations[k])
        return curve

    def __repr__(self) -> str:
        kind = ", closed=False" * (not self.closed) + ", hole=True" * self.hole
        return f"Curve(nodes={self.nodes}, length={self.length:.6g}, area={self.area:.6g}{kind})"

    @property
    def signed_area(self) -> float:
        """Positive if the nodes run counter-clockwise."""
        return float(self.signed_areas[0])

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
    def orientations(self) -> Array:
        """A curve without area counts as counter-clockwise."""
        return np.array([self.orientation or 1.0])

    @property
    def centroid(self) -> Array:
        """The centre of the enclosed region, or of the nodes if that has no area.

        For an open curve that does not stay on one side of its chord, it is the centre of the line itself.
        """
        return self.points.mean(axis=0) if self.closed and not self.orientation else self.centroids[0]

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
        found = smoothed(self, length)
        return Curve(found.points, columns=found.columns, closed=self.closed, hole=self.hole)


def apart(polygons: Polygons) -> Iterator[tuple[int, Curve]]:
    """The curves that meet no other, with their numbers."""
    return ((k, Curve.among(polygons, k)) for k in np.flatnonzero(~polygons.mesh.is_joined).tolist())


def end_edge(curve: Curve, end: End) -> tuple[Array, Array]:
    """The end's point, and the unit vector from there into the curve."""
    points = curve.points if end == "first" else curve.points[::-1]
    edge = points[(points != points[0]).any(axis=1).argmax()] - points[0]
    return points[0], edge / np.hypot(*edge)


def end_tangents(curve: Curve) -> Array:
    """[end, axis], inward: the unit tangent of the circle through three nodes, unless they form a corner."""
    tangents, corners = [], is_corner(curve)
    for nodes in [0, 1, 2], [-1, -2, -3]:
        a, b, c = curve.points[nodes] @ [1, 1j]
        angle = np.angle(b - a) + (0 if corners[nodes[1]] else np.angle((c - a) * np.conj(c - b)))
        tangents.append([np.cos(angle), np.sin(angle)])
    return np.array(tangents)


def turning_number(curve: Curve) -> int:
    """How often the tangent of a closed curve goes round: ±1 if it is simple, 0 for a figure of eight."""
    return round(turning_angles(curve).sum() / (2 * np.pi))


def ellipse(a: float, b: float, nodes: int = 128) -> Curve:
    """The counter-clockwise ellipse (a cos 2πp, b sin 2πp)."""
    return Curve.from_function(lambda p: (a * np.cos(2 * np.pi * p), b * np.sin(2 * np.pi * p)), nodes)


def circle(radius: float = 1.0, nodes: int = 128) -> Curve:
    """The counter-clockwise circle around the origin."""
    return ellipse(radius, radius, nodes)
