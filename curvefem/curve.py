"""Closed polygons and their geometry."""

from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import limits
from .errors import InputError

Array = NDArray[np.float64]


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
    """A closed polygon: `points` of shape (N, 2), without a repeated closing point.

    `p` places the nodes on the reference interval [0, 1), evenly by default. `columns` holds named
    nodal data that initial values may refer to.
    """

    def __init__(
        self, points: ArrayLike, *, p: ArrayLike | None = None, columns: Mapping[str, ArrayLike] | None = None
    ) -> None:
        self.points = _finite("The curve's points", points)
        if self.points.ndim != 2 or self.points.shape[1] != 2:
            raise InputError(f"The curve's points need the shape (N, 2), not {self.points.shape}.")
        self.nodes = check_nodes(len(self.points))
        self.p = _finite("The values of p", np.arange(self.nodes) / self.nodes if p is None else p)
        if self.p.shape != (self.nodes,) or self.p[0] != 0 or (np.diff(self.p, append=1) <= 0).any():
            raise InputError("p needs one value per node, rising from 0 and staying below 1.")
        self.columns = {k: _finite(f"The values of column '{k}'", v) for k, v in (columns or {}).items()}
        for name, column in self.columns.items():
            if column.shape != (self.nodes,):
                raise InputError(f"The column '{name}' needs {self.nodes} values, not {column.shape}.")

    @classmethod
    def from_function(cls, function: Callable[[Array], Any], nodes: int) -> "Curve":
        """Sample `function(p) -> (x, y)` at p = j/nodes."""
        p = np.arange(check_nodes(nodes)) / nodes
        return cls(np.column_stack(np.broadcast_arrays(*function(p), p)[:-1]))

    def __repr__(self) -> str:
        return f"Curve(nodes={self.nodes}, length={self.length:.6g}, area={self.area:.6g})"

    @property
    def _edges(self) -> Array:
        return np.roll(self.points, -1, axis=0) - self.points

    @cached_property
    def edge_lengths(self) -> Array:
        """Edge j joins the nodes j and j + 1."""
        return np.hypot(*self._edges.T)

    @property
    def length(self) -> float:
        return float(self.edge_lengths.sum())

    @property
    def _fan(self) -> Array:
        """Signed areas of the triangles between node 0 and each edge; exact far from the origin too."""
        (x, y), (dx, dy) = (self.points - self.points[0]).T, self._edges.T
        return (x * dy - y * dx) / 2

    @cached_property
    def signed_area(self) -> float:
        """Positive if the nodes run counter-clockwise."""
        return float(self._fan.sum())

    @property
    def area(self) -> float:
        return abs(self.signed_area)

    @cached_property
    def orientation(self) -> int:
        """1 if the nodes run counter-clockwise, -1 if clockwise, 0 if the signed area is zero."""
        extent = float(np.ptp(self.points, axis=0).max())
        rounding = 1e-12 * extent + 1e-15 * float(np.abs(self.points).max())
        return int(np.sign(self.signed_area)) if self.area > rounding * self.length else 0

    @property
    def centroid(self) -> Array:
        """The centre of the enclosed region, or of the nodes if that has no area."""
        if not self.orientation:
            return self.points.mean(axis=0)
        centres = (2 * (self.points - self.points[0]) + self._edges) / 3
        return self.points[0] + self._fan @ centres / self.signed_area

    def _tangents(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """The unit tangents before and after each node, as complex numbers."""
        after = np.sign(self._edges @ [1, 1j])
        return np.roll(after, 1), after

    @property
    def normals(self) -> Array:
        """Outward unit normals at the nodes. A curve without area counts as counter-clockwise."""
        before, after = self._tangents()
        normal = -1j * (self.orientation or 1) * np.sign(before + after)
        return np.column_stack([normal.real, normal.imag])

    @property
    def curvature(self) -> Array:
        """Nodal curvature: 1/R on a regular polygon of radius R, whichever way it runs."""
        before, after = self._tangents()
        turn = (self.orientation or 1) * 2 * np.sin(np.angle(after * before.conj()) / 2)
        return np.divide(turn, self._weights, out=np.zeros(self.nodes), where=self._weights > 0)

    @property
    def _weights(self) -> Array:
        return (self.edge_lengths + np.roll(self.edge_lengths, 1)) / 2

    def integrate(self, values: Array) -> float:
        """∫ c ds of the piecewise linear function with these nodal values."""
        return float((self._weights * values).sum())

    def resample(self, nodes: int) -> "Curve":
        """Nodes evenly spaced by arc length along this polygon, from its first. Columns come along."""
        arc = np.concatenate([[0.0], np.cumsum(self.edge_lengths)])
        targets = arc[-1] * np.arange(check_nodes(nodes)) / nodes

        def along(values: Array) -> Array:
            return np.interp(targets, arc, np.append(values, values[0]))

        return Curve(
            np.column_stack([along(coordinate) for coordinate in self.points.T]),
            columns={name: along(column) for name, column in self.columns.items()},
        )


def ellipse(a: float, b: float, nodes: int = 128) -> Curve:
    """The counter-clockwise ellipse (a cos 2πp, b sin 2πp)."""
    return Curve.from_function(lambda p: (a * np.cos(2 * np.pi * p), b * np.sin(2 * np.pi * p)), nodes)


def circle(radius: float = 1.0, nodes: int = 128) -> Curve:
    """The counter-clockwise circle around the origin."""
    return ellipse(radius, radius, nodes)
