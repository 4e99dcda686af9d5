"""Differences between two curves that do not depend on how either curve is parametrised."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from .curve import Array, Curve
from .mesh import Mesh


class CurveWithFields(Protocol):
    @property
    def curve(self) -> Curve: ...

    @property
    def fields(self) -> Mapping[str, Array]: ...


def _closest(curve: Curve, points: Array) -> tuple[Array, Array]:
    """For each point, its distance from the curve and the closest place, counted in nodes."""
    import shapely

    nodes, points = (curve.points - curve.points[0]).T, points - curve.points[0]
    start = curve.mesh.first(nodes).T
    edges = curve.mesh.second(nodes).T - start
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, start + edges], axis=1)))
    nearest = tree.nearest(shapely.points(points))
    offset, edge = points - start[nearest], edges[nearest]
    along = np.clip((offset * edge).sum(axis=1) / (edge * edge).sum(axis=1), 0, 1)
    return np.hypot(*(offset - along[:, None] * edge).T), nearest + along


def differences(frame: CurveWithFields, finer: CurveWithFields) -> dict[str, float]:
    """The Hausdorff distance, the gaps in length and area, and each field's largest gap at closest points."""
    a, b = frame.curve, finer.curve
    distance, place = _closest(b, a.points)
    found = {
        "distance": float(max(distance.max(), _closest(a, b.points)[0].max())),
        "length": abs(a.length - b.length),
        "area": abs(a.area - b.area),
    }
    for name, values in frame.fields.items():
        there = np.interp(place, np.arange(b.mesh.elements + 1), b.mesh.unrolled(finer.fields[name]))
        found[f"field_{name}"] = float(np.abs(values - there).max())
    return found


def _spline(mesh: Mesh, nodal: Array, places: Array) -> Array:
    """Of the fifth degree, so that its own error is far below that of the nodes."""
    from scipy.interpolate import make_interp_spline

    degree, ends = 5 if mesh.nodes > 5 else 1, "periodic" if mesh.closed else None
    return make_interp_spline(mesh.places, mesh.unrolled(nodal), k=degree, axis=-1, bc_type=ends)(places)


class _Rounded:
    """The smooth curve through a polygon's nodes and the fields on it, finely sampled."""

    def __init__(self, frame: CurveWithFields) -> None:
        curve = frame.curve
        mesh = Mesh.proportional(curve.edge_lengths, curve.closed)
        places = Mesh.even(max(curve.nodes, min(32 * curve.nodes, 2**17)), curve.closed).p
        self.curve = Curve(_spline(mesh, curve.points.T, places).T, closed=curve.closed)
        self.fields = {name: _spline(mesh, values, places) for name, values in frame.fields.items()}


def smooth_differences(frame: CurveWithFields, finer: CurveWithFields) -> dict[str, float]:
    """The same without the polygons' corners, whose gaps depend on how the two sets of nodes interleave."""
    found = differences(_Rounded(frame), _Rounded(finer))
    return found | {
        name: abs(getattr(frame.curve, name) - getattr(finer.curve, name)) for name in ("length", "area")
    }
