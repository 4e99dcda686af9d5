"""When a run ends, how its steps are set, and when it takes frames."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from copy import copy
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError, warn
from .state import Goal, State

TOLERANCE = 1e-4
TOLERANCES = (1e-10, 0.1)
FRAMES = 100


def _positive(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


class Schedule:
    """With a `tolerance`, steps are chosen and `step` is the longest. Without one, all have that size."""

    frames: int
    times: list[float] | None
    remesh: bool
    full_steps: int  # of fixed steps, how many have the full size
    steps: int  # and how many there are
    _marks: Sequence[float]  # the times of the frames, or their numbers of fixed steps

    def __init__(
        self,
        end: float,
        step: float | None = None,
        *,
        tolerance: float | None = None,
        order: int = 1,
        frames: int = FRAMES,
        times: ArrayLike | None = None,
        remesh: bool = False,
    ) -> None:
        self.end: float = _positive("end", end)
        if tolerance is None and (step is None or remesh):
            tolerance = TOLERANCE
        self.tolerance: float | None = None if tolerance is None else _positive("tolerance", tolerance)
        if self.tolerance and not TOLERANCES[0] <= self.tolerance <= TOLERANCES[1]:
            raise InputError(
                f"tolerance must be from {TOLERANCES[0]:g} to {TOLERANCES[1]:g}, not {tolerance!r}."
            )
        self.given_step = None if step is None else _positive("step", step)
        self.step: float = self.given_step or self.end / 10
        if self.end / self.step > limits.STEPS:
            raise InputError(f"end / step is above the limit of {limits.STEPS:.0e} steps.")
        if order not in (1, 2):
            raise InputError(f"order must be 1 or 2, not {order!r}.")
        self.order = 2 if self.tolerance else int(order)
        if not isinstance(frames, Integral) or not 1 <= frames <= limits.FRAMES:
            raise InputError(f"frames must be from 1 to {limits.FRAMES:,}, not {frames!r}.")
        self.frames, self.remesh = int(frames), bool(remesh)
        self.times = None if times is None else self._read_times(times)

        # An end within rounding of the grid of fixed steps counts as on it.
        self.full_steps = math.floor(self.end / self.step * (1 + 1e-13))
        self.steps = self.full_steps + (self.full_steps * self.step < self.end * (1 - 1e-13))
        self._marks = self._frame_times() if self.tolerance else self._frame_steps()

    def without_frames(self) -> "Schedule":
        """The same steps, with only the first and the last frame."""
        schedule = copy(self)
        schedule._marks = [self._marks[0], self._marks[-1]]
        return schedule

    def until(self, time: float) -> "Schedule":
        """The same steps, until they have reached this time."""
        schedule, last = copy(self), time if self.tolerance else math.ceil(time / self.step - 1e-9)
        schedule._marks = [*(mark for mark in self._marks if mark < last), last]
        return schedule

    def _read_times(self, times: ArrayLike) -> list[float]:
        try:
            found = np.unique(np.array(times, dtype=float, ndmin=1))
        except (TypeError, ValueError):
            raise InputError(f"times must be a list of numbers, not {times!r:.60}.") from None
        if not np.isfinite(found).all() or (found < 0).any() or len(found) > limits.FRAMES:
            raise InputError(f"times must be at most {limits.FRAMES:,} finite numbers, and none negative.")
        if (found > self.end).any():
            warn(f"output.times goes up to {found[-1]:g}, but the run ends at {self.end:g}.")
        if self.frames != FRAMES:
            warn("output.frames has no effect, because output.times lists the frames.")
        return found.tolist()

    def _frame_times(self) -> Sequence[float]:
        if self.times is None:
            return [self.end * number / self.frames for number in range(self.frames)] + [self.end]
        return [0.0, *(time for time in self.times if time < self.end * (1 - 1e-13)), self.end]

    def _frame_steps(self) -> Sequence[float]:
        if self.times is None:
            return [*range(0, self.steps, max(1, round(self.steps / self.frames))), self.steps]
        wanted = [time / self.step for time in self.times if time < self.end]
        if any(abs(steps - round(steps)) > 1e-6 for steps in wanted):
            warn(
                "Fixed steps miss some of output.times, and take the nearest step. time.tolerance hits them."
            )
        return [0, *(min(round(steps), self.steps) for steps in wanted), self.steps]

    def _position(self, state: State) -> float:
        return state.time if self.tolerance else state.steps

    def is_frame(self, state: State) -> bool:
        position = self._position(state)
        return self._marks[bisect_right(self._marks, position) - 1] == position

    def is_over(self, state: State) -> bool:
        return self._position(state) >= self._marks[-1]

    def next_frame(self, state: State) -> Goal:
        mark = self._marks[min(bisect_right(self._marks, self._position(state)), len(self._marks) - 1)]
        return Goal(mark, math.inf) if self.tolerance else Goal(math.inf, mark)

    def frame_from(self, time: float) -> float:
        """For chosen steps: the time of the first frame that is not earlier."""
        return self._marks[min(bisect_left(self._marks, time), len(self._marks) - 1)]

    def can_go_on_from(self, state: State) -> bool:
        """A run to a later end must not build on a fixed step that was shortened."""
        return bool(self.tolerance) or state.steps <= self.full_steps
