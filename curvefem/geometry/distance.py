"""Differences between two curves that do not depend on how either curve is parametrised."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Array
from .curve import Curve
from .interpolation import cubic
from .mesh import Mesh
from .polygons import is_corner, turning_angles

PROBES = 4096  # the most nodes of a curve that `gaps_between` looks at
ROUGH = 0.02  # of a field's range. A larger second difference marks a jump


class CurveWithFields(Protocol):
    @property
    def curve(self) -> Curve: ...

    @property
    def fields(self) -> Mapping[str, Array]: ...


def _closest(curve: Curve, points: Array) -> tuple[Array, np.ndarray, Array]:
    """For each point, its distance from the curve, the closest edge, and how far along that it is closest."""
    import shapely

    nodes, points = (curve.points - curve.points[0]).T, points - curve.points[0]
    start = curve.mesh.first(nodes).T
    edges = curve.mesh.second(nodes).T - start
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, start + edges], axis=1)))
    nearest = tree.nearest(shapely.points(points))
    offset, edge = points - start[nearest], edges[nearest]
    along = np.clip((offset * edge).sum(axis=1) / (edge * edge).sum(axis=1), 0, 1)
    return np.hypot(*(offset - along[:, None] * edge).T), nearest, along


def differences(frame: CurveWithFields, finer: CurveWithFields) -> dict[str, float]:
    """The Hausdorff distance, the gaps in length and area, and each field's largest gap at closest points."""
    a, b = frame.curve, finer.curve
    distance, edge, along = _closest(b, a.points)
    found = {
        "distance": float(max(distance.max(), _closest(a, b.points)[0].max())),
        "length": abs(a.length - b.length),
        "area": abs(a.area - b.area),
    }
    for name, values in frame.fields.items():
        first, second = (end(finer.fields[name].T).take(edge, -1) for end in (b.mesh.first, b.mesh.second))
        there = first + along * (second - first)
        found[f"field_{name}"] = float(np.abs(values.T - there).max())
    return found


def _spline(mesh: Mesh, nodal: Array, places: Array) -> Array:
    """Of the fifth degree, so that its own error is far below that of the nodes."""
    from scipy.interpolate import make_interp_spline

    degree, ends = 5 if mesh.nodes > 5 else 1, "periodic" if mesh.closed else None
    knots = np.union1d(mesh.p, 1.0)
    return make_interp_spline(knots, mesh.unrolled(nodal), k=degree, axis=-1, bc_type=ends)(places)


class _Rounded:
    """The smooth curve through a polygon's nodes and the fields on it, finely sampled."""

    def __init__(self, frame: CurveWithFields) -> None:
        curve = frame.curve
        mesh = curve.by_length()
        places = Mesh.even(max(curve.nodes, min(32 * curve.nodes, 2**17)), curve.closed).p
        self.curve = Curve(_spline(mesh, curve.points.T, places).T, closed=curve.closed)
        self.fields = {name: _spline(mesh, values.T, places).T for name, values in frame.fields.items()}


def smooth_differences(frame: CurveWithFields, finer: CurveWithFields) -> dict[str, float]:
    """The same without the polygons' corners, whose gaps depend on how the two sets of nodes interleave."""
    found = differences(_Rounded(frame), _Rounded(finer))
    return found | {
        name: abs(getattr(frame.curve, name) - getattr(finer.curve, name)) for name in ("length", "area")
    }


class Gaps(NamedTuple):
    distance: float
    fields: dict[str, float]
    unshifted: dict[str, float]  # what is left of those if a jump may be shifted a little along the curve
    chords: float  # how far the first curve's straight edges must be from any smooth curve


class _Probed:
    """The smooth curve through a frame's nodes, with its fields."""

    def __init__(self, frame: CurveWithFields, origin: Array, spacing: float) -> None:
        curve = self.curve = frame.curve
        self.mesh, self.corners = curve.by_length(), is_corner(curve)
        self.values = np.vstack([(curve.points - origin).T, *(each.T for each in frame.fields.values())])
        bends = np.abs(np.add(*self.mesh.neighbours(self.values)) - 2 * self.values)
        nearby = np.maximum(bends, np.maximum(*self.mesh.neighbours(bends)))
        self.is_rough = nearby > ROUGH * np.ptp(self.values, axis=1, keepdims=True)
        self.nodes = np.arange(0, curve.nodes, 1 + curve.nodes // PROBES)
        self.tangents = curve.normals[:, ::-1].T * [[-1], [1]] * (curve.orientation or 1)
        self.spacing = spacing

    def linear(self, rows: Array, places: Array) -> Array:
        return self.mesh.at(rows, self.mesh.locate(places))

    def features(self, places: Array) -> Array:
        """Points of two branches that lie close together differ in direction, or else in their place."""
        turn = np.array([np.cos(2 * np.pi * places), np.sin(2 * np.pi * places)])
        others = np.vstack([self.linear(self.tangents, places), turn])
        return np.vstack([self.linear(self.values[:2], places), self.spacing * others]).T

    def within(self, places: Array) -> Array:
        return places % 1 if self.curve.closed else np.clip(places, 0, 1)

    def gaps_from(self, other: "_Probed", leeway: float) -> tuple[float, Array, Array]:
        """From the nodes of another: the largest distance, and each row's largest gap, also if shifted."""
        from scipy.spatial import KDTree

        samples = np.union1d(self.mesh.p[self.nodes], np.linspace(0, 1, 129))
        places = samples[KDTree(self.features(samples)).query(other.features(other.mesh.p[other.nodes]))[1]]
        values, length = other.values[:, other.nodes], self.curve.length
        for _ in range(3):
            offset = values[:2] - self.linear(self.values[:2], places)
            places = self.within(places + (offset * self.linear(self.tangents, places)).sum(axis=0) / length)
        own = self.mesh.gather(self.mesh.h, self.mesh.h)
        edges = other.mesh.gather(other.mesh.h, other.mesh.h)[other.nodes], own
        shift = np.minimum(leeway / length, np.maximum(edges[0], self.linear(edges[1], places)))
        around = self.within(np.concatenate([places, places - shift, places + shift]))
        found = cubic(self.mesh, self.values, self.mesh.locate(around), corners=self.corners)
        gaps = found.reshape(len(values), 3, -1) - values[:, None]
        beyond = np.maximum(gaps.min(axis=1), -gaps.max(axis=1))
        at_a_jump = other.is_rough[:, other.nodes] | (self.linear(1.0 * self.is_rough, places) > 0)
        beyond = np.where(at_a_jump, beyond, np.abs(gaps[:, 0]))
        distance = np.hypot(*gaps[:2, 0]).max()
        return distance, np.abs(gaps[2:, 0]).max(axis=1), beyond[2:].max(axis=1, initial=0)


def gaps_between(frame: CurveWithFields, other: CurveWithFields, leeway: float) -> Gaps:
    """The largest gaps from the nodes of one frame to the smooth curve through those of the other.

    A shift is at most the `leeway`, and two edges. At a jump, that alone gives a gap as large as the jump.
    """
    curve = frame.curve
    own, others = (_Probed(each, curve.points[0], curve.length / 128) for each in (frame, other))
    coarser, finer = sorted((own, others), key=lambda each: each.curve.nodes)
    found = [coarser.gaps_from(finer, leeway)]
    if found[0][0] > leeway / 4:  # then the coarser one may have a part that the finer stays far from
        found.append(finer.gaps_from(coarser, leeway))
    distance, *rows = (np.max(both, axis=0) for both in zip(*found, strict=True))
    starts = np.cumsum([0, *(each[0].size for each in frame.fields.values())])
    fields, unshifted = (
        {
            name: float(each[start:stop].max())
            for name, start, stop in zip(frame.fields, starts, starts[1:], strict=False)
        }
        for each in rows
    )
    turns = np.abs(turning_angles(curve))
    sagittas = curve.edge_lengths * np.minimum(curve.mesh.first(turns), curve.mesh.second(turns)) / 8
    return Gaps(float(distance), fields, unshifted, float(sagittas.max()) / 2)
