"""Those who take a run's frames: they keep them, write the folder, or warn of crossings."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from time import monotonic
from typing import Any

import numpy as np

from ..errors import warn
from ..frames import Frame
from ..geometry.crossings import find_crossing
from ..geometry.mesh import Array
from ..models.model import walls
from ..results.checkpoint import Checkpoint
from ..results.folder import Folder
from ..results.result import Result, make_result
from ..stepping.problem import Problem
from ..stepping.state import State
from .loop import Observer
from .outcome import Outcome, running
from .progress import ProgressBar
from .summary import diagnostics, make_frame

Summarise = Callable[[State, Outcome], Mapping[str, Any]]


class FrameObserver(Observer):
    """Takes each scheduled frame, and the last state, once."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.last_time = problem, -1.0

    def take(self, state: State) -> None:
        raise NotImplementedError

    def _offer(self, state: State) -> None:
        if state.time > self.last_time * (1 + 1e-13):
            self.take(state)
            self.last_time = state.time

    def update(self, state: State) -> None:
        if self.problem.schedule.is_frame(state):
            self._offer(state)

    def finish(self, state: State, outcome: Outcome) -> None:
        self._offer(state)


class FrameKeeper(FrameObserver):
    result: Result

    def __init__(self, problem: Problem, summarise: Summarise) -> None:
        super().__init__(problem)
        self.summarise = summarise
        self.frames: list[Frame] = []
        self.rows: list[dict[str, float]] = []

    def take(self, state: State) -> None:
        frame = make_frame(self.problem, state)
        self.rows.append(diagnostics(self.problem, state, frame))
        self.frames.append(frame)

    def finish(self, state: State, outcome: Outcome) -> None:
        super().finish(state, outcome)
        self.result = make_result(self.summarise(state, outcome), self.frames, self.rows, None)


class FolderWriter(FrameObserver):
    """Writes frames as they come, and a checkpoint every second unless that would slow the run."""

    def __init__(
        self,
        problem: Problem,
        folder: Folder,
        start: State,
        frames: int,
        summarise: Summarise,
        checkpoint: Callable[[State, int], Checkpoint],
    ) -> None:
        super().__init__(problem)
        self.folder, self.summarise, self.checkpoint = folder, summarise, checkpoint
        self.resume_from, self.frames = start, frames  # the state to go on from, and the frames before it
        folder.open(checkpoint(start, frames), summarise(start, running(start)))
        self.last_time = max(folder.series.times, default=-1.0)
        self.due = monotonic() + 1

    def take(self, state: State) -> None:
        frame = make_frame(self.problem, state)
        left = self.problem.model.normal == "left"
        normal_sign = -(frame.curve.orientation or 1) if left else 1
        self.folder.add(frame, diagnostics(self.problem, state, frame), normal_sign)

    def _save(self, state: State, outcome: Outcome) -> None:
        started = monotonic()
        self.folder.save(self.summarise(state, outcome), self.checkpoint(self.resume_from, self.frames))
        self.due = monotonic() + max(1, 20 * (monotonic() - started))

    def update(self, state: State) -> None:
        super().update(state)
        if self.problem.schedule.can_go_on_from(state):
            self.resume_from, self.frames = state, len(self.folder.series.times)
        if monotonic() > self.due:
            self._save(state, running(state))

    def finish(self, state: State, outcome: Outcome) -> None:
        try:
            super().finish(state, outcome)
        except Exception:  # a full disk, or a monitor that fails
            self._save(state, outcome._replace(status="interrupted"))
            raise
        if (
            outcome.status == "finished"
        ):  # otherwise the last frame is off the schedule, and resuming drops it
            self.frames = len(self.folder.series.times)
        self._save(state, outcome)
        with suppress(OSError):  # the file is valid as it is, only longer
            self.folder.series.close()


class CrossingWatch(FrameObserver):
    """Warns when the curve begins to cross itself or a wall, and when its ends meet.

    A film that pinches off on its wall comes back through it, and later frames show nothing of that. So a
    curve with walls is looked at between the frames too.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.found: set[str] = set()  # at the last look
        self.sides = [_side(distances) for distances in self._distances_from_walls(problem.start)]

    def next_look(self, state: State) -> float:
        interval = steps_between_looks(state.steps)
        return (state.steps // interval + 1) * interval if self.sides else math.inf

    def update(self, state: State) -> None:
        super().update(state)
        if self.sides and state.steps % steps_between_looks(state.steps) == 0:
            self._offer(state)

    @np.errstate(all="ignore")
    def _distances_from_walls(self, state: State) -> list[Array]:
        x, y = state.curve.points.T
        model = self.problem.model
        return [wall.distance(x, y, model.parameters) for wall in walls(model).values()]

    def take(self, state: State) -> None:
        curve, places = state.curve, {}
        if crossing := find_crossing(curve):
            places["crosses itself, or touches,"] = crossing
        for side, distances in zip(self.sides, self._distances_from_walls(state), strict=True):
            depths = np.nan_to_num(-side * distances)
            if depths.max() > 1e-6 * curve.length:
                places["passes through its wall"] = curve.points[depths.argmax()]
        if not curve.closed and self._ends_have_met(state):
            places["has ends that have met"] = curve.points[0]
        when = f"by t = {state.time:.6g}" if state.time else "at the start"
        for event, (x, y) in places.items():
            if event not in self.found:
                warn(f"The curve {event} near ({x:.6g}, {y:.6g}) {when}.")
        self.found = set(places)

    def _ends_have_met(self, state: State) -> bool:
        """Whether the chord has shrunk to nothing, or turned round while both ends are on one flat wall."""
        first, now = (each.points[-1] - each.points[0] for each in (self.problem.curve, state.curve))
        size, along = np.hypot(*now), now @ first
        return bool(
            state.time
            and first.any()
            and (size < 1e-4 * np.hypot(*first) or along < -0.999999 * size * np.hypot(*first))
        )

    def finish(self, state: State, outcome: Outcome) -> None:
        if outcome.status not in (
            "interrupted",
            "extinct",
        ):  # Ctrl-C does not wait, and nothing is left to cross
            super().finish(state, outcome)


def steps_between_looks(steps: int) -> int:
    """Every step at first, and then 1% or 2% of the steps so far, which costs next to nothing."""
    return 1 << max(0, steps.bit_length() - 7)


def _side(distances: Array) -> float:
    """The side of a wall that most nodes are on. Those on the wall itself do not count."""
    distances = distances[np.isfinite(distances)]
    clear = np.abs(distances) > 1e-6 * np.abs(distances).max()
    return 1.0 if np.sign(distances[clear]).sum() >= 0 else -1.0


class Progress(Observer):
    def __init__(self, start: float, end: float, label: str = "") -> None:
        self.bar = ProgressBar(start, end, label)

    def update(self, state: State) -> None:
        self.bar.update(state.time)

    def finish(self, state: State, outcome: Outcome) -> None:
        self.bar.close()
