"""From a problem to a result, in memory or in a folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from ..engines.base import Engine, State
from ..errors import InputError
from ..geometry.curve import Curve
from ..models.model import Model
from ..models.problem import MIN_EDGE, Problem
from ..results.checkpoint import Checkpoint
from ..results.folder import Folder, locked
from ..results.result import Result, load, read_summary
from .loop import Observer, march
from .observers import CrossingWatch, FolderRecorder, MemoryRecorder, ProgressObserver
from .selection import make_engine
from .summary import warn_of_a_long_step


def digest(data: bytes) -> str:
    return f"checksum {sha256(data).hexdigest()[:16]}"


@dataclass(frozen=True)
class Job:
    """A problem with its name, the files that repeat it, and the settings that a resumed run must share."""

    problem: Problem
    name: str = "run"
    inputs: Mapping[str, str] = field(default_factory=dict)
    identity: Mapping[str, Any] = field(default_factory=dict)

    @property
    def _identity(self) -> dict[str, Any]:
        return {**self.identity, "the unknowns": self.problem.layout.names}

    def _march(self, engine: Engine, state: State, recorder: Observer, progress: bool) -> None:
        warn_of_a_long_step(self.problem)
        bar = [ProgressObserver(self.problem, state.step)] if progress else []
        march(engine, state, [*bar, recorder, CrossingWatch(self.problem)])

    def run(self, engine: str = "auto", progress: bool = False) -> Result:
        stepper = make_engine(self.problem, engine)
        recorder = MemoryRecorder(stepper, self.name)
        self._march(stepper, stepper.start(), recorder, progress)
        return recorder.result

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
        identity, end = self._identity, self.problem.end
        with locked(path):
            folder = Folder(path, self.inputs)
            checkpoint = folder.checkpoint() if resume else None
            if checkpoint:
                checkpoint.check(identity, end, engine)
            folder.check(overwrite or resume)
            stepper = make_engine(self.problem, checkpoint.engine if checkpoint else engine)
            checkpoint = checkpoint or Checkpoint(stepper.start(), 0, stepper.name, 0.0, end, identity)
            stepper.seconds = checkpoint.stepping_seconds
            recorder = FolderRecorder(stepper, self.name, folder, replace(checkpoint, end=end))
            self._march(stepper, checkpoint.state, recorder, progress)
            return load(path)

    def complete(self, path: Path, engine: str = "auto") -> Result:
        """Start the run, go on with it, or only load it, as the folder requires."""
        summary = read_summary(path)
        if summary and summary["status"] not in ("running", "interrupted"):
            if checkpoint := Folder(path, self.inputs).checkpoint():
                checkpoint.check(self._identity, self.problem.end, engine)
            if checkpoint and checkpoint.end == self.problem.end:
                return load(path)
        return self.run_into(path, engine, resume=summary is not None)


def run(
    model: Model,
    curve: Curve,
    *,
    initial: Mapping[str, Any] | None = None,
    end: float,
    step: float,
    order: int = 1,
    min_edge: float = MIN_EDGE,
    frames: int = 100,
    engine: str = "auto",
    output: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Evolve the curve and its fields from t = 0 to `end`, and say in the result how that ended.

    `initial` gives each field a number, formula, callable or nodal array. About `frames` frames are kept,
    in memory or in the folder `output`. Ctrl-C saves the last state and then raises KeyboardInterrupt.
    """
    problem = Problem(model, curve, initial or {}, end, step, order, frames, min_edge)
    if output is None:
        if resume:
            raise InputError("resume needs the output folder of the earlier run.")
        return Job(problem).run(engine, progress)
    identity = {
        "the initial data": digest(problem.start.tobytes() + curve.p.tobytes()),
        "the forms": [[term.name for term in equation.terms] for equation in problem.equations],
        **{"step": problem.step, "order": int(order), "min_edge": float(min_edge), "frames": int(frames)},
        **{"normal": model.normal, **{f"parameter {k}": float(v) for k, v in model.parameters.items()}},
    }
    job = Job(problem, Path(output).name, identity=identity)
    return job.run_into(Path(output), engine, overwrite=overwrite, resume=resume, progress=progress)
