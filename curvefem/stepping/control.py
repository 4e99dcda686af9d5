"""Choosing steps: the estimate of a step's error, and the size of the next."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..forms.backend import Scalar
from ..forms.overall import overall
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, Unknown, Values
from ..geometry.arrays import Array
from ..geometry.local import TINY, thickness
from .backend import StepBackend
from .endings import Ending
from .problem import Constants, Problem
from .shrinking import leniency, urgency
from .state import State


class Controller(NamedTuple):
    safety: float = 0.9  # the share of the largest step that seems possible, so that few are rejected
    shrinking: float = 0.2  # the least ratio of two attempts. An estimate far above the tolerance says little
    growth: float = 2.0  # and the largest. Above 1 + √2, the two-step difference is unstable
    shortest: float = 1e-13  # of the time so far. A shorter step would be lost in its rounding
    early: float = 1e-6  # of the run: the time so far counts as at least this, where an ending is located
    unseen: float = 1e-2  # a field that has been 0 has this share of what it would reach at its rate
    rounding: float = 1e-16  # of a field's largest magnitude so far. No smaller error is asked of it
    noise: float = 1e-11  # of a magnitude. A smaller change may be the rounding of the solves
    bend: float = 8.0  # times √tolerance: by what share a step's change may differ from that of the last
    patience: float = 1 / 30  # times √tolerance: the share of the time so far that this bound always allows
    approach: float = 0.8  # of the time that a comparison in the stop condition has left at its rate
    sharpest: float = 100.0  # by so much such a comparison may lower the tolerance
    settling: float = 0.3  # how much a field's error counts where the topology has just changed
    echo: float = 6.0  # steps after that, in which the fields' changes still tell nothing
    briefest: float = 1e-9  # of the time so far: the narrowest window that is looked for


CONTROLLER = Controller()


def squared_gaps(problem: Problem, new: Snapshot, other: Values) -> dict[Unknown, Array]:
    """At each node, how far the curve and each field are from other values, squared.

    How the nodes slide is no error. So the curve's gap is then measured along the normal, and a field's at
    the same point of the material.
    """
    backend, plan = new.backend, problem.plan
    gaps = {each: new.read(each) - other[each] for each in [CURVE] * plan.moves + plan.dynamic_fields}
    if not backend.setting.slides:
        return {each: each.dot(gap, gap) for each, gap in gaps.items()}
    before, after = backend.neighbours(new.read(CURVE))
    (x, y), (dx, dy) = after - before, gaps.pop(CURVE)
    weight = 1 / (x * x + y * y + TINY)
    slid = (dx * x + dy * y) * weight  # in units of the chord between a node's neighbours
    squares = {CURVE: (dx * y - dy * x) ** 2 * weight}
    for field, gap in gaps.items():
        before, after = backend.neighbours(new.read(field))
        gap = gap - slid * (after - before)
        squares[field] = field.dot(gap, gap)
    return squares


def _norm(new: Snapshot, squares: Array, weight: Scalar) -> Scalar:
    """The largest on each curve. Joined curves have so many events that they take their root mean square."""
    backend = new.backend

    def mean() -> Scalar:
        total = backend.sum_over_cluster(weight * weight * new.reduce("integral", squares))
        return total / backend.sum_over_cluster(new.length())

    return np.sqrt(backend.where_joined(mean, backend.largest(squares)))


def _weights_of_fields(backend: StepBackend, state: State) -> tuple[Scalar, Scalar]:
    """On joined curves, for their errors and for their changes.

    A change of topology leaves a spike. It spreads like one of no width, so shorter steps hardly follow it
    better, and diffusion soon forgets how it began.
    """
    calm_from, steps = backend.of_each_curve(state.curve_marks.calm_from), state.clock.steps
    last = backend.largest_over_curves(calm_from)
    is_echoing = (last > 0) * (steps < last + CONTROLLER.echo)
    return np.where(steps < calm_from, CONTROLLER.settling, 1.0), 1.0 - is_echoing


def field_scale(snapshot: Snapshot, field: Unknown, largest: Scalar, tolerance: Scalar) -> Scalar:
    """Its present magnitude, since a field that has decayed may matter again."""
    backend = snapshot.backend
    present = snapshot.keep(("magnitude", field), lambda: backend.largest(field.size(snapshot.read(field))))
    return np.maximum(backend.largest_over_cluster(present), CONTROLLER.rounding / tolerance * largest)


def mean_length(snapshot: Snapshot) -> Scalar:
    """The scale of joined curves, 0.6 of a grain's size. It does not shrink with the last ones."""
    backend = snapshot.backend
    now = backend.sum_over_cluster(snapshot.length()) / backend.sum_over_cluster(1.0)
    return np.maximum(now, backend.column("mean_length"))


def _curve_scale(problem: Problem, given: Constants, new: Snapshot, speed: Scalar) -> Scalar:
    """Its thickness. One that bounds no region may be straight, and takes the way that it has before it."""
    backend, scale = new.backend, thickness(new.area(), new.length())
    if not problem.bounds_a_region:
        way = np.minimum(new.length() / (2 * np.pi), speed * given.end)
        scale = backend.where_open(np.maximum(scale, way), scale)
    return backend.where_joined(lambda: mean_length(new), scale)


def _largest(numbers: Mapping[Unknown, Scalar]) -> Scalar:
    found: Scalar = 0.0
    for each in numbers.values():
        found = np.maximum(found, each)
    return found


class Estimate(NamedTuple):
    errors: Mapping[Unknown, Scalar]  # of the curve and of each field, over its scale
    bend: Scalar  # about δ times the rate at which the solution's change grows, fades or turns
    sizes: tuple[Scalar, ...]  # the fields' largest magnitudes so far
    of_margins: Scalar
    jumps_a_window: Scalar = 0.0


def estimate(
    problem: Problem,
    backend: StepBackend,
    state: State,
    old: Snapshot,
    new: Snapshot,
    predicted: Values,
    delta: Scalar,
) -> Estimate:
    given, scales, sizes = backend.inputs(problem.constants), dict[Unknown, Scalar](), []
    now, before, ratio = state.values, state.before or state.values, delta / state.clock.last_step
    straight_on = {each: now[each] + ratio * (now[each] - before[each]) for each in now}
    of_errors, of_changes = _weights_of_fields(backend, state) if backend.mesh.has_junctions else (1.0, 1.0)
    gaps, changes, bends = (
        {
            each: _norm(new, square, 1.0 if each == CURVE else weight)
            for each, square in squared_gaps(problem, new, other).items()
        }
        for other, weight in ((predicted, of_errors), (now, of_changes), (straight_on, of_changes))
    )
    for field, size in zip(problem.plan.dynamic_fields, state.clock.sizes, strict=True):
        scale = field_scale(new, field, size, given.tolerance)
        scales[field] = np.where(size > 0, scale, CONTROLLER.unseen * scale * given.end / delta)
        sizes.append(np.maximum(size, backend.largest_over_curves(scale)))
    noise: Scalar = CONTROLLER.noise
    if problem.plan.moves:
        scales[CURVE] = _curve_scale(problem, given, new, changes[CURVE] / delta)
        noise = noise * (np.abs(backend.column("origin")) + new.length()) / scales[CURVE]
    errors, changes, bends = (
        {each: found[each] / (scales[each] + TINY) for each in found} for found in (gaps, changes, bends)
    )
    change = np.maximum(noise, _largest(changes))
    if problem.plan.shares_an_area:  # they are one system, in which some curve is always about to turn
        change = backend.largest_over_curves(change)
    bend = _largest(bends) / change
    if problem.may_lose_a_curve:
        factor = leniency(urgency(old, new, given.tolerance), given.tolerance)
        errors, bend = {each: error / factor for each, error in errors.items()}, bend / np.sqrt(factor)
    errors = {each: backend.largest_over_curves(error) for each, error in errors.items()}
    of_margins = _of_the_margins(problem, new, predicted)
    return Estimate(errors, backend.largest_over_curves(bend), tuple(sizes), of_margins)


def _extremes(problem: Problem, snapshot: Snapshot) -> list[Scalar]:
    """Of each comparison in the stop condition: the margin of the first node to switch, and of the last."""
    backend, margins = snapshot.backend, [overall(snapshot).evaluate(each) for each in problem.margins]
    return [backend.largest_over_curves(backend.largest(sign * each)) for each in margins for sign in (1, -1)]


def _of_the_margins(problem: Problem, new: Snapshot, predicted: Values) -> Scalar:
    """Their errors over their sizes, which may be far below those of the values that are compared."""
    largest: Scalar = 0.0
    other = Snapshot(new.backend, predicted, new.time)
    for own, rough in zip(_extremes(problem, new), _extremes(problem, other), strict=True):
        error = np.abs((own - rough) / own)
        largest = np.where(error > largest, error, largest)
    return largest


class Decision(NamedTuple):
    accurate: Scalar  # whether the step, and the ending that it found, can be trusted
    ending: Scalar
    next_step: Scalar


def decide(
    given: Constants, found: Estimate, ending: Scalar, time: Scalar, delta: Scalar, restart: Scalar
) -> Decision:
    """A new neck needs steps as short as those of a start, even if the clock cannot show them."""
    error = _largest(found.errors)
    excess = np.maximum(error, np.minimum(found.of_margins, CONTROLLER.sharpest * error)) / given.tolerance
    # An ending counts once its time is known to the tolerance, so steps shrink as they close in on it.
    so_far = time + CONTROLLER.early * given.end
    coarseness = delta / (given.tolerance * so_far)
    excess = np.where(ending != Ending.NONE, np.maximum(excess, coarseness**2), excess)
    is_too_long = np.greater(found.jumps_a_window, 0) & (delta > CONTROLLER.briefest * so_far)
    excess = np.where(is_too_long, np.maximum(excess, 4.0), excess)
    failed = (ending == Ending.NOT_FINITE) | (ending == Ending.NEGATIVE_FIELD) | ~np.isfinite(excess)

    accurate = ~failed & (excess <= 1)
    ratio = np.clip(CONTROLLER.safety / np.sqrt(excess + TINY), CONTROLLER.shrinking, CONTROLLER.growth)
    next_step = delta * np.where(failed, CONTROLLER.shrinking, ratio)
    stuck = next_step < CONTROLLER.shortest * np.abs(time - delta - restart) + 1e-60 * given.end
    last_resort = np.where(failed & (ending != Ending.NONE), ending, float(Ending.STEP_TOO_SHORT))
    otherwise = np.where(stuck, last_resort, float(Ending.NONE))
    ending = np.where(accurate & (ending != Ending.NONE), ending, otherwise)
    return Decision(accurate, ending, np.minimum(next_step, _following(given, found.bend, time, delta)))


def _following(given: Constants, bend: Scalar, time: Scalar, delta: Scalar) -> Scalar:
    """The longest step that follows a change below the tolerance: near rest, or as an instability begins."""
    root = np.sqrt(given.tolerance)
    ratio = np.where(bend > 0, np.maximum(0.5, CONTROLLER.bend * root / bend), CONTROLLER.growth)
    return np.maximum(delta * ratio, CONTROLLER.patience * root * time)


def before_a_switch(problem: Problem, given: Constants, old: Snapshot, new: Snapshot) -> Scalar:
    """The longest step in which no comparison of the stop condition can turn true and false again."""
    delta, longest = new.time - old.time, given.end
    for before, after in zip(_extremes(problem, old), _extremes(problem, new), strict=True):
        left = CONTROLLER.approach * delta * after / (before - after)
        longest = np.where((left >= 0) & (left < longest), left, longest)
    return np.maximum(longest, given.tolerance * (new.time + CONTROLLER.early * given.end) / 2)
