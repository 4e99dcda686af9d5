"""One time step. `take_step` is the whole of it, for every engine."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot, Values
from .backend import StepBackend
from .control import decide, relative_errors
from .endings import Ending, find_ending
from .passes import solve_pass
from .problem import Problem
from .schedule import Schedule
from .state import Clock

# From the problem, the backend, the lagged values, the anchor, the time and the rate to the new values.
Pass = Callable[[Problem, StepBackend, Values, Values, Scalar, Scalar], Values]


class Attempt(NamedTuple):
    """If it is not `accepted`, the values are discarded, and the clock differs only in the step to try."""

    values: Values
    clock: Clock
    accepted: Scalar
    ending: Scalar
    predicted: Values
    errors: dict[str, Scalar]


def take_step(
    problem: Problem,
    backend: StepBackend,
    now: Values,
    before: Values | None,
    clock: Clock,
    pause: Scalar,
    solve: Pass = solve_pass,
) -> Attempt:
    """Try one step from the values `now`. A chosen step does not go beyond the time `pause`."""
    schedule = problem.schedule
    if schedule.tolerance:
        delta, time, arrival = _chosen_step(schedule, backend, clock, pause)
    else:
        delta, time, arrival = _fixed_step(schedule, backend, clock)
    time, started = backend.scalar(time), clock.steps > 0

    # The first pass is a backward Euler step. For second order, it predicts the values that further passes
    # take as lagged. These use the two-step backward difference, once there are two steps.
    def one_pass(lagged: Values, number: Scalar) -> Values:
        if before is None:
            return solve(problem, backend, lagged, now, time, 1 / delta)
        ratio = backend.choose(started & (number > 0), delta / clock.last_step, 0.0)
        rate, lean = (1 + 2 * ratio) / (1 + ratio) / delta, ratio**2 / (1 + 2 * ratio)
        anchor = {name: now[name] + lean * (now[name] - before[name]) for name in now if name != "velocity"}
        return solve(problem, backend, lagged, anchor, time, rate)

    passes = 1 if before is None else problem.plan.corrections + started
    predicted, values = backend.repeat(passes, now, one_pass)
    new = Snapshot(backend, values, time)

    ending = find_ending(problem, now, new)
    errors: dict[str, Scalar] = {}
    accurate: Scalar = True
    next_step, sizes = clock.next_step, clock.sizes
    if schedule.tolerance:
        # The first step has no prediction of lower order. Its error is less than its whole change.
        predicted = {name: np.where(started, predicted[name], now[name]) for name in now}
        errors, sizes = relative_errors(problem, new, predicted, clock, delta)
        accurate, ending, next_step = decide(problem, backend, errors, ending, time, delta)
    accepted = np.logical_and(accurate, (ending == Ending.NONE) | (ending == Ending.STOPPED))

    measures = problem.measure(backend, clock.measures, new, Snapshot(backend, now, time), delta)
    moved_on = Clock(arrival, clock.steps + 1, delta, next_step, sizes, measures)
    pairs = zip(moved_on.numbers(), clock._replace(next_step=next_step).numbers(), strict=True)
    clock = clock.with_numbers([backend.choose(accepted, yes, no) for yes, no in pairs])
    return Attempt(values, clock, accepted, ending, predicted, errors)


def _fixed_step(schedule: Schedule, backend: StepBackend, clock: Clock) -> tuple[Scalar, Scalar, Scalar]:
    """Its size, the time that forms see, and the time on the clock afterwards, which is free of drift."""
    step, end = backend.constant("step", schedule.step), backend.constant("end", schedule.end)
    is_full = clock.steps < backend.constant("full steps", schedule.full_steps)
    is_last = clock.steps + 1 == backend.constant("steps", schedule.steps)
    delta = backend.choose(is_full, step, end - clock.steps * step)
    return delta, clock.steps * step + delta, backend.choose(is_last, end, (clock.steps + 1) * step)


def _chosen_step(
    schedule: Schedule, backend: StepBackend, clock: Clock, pause: Scalar
) -> tuple[Scalar, Scalar, Scalar]:
    """The same for a chosen step. Where a pause is near, two equal steps avoid a very short one."""
    wanted, left = np.minimum(clock.next_step, backend.constant("step", schedule.step)), pause - clock.time
    arrives = left <= wanted * (1 + 1e-9)
    delta = backend.choose(arrives, left, np.minimum(wanted, left / 2))
    time = backend.choose(arrives, pause, clock.time + delta)
    return delta, time, time
