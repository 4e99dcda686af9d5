"""Differences between two frames that do not depend on how either curve is parametrised."""

import numpy as np

from ..curve import Array, Curve
from ..frames import Frame


def _closest(curve: Curve, points: Array) -> tuple[Array, Array]:
    """For each point, its distance from the curve and the closest place, counted in nodes."""
    import shapely

    start, points = curve.points - curve.points[0], points - curve.points[0]
    edges = np.roll(start, -1, axis=0) - start
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, start + edges], axis=1)))
    nearest = tree.nearest(shapely.points(points))
    offset, edge = points - start[nearest], edges[nearest]
    along = np.clip((offset * edge).sum(axis=1) / (edge * edge).sum(axis=1), 0, 1)
    return np.hypot(*(offset - along[:, None] * edge).T), nearest + along


def differences(frame: Frame, finer: Frame) -> dict[str, float]:
    """The Hausdorff distance, the gaps in length and area, and each field's largest gap at closest points."""
    a, b = frame.curve, finer.curve
    distance, place = _closest(b, a.points)
    found = {
        "distance": float(max(distance.max(), _closest(a, b.points)[0].max())),
        "length": abs(a.length - b.length),
        "area": abs(a.area - b.area),
    }
    for name, values in frame.fields.items():
        there = np.interp(place, np.arange(b.nodes), finer.fields[name], period=b.nodes)
        found[f"field_{name}"] = float(np.abs(values - there).max())
    return found
