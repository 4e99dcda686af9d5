"""Commands for a single run."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..progress import begin, showing_progress
from .options import CaseFile, EngineName, ModelFile, Overrides, Overwrite


def run(
    case: CaseFile,
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: output/<case name>.")] = None,
    engine: EngineName = "auto",
    overrides: Overrides = None,
    model: ModelFile = None,
    overwrite: Overwrite = False,
    resume: Annotated[
        bool, Option("--resume", help="Go on from the checkpoint; time.end may be later.")
    ] = False,
) -> None:
    """Run a case, and write a series for ParaView."""
    from ..cases.build import build
    from ..cases.case import Case
    from ..results.result import SUCCESSES, read_summary
    from ..simulation.uncertainty.verdict import UNCHECKED

    with showing_progress():
        job = build(Case.read(case, overrides or (), model))
    folder = out or Path("output", job.name)
    try:
        with showing_progress():
            result = job.run_into(folder, engine, overwrite=overwrite, resume=resume)
    except KeyboardInterrupt:
        summary = read_summary(folder) or {}
        if UNCHECKED in summary.get("warnings", ()):
            print(f"{summary['status']}: {summary['message']} {UNCHECKED} --resume repeats only the check.")
        elif summary.get("status") == "interrupted":
            print(f"interrupted: {summary['message']}")
        else:
            print("interrupted")
        raise Exit(130) from None
    except OSError as error:
        advice = " Its frames are intact: go on with --resume." if read_summary(folder) else ""
        raise OSError(f"Cannot write to {folder}: {error.strerror or error}.{advice}") from error
    success = result.status in SUCCESSES
    print(
        f"{len(result.frames)} frames; engine {result.engine}, {result.stepping_seconds:.3g} s of stepping."
    )
    if result.errors:
        print("  ".join(f"{name} = {value:.4e}" for name, value in result.errors.items()))
    if result.uncertainty:
        print(result.describe_uncertainty())
    print(f"{result.status}: {result.message}", file=sys.stdout if success else sys.stderr, flush=True)
    print(f"Open {folder / 'series.pvd'} in ParaView, or draw it with: curvefem plot {folder}")
    raise Exit(0 if success else 1)


def plot(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run, or of a sweep.")],
    to: Annotated[
        Path | None,
        Option(metavar="FILE", help=".png, .pdf, .svg, .gif, .html or .vtu. Default: DIR/figure.png."),
    ] = None,
    field: Annotated[
        str | None, Option(metavar="NAME", help="For a run: what to colour by. Default: the first field.")
    ] = None,
    diagnostic: Annotated[
        str | None, Option(metavar="NAME", help="For a sweep: a column of sweep.csv. Default: length.")
    ] = None,
) -> None:
    """Draw a run as a figure, animation, page or surface, or a sweep as a figure."""
    from ..errors import InputError
    from ..results.result import load, read_summary
    from ..studies.sweep_table import is_sweep, read_sweep
    from ..views import FIGURE

    target = to or folder / FIGURE
    if is_sweep(folder) and (diagnostic or read_summary(folder) is None):
        if field:
            raise InputError(f"{folder} holds a sweep. Choose what to draw with --diagnostic, not --field.")
        read_sweep(folder).plot(target, diagnostic=diagnostic or "length")
    else:
        result = load(folder)
        if diagnostic:
            raise InputError(f"--diagnostic is for a sweep, and {folder} holds a single run.")
        with showing_progress():
            begin("drawing")
            result.plot(target, field=field)
    print(f"Wrote {target}")


def code(case: CaseFile, overrides: Overrides = None, model: ModelFile = None) -> None:
    """Print the code that the compiler generates for a case."""
    from ..cases.build import build
    from ..cases.case import Case
    from ..engines.compiled.check import traced

    print(traced(build(Case.read(case, overrides or (), model)).problem).source, end="")
