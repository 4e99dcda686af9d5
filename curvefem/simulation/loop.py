"""The run loop: batches of steps, with events and the observers in between."""

import math
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from time import perf_counter

import numpy as np

from ..engines.engine import Engine
from ..errors import warn
from ..events import after_events
from ..stepping.endings import Ending, find_ending
from ..stepping.problem import Problem
from ..stepping.state import Goal, State
from .outcome import Outcome, describe_outcome, interrupted

BATCH_SECONDS = 0.2  # only progress, checkpoints and Ctrl-C depend on where a batch ends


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


def _batch(
    problem: Problem, engine: Engine, state: State, look: float, attempts: int
) -> tuple[State, Ending]:
    """Step toward the next frame, and carry out the events that this makes due."""
    frame = problem.schedule.next_frame(state)
    new, ending = engine.advance(state, Goal(frame.time, min(frame.steps, look)), attempts)
    is_a_frame = bool(new.time >= frame.time or new.steps >= frame.steps)
    return (new, ending) if ending else after_events(problem, state, new, is_a_frame)


def march(problem: Problem, engine: Engine, state: State, observers: Sequence[Observer]) -> State:
    """Step to the end or to an ending. Whatever stops the run, the observers get the last valid state."""
    attempts = 1
    with deferred_signals() as signals, np.errstate(all="ignore"):
        snapshot = problem.snapshot(state)
        ending = Ending(int(find_ending(problem, problem.constants, state.values, snapshot)))
        if ending == Ending.VANISHED:  # the next step finds that again
            ending = Ending.NONE
        if ending == Ending.STOPPED and state.steps == 0:
            if problem.reads.speed:  # it is 0 only because no step has been taken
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
                seconds = perf_counter() - started + 1e-9
                attempts = max(1, int(BATCH_SECONDS * max(1, state.steps - first) / seconds))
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
    return state
