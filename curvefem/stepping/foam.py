"""The step of a network whose regions keep their areas. Their pressures border the system."""

from functools import lru_cache

import numpy as np
from scipy.sparse import block_diag, csc_array

from ..geometry.arrays import Array
from ..geometry.mesh import Mesh
from ..geometry.networks.pressures import pressure_jumps
from .sparse import factorised, graph_of_nodes

ITERATIONS = 30
MET = 1e-15  # of the mean squared length of a curve: a miss of an area that is rounding


def with_kept_areas(mesh: Mesh, z: Array, kept: Array, matrix: Array, residual: Array, push: Array) -> Array:
    """The nodes z after the change that solves the system. They are NaN if no pressures keep the areas.

    The nodes `kept` have the right areas, and `push` is the load of a unit speed to the left.
    """
    system = _system_on(mesh)
    first, second = system.lines

    def to_the_left(u: Array) -> Array:
        x, y = u[:, second] - u[:, first]
        return np.array([-y, x, -y, x]) / 2

    slopes = to_the_left(z)
    entries = np.concatenate([*matrix, push, slopes]).ravel()
    solve = factorised(system.matrix(entries), pivots=False)
    right = np.bincount(system.nodal.ravel(), residual.ravel(), system.basis.shape[0])
    size, last_miss = np.mean(mesh.sums(np.hypot(*mesh.across(z))) ** 2), np.inf
    for _ in range(ITERATIONS):  # an area is quadratic in the nodes, so the slope halfway is exact
        z = z + (system.basis @ solve(system.transposed @ right))[system.places]
        shifts = np.vstack([(z - kept)[:, first], (z - kept)[:, second]])
        gains = (shifts * to_the_left((z + kept) / 2)).sum(axis=0)
        right = np.bincount(system.jumps, -gains, len(right))
        miss = np.abs(system.transposed @ right).max(initial=0) / size
        if miss < MET or last_miss / 2 < miss < 1e3 * MET:
            return z
        last_miss = miss
    return np.nan * z


class _System:
    """What a mesh decides of it. Its rows are x and y of each node, and then each curve's pressure jump."""

    def __init__(self, mesh: Mesh) -> None:
        graph, numbers = graph_of_nodes(mesh, mesh.meetings.with_fixed_ends)
        self.lines, self.places, self.nodal = mesh.pairs, 2 * numbers + np.array([[0], [1]]), graph.rows(2)
        self.jumps = 2 * graph.nodes + mesh.first(mesh.owners)
        self.basis = csc_array(block_diag([graph.basis(2), pressure_jumps(mesh)[1]]))
        self.transposed, jumps = self.basis.T, np.tile(self.jumps, (4, 1))
        rows = np.concatenate([self.nodal.repeat(4, axis=0), self.nodal, jumps])
        columns = np.concatenate([np.tile(self.nodal, (4, 1)), jumps, self.nodal])
        self._pattern = rows.ravel(), columns.ravel()

    def matrix(self, entries: Array) -> csc_array:
        whole = csc_array((entries, self._pattern), 2 * self.basis.shape[:1])
        return self.transposed @ whole @ self.basis


_system_on = lru_cache(maxsize=1)(_System)
