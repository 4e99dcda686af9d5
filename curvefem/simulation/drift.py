"""How far fixed steps have drifted from the true solution, estimated from differences of successive states.

Each step's error counts as a shift in time, by its share of that step's change. The shifts add up, and the
solution is off by their sum times its present speed. So an error fades as the solution comes to rest, and
grows as it speeds up. An error in the area does not fade, and is summed by itself.
"""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from ..forms.unknown import CURVE, Unknown, Values
from ..stepping.control import squared_gaps
from ..stepping.problem import Problem
from ..stepping.state import State

FIRST_STEPS = 8  # are all samples; then each power of two is, and each frame


class Drift:
    """Errors are areas for the curve, and means along it for a field. All sums are kept in `notes`."""

    def __init__(self, problem: Problem, notes: dict[str, float]) -> None:
        self.problem, self.schedule, self.notes = problem, problem.schedule, notes
        self.history: deque[State] = deque(maxlen=self.schedule.order + 2)  # of successive steps

    def _next_sample(self, state: State) -> int:
        regular = state.steps + 1 if state.steps < FIRST_STEPS else 2 ** state.steps.bit_length()
        return min(regular, int(self.schedule.next_frame(state).steps), self.schedule.full_steps)

    def next_look(self, state: State) -> int:
        """A sample needs the states of the steps before it."""
        return max(state.steps + 1, self._next_sample(state) - self.schedule.order - 1)

    def remember(self, state: State) -> bool:
        """Returns whether this state is a sample."""
        if not self.history:
            self.history.append(state)
            return False
        previous = self.history[-1]
        if state.steps == previous.steps or state.steps > max(self.schedule.full_steps, 1):
            return False
        if state.steps > previous.steps + 1:
            self.history.clear()
        self.history.append(state)
        is_complete = len(self.history) == min(state.steps + 1, self.schedule.order + 2)
        return is_complete and state.steps >= self._next_sample(previous)

    def error(self, name: Unknown) -> float:
        error = self.notes.get(f"error of {name.name}", 0.0)
        return max(error, abs(self.notes.get("area missed", 0.0))) if name == CURVE else error

    def _extrapolated(self, points: int) -> Values:
        """The newest values, as the polynomial through so many states before them has them."""
        earlier = [state.values for state in reversed(self.history)][1 : 1 + points]
        weights = [(-1) ** back * math.comb(points, back + 1) for back in range(points)]
        return {
            name: np.tensordot(weights, [values[name] for values in earlier], axes=1)
            for name in [CURVE, *self.problem.plan.dynamic_fields]
        }

    def _distances(self, state: State, other: Values) -> dict[Unknown, float]:
        curve, snapshot = state.curve, self.problem.snapshot(state)
        gaps = squared_gaps(self.problem, snapshot, other)
        integrals = {name: curve.integrate(np.sqrt(gap)) for name, gap in gaps.items()}
        return {name: each if name == CURVE else each / curve.length for name, each in integrals.items()}

    def estimate(self, sizes: Mapping[Unknown, float]) -> None:
        """Take in the sample that was remembered last. `sizes` are what each error is relative to."""
        notes, state, points = self.notes, self.history[-1], len(self.history) - 1
        steps = state.steps - notes.get("step", 0)
        changes = self._distances(state, self._extrapolated(1))
        differences = self._distances(state, self._extrapolated(points))
        for name, change in changes.items():
            size = sizes[name] or 1.0
            if points == 1:  # nothing is known of the next derivative yet
                notes[f"error of {name.name}"] = change * min(1.0, change / size) / 2
                continue
            step_error = differences[name] / points
            # Means over the steps since the last sample. A change that never adds up to much is no motion.
            mean_error = (step_error + notes.get(f"step error of {name.name}", step_error)) / 2
            mean_change = (change + notes.get(f"change of {name.name}", change)) / 2
            mean_change += 1e-3 * size / self.schedule.steps
            shift = notes.get(f"shift of {name.name}", 0.0) + steps * min(1.0, mean_error / mean_change)
            notes |= {f"step error of {name.name}": step_error, f"change of {name.name}": change}
            notes |= {f"shift of {name.name}": shift, f"error of {name.name}": shift * change}
        if CURVE in changes and not any(equation.keep_area for equation in self.problem.model.equations):
            self._add_missed_area(state, min(points, self.schedule.order), steps)
        notes["step"] = state.steps

    def _add_missed_area(self, state: State, points: int, steps: float) -> None:
        """The schemes take the area as linear in a step's last change, and so miss the square of that."""
        x, y = state.values[CURVE] - self._extrapolated(points)[CURVE]
        missed = float(self.problem.backend(state.mesh).enclosed(x, y))
        typical = math.sqrt(abs(missed * self.notes.get("missed", missed))) if steps > 1 else abs(missed)
        self.notes["area missed"] = self.notes.get("area missed", 0.0) + steps * math.copysign(
            typical, missed
        )
        self.notes["missed"] = missed
