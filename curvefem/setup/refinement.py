"""The first mesh of a remeshed run: the given polygon, with edges halved until they meet the tolerance."""

from collections.abc import Callable

import numpy as np

from ..geometry.curve import Curve
from ..geometry.local import thickness
from ..geometry.mesh import Array, Mesh
from ..geometry.remeshing import Resampling, graded, halved, with_area
from ..stepping.sizing import Sizing

SURVEY = 4096  # places at which initial values are looked at, so that a narrow peak is seen
REPEATED = 1e-8  # of the mean edge. A node that is nearer to the one before repeats it


def distinct_places(curve: Curve) -> Array:
    """The places p of the nodes, but for those that repeat the node before."""
    repeats = np.flatnonzero(curve.edge_lengths <= REPEATED * curve.length / curve.nodes) + 1
    repeats[repeats == curve.mesh.elements] -= 1  # the node at p = 1 stays
    return np.delete(curve.p, repeats)


def smoothly_along(polygon: Curve) -> Callable[[Array], Curve]:
    """From places p to the curve that is smooth between the polygon's corners, and has its area."""

    def along(p: Array) -> Curve:
        mesh = Mesh(p, polygon.closed)
        points = with_area(mesh, Resampling(polygon, mesh)(polygon.points.T), polygon.signed_area)
        return Curve.on(mesh, points)

    return along


def refined(
    along: Callable[[Array], Curve],
    p: Array,
    sizing: Sizing,
    fields_on: Callable[[Curve], list[Array]] | None = None,
) -> Curve:
    """The curve `along(p)` with further nodes, also for the fields that a function gives on any curve."""
    curve = along(p)

    def for_the_curve(each: Curve) -> Array:
        """An end may have yet to turn, as to its contact angle, which its curvature does not show."""
        wanted = sizing.on(each)
        if sizing.bends and not each.closed:
            wanted[[0, -1]] = sizing.floor(thickness(each.area, each.length))
        return graded(each, wanted, float(sizing.grading))

    if not fields_on:
        return halved(along, curve, for_the_curve)
    survey = halved(along, curve, lambda each: np.full(each.nodes, curve.length / SURVEY))
    seen = Sizing(sizing.tolerance, bends=False).on(survey, fields_on(survey))

    def wanted_on(each: Curve) -> Array:
        return np.minimum(sizing.on(each, fields_on(each)), survey.mesh.interpolate(seen, each.p))

    return halved(along, curve, wanted_on)
