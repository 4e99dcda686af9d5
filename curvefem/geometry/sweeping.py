"""Where curves meet as nodes move along straight lines. Shifts are complex; times are shares of them."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask
from .polygons import Polygons

OVERHANG = 0.1  # of an edge. So nothing slips through between two


class Hits(NamedTuple):
    """Nodes that reach an edge."""

    nodes: Indices
    own_edges: Indices
    edges: Indices
    shares: Array  # along the edge that is hit
    times: Array
    approaches: Array  # the part of the shifts by which the two close in


def near_pairs(polygons: Polygons, shifts: np.ndarray, among: Mask | None = None) -> Indices:
    """The pairs of edges that sweep over boxes which overlap, and that share no node or junction."""
    import shapely

    mesh, z = polygons.mesh, polygons.points @ [1, 1j]
    edges = np.arange(mesh.elements) if among is None else np.flatnonzero(among)
    nodes = mesh.lines[edges].T
    corners = np.vstack([z[nodes], z[nodes] + shifts[nodes]])
    low, high = ([end(corners.real, axis=0), end(corners.imag, axis=0)] for end in (np.min, np.max))
    diagonals = shapely.linestrings(np.transpose([low, high], (2, 0, 1)))
    pairs = shapely.STRtree(diagonals).query(diagonals)
    pairs = edges[pairs[:, pairs[0] < pairs[1]]]
    names = len(mesh.points.rule) + np.arange(mesh.nodes)
    names[mesh.end_nodes[:, ~mesh.is_ring]] = mesh.curves.points[~mesh.is_ring].T
    (a, c), (b, d) = mesh.first(names)[pairs], mesh.second(names)[pairs]
    return pairs[:, (a != c) & (a != d) & (b != c) & (b != d)].T


def hits(polygons: Polygons, shifts: np.ndarray, pairs: Indices) -> Hits:
    """Among these pairs of edges, to first order in the shifts."""
    z, (first, second) = polygons.points @ [1, 1j], polygons.mesh.pairs
    own, edge = np.vstack([pairs, pairs[:, ::-1]]).T
    node, own, edge = np.append(first[own], second[own]), np.tile(own, 2), np.tile(edge, 2)
    start, stop = first[edge], second[edge]
    along = z[stop] - z[start]
    offset = (z[node] - z[start]) / along  # in units of the edge, as is the rate
    rate = (shifts[node] - shifts[start] - offset * (shifts[stop] - shifts[start])) / along
    times = -offset.imag / rate.imag
    shares = offset.real + times * rate.real
    is_hit = (times >= 0) & (times <= 1) & (np.abs(shares - 0.5) < 0.5 + OVERHANG)
    return Hits(*(each[is_hit] for each in (node, own, edge, shares, times, np.abs(rate.imag * along))))
