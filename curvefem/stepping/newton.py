"""An implicit equation, by Newton's method."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, VELOCITY, Unknown, Values, owners, split
from ..geometry.arrays import Array
from ..geometry.local import TINY
from ..geometry.mesh import End
from .backend import StepBackend
from .constraints import jump, projected, solved
from .ends import end_condition
from .plan import Stage
from .problem import Problem
from .systems import System

TOLERANCE = 1e-10  # of a change, relative to the unknown. What is left after it is its square
NOISE = 1e-7  # changes that are this small, and no longer fall, are rounding
STALLED = 1e-3  # iterates whose changes differ by less than this share have no limit to extrapolate to

Sizes = dict[Unknown, Scalar]


def solve_implicit(problem: Problem, stage: Stage, system: System, z: Array) -> Values:
    """If it fails, the values are not finite."""
    backend, equation, unknowns = system.backend, stage.equation, stage.equation.unknowns

    def with_new(system: System, z: Array, varied: bool = False) -> System:
        """The system whose `w` holds z."""
        change = Snapshot.varied if varied else Snapshot.with_values
        new = {each: value for each, value in system.values(z).items() if each in stage.implicit}
        lagged = change(system.lagged, {VELOCITY: new[VELOCITY]}) if stage.implicit_speed else system.lagged
        return replace(system, newest=change(system.newest, new), lagged=lagged)

    left_out: Scalar = 0.0
    if stage.jumps and problem.schedule.tolerance:
        left_out = backend.hold(jump(system, with_new(system, z).residual(split(unknowns, z))))

    def newton_step(z: Array, sizes: Sizes) -> Array:
        here = with_new(system, z)
        scales = [sizes[each] for each in owners(unknowns)]

        def residual(end: End | None, z: Array) -> Array:
            return with_new(here, z, varied=True).residual(split(unknowns, z), end)

        def linearised(end: End | None) -> tuple[Array, Array]:
            value, derivative = backend.linearise(partial(residual, end), z, scales)
            return -derivative, value

        matrix, load = linearised(None)
        ends = {
            end: end_condition(here, end, z, linearised(end) if here.has_terms_at(end) else None)
            for end in backend.ends
        }
        return solved(problem, stage, here, z, matrix, load - left_out, ends)

    def improve(z: Array, last_change: Scalar) -> tuple[Array, Scalar, Scalar]:
        sizes = {each: _size(system, each, value) for each, value in split(unknowns, z).items()}
        new = backend.hold(newton_step(z, sizes))
        if stage.has_global_feedback:
            new = _extrapolated(stage, backend, sizes, z, new, backend.hold(newton_step(new, sizes)))
        return (new, *_progress(stage, backend, sizes, split(unknowns, new - z), last_change))

    z, converged = backend.iterate(z, improve)
    z = projected(system, np.where(converged, z, np.nan))
    values = system.values(z)
    if equation.conserved:
        values[equation.mass_vector] = with_new(system, z).action(equation.mass, split(unknowns, z))
    return values


def _extrapolated(
    stage: Stage, backend: StepBackend, sizes: Sizes, z: Array, once: Array, twice: Array
) -> Array:
    """Aitken's limit of three iterates.

    The Jacobian leaves global terms out. So each change is some multiple of the last, which can exceed 1.
    """
    first, second = (split(stage.equation.unknowns, change) for change in (once - z, twice - once))

    def product(a: Values, b: Values) -> Array:
        parts = []
        for each in stage.dynamic or a:
            nodal = backend.hold(each.dot(a[each], b[each]))
            parts.append(backend.total(backend.first(nodal)) / (sizes[each] ** 2 + 1e-100))
        return np.positive(sum(parts))

    ratio = product(first, second) / (product(first, first) + TINY)
    return twice + np.where(np.abs(1 - ratio) > STALLED, ratio / (1 - ratio), 0.0) * (twice - once)


def _size(system: System, unknown: Unknown, values: Array) -> Scalar:
    """What a change of an unknown is compared with."""
    if unknown == CURVE:
        return system.backend.smallest_on_elements(system.lagged.edge_lengths())
    return system.backend.largest(unknown.size(values))


def _progress(
    stage: Stage, backend: StepBackend, sizes: Sizes, changes: Values, last_change: Scalar
) -> tuple[Scalar, Scalar]:
    """The largest relative change of an iteration, and whether it was the last.

    An unknown without a time derivative may be 0 but for rounding, as κ is on a straight curve. Its relative
    changes then never become small, so it only has to stop improving.
    """
    largest: Scalar = 0.0
    dynamic: Scalar = 0.0
    for unknown, change in changes.items():
        size = backend.largest(unknown.size(change))
        relative = backend.largest_over_curves(size / (sizes[unknown] + TINY))
        largest = np.maximum(largest, relative)
        if unknown in (stage.dynamic or changes):
            dynamic = np.maximum(dynamic, relative)
    at_rounding = (dynamic < NOISE) & (largest > last_change / 2)
    return largest, np.logical_not(largest > TOLERANCE) | at_rounding  # NaN ends it too
