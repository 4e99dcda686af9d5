"""The step of a network whose regions keep their areas.

A curve's change is linear in five *controls*: the shifts of its two ends, and the jump of the pressure across
it. So each curve is solved by itself for all of those, and what is left is a small system for the junctions
and the pressures. Its equations for the areas are the polygons' own, and quadratic.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..forms.unknown import CURVE
from ..geometry.arrays import Array, sums_by
from ..geometry.mesh import Mesh
from .backend import EndCondition, times
from .sparse import Pattern
from .systems import System

ITERATIONS = 30
MET = 1e-15  # of the mean squared length of a curve: a miss of an area that is rounding


def with_kept_areas(system: System, z: Array, matrix: Array, residual: Array, push: Array) -> Array:
    """The nodes z after the change that solves the system. They are NaN if no pressures keep the areas.

    The lagged nodes have the right areas, and `push` is the load of a unit speed to the left.
    """
    backend, kept = system.backend, system.lagged.read(CURVE)
    loads = np.stack([residual, *[0 * push] * 4, push])  # for no control, and for a unit of each
    zero, unit = np.zeros((2, 2)), np.eye(6)
    ends = {
        end: EndCondition(
            *(backend.table(each.tolist()) for each in (zero, 0 * shifts, zero, np.eye(2), shifts))
        )
        for end, shifts in zip(backend.ends, (unit[:, 1:3], unit[:, 3:5]), strict=False)
    }
    changes = backend.hold(backend.solve(system.equation, matrix.copy(), loads.copy(), ends, apart=True))
    forces = np.stack([times(matrix, backend.local(each)) for each in changes]) - loads
    forces = np.concatenate(
        [backend.end_element(forces[:, :2], "first"), backend.end_element(forces[:, 2:], "last")], axis=1
    )

    def swept(shift: Array, u: Array) -> Array:
        """Twice the area that the nodes u sweep to their left."""
        (x, y), (dx, dy) = backend.across(u), backend.first(shift) + backend.second(shift)
        return dy * x - dx * y

    shifts = [backend.hold(z - kept + changes[0]), *changes[1:]]
    slopes = [backend.total(swept(each, kept)) / 2 for each in shifts]
    bends = [backend.total(swept(shifts[i], shifts[j]) + swept(shifts[j], shifts[i])) / 4 for i, j in _PAIRS]
    tables = forces, backend.table(slopes), backend.table(bends), backend.table([system.lagged.length()])
    controls = backend.among_curves(_controls, *tables, rows=5)
    return z + changes[0] + sum(share * each for share, each in zip(controls, changes[1:], strict=True))


_PAIRS = [(i, j) for i in range(6) for j in range(i + 1)]
_PAIR_OF = np.array([[_PAIRS.index((max(i, j), min(i, j))) for j in range(6)] for i in range(6)])


def _controls(mesh: Mesh, forces: Array, slopes: Array, bends: Array, lengths: Array) -> Array:
    """With c = (1, controls), a curve has the `forces` · c at its ends, and sweeps (slopes + bends c/2)·c."""
    unknowns, bends = _unknowns_of(mesh), bends[_PAIR_OF]
    c, size, last_miss = np.zeros_like(slopes), np.mean(lengths**2), np.inf
    c[0] = 1
    solve = unknowns.factorised(np.concatenate([forces[1:].swapaxes(0, 1), slopes[None, 1:]]))
    for number in range(ITERATIONS):
        halfway = slopes + times(bends, c) / 2 if number else slopes  # the solution is near the lagged nodes
        misses = unknowns.summed(np.vstack([times(forces.swapaxes(0, 1), c), (halfway * c).sum(axis=0)]))
        miss = np.abs(misses[unknowns.is_a_pressure]).max(initial=0) / size
        if number and (miss < MET or last_miss / 2 < miss < 1e3 * MET):
            return c[1:]
        c[1:] -= unknowns.spread(solve(misses))
        last_miss = miss
    return np.nan * c[1:]


class _Unknowns:
    """The freedoms of the junctions, and the pressures. The outside has no pressure, or else one region.

    Each curve has six *slots*: one for each shift of an end, and the regions to its left and right. A slot is
    an unknown, with the weight that it has in its control.
    """

    def __init__(self, mesh: Mesh) -> None:
        (vertices, count), free = mesh.meetings.vertices, mesh.meetings.with_fixed_ends
        tangents = np.zeros((2, count))
        tangents[:, : len(mesh.points.rule)] = mesh.points.tangent.T
        is_free = np.trace(free) > 1.5
        weights = np.where(is_free, 1.0, tangents)[:, vertices].swapaxes(0, 1).reshape(4, -1) * ~mesh.is_ring
        names = (2 * np.arange(count) + [[0], [1]] * is_free)[:, vertices].swapaxes(0, 1).reshape(4, -1)
        regions = mesh.curves.regions.T
        self._weights = np.vstack([weights, [[1.0], [-1.0]] * (regions > regions.min())])
        names = np.where(self._weights != 0, np.vstack([names, 2 * count + regions]), -1)
        self._pattern = _pattern_of(names.tobytes())
        self.is_a_pressure = self._pattern.names >= 2 * count

    def summed(self, local: Array) -> Array:
        """From [control, curve] to the unknowns."""
        shares, count = self._weights * local[_CONTROL], len(self.is_a_pressure)
        return sums_by(self._pattern.slots.ravel(), shares.ravel(), count + 1)[1:]

    def spread(self, values: Array) -> Array:
        """The transpose."""
        local = self._weights * np.append(0.0, values)[self._pattern.slots]
        local[4] += local[5]
        return local[:5]

    def factorised(self, local: Array) -> Callable[[Array], Array]:
        """What solves the system with the matrices [control, control, curve]."""
        entries = local[_CONTROL][:, _CONTROL] * self._weights * self._weights[:, None]
        return self._pattern.factorised(entries)


_CONTROL = [0, 1, 2, 3, 4, 4]  # of each slot
_unknowns_of = lru_cache(maxsize=1)(_Unknowns)
_pattern_of = lru_cache(maxsize=1)(lambda names: Pattern(np.frombuffer(names, np.int64).reshape(6, -1)))
