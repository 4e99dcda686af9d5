"""What an engine is, and the loop over steps of those that compute with NumPy."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Protocol

import numpy as np

from ..geometry.mesh import Mesh
from ..stepping.endings import Ending
from ..stepping.numeric import NumericBackend
from ..stepping.passes import solve_pass
from ..stepping.problem import Problem
from ..stepping.state import Goal, State, must_pause
from ..stepping.step import Pass, take_step


class Engine(Protocol):
    name: str
    seconds: float  # spent in the steps alone

    def advance(self, state: State, goal: Goal, attempts: int) -> tuple[State, Ending]:
        """Step to the goal or to an event, but try at most so many steps. Returns the last valid state."""

    def for_twin(self, problem: Problem) -> "Engine":
        """The same for a problem that differs only in its start and its constants. It compiles nothing."""


class PythonEngine:
    """Calls `take_step` on numbers. `backend_for` says who assembles, and `solve` may replace the forms."""

    def __init__(
        self,
        name: str,
        problem: Problem,
        backend_for: Callable[[Mesh], NumericBackend],
        solve: Pass = solve_pass,
    ) -> None:
        self.name, self.seconds = name, 0.0
        self._problem, self._backend_for, self._solve = problem, backend_for, solve
        self._backend: NumericBackend | None = None

    def for_twin(self, problem: Problem) -> Engine:
        return PythonEngine(self.name, problem, self._backend_for, self._solve)

    @np.errstate(all="ignore")
    def advance(self, state: State, goal: Goal, attempts: int) -> tuple[State, Ending]:
        started, ending = perf_counter(), Ending.NONE
        if self._backend is None or self._backend.mesh is not state.mesh:
            self._backend = self._backend_for(state.mesh)
        for _ in range(attempts):
            attempt = take_step(self._problem, self._backend, state, goal.time, self._solve)
            if attempt.accepted:
                before = state.before and state.values
                state = replace(state, values=attempt.values, before=before, clock=attempt.clock)
            else:
                state = replace(state, clock=attempt.clock)
            ending = Ending(int(attempt.ending))
            if ending or must_pause(state.clock, goal):
                break
        self.seconds += perf_counter() - started
        return state, ending
