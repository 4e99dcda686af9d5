"""The wall around a network: places on it, and its stretches between the ends of curves."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, Indices, runs, starts_of
from ..carrier import Carrier
from .graph import PlaneGraph, directions

_AT_A_CORNER = 1e-12  # of the border's length


class _Measures(NamedTuple):
    arcs: Array
    tangents: Array
    ring: shapely.LineString


@lru_cache(maxsize=4)
def _measures(corners: bytes) -> _Measures:
    """A run asks for those of one border after nearly every step."""
    border = np.frombuffer(corners).reshape(-1, 2)
    ring = np.vstack([border, border[:1]])
    edges = np.diff(ring, axis=0)
    lengths = np.hypot(*edges.T)
    return _Measures(np.append(0.0, lengths.cumsum()), edges / lengths[:, None], shapely.linestrings(ring))


def corner_arcs(border: Array) -> Array:
    """The arc length from the first corner to each corner, and last the whole length."""
    return _measures(border.tobytes()).arcs


def border_tangents(border: Array) -> Array:
    """The unit tangent of each edge. Edge k joins the corners k and k + 1."""
    return _measures(border.tobytes()).tangents


def to_arc(border: Array, points: Array) -> tuple[Array, Indices]:
    """The arc length of the nearest place on the border to each point, and the number of its edge."""
    ring = _measures(border.tobytes()).ring
    return _wrapped(border, shapely.line_locate_point(ring, shapely.points(points)))


def from_arc(border: Array, arcs: Array) -> tuple[Array, Indices]:
    """The points at these arc lengths, which may go round the border, and the numbers of their edges."""
    arcs, edges = _wrapped(border, arcs)
    along = arcs - corner_arcs(border)[edges]
    return border[edges] + along[:, None] * border_tangents(border)[edges], edges


def _wrapped(border: Array, arcs: Array) -> tuple[Array, Indices]:
    corners = corner_arcs(border)
    arcs = arcs % corners[-1]
    return arcs, np.searchsorted(corners[:-1], arcs, side="right") - 1


def with_tangents(carrier: Carrier, points: Indices) -> Carrier:
    """With the directions in which those of these points may slide that lie on the border."""
    mesh, points = carrier.mesh, points[carrier.mesh.points.on_border[points]]
    if not len(points):
        return carrier
    places, tangent = carrier.positions(points)[0], mesh.points.tangent.copy()
    is_at_a_corner = np.isin(places[0] + 1j * places[1], carrier.border @ [1, 1j])
    tangent[points] = border_tangents(carrier.border)[to_arc(carrier.border, places.T)[1]]
    tangent[points[is_at_a_corner]] = 0
    return Carrier(replace(mesh, points=mesh.points._replace(tangent=tangent)), carrier.z)


def freed(network: PlaneGraph) -> PlaneGraph:
    """The network without columns, and with the stretches of its wall as further curves after its own."""
    border = network.border
    if border is None:
        return network
    ends, arcs = _ends_in_order(network, border)
    if len(ends):
        points, counts = _stretches(border, network.points[network.ends.ravel()[ends]], arcs)
        at, labels = network.junctions.ravel()[ends], network.sides.ravel()[ends ^ 1]
    else:
        points, counts = border, np.array([len(border)])
        at, labels = np.array([-1]), np.array([network.filling])
    return PlaneGraph.of(
        np.vstack([network.points, points]),
        np.append(network.starts, len(network.points) + np.cumsum(counts)),
        np.append(network.closed, at < 0),
        np.vstack([network.junctions, np.column_stack([at, np.roll(at, -1)])]),
        np.vstack([network.sides, np.column_stack([labels, np.zeros_like(labels)])]),
        None,
        np.zeros_like(network.on_border),
    )


def _ends_in_order(network: PlaneGraph, border: Array) -> tuple[Indices, Array]:
    """The last end at each junction on the border, going counter-clockwise, and its arc length."""
    junctions = network.junctions.ravel()
    ends = np.flatnonzero(np.append(network.on_border, False)[junctions])
    arcs = to_arc(border, network.points[network.ends.ravel()[ends]])[0]
    near, tangents = _AT_A_CORNER * corner_arcs(border)[-1], border_tangents(border) @ [1, 1j]
    inward = 1j * (tangents[_wrapped(border, arcs - near)[1]] + tangents[_wrapped(border, arcs + near)[1]])
    order = np.lexsort((-np.angle(directions(network)[ends] * inward.conj()), junctions[ends], arcs))
    last = order[np.diff(junctions[ends[order]], append=-1) != 0]
    return ends[last], arcs[last]


def _stretches(border: Array, points: Array, arcs: Array) -> tuple[Array, Indices]:
    """The nodes from each of the points on the border to the next, and how many they are."""
    corners = corner_arcs(border)
    length, near = corners[-1], _AT_A_CORNER * corners[-1]
    twice = np.append(corners[:-1], corners + length)
    first = np.searchsorted(twice, arcs + near)
    counts = 2 + np.maximum(np.searchsorted(twice, np.append(arcs[1:], arcs[0] + length) - near) - first, 0)
    nodes, starts = border[runs(first - 1, counts) % len(border)], starts_of(counts)
    nodes[starts[:-1]], nodes[starts[1:] - 1] = points, np.roll(points, -1, axis=0)
    return nodes, counts
