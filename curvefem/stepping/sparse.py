"""Systems on any mesh, with SuperLU. The ends that meet in a junction share their unknowns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array

from ..geometry.arrays import Array, Indices
from ..geometry.mesh import Mesh

# Rows are exchanged only for a pivot that is 0. Otherwise a border of long rows fills the factors.
_ON_THE_DIAGONAL = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}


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
        solution = basis @ factorised(basis.T @ self.matrix(matrix) @ basis)(basis.T @ right)
        return solution.reshape(self.nodes, size, -1).T


def factorised(matrix: csc_array, pivots: bool = True) -> Callable[[Array], Array]:
    """What solves the system. The solutions of a singular one are not finite."""
    from scipy.sparse.linalg import splu

    if not matrix.shape[0]:
        return lambda right: right
    try:
        factors = splu(matrix.tocsc(), **({} if pivots else _ON_THE_DIAGONAL))
    except RuntimeError:
        return lambda right: np.nan * right

    def solve(right: Array) -> Array:
        solution = factors.solve(right)
        return solution + factors.solve(right - matrix @ solution)  # other units mislead the pivoting

    return solve


def graph_of_nodes(mesh: Mesh, free: Array | None) -> tuple[Graph, Indices]:
    """With the number that each of the mesh's nodes has there. The vertices come first."""
    vertices, count = mesh.meetings.vertices
    numbers, is_open = count + np.arange(mesh.nodes), ~mesh.is_ring
    numbers[mesh.end_nodes[:, is_open]] = vertices[:, is_open]
    return Graph(numbers[mesh.lines.T], count + mesh.nodes, free), numbers


def solve_on_nodes(mesh: Mesh, matrix: Array, loads: Array, holds: bool) -> Array:
    """It `holds` the points by their rules if they are to move."""
    graph, numbers = graph_of_nodes(mesh, mesh.meetings.freedoms(fixes_ends=False) if holds else None)
    return graph.solve(matrix, loads)[..., numbers]


def solve_on_junctions(mesh: Mesh, matrix: Array, loads: Array, holds: bool) -> Array:
    """The solutions [load, component, end, curve], where each curve is condensed to one element."""
    graph = Graph(*mesh.meetings.vertices, mesh.meetings.with_fixed_ends if holds else None)
    return graph.solve(matrix, loads)[..., graph.pairs]
