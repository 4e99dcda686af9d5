"""Systems on any mesh, with SuperLU. The ends that meet in a junction share their unknowns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array

from ..geometry.arrays import Array, Indices, starts_of
from ..geometry.mesh import Mesh

# Rows are exchanged only for a pivot that is 0, so that an order of the unknowns holds. Blocks are small.
_ON_THE_DIAGONAL = {"diag_pivot_thresh": 0, "relax": 1, "panel_size": 2, "options": {"SymmetricMode": True}}


class Graph(NamedTuple):
    """Elements between numbered nodes. The first nodes may be held: `free` is as `Meetings.freedoms`."""

    pairs: Indices  # [first or second, element]
    nodes: int
    free: Array | None = None

    def rows(self, size: int) -> Indices:
        """Of the local [test, element] in the whole system."""
        return (size * self.pairs[:, None] + np.arange(size)[:, None]).reshape(2 * size, -1)

    def basis(self, size: int) -> csc_array:
        """Its columns span the changes that are allowed."""
        vectors = np.tile(np.eye(size), (self.nodes, 1, 1))  # [node, column, component]
        is_used = np.zeros((self.nodes, size), bool)
        is_used[self.pairs] = True
        rank = np.zeros(0) if self.free is None else np.rint(np.trace(self.free))
        if self.free is not None and (rank < 2).any():
            is_used[: len(rank)] &= np.arange(size) < rank[:, None]
            on_a_line = np.flatnonzero(rank == 1)
            vectors[on_a_line, 0] = np.linalg.eigh(self.free.T[on_a_line])[1][..., -1]
        rows = size * np.nonzero(is_used)[0][:, None] + np.arange(size)
        starts = np.arange(0, rows.size + 1, size)
        return csc_array((vectors[is_used].ravel(), rows.ravel(), starts), (size * self.nodes, len(rows)))

    def matrix(self, local: Array) -> csc_array:
        size = len(local) // 2
        rows, columns = np.broadcast_arrays(self.rows(size)[:, None], self.rows(size))
        return coo_array((local.ravel(), (rows.ravel(), columns.ravel())), (size * self.nodes,) * 2).tocsc()

    def vector(self, local: Array) -> Array:
        size = len(local) // 2
        return np.bincount(self.rows(size).ravel(), local.ravel(), size * self.nodes).astype(float)

    def solve(self, matrix: Array, loads: Array) -> Array:
        """The solutions [load, component, node] for the local loads [load, test, element]."""
        size = len(matrix) // 2
        basis, right = self.basis(size), np.column_stack([*map(self.vector, loads)])
        whole, right = (basis.T @ self.matrix(matrix) @ basis).tocsc(), basis.T @ right
        solve = _factorised(whole)
        solution = solve(right)
        solution = solution + solve(right - whole @ solution)  # other units mislead the pivoting
        return (basis @ solution).reshape(self.nodes, size, -1).T


class Pattern:
    """For many systems of one shape: where local entries go, in an order that keeps the factors sparse.

    It is made of a name for the unknown in each [slot, element], or −1 for none. The unknowns' `names` come
    in their new order, and `slots` count them from 1.
    """

    def __init__(self, names: Indices) -> None:
        from scipy.sparse.linalg import splu

        found, slots = np.unique(np.append(-1, names), return_inverse=True)
        self.names, self.slots = found[1:], slots[1:].reshape(names.shape)
        if not len(self.names):
            return
        self._lay_out()
        matrix = self._matrix(np.ones((len(names), 1, names.shape[1])) + 100 * np.eye(len(names))[..., None])
        places = splu(matrix, permc_spec="MMD_AT_PLUS_A", **_ON_THE_DIAGONAL).perm_c
        self.names, self.slots = self.names[places.argsort()], np.append(0, places + 1)[self.slots]
        self._lay_out()

    def _lay_out(self) -> None:
        count, (rows, columns) = len(self.names), (self.slots[:, None] - 1, self.slots - 1)
        keys = np.where((rows < 0) | (columns < 0), -1, columns * count + rows)
        keys, places = np.unique(np.append(-1, keys), return_inverse=True)
        columns, rows = np.divmod(keys[1:], count)
        self._places = places[1:]
        self._indices = rows.astype(np.intc), starts_of(np.bincount(columns)).astype(np.intc)

    def _matrix(self, entries: Array) -> csc_array:
        return csc_array((np.bincount(self._places, entries.ravel())[1:], *self._indices))

    def factorised(self, entries: Array) -> Callable[[Array], Array]:
        """What solves the system with the entries [slot, slot, element]."""
        if not len(self.names):
            return lambda right: right
        return _factorised(self._matrix(entries), permc_spec="NATURAL", **_ON_THE_DIAGONAL)


def _factorised(matrix: csc_array, **options: object) -> Callable[[Array], Array]:
    """What solves the system. The solutions of a singular one are not finite."""
    from scipy.sparse.linalg import splu

    if not matrix.shape[0]:
        return lambda right: right
    try:
        return splu(matrix, **options).solve
    except RuntimeError:
        return lambda right: np.nan * right


def solve_on_nodes(mesh: Mesh, matrix: Array, loads: Array, holds: bool) -> Array:
    """It `holds` the points by their rules if they are to move."""
    vertices, count = mesh.meetings.vertices
    numbers, is_open = count + np.arange(mesh.nodes), ~mesh.is_ring  # the vertices come first
    numbers[mesh.end_nodes[:, is_open]] = vertices[:, is_open]
    free = mesh.meetings.freedoms(fixes_ends=False) if holds else None
    return Graph(numbers[mesh.lines.T], count + mesh.nodes, free).solve(matrix, loads)[..., numbers]


def solve_on_junctions(mesh: Mesh, matrix: Array, loads: Array, holds: bool) -> Array:
    """The solutions [load, component, end, curve], where each curve is condensed to one element."""
    graph = Graph(*mesh.meetings.vertices, mesh.meetings.with_fixed_ends if holds else None)
    return graph.solve(matrix, loads)[..., graph.pairs]
