"""The step of a network whose regions keep their areas. Their pressures border the system."""

from functools import lru_cache

import numpy as np
from scipy.sparse import block_diag, csc_array, eye_array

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
    system = _system_on(mesh)
    first, second = system.lines

    def to_the_left(u: Array) -> Array:
        x, y = u[:, second] - u[:, first]
        return np.array([-y, x, -y, x]) / 2

    slopes = to_the_left(z)
    entries = np.concatenate([matrix, push, -push, slopes, -slopes]).ravel()
    solve = factorised(system.matrix(entries), pivots=False)
    right = np.bincount(system.nodal.ravel(), residual.ravel(), system.basis.shape[0])
    size, last_miss = np.mean(mesh.sums(np.hypot(*(mesh.second(z) - mesh.first(z)))) ** 2), np.inf
    for _ in range(ITERATIONS):  # an area is quadratic in the nodes, so the slope halfway is exact
        z = z + (system.basis @ solve(system.transposed @ right))[system.places]
        shifts = np.vstack([(z - kept)[:, first], (z - kept)[:, second]])
        gains = (shifts * to_the_left((z + kept) / 2)).sum(axis=0)
        right = np.bincount(system.sides.ravel(), np.append(-gains, gains), len(right))
        miss = np.abs(system.transposed @ right).max(initial=0) / size
        if miss < MET or last_miss / 2 < miss < 1e3 * MET:
            return z
        last_miss = miss
    return np.nan * z


class _System:
    """What a mesh decides of it. Its rows are x and y of each node, and then the regions."""

    def __init__(self, mesh: Meshes) -> None:
        graph, numbers = graph_of_nodes(mesh, holds=True)
        sides = [mesh.spread(mesh.traits[name])[mesh.counted] for name in ("left_region", "right_region")]
        labels, regions = np.unique(np.concatenate(sides), return_inverse=True)
        self.lines, self.places, self.nodal = mesh.lines.T, 2 * numbers + np.array([[0], [1]]), graph.rows(2)
        self.sides = 2 * graph.nodes + regions.reshape(2, -1)
        # The outside has no pressure, or else one region.
        self.basis = csc_array(block_diag([graph.basis(2), eye_array(len(labels), len(labels) - 1, k=-1)]))
        self.transposed, nodal, around = (
            self.basis.T,
            np.tile(self.nodal, (2, 1)),
            self.sides.repeat(4, axis=0),
        )
        rows = np.concatenate([self.nodal.repeat(4, axis=0), nodal, around])
        self._pattern = rows.ravel(), np.concatenate([np.tile(self.nodal, (4, 1)), around, nodal]).ravel()

    def matrix(self, entries: Array) -> csc_array:
        whole = csc_array((entries, self._pattern), 2 * self.basis.shape[:1])
        return self.transposed @ whole @ self.basis


_system_on = lru_cache(maxsize=1)(_System)
