"""From a problem to a result, in memory or in a folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from ..engines.engine import Engine
from ..engines.selection import make_engine
from ..errors import InputError, collecting_warnings, warn
from ..frames import table_names
from ..results.checkpoint import Checkpoint, as_arrays
from ..results.folder import Folder, locked
from ..results.result import Result, load, read_summary
from ..stepping.problem import Problem
from ..stepping.state import State
from .crossing_watch import CrossingWatch
from .loop import Observer, march
from .observers import FolderWriter, FrameKeeper, Progress, Summarise
from .outcome import Outcome
from .ranges import RangeWatch
from .summary import summarise
from .uncertainty import check
from .uncertainty.verdict import UNCHECKED
from .watch import Watch

UNFINISHED = ("running", "interrupted")


def _lasting_warnings(summary: Mapping[str, Any]) -> list[str]:
    """A resumed run is checked anew."""
    return [each for each in summary.get("warnings", ()) if each not in (UNCHECKED, summary.get("verdict"))]


def digest(data: bytes) -> str:
    return f"checksum {sha256(data).hexdigest()[:16]}"


@dataclass(frozen=True)
class Job:
    """A problem with its name, the files that repeat it, and the settings that a resumed run must share.

    `warnings` are those that making the problem gave. A study that measures errors itself needs no `watch`,
    and then has no `check` either.
    """

    problem: Problem
    name: str = "run"
    inputs: Mapping[str, str | bytes] = field(default_factory=dict)
    identity: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    watch: bool = True
    check: bool = True

    @property
    def _is_watched(self) -> bool:
        return self.watch and not self.problem.measures

    def _is_checked(self, outcome: Outcome, steps: int) -> bool:
        """A twin would meet other noise, so a run with noise has none."""
        has_a_result = steps > 0 and outcome.status not in UNFINISHED and not outcome.gave_up
        return self.check and self._is_watched and has_a_result and not self.problem.plan.noises

    @property
    def _identity(self) -> dict[str, Any]:
        return {**self.identity, "the unknowns": self.problem.layout.names}

    def _summariser(self, engine: Engine, warnings: list[str]) -> Summarise:
        def summary(state: State, outcome: Outcome) -> dict[str, Any]:
            """Until its check has ended, a run says that it has none."""
            pending = [UNCHECKED] if self._is_checked(outcome, state.steps) else []
            return summarise(self.name, self.problem, engine, state, outcome, [*warnings, *pending])

        return summary

    def _march(self, engine: Engine, state: State, keeper: Observer, notes: dict[str, float]) -> State:
        observers: list[Observer] = [Progress(self.problem, state.time, self.problem.schedule.end)]
        if self._is_watched:
            observers.append(Watch(self.problem, notes))
        if self.problem.reads.data:
            observers.append(RangeWatch(self.problem))
        return march(self.problem, engine, state, [*observers, CrossingWatch(self.problem), keeper])

    def run(self, engine: str = "auto") -> Result:
        with collecting_warnings(self.warnings) as warnings:
            stepper = make_engine(self.problem, engine)
            keeper = FrameKeeper(self.problem, self._summariser(stepper, warnings))
            last = self._march(stepper, self.problem.start, keeper, {})
        result = keeper.result
        if UNCHECKED not in result.warnings:
            return result
        try:
            estimates, verdict = check(self.problem, stepper, result, last)
        except KeyboardInterrupt:  # the frames are in memory only, and would be lost
            estimates, verdict = {}, UNCHECKED
        if verdict:
            warn(verdict)
        return replace(result, uncertainty=estimates, warnings=warnings + ([verdict] if verdict else []))

    def _checked_in(self, folder: Folder, engine: Engine, last: State, warnings: list[str]) -> Result:
        result = load(folder.path)
        if UNCHECKED not in result.warnings:
            return result
        estimates, verdict = check(self.problem, engine, result, last)
        all_warnings = warnings + ([verdict] if verdict else [])
        found = {"uncertainty": estimates, "verdict": verdict, "warnings": all_warnings}
        folder.write_summary({**(read_summary(folder.path) or {}), **found})
        if verdict:
            warn(verdict)
        return load(folder.path)

    def run_into(
        self,
        path: Path,
        engine: str = "auto",
        *,
        overwrite: bool = False,
        resume: bool = False,
    ) -> Result:
        if overwrite and resume:
            raise InputError("Choose one of --overwrite and --resume.")
        problem, identity, end = self.problem, self._identity, self.problem.schedule.end
        with locked(path), collecting_warnings(self.warnings) as warnings:
            folder = Folder(path, self.inputs, table_names(problem.mesh))
            earlier = folder.checkpoint() if resume else None
            if earlier:
                earlier.check(identity, end, engine)
                warnings[:] = dict.fromkeys([*_lasting_warnings(read_summary(path) or {}), *warnings])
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

            summary = self._summariser(stepper, warnings)
            writer = FolderWriter(problem, folder, state, frames, summary, checkpoint)
            last = self._march(stepper, state, writer, notes)
            return self._checked_in(folder, stepper, last, warnings)

    def complete(self, path: Path, engine: str = "auto") -> Result:
        """Start the run, go on with it, or only load it, as the folder requires."""
        summary, end = read_summary(path), self.problem.schedule.end
        if summary and summary["status"] not in UNFINISHED and UNCHECKED not in summary.get("warnings", ()):
            if checkpoint := Folder(path, self.inputs).checkpoint():
                checkpoint.check(self._identity, end, engine)
            if checkpoint and checkpoint.end == end:
                return load(path)
        return self.run_into(path, engine, resume=summary is not None)
