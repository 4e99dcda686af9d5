"""The watch on whether a run stays within its measured data."""

from ..models.grid import watching
from ..setup.probe import evaluations
from ..stepping.problem import Problem
from ..stepping.state import State
from .crossing_watch import steps_between_looks
from .loop import Observer
from .outcome import Outcome

LOOKS = 50  # in a run with fixed steps


class RangeWatch(Observer):
    """Compiled code cannot warn. So what reads data is evaluated again, about every 2% of the steps."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.readers: set[int] | None = None  # among the evaluations; known after the first look

    def _interval(self, state: State) -> int:
        schedule = self.problem.schedule
        if schedule.tolerance or not state.steps:
            return steps_between_looks(state.steps)
        return max(1, schedule.steps // LOOKS)

    def next_look(self, state: State) -> float:
        return (state.steps // self._interval(state) + 1) * self._interval(state)

    def update(self, state: State) -> None:
        if (
            state.steps == 1
            or state.steps % self._interval(state) == 0
            or self.problem.schedule.is_frame(state)
        ):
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
