"""The run loop."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any

import numpy as np

from ..engines.base import Engine, State, verdict
from ..models.problem import Problem

BATCH_SECONDS = 0.2


class Observer:
    """Sees the state after each batch of steps, which includes every frame, and at the end."""

    def update(self, state: State) -> None:
        pass

    def finish(self, state: State, status: str) -> None:
        pass


def frame_stride(problem: Problem) -> int:
    return max(1, round(problem.steps / problem.frames))


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Collect Ctrl-C and SIGTERM, so that a run stops between steps. A second Ctrl-C does not wait."""
    received: list[int] = []

    def collect(number: int, _: Any) -> None:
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


def march(engine: Engine, state: State, observers: Sequence[Observer]) -> None:
    """Step to the end or to a verdict. Whatever stops the run, the observers get the last valid state."""
    problem, batch = engine.problem, 1
    stride = frame_stride(problem)
    with deferred_signals() as signals, np.errstate(all="ignore"):
        status = verdict(problem, state.now, state.now)
        try:
            while True:
                for observer in observers:
                    observer.update(state)
                if status or signals or state.step == problem.steps:
                    break
                steps = min(batch, stride - state.step % stride, problem.full_steps - state.step)
                started, first = perf_counter(), state.step
                state, status = engine.advance(state, steps or 1, problem.delta(state.step))
                pace = (state.step - first) / (perf_counter() - started + 1e-9)
                batch = max(1, int(BATCH_SECONDS * pace))
        except BaseException:
            for observer in observers:
                with suppress(OSError):
                    observer.finish(state, "interrupted")
            raise
        status = status or ("finished" if state.step == problem.steps else "interrupted")
        for observer in observers:
            observer.finish(state, status)
    if status == "interrupted":
        raise KeyboardInterrupt
