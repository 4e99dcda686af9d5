"""Which rings are holes, and their direction."""

from dataclasses import replace

import numpy as np
import shapely

from ..geometry.arrays import Array
from .outline import Indices, Outline, Shape

_TOUCH = 0.01  # of its area: a ring that has less on one side of another only touches that
_OVERLAPS = (
    "the outline lies partly inside another of the same shape. It is no hole, and the two cross. "
    "Unite or subtract them in the program that drew them."
)


def oriented(rings: list[Outline]) -> list[Outline]:
    """The rings, each with its region on the left: holes run clockwise, and the others counter-clockwise."""
    shapes: dict[Shape, list[int]] = {}
    for k, ring in enumerate(rings):
        if ring.shape:
            shapes.setdefault(ring.shape, []).append(k)
    is_hole, rings = np.array([ring.hole for ring in rings]), rings[:]
    for shape, members in shapes.items():
        if len(members) > 1:
            own = [rings[k] for k in members]
            outer, inner, shares = _overlaps(own)
            within = shares > 1 - _TOUCH
            is_hole[members] = _are_holes(own, outer[within], inner[within], shape)
            for k in set(inner[~within & (shares > _TOUCH)].tolist()):
                rings[members[k]] = replace(own[k], remarks=(*own[k].remarks, _OVERLAPS))
    return [replace(ring.turned(hole), hole=hole) for ring, hole in zip(rings, is_hole.tolist(), strict=True)]


def _overlaps(rings: list[Outline]) -> tuple[Indices, Indices, Array]:
    """The larger and the smaller of all rings that meet, and the share of the smaller that lies in both."""
    polygons = shapely.make_valid([shapely.Polygon(ring.points) for ring in rings])
    shapely.prepare(polygons)
    areas = shapely.area(polygons)
    pairs = shapely.STRtree(polygons).query(polygons, "intersects")
    sizes = np.argsort(np.argsort(areas))
    outer, inner = pairs[:, sizes[pairs[0]] > sizes[pairs[1]]]
    shares, cut = np.ones(len(inner)), ~shapely.covers(polygons[outer], polygons[inner])
    shares[cut] = (
        shapely.area(shapely.intersection(polygons[outer[cut]], polygons[inner[cut]])) / areas[inner[cut]]
    )
    is_copy = (shares > 1 - _TOUCH) & (areas[outer] == areas[inner])
    return outer[~is_copy], inner[~is_copy], shares[~is_copy]


def _are_holes(rings: list[Outline], outer: Indices, inner: Indices, shape: Shape) -> np.ndarray:
    """Whether the shape is empty just inside each of its rings, given which lie within which."""
    windings = np.array([-1 if ring.signed_area < 0 else 1 for ring in rings])
    np.add.at(windings, inner, windings[outer])
    return windings == 0 if shape.counts_direction else windings % 2 == 0
