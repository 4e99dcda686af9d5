"""Carrying nodal values over to other places, along the smooth curves through the nodes."""

import numpy as np

from .arrays import Array, Mask, sums_by
from .mesh import Mesh, Places
from .polygons import Polygons, is_corner


def cubic(
    mesh: Mesh, nodal: Array, places: Places, monotone: bool = False, corners: Mask | None = None
) -> Array:
    """The values at other places, by cubics in p with continuous slopes.

    Each node's slope is that of the parabola through its neighbours. If the result is to be `monotone`
    between nodes, the slope is limited as Fritsch and Carlson propose. At `corners` it may jump.
    """
    h, (element, s) = mesh.h, places
    start, stop = mesh.first(nodal), mesh.second(nodal)
    secants = (stop - start) / h
    slopes = mesh.gather(secants / h, secants / h) / mesh.gather(1 / h, 1 / h)
    if not mesh.closed:
        ends = mesh.end_nodes[:, ~mesh.is_ring]
        slopes[..., ends] = 2 * slopes[..., ends] - slopes[..., ends + np.array([[1], [-1]])]
    if monotone:
        before, after = mesh.behind(secants), mesh.ahead(secants)
        before, after = (np.where(mesh.at_an_end, before + after, each) for each in (before, after))
        limit = 3 * np.minimum(np.abs(before), np.abs(after))
        slopes = np.where((before * after > 0) & (slopes * after > 0), np.clip(slopes, -limit, limit), 0.0)
    bend_start = ((mesh.first(slopes) - secants) * h).take(element, axis=-1)
    bend_stop = ((mesh.second(slopes) - secants) * h).take(element, axis=-1)
    if corners is not None:  # an edge at a corner is a parabola, and one between two is straight
        at_start, at_stop = mesh.first(corners)[element], mesh.second(corners)[element]
        bend_start, bend_stop = np.where(at_start, 0, bend_start), np.where(at_stop, 0, bend_stop)
        bend_start, bend_stop = bend_start - at_start * bend_stop, bend_stop - at_stop * bend_start
    start, stop = start.take(element, axis=-1), stop.take(element, axis=-1)
    line = np.where(s < 1, start + s * (stop - start), stop)
    return line + s * (1 - s) * ((1 - s) * bend_start - s * bend_stop)


class Resampling:
    """From the nodes of polygons to those of another mesh with the same parameter p.

    Smooth values are interpolated. What fewer nodes cannot show of rough ones is spread over them.
    """

    def __init__(self, polygons: Polygons, mesh: Mesh) -> None:
        self._old, self._corners = polygons.by_length(), is_corner(polygons)
        self._places = element, share = polygons.mesh.locate(mesh.p, mesh.owners)
        p = self._old.first(self._old.p)[element] + share * self._old.h[element]
        self._new = mesh.with_nodes(p)
        self._new_corners = self._old.first(self._corners)[element] & (share == 0)

    def __call__(self, nodal: Array) -> Array:
        old, new = self._old, self._new
        found = cubic(old, nodal, self._places, corners=self._corners)
        has_fewer = new.counts < old.counts
        if not has_fewer.any():
            return found
        back = new.locate(old.p, old.owners)
        missed = nodal - cubic(new, found, back, corners=self._new_corners)
        means = self._gathered(missed, back) / self._gathered(np.ones(old.nodes), back)
        return found + np.where(new.spread(has_fewer) & ~new.at_an_end, means, 0.0)

    def _gathered(self, nodal: Array, places: Places) -> Array:
        """The integrals against the hat functions of the new nodes, on which the old lie at these places."""
        old, new, (element, share) = self._old, self._new, places
        amounts = nodal * old.gather(old.h, old.h)
        return new.gather(*(sums_by(element, amounts * part, new.elements) for part in (1 - share, share)))
