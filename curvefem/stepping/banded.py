"""Block tridiagonal systems, cyclic or not, in O(N), with LAPACK's pivoting band solver.

Numbering the nodes 0, N − 1, 1, N − 2, … puts every node within two places of its neighbours, so the
matrix is banded and needs no correction for its corners. It may be unsymmetric or indefinite.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgbtrf, dgbtrs

from ..geometry.arrays import Array, Indices
from ..geometry.mesh import Mesh


def share_matrix(matrix: NDArray) -> bool:
    """Whether the components are uncoupled and have one local matrix in common."""
    size = len(matrix) // 2
    return all(
        (matrix[a::size, b::size] == (matrix[::size, ::size] if a == b else 0)).all()
        for a in range(size)
        for b in range(size)
        if a or b
    )


@lru_cache(maxsize=8)
def _numbering(mesh: Mesh, size: int) -> tuple[Indices, Indices, Indices, int]:
    """The row of each [component, node] and the inverse, each local entry's place, and the bandwidth."""
    node = np.arange(mesh.nodes)
    rows = size * np.minimum(2 * node, 2 * (mesh.nodes - node) - 1) + np.arange(size)[:, None]
    local = np.concatenate([rows[:, nodes] for nodes in mesh.lines.T])
    width = 3 * size - 1
    places = local[None] * (3 * width + 1) + 2 * width + local[:, None] - local[None]  # LAPACK's band storage
    return rows, np.argsort(rows.ravel()), places.ravel(), width


def gather(mesh: Mesh, local: Array) -> Array:
    """Add local vectors [..., test, element] up to nodal ones [..., component, node]."""
    size = local.shape[-2] // 2
    return mesh.gather(local[..., :size, :], local[..., size:, :])


def multiply(mesh: Mesh, matrix: Array, nodal: Array) -> Array:
    """The assembled matrix times each of the vectors [vector, component, node]."""
    local = np.concatenate([mesh.first(nodal), mesh.second(nodal)], axis=-2)
    return gather(mesh, np.einsum("ijn,rjn->rin", matrix, local))


def solve(mesh: Mesh, matrix: Array, loads: Array) -> Array:
    """Solve for nodal loads [load, component, node], given the local matrices [test, trial, element]."""
    count, size, nodes = loads.shape
    if size > 1 and share_matrix(matrix):
        return solve(mesh, matrix[::size, ::size], loads.reshape(-1, 1, nodes)).reshape(loads.shape)
    rows, order, places, width = _numbering(mesh, size)
    band = np.bincount(places, matrix.ravel(), size * nodes * (3 * width + 1))
    band += 1e-120 * np.abs(matrix[..., 0]).max()  # keeps the decaying fill-in clear of slow denormals
    factors, pivots, _ = dgbtrf(band.reshape(size * nodes, -1).T, width, width, overwrite_ab=True)

    def substitute(right: Array) -> Array:
        ordered = right.reshape(count, -1).take(order, axis=1)
        return dgbtrs(factors, width, width, ordered.T, pivots, overwrite_b=True)[0].T.take(rows, axis=1)

    solution = substitute(loads)
    if size > 1:  # components in different units mislead the pivoting, and one refinement repairs that
        solution += substitute(loads - multiply(mesh, matrix, solution))
    return solution
