"""Those who watch a run: they keep frames, write the folder, warn of crossings and show progress."""

from contextlib import suppress
from dataclasses import replace
from time import monotonic

from ..engines.base import Engine, State
from ..errors import warn
from ..frames import Frame
from ..geometry.crossings import find_crossing
from ..models.problem import Problem
from ..results.checkpoint import Checkpoint
from ..results.folder import Folder
from ..results.result import Result, make_result
from .loop import Observer, frame_stride
from .progress import ProgressBar
from .summary import make_frame, summarise


def _row(step: int, frame: Frame) -> dict[str, float]:
    return {"step": step, **frame.diagnostics()}


class FrameObserver(Observer):
    """Takes each scheduled frame, and the last state, once."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.last_time = problem, -1.0

    def take(self, step: int, frame: Frame) -> None:
        raise NotImplementedError

    def _offer(self, state: State) -> None:
        if self.problem.time(state.step) > self.last_time * (1 + 1e-13):
            frame = make_frame(self.problem, state)
            self.take(state.step, frame)
            self.last_time = frame.time

    def update(self, state: State) -> None:
        if state.step % frame_stride(self.problem) == 0:
            self._offer(state)

    def finish(self, state: State, status: str) -> None:
        self._offer(state)


class MemoryRecorder(FrameObserver):
    result: Result

    def __init__(self, engine: Engine, name: str) -> None:
        super().__init__(engine.problem)
        self.engine, self.name = engine, name
        self.frames: list[Frame] = []
        self.rows: list[dict[str, float]] = []

    def take(self, step: int, frame: Frame) -> None:
        self.frames.append(frame)
        self.rows.append(_row(step, frame))

    def finish(self, state: State, status: str) -> None:
        super().finish(state, status)
        self.result = make_result(
            summarise(self.name, self.engine, state, status), self.frames, self.rows, None
        )


class FolderRecorder(FrameObserver):
    """Writes frames as they come, and a checkpoint every second unless that would slow the run."""

    def __init__(self, engine: Engine, name: str, folder: Folder, checkpoint: Checkpoint) -> None:
        super().__init__(engine.problem)
        self.engine, self.name, self.folder, self.checkpoint = engine, name, folder, checkpoint
        folder.open(checkpoint, summarise(name, engine, checkpoint.state, "running"))
        self.last_time = max(folder.series.times, default=-1.0)
        self.due = monotonic() + 1

    def take(self, step: int, frame: Frame) -> None:
        left = self.problem.model.normal == "left"
        self.folder.add(frame, _row(step, frame), -(frame.curve.orientation or 1) if left else 1)

    def _save(self, state: State, status: str) -> None:
        started = monotonic()
        checkpoint = replace(self.checkpoint, stepping_seconds=self.engine.seconds)
        self.folder.save(summarise(self.name, self.engine, state, status), checkpoint)
        self.due = monotonic() + max(1, 20 * (monotonic() - started))

    def update(self, state: State) -> None:
        super().update(state)
        if state.step <= self.problem.full_steps:  # an extended run must not build on a shortened last step
            self.checkpoint = replace(self.checkpoint, state=state, frames=len(self.folder.series.times))
        if monotonic() > self.due:
            self._save(state, "running")

    def finish(self, state: State, status: str) -> None:
        try:
            super().finish(state, status)
        except OSError:
            self._save(state, "interrupted")
            raise
        if status == "finished":  # otherwise the last frame is off the schedule, and resuming drops it
            self.checkpoint = replace(self.checkpoint, frames=len(self.folder.series.times))
        self._save(state, status)
        with suppress(OSError):  # the file is valid as it is, only longer
            self.folder.series.close()


class CrossingWatch(FrameObserver):
    crossed = False

    def take(self, step: int, frame: Frame) -> None:
        place = find_crossing(frame.curve)
        if place and not self.crossed:
            when = f"by t = {frame.time:.6g}" if frame.time else "at the start"
            warn(f"The curve crosses itself, or touches, near ({place[0]:.6g}, {place[1]:.6g}) {when}.")
        self.crossed = place is not None

    def finish(self, state: State, status: str) -> None:
        if status != "interrupted":  # Ctrl-C does not wait for the search
            super().finish(state, status)


class ProgressObserver(Observer):
    def __init__(self, problem: Problem, first_step: int) -> None:
        self.problem, self.bar = problem, ProgressBar(problem.time(first_step), problem.end)

    def update(self, state: State) -> None:
        self.bar.update(self.problem.time(state.step))

    def finish(self, state: State, status: str) -> None:
        self.bar.close()
