"""From a problem to a result, in memory or in a folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

from ..engines.engine import Engine
from ..engines.selection import make_engine
from ..errors import InputError, collecting_warnings
from ..results.checkpoint import Checkpoint, as_arrays
from ..results.folder import Folder, locked
from ..results.result import Result, load, read_summary
from ..stepping.problem import Problem
from ..stepping.state import State
from .loop import Observer, march
from .observers import CrossingWatch, FolderWriter, FrameKeeper, Progress, Summarise
from .summary import summarise
from .watch import Watch


def digest(data: bytes) -> str:
    return f"checksum {sha256(data).hexdigest()[:16]}"


@dataclass(frozen=True)
class Job:
    """A problem with its name, the files that repeat it, and the settings that a resumed run must share.

    `warnings` are those that making the problem gave. A study that measures errors itself needs no `watch`.
    """

    problem: Problem
    name: str = "run"
    inputs: Mapping[str, str] = field(default_factory=dict)
    identity: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    watch: bool = True

    @property
    def _identity(self) -> dict[str, Any]:
        return {**self.identity, "the unknowns": self.problem.layout.names}

    def _summariser(self, engine: Engine, warnings: list[str]) -> Summarise:
        return lambda state, outcome: summarise(self.name, self.problem, engine, state, outcome, warnings)

    def _march(
        self, engine: Engine, state: State, keeper: Observer, notes: dict[str, float], progress: bool
    ) -> None:
        observers: list[Observer] = [Progress(self.problem, state)] if progress else []
        if self.watch and not self.problem.measures:
            observers.append(Watch(self.problem, notes))
        march(self.problem, engine, state, [*observers, CrossingWatch(self.problem), keeper])

    def run(self, engine: str = "auto", progress: bool = False) -> Result:
        with collecting_warnings(self.warnings) as warnings:
            stepper = make_engine(self.problem, engine)
            keeper = FrameKeeper(self.problem, self._summariser(stepper, warnings))
            self._march(stepper, self.problem.start, keeper, {}, progress)
        return keeper.result

    def run_into(
        self,
        path: Path,
        engine: str = "auto",
        *,
        overwrite: bool = False,
        resume: bool = False,
        progress: bool = False,
    ) -> Result:
        if overwrite and resume:
            raise InputError("Choose one of --overwrite and --resume.")
        problem, identity, end = self.problem, self._identity, self.problem.schedule.end
        with locked(path), collecting_warnings(self.warnings) as warnings:
            folder = Folder(path, self.inputs)
            earlier = folder.checkpoint() if resume else None
            if earlier:
                earlier.check(identity, end, engine)
                warnings[:] = dict.fromkeys([*(read_summary(path) or {}).get("warnings", ()), *warnings])
            folder.check(overwrite or resume)
            stepper = make_engine(problem, earlier.engine if earlier else engine)
            state, frames, notes = problem.start, 0, {}
            if earlier:
                state, frames, notes = earlier.state(problem), earlier.frames, dict(earlier.notes)
                stepper.seconds = earlier.stepping_seconds

            def checkpoint(state: State, frames: int) -> Checkpoint:
                arrays = as_arrays(state, problem.layout)
                return Checkpoint(
                    arrays, state.steps, frames, stepper.name, stepper.seconds, end, identity, notes
                )

            writer = FolderWriter(
                problem, folder, state, frames, self._summariser(stepper, warnings), checkpoint
            )
            self._march(stepper, state, writer, notes, progress)
            return load(path)

    def complete(self, path: Path, engine: str = "auto") -> Result:
        """Start the run, go on with it, or only load it, as the folder requires."""
        summary, end = read_summary(path), self.problem.schedule.end
        if summary and summary["status"] not in ("running", "interrupted"):
            if checkpoint := Folder(path, self.inputs).checkpoint():
                checkpoint.check(self._identity, end, engine)
            if checkpoint and checkpoint.end == end:
                return load(path)
        return self.run_into(path, engine, resume=summary is not None)
