"""One time step. `take_step` is the whole of it, for every engine."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, Unknown, Values
from .backend import StepBackend
from .control import before_a_switch, decide, estimate, squared_gaps
from .endings import Ending, find_ending
from .passes import solve_pass
from .problem import Arrival, Constants, Problem
from .shrinking import DUE, is_about_to_vanish
from .state import Clock, State
from .windows import jumps_a_window

# From the problem, the backend, the lagged values, the anchor, the time and the rate to the new values.
Pass = Callable[[Problem, StepBackend, Values, Values, Scalar, Scalar], Values]


class Attempt(NamedTuple):
    """If it is not `accepted`, the values are discarded, and the clock differs only in the step to try."""

    values: Values
    clock: Clock
    accepted: Scalar
    ending: Scalar
    predicted: Values
    errors: Mapping[Unknown, Scalar]


def take_step(
    problem: Problem, backend: StepBackend, state: State, pause: Scalar, solve: Pass = solve_pass
) -> Attempt:
    """Try one step. A chosen step does not go beyond the time `pause`."""
    now, before, clock, marks = state.values, state.before, state.clock, state.marks
    given = backend.inputs(problem.constants)
    if problem.schedule.tolerance:
        delta, time, arrival = _chosen_step(backend, given, clock, pause)
    else:
        delta, time, arrival = _fixed_step(backend, given, clock)
    time, started = backend.scalar(time), clock.steps > 0

    # The first pass is a backward Euler step. For second order, it predicts the values that further passes
    # take as lagged. These use the two-step backward difference, once there are two steps.
    def one_pass(lagged: Values, number: Scalar) -> Values:
        if before is None:
            return solve(problem, backend, lagged, now, time, 1 / delta)
        ratio = backend.choose(started & (number > 0), delta / clock.last_step, 0.0)
        rate, lean = (1 + 2 * ratio) / (1 + ratio) / delta, ratio**2 / (1 + 2 * ratio)
        anchor = {each: now[each] + lean * (now[each] - before[each]) for each in now}
        return solve(problem, backend, lagged, anchor, time, rate)

    passes = 1 if before is None else problem.plan.corrections + started
    predicted, values = backend.repeat(passes, now, one_pass)
    old, new = Snapshot(backend, now, clock.time), Snapshot(backend, values, time)

    ending = find_ending(problem, given, now, new)
    stride = _stride(problem, new, now) if problem.follows_its_way else 0.0
    errors: Mapping[Unknown, Scalar] = {}
    accurate: Scalar = True
    next_step, sizes = clock.next_step, clock.sizes
    if problem.schedule.tolerance:
        # The first step has no prediction of lower order. Its error is less than its whole change.
        predicted = {each: np.where(started, predicted[each], now[each]) for each in now}
        jumps = jumps_a_window(backend, problem.windows, old, new, given.tolerance)
        found = estimate(problem, backend, state, old, new, predicted, delta)._replace(jumps_a_window=jumps)
        errors, sizes = found.errors, found.sizes
        accurate, ending, next_step = decide(given, found, ending, time, delta, marks.restart)
        if problem.margins:
            next_step = np.minimum(next_step, before_a_switch(problem, given, old, new))
        if problem.follows_its_way:
            strides = backend.of_each_curve(state.curve_marks.stride)
            room = np.minimum(-backend.largest_over_curves(-strides), marks.room)
            next_step = np.where(next_step * stride > delta * room, delta * room / stride, next_step)
    has_lost_a_curve = ending == Ending.VANISHED
    ending = backend.choose(has_lost_a_curve, float(Ending.NONE), ending)
    if problem.may_lose_a_curve and problem.foresees_vanishing:
        is_due = is_about_to_vanish(old, new, given.tolerance, pause, DUE)
        has_lost_a_curve = has_lost_a_curve | (backend.largest_over_curves(is_due) > 0)
    accepted = np.logical_and(accurate, (ending == Ending.NONE) | (ending == Ending.STOPPED))

    measures = problem.measure(backend, clock.measures, new, Snapshot(backend, now, time), delta)
    moved_on = Clock(arrival, clock.steps + 1, delta, next_step, sizes, measures, clock.way + stride)
    due = _events_due(problem, Arrival(backend, values, moved_on, marks, state.curve_marks, has_lost_a_curve))
    moved_on = moved_on._replace(due=due)
    pairs = zip(moved_on.numbers(), clock._replace(next_step=next_step).numbers(), strict=True)
    clock = clock.with_numbers([backend.choose(accepted, yes, no) for yes, no in pairs])
    return Attempt(values, clock, accepted, ending, predicted, errors)


def _stride(problem: Problem, new: Snapshot, old: Values) -> Scalar:
    """How far the curves have moved. Only an end gets anywhere by sliding along its curve."""
    backend, shift = new.backend, new.read(CURVE) - old[CURVE]
    square = backend.largest(squared_gaps(problem, new, old)[CURVE])
    for end in backend.ends:
        x, y = backend.end_node(shift, end)
        square = backend.where_open(np.maximum(square, x * x + y * y), square)
    return np.sqrt(backend.largest_over_curves(square))


def _events_due(problem: Problem, arrival: Arrival) -> Scalar:
    due: Scalar = 0.0
    for number, handler in enumerate(problem.handlers):
        if handler.applies(problem):
            due = due + 2.0**number * handler.is_due(problem, arrival)
    return due


def _fixed_step(backend: StepBackend, given: Constants, clock: Clock) -> tuple[Scalar, Scalar, Scalar]:
    """Its size, the time that forms see, and the time on the clock afterwards, which is free of drift."""
    step, end = given.step, given.end
    delta = backend.choose(clock.steps < given.full_steps, step, end - clock.steps * step)
    arrival = backend.choose(clock.steps + 1 == given.steps, end, (clock.steps + 1) * step)
    return delta, clock.steps * step + delta, arrival


def _chosen_step(
    backend: StepBackend, given: Constants, clock: Clock, pause: Scalar
) -> tuple[Scalar, Scalar, Scalar]:
    """The same for a chosen step. Where a pause is near, two equal steps avoid a very short one."""
    wanted, left = np.minimum(clock.next_step, given.step), pause - clock.time
    arrives = left <= wanted * (1 + 1e-9)
    delta = backend.choose(arrives, left, np.minimum(wanted, left / 2))
    time = backend.choose(arrives, pause, clock.time + delta)
    return delta, time, time
