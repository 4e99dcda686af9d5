"""Those who take a run's frames, to keep them or to write the folder."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from time import monotonic
from typing import Any

import numpy as np

from .. import progress
from ..frames import Frame
from ..results.checkpoint import Checkpoint
from ..results.folder import Folder
from ..results.result import Result, make_result
from ..results.tables import Table
from ..stepping.problem import Problem
from ..stepping.state import State
from .loop import Observer
from .outcome import Outcome, running
from .summary import diagnostics, events, make_frame, tables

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
        self.tables: list[dict[str, Table]] = []

    def take(self, state: State) -> None:
        frame = make_frame(self.problem, state)
        self.rows.append(diagnostics(self.problem, state, frame))
        self.tables.append(tables(self.problem, state, frame))
        self.frames.append(frame)

    def finish(self, state: State, outcome: Outcome) -> None:
        super().finish(state, outcome)
        whole = {
            name: {column: np.concatenate([each[name][column] for each in self.tables]) for column in first}
            for name, first in self.tables[0].items()
        }
        summary, happened = self.summarise(state, outcome), events(self.problem, state, outcome)
        self.result = make_result(summary, self.frames, self.rows, None, whole, happened)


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
        problem, frame = self.problem, make_frame(self.problem, state)
        signs = np.ones(len(state.mesh))  # of the normals that a forcing pushes along, over the outward ones
        if problem.model.normal == "left":
            signs = -state.mesh.curves.side * frame.geometry.orientations
        normal_sign = state.mesh.spread(signs)[:, None]
        self.folder.add(frame, diagnostics(problem, state, frame), tables(problem, state, frame), normal_sign)

    def _save(self, state: State, outcome: Outcome) -> None:
        started = monotonic()
        checkpoint = self.checkpoint(self.resume_from, self.frames)
        self.folder.save(self.summarise(state, outcome), checkpoint, events(self.problem, state, outcome))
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
        if outcome.status == "finished":  # otherwise the last frame is off the schedule, and is dropped
            self.frames = len(self.folder.series.times)
        self._save(state, outcome)
        with suppress(OSError):  # the file is valid as it is, only longer
            self.folder.series.close()


class Progress(Observer):
    def __init__(self, problem: Problem, start: float, end: float, label: str = "") -> None:
        self._task = progress.begin(label + "t = {:.4g}", start, end, is_even=not problem.schedule.tolerance)

    def update(self, state: State) -> None:
        self._task.position = state.time
