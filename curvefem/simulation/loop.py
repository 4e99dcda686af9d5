"""The run loop: batches of steps, with remeshing and the observers in between."""

import math
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from time import perf_counter

import numpy as np

from ..engines.engine import Engine
from ..errors import warn
from ..stepping.endings import Ending, find_ending
from ..stepping.problem import Problem
from ..stepping.remesh import TooManyNodesError, remeshed, steps_between_checks
from ..stepping.state import Goal, State
from .outcome import Outcome, describe_outcome, interrupted

BATCH_SECONDS = 0.2
PATIENCE = 20_000  # chosen steps, after which their pace is judged
SLOW, HOPELESS = 2e6, 5e7  # steps that are still to go at that pace


class Observer:
    """Sees the state after each batch of steps, which includes every frame, and at the end."""

    def next_look(self, state: State) -> float:
        """The number of steps at which it wants to see the state, beside those."""
        return math.inf

    def update(self, state: State) -> None:
        pass

    def finish(self, state: State, outcome: Outcome) -> None:
        pass


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Collect Ctrl-C and SIGTERM, so that a run stops between steps. A second Ctrl-C does not wait."""
    received: list[int] = []

    def collect(number: int, _: object) -> None:
        received.append(number)
        if received.count(signal.SIGINT) > 1:
            raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, collect) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class _Pace:
    """Notices chosen steps that stay so short that the run would hardly end."""

    def __init__(self, problem: Problem, state: State) -> None:
        self.schedule, self.since, self.mean_step, self.warned = problem.schedule, state, 0.0, False

    def is_hopeless(self, state: State) -> bool:
        steps = state.steps - self.since.steps
        if not self.schedule.tolerance or steps < PATIENCE:
            return False
        earlier, self.mean_step = self.mean_step, (state.time - self.since.time) / steps
        stretch, self.since = abs(state.curve.length / self.since.curve.length - 1), state
        if stretch > 1e-3:
            return False  # the curve is getting somewhere, as when a thin finger retracts
        if self.mean_step > 1.2 * earlier or self.mean_step > self.schedule.step / 10:
            return False  # they are growing, or the user has asked for them
        to_go = (self.schedule.end - state.time) / self.mean_step
        if SLOW < to_go <= HOPELESS and not self.warned:
            self.warned = True
            warn(
                f"At t = {state.time:.6g} the steps stay near {self.mean_step:.1g}, so about {to_go:.0e} "
                'are still to go. If a reaction is stiff, set time.reactions = "implicit".'
            )
        return to_go > HOPELESS


def _batch(
    problem: Problem, engine: Engine, state: State, look: float, attempts: int
) -> tuple[State, Ending]:
    """Step toward the next frame. The mesh is checked at fixed counts of steps, so resuming is exact."""
    schedule, goal = problem.schedule, problem.schedule.next_frame(state)
    if not (schedule.remesh and schedule.tolerance):
        return engine.advance(state, Goal(goal.time, min(goal.steps, look)), attempts)
    interval = steps_between_checks(schedule.tolerance)
    check = (state.steps // interval + 1) * interval
    state, ending = engine.advance(state, Goal(goal.time, min(check, look)), attempts)
    try:
        return remeshed(problem, state) if state.steps == check and not ending else state, ending
    except TooManyNodesError:
        return state, Ending.TOO_MANY_NODES


def march(problem: Problem, engine: Engine, state: State, observers: Sequence[Observer]) -> None:
    """Step to the end or to an ending. Whatever stops the run, the observers get the last valid state."""
    attempts, pace = 1, _Pace(problem, state)
    with deferred_signals() as signals, np.errstate(all="ignore"):
        at_start = problem.snapshot(state.mesh, state.values, np.float64(state.time))
        ending = Ending(int(find_ending(problem, state.values, at_start)))
        if ending == Ending.STOPPED and state.steps == 0:
            if "the speed" in problem.stepping_reads.names:  # it is 0 only because no step has been taken
                ending = Ending.NONE
            else:
                warn("The condition time.stop holds at the start, so no step is taken.")
        try:
            while True:
                for observer in observers:
                    observer.update(state)
                if ending or signals or problem.schedule.is_over(state):
                    break
                started, first = perf_counter(), state.steps
                look = min((observer.next_look(state) for observer in observers), default=math.inf)
                state, ending = _batch(problem, engine, state, look, attempts)
                attempts = max(
                    1, int(BATCH_SECONDS * max(1, state.steps - first) / (perf_counter() - started + 1e-9))
                )
                if not ending and pace.is_hopeless(state):
                    ending = Ending.TOO_MANY_STEPS
            is_over = ending or problem.schedule.is_over(state)
            outcome = describe_outcome(problem, state, ending) if is_over else interrupted(state)
        except BaseException:
            for observer in observers:
                with suppress(OSError):
                    observer.finish(state, interrupted(state))
            raise
        for observer in observers:
            observer.finish(state, outcome)
    if outcome.status == "interrupted":
        raise KeyboardInterrupt
