"""The watch on whether a run stays within its measured data."""

from ..models.grid import watching
from ..setup.probe import evaluations
from ..stepping.problem import Problem
from ..stepping.state import State
from .loop import Observer
from .observers import steps_between_looks
from .outcome import Outcome


class RangeWatch(Observer):
    """Compiled code cannot warn. So what reads data is evaluated again, every 1% or 2% of the steps."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.readers: set[int] | None = None  # among the evaluations; known after the first look

    def next_look(self, state: State) -> float:
        interval = steps_between_looks(state.steps)
        return (state.steps // interval + 1) * interval

    def update(self, state: State) -> None:
        if state.steps % steps_between_looks(state.steps) == 0 or self.problem.schedule.is_frame(state):
            self._look(state)

    def finish(self, state: State, outcome: Outcome) -> None:
        if outcome.status != "interrupted":
            self._look(state)

    def _look(self, state: State) -> None:
        if not state.steps:  # steps never evaluate anything at t = 0
            return
        problem, readers = self.problem, set()
        for number, (_, evaluate) in enumerate(
            evaluations(problem.plan, problem.stop, problem.snapshot(state))
        ):
            if self.readers is None or number in self.readers:
                with watching() as grids:
                    evaluate()
                readers |= {number} if grids else set()
        self.readers = readers
