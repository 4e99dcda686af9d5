"""How often the boundary of each region winds around a place. Where regions tile, one does so once."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from ..arrays import Indices, runs
from ..mesh import Places
from ..polygons import Polygons


def windings_beside(polygons: Polygons, sides: Indices, places: Places) -> csr_array:
    """[2 · place + side, region], just to the left and to the right of these places on the curves.

    `sides` (C, 2) number the regions from 0, which is the outside and reaches to infinity.
    """
    mesh, (own, shares) = polygons.mesh, places
    (x, y), (dx, dy), end_y = (
        mesh.first(polygons.points.T),
        polygons.edges,
        mesh.second(polygons.points[:, 1]),
    )
    low, high = np.minimum(y, end_y), np.maximum(y, end_y)
    at_x, at_y = x[own] + shares * dx[own], np.clip(y[own] + shares * dy[own], low[own], high[own])

    # A ray goes to the right from each place, and passes just above the nodes that it meets.
    order = at_y.argsort()
    first, stop = at_y[order].searchsorted([low, high])
    edge, place = np.arange(len(x)).repeat(stop - first), order[runs(first, stop - first)]
    is_met = (x[edge] + (at_y[place] - y[edge]) / dy[edge] * dx[edge] > at_x[place]) & (edge != own[place])
    edge, place = edge[is_met], place[is_met]
    starts_right = np.where(at_y < high[own], dy[own] > 0, dx[own] < 0)

    # From the other side, the ray crosses the place's own edge too.
    count, curves = len(own), mesh.first(mesh.owners)
    rows = np.concatenate([2 * place, 2 * place + 1, 2 * np.arange(count) + ~starts_right])
    signs = np.concatenate([np.sign(dy[edge]), np.sign(dy[edge]), np.where(starts_right, 1, -1)])
    left, right = sides[curves[np.concatenate([edge, edge, own])]].T
    rows, outside = np.concatenate([rows, rows, np.arange(2 * count)]), np.zeros(2 * count, int)
    entries = np.concatenate([signs, -signs, outside + 1]), (rows, np.concatenate([left, right, outside]))
    return coo_array(entries, shape=(2 * count, sides.max() + 1)).tocsr()


def middles(polygons: Polygons) -> Places:
    """Of the middle edge of each curve."""
    mesh = polygons.mesh
    return Places(mesh.element_starts[:-1] + mesh.element_counts // 2, np.full(len(mesh), 0.5))
