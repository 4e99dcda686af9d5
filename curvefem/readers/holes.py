"""Which rings are holes, and their direction."""

from dataclasses import replace

import numpy as np
import shapely

from .outline import Outline, Shape


def oriented(rings: list[Outline]) -> list[Outline]:
    """The rings, each with its region on the left: holes run clockwise, and the others counter-clockwise."""
    shapes: dict[Shape, list[int]] = {}
    for k, ring in enumerate(rings):
        if ring.shape:
            shapes.setdefault(ring.shape, []).append(k)
    is_hole = np.array([ring.hole for ring in rings])
    for shape, members in shapes.items():
        if len(members) > 1:
            is_hole[members] = _are_holes([rings[k] for k in members], shape)
    return [replace(ring.turned(hole), hole=hole) for ring, hole in zip(rings, is_hole.tolist(), strict=True)]


def _are_holes(rings: list[Outline], shape: Shape) -> np.ndarray:
    """Whether the shape is empty just inside each of its rings. Rings may touch each other."""
    areas = np.array([ring.signed_area for ring in rings])
    polygons = [shapely.Polygon(ring.points) for ring in rings]
    outer, inner = shapely.STRtree(shapely.point_on_surface(polygons)).query(polygons, "contains")
    surrounds = np.abs(areas[outer]) > np.abs(areas[inner])
    windings = np.where(areas < 0, -1, 1)
    np.add.at(windings, inner[surrounds], windings[outer[surrounds]])
    return windings == 0 if shape.counts_direction else windings % 2 == 0
