"""Where several curves cross each other or themselves."""

from typing import NamedTuple

import numpy as np

from ..geometry.curves import Curves
from ..geometry.mesh import Array
from ..geometry.network import Indices
from .nearest import distances


class Crossings(NamedTuple):
    edges: Indices  # (K, 2), the elements that cross
    shares: Array  # (K, 2), how far along each
    places: Array  # (K, 2)


def find_crossings(curves: Curves, clearance: Array | None = None) -> Crossings:
    """`clearance` is each node's distance from other parts. Only edges that are as near can cross."""
    import shapely

    mesh, points = curves.mesh, curves.points
    clearance = distances(mesh, points.T) if clearance is None else clearance
    near = np.flatnonzero(
        mesh.counted & (np.minimum(mesh.first(clearance), mesh.second(clearance)) < curves.edge_lengths)
    )
    nodes = np.column_stack(mesh.pairs)[near]
    lines = shapely.linestrings(points[nodes])
    pairs = shapely.STRtree(lines).query(lines).T
    pairs = pairs[
        (pairs[:, 0] < pairs[:, 1])
        & (nodes[pairs[:, 0], :, None] != nodes[pairs[:, 1], None]).all(axis=(1, 2))
    ]
    ends = points[nodes[pairs]]  # [pair, edge, node, axis]
    along, offsets = ends[:, ::-1, 1:] - ends[:, ::-1, :1], ends - ends[:, ::-1, :1]
    heights = along[..., 0] * offsets[..., 1] - along[..., 1] * offsets[..., 0]  # over the other edge
    cross = ((heights[..., 0] > 0) != (heights[..., 1] > 0)).all(axis=1)
    heights, ends = heights[cross], ends[cross]
    shares = heights[..., 0] / (heights[..., 0] - heights[..., 1])
    return Crossings(
        near[pairs[cross]], shares, ends[:, 0, 0] + shares[:, :1] * (ends[:, 0, 1] - ends[:, 0, 0])
    )
