"""The system on a network's junctions, which is left once each curve is condensed to one element.

Junctions further apart than a step diffuses hardly act on each other, so an iteration takes a few sweeps.
Each solves with incomplete factors that change only the diagonal blocks. Those are exact for a tree, and so
for the stiff pairs of junctions that short curves make. Where it does not converge, SuperLU takes over.
"""

import numpy as np

from ...geometry.arrays import Array, starts_of
from ...geometry.mesh import Mesh
from ...native import kernel
from ...stepping.sparse import solve_on_junctions

SWEEPS = 100  # through all junctions, which cost about as much as SuperLU


class JunctionSolver:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh, (junctions, self._count) = mesh, mesh.meetings.vertices
        self._at_ends = at_ends = junctions.T.ravel()
        ends = np.argsort(at_ends, kind="stable")
        self._starts = starts_of(np.bincount(at_ends, minlength=self._count)).astype(float)
        self._arms = np.column_stack([ends, at_ends[ends ^ 1]]).astype(float)

    def solve(self, table: Array, holds: bool) -> Array:
        """From [test, trial and then load, curve] to the solutions [load and component, end]."""
        (tests, columns, curves), count, table = table.shape, self._count, np.ascontiguousarray(table)
        size = tests // 2
        if columns == tests + 1:
            free = np.ascontiguousarray(self._mesh.meetings.with_fixed_ends) if holds else np.zeros(0)
            pivots, couplings = np.zeros((count, 3, size, size)), np.empty((2 * curves, size, size))
            vectors, shared = np.zeros((4, count, size)), (size, count, self._starts, self._arms)
            work, awake = np.empty((size, 2 * size)), np.zeros((2, count))
            kernel(_factorise)(*shared, curves, holds, table, free, work, pivots, couplings, vectors[0])
            has_converged = kernel(_iterate)(*shared, SWEEPS, pivots, couplings, *vectors, work, awake)
            if has_converged and np.isfinite(vectors[1]).all():
                return vectors[1].take(self._at_ends, axis=0).T
        found = solve_on_junctions(self._mesh, table[:, :tests], table[:, tests:].swapaxes(0, 1), holds)
        return found.swapaxes(-1, -2).reshape(-1, 2 * curves)


# An arm is the number of an end and the junction at its other end. A junction has three blocks among the
# `pivots`: its diagonal block, that block as the factors change it, and the inverse within its freedoms.


def _factorise(
    size: int,
    count: int,
    starts: Array,
    arms: Array,
    curves: int,
    holds: int,
    table: Array,
    free: Array,
    work: Array,
    pivots: Array,
    couplings: Array,
    loads: Array,
) -> None:
    block, width = size * size, 2 * size + 1
    for junction in range(count):
        own = 3 * block * junction
        for arm in range(int(starts[junction]), int(starts[junction + 1]), 1):
            end, other = int(arms[2 * arm]), int(arms[2 * arm + 1])
            curve, here, there = end // 2, size * (end % 2), size - size * (end % 2)
            for i in range(size):
                row = (here + i) * width
                loads[size * junction + i] += table[(row + 2 * size) * curves + curve]
                for j in range(size):
                    coupling = table[(row + there + j) * curves + curve]
                    couplings[block * arm + size * i + j] = 0.0 if other == junction else coupling
                    entry = table[(row + here + j) * curves + curve]
                    entry += coupling if other == junction else 0.0
                    pivots[own + size * i + j] += entry
                    pivots[own + block + size * i + j] += entry
            if other < junction:
                for i in range(size):
                    for j in range(size):
                        entry = 0.0
                        for k in range(size):
                            inverse = pivots[(3 * other + 2) * block + size * k + j]
                            entry += couplings[block * arm + size * i + k] * inverse
                        for k in range(size):
                            coupling = table[((there + j) * width + here + k) * curves + curve]
                            pivots[own + block + size * i + k] -= entry * coupling
        # With the projection P on its freedoms, Gauss and Jordan solve (P D + (I − P) trace D) X = P.
        trace = pivots[own + block] + pivots[own + 2 * block - 1]
        for i in range(size):
            for j in range(size):
                unit = 1.0 if i == j else 0.0
                entry, share = pivots[own + block + size * i + j], unit
                if holds:
                    share = free[(2 * i + j) * count + junction]
                    entry = (unit - share) * trace
                    for k in range(2):
                        entry += free[(2 * i + k) * count + junction] * pivots[own + block + 2 * k + j]
                work[2 * size * i + j] = entry
                work[2 * size * i + size + j] = share
        for k in range(size):
            for i in range(size):
                share = 0.0 if i == k else work[2 * size * i + k] / work[2 * size * k + k]
                for j in range(2 * size):
                    work[2 * size * i + j] -= share * work[2 * size * k + j]
        for i in range(size):
            for j in range(size):
                entry = work[2 * size * i + size + j]
                pivots[own + 2 * block + size * i + j] = entry / work[2 * size * i + i]


def _iterate(
    size: int,
    count: int,
    starts: Array,
    arms: Array,
    sweeps: int,
    pivots: Array,
    couplings: Array,
    loads: Array,
    solution: Array,
    forward: Array,
    change: Array,
    work: Array,
    awake: Array,
) -> int:
    """Whether the change has fallen to rounding. Each sweep goes through the junctions and back.

    A junction rests while it and its neighbours do not change, so the slowest places cost only their share.
    They may take 30 times the sweeps. `awake` is for this sweep and for the next; the last wakes all.
    """
    block, largest, visits, is_whole = size * size, 0.0, 0, 1
    for _ in range(30 * sweeps):
        rounding, changes = 1e-26 * largest, 0  # these are squares
        for turn in range(2 * count):
            is_forward = turn < count
            junction = turn if is_forward else 2 * count - 1 - turn
            if is_whole + int(awake[junction]):
                own, place, known = 3 * block * junction, size * junction, solution if is_forward else change
                first, stop, square = int(starts[junction]), int(starts[junction + 1]), 0.0
                for i in range(size):
                    residual = 0.0
                    if is_forward:
                        residual = loads[place + i]
                        for j in range(size):
                            residual -= pivots[own + size * i + j] * solution[place + j]
                    for arm in range(first, stop, 1):
                        other = size * int(arms[2 * arm + 1])
                        for j in range(size):
                            residual -= couplings[block * arm + size * i + j] * known[other + j]
                    work[i] = residual
                for i in range(size):
                    gain = 0.0
                    for j in range(size):
                        gain += pivots[own + 2 * block + size * i + j] * work[j]
                    solution[place + i] += gain
                    total = 0.0 if is_forward else forward[place + i] + gain
                    forward[place + i] = gain
                    change[place + i] = total
                    square += total * total
                    largest = max(largest, solution[place + i] * solution[place + i])
                visits += 1
                if square > rounding:
                    changes += 1
                    awake[count + junction] = 1.0
                    for arm in range(first, stop, 1):
                        awake[count + int(arms[2 * arm + 1])] = 1.0
        if changes == 0 and is_whole == 1:
            return 1
        if visits > 2 * count * sweeps:
            return 0
        is_whole = 1 if changes == 0 else 0
        for junction in range(count):
            awake[junction] = awake[count + junction]
            awake[count + junction] = 0.0
        for place in range(size * count):
            change[place] = 0.0
    return 0
