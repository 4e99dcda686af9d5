"""A case file, run from Python."""

from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError
from ..progress import showing_progress
from ..results.result import Result
from .build import build
from .case import Case


def run_case(
    path: str | Path,
    *,
    settings: Mapping[str, object] | None = None,
    model: str | Path | None = None,
    engine: str = "auto",
    output: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Run a case file, as `curvefem run` does. The frames stay in memory, or go to the folder `output`.

    `settings` changes keys of the case, as in {"time.end": 2}. `model` names a Python file, as --model does.
    """
    if resume and output is None:
        raise InputError("resume needs the output folder of the earlier run.")
    with showing_progress(progress):
        job = build(Case.from_python(path, settings, model))
        if output is None:
            return job.run(engine)
        return job.run_into(Path(output), engine, overwrite=overwrite, resume=resume)
