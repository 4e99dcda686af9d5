"""The step of a network whose regions keep their areas. Their pressures border the system."""

import numpy as np
from scipy.sparse import block_array, coo_array, csc_array

from ..geometry.mesh import Array
from ..geometry.meshes import Meshes
from .sparse import factorised, graph_of_nodes

ITERATIONS = 30
MET = 1e-15  # of the mean squared length of a curve: a miss of an area that is rounding


def with_kept_areas(mesh: Meshes, rows: Array) -> Array:
    """The new nodes, which are not finite if no pressures keep the areas.

    `rows` are the local matrix, the residual, the load of a unit speed to the left, the nodes that the
    system changes, and nodes that have the right areas.
    """
    matrix, residual, push = np.split(rows[:24, mesh.counted], [16, 20])
    z, kept = rows[24:26], rows[26:]
    graph, numbers = graph_of_nodes(mesh, holds=True)
    basis, signs, (first, second) = graph.basis(2), _signs(mesh), mesh.lines.T

    def for_each_region(local: Array) -> csc_array:
        places = graph.rows(2).ravel(), np.tile(np.arange(len(first)), 4)
        return basis.T @ coo_array((local.ravel(), places), (2 * graph.nodes, len(first))) @ signs

    def to_the_left(u: Array) -> Array:
        x, y = u[:, second] - u[:, first]
        return np.array([-y, x, -y, x]) / 2

    inner = basis.T @ graph.matrix(matrix.reshape(4, 4, -1)) @ basis
    slopes = for_each_region(to_the_left(z)).T
    solve = factorised(block_array([[inner, for_each_region(push)], [slopes, None]]))
    right, free = np.append(basis.T @ graph.vector(residual), np.zeros(signs.shape[1])), basis.shape[1]
    size, last_miss = np.mean(mesh.sums(np.hypot(*(mesh.second(z) - mesh.first(z)))) ** 2), np.inf
    for _ in range(ITERATIONS):  # an area is quadratic in the nodes, so the slope halfway is exact
        z = z + (basis @ solve(right)[:free]).reshape(-1, 2).T[:, numbers]
        shifts = np.vstack([(z - kept)[:, first], (z - kept)[:, second]])
        right[:free], right[free:] = 0.0, -(shifts * to_the_left((z + kept) / 2)).sum(axis=0) @ signs
        miss = np.abs(right[free:]).max(initial=0) / size
        if miss < MET or last_miss / 2 < miss < 1e3 * MET:
            return z
        last_miss = miss
    return np.nan * z


def _signs(mesh: Meshes) -> csc_array:
    """[edge, region]: 1 on its left and −1 on its right. The outside has no pressure, or else one region."""
    sides = [mesh.spread(mesh.traits[name])[mesh.counted] for name in ("left_region", "right_region")]
    labels, regions = np.unique(np.concatenate(sides), return_inverse=True)
    edges = np.tile(np.arange(len(sides[0])), 2)
    signs = coo_array((np.repeat([1.0, -1.0], len(sides[0])), (edges, regions)), (len(sides[0]), len(labels)))
    return signs.tocsc()[:, 1:]
