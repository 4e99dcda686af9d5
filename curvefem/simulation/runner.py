"""A run from Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, collecting_warnings
from ..forms.coefficient import Coefficient, Definition
from ..frames import table_names
from ..models.model import Model
from ..progress import showing_progress
from ..results.formats import COEFFICIENT, CURVES, INITIAL_DATA
from ..results.result import Result
from ..setup.given import Given
from ..setup.initial import Initial
from ..setup.prepare import prepare
from ..stepping.problem import MIN_EDGE, Problem
from ..stepping.schedule import FRAMES, Schedule
from .job import Job, digest


def run(
    model: Model,
    curve: Given,
    *,
    initial: "Initial | None" = None,
    end: float,
    step: float | None = None,
    tolerance: float | None = None,
    remesh: bool = False,
    order: int = 1,
    reactions: str = "explicit",
    stop: "Definition | None" = None,
    min_edge: float = MIN_EDGE,
    frames: int = FRAMES,
    times: Sequence[float] | None = None,
    monitors: "Mapping[str, Definition] | None" = None,
    seed: int = 0,
    check: bool = True,
    engine: str = "auto",
    output: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Evolve a curve, a list of them or a network, with the fields, from t = 0 to `end`.

    `initial` gives each field a number, formula, callable or nodal array. Steps are chosen to meet the
    `tolerance`, and with `remesh` so are the nodes; with `step` alone, all steps have that size. `check`
    estimates the error of the whole run. Frames are kept in memory, or in the folder `output`.
    Ctrl-C saves the last state and then raises KeyboardInterrupt.
    """
    if not isinstance(monitors, Mapping | None):
        raise InputError(f'monitors maps names to formulas, as in {{"top": "max(y)"}}, not {monitors!r:.60}.')
    if resume and output is None:
        raise InputError("resume needs the output folder of the earlier run.")
    with showing_progress(progress):
        with collecting_warnings() as warnings:
            problem = prepare(
                model,
                curve,
                initial or {},
                Schedule(
                    end, step, tolerance=tolerance, order=order, frames=frames, times=times, remesh=remesh
                ),
                min_edge=min_edge,
                reactions=reactions,
                stop=None if stop is None else Coefficient(stop),
                monitors={name: Coefficient(monitor) for name, monitor in (monitors or {}).items()},
                seed=seed,
            )
        if output is None:
            return Job(problem, warnings=warnings, check=check).run(engine)
        job = Job(problem, Path(output).name, identity=_identity(problem), warnings=warnings, check=check)
        return job.run_into(Path(output), engine, overwrite=overwrite, resume=resume)


def _identity(problem: Problem) -> dict[str, Any]:
    """What a resumed run must share with the first. Only the inside of forms and callables cannot be seen."""
    model, schedule, mesh = problem.model, problem.schedule, problem.mesh
    tables = mesh.starts, mesh.curves.points, mesh.curves.regions, mesh.curves.hole
    identity = {
        INITIAL_DATA: digest(problem.layout.pack(problem.values, mesh).tobytes() + mesh.p.tobytes()),
        "the forms": [[term.name for term in equation.terms] for equation in problem.plan.equations],
        "step": schedule.given_step,
        "tolerance": schedule.tolerance,
        "remesh": schedule.remesh or None,
        "order": schedule.order,
        "stop": problem.stop and str(problem.stop),
        "min_edge": float(problem.min_edge),
        "frames": schedule.frames,
        "times": schedule.times,
        "normal": model.normal,
        CURVES: digest(b"".join(each.tobytes() for each in tables)) if table_names(mesh) else None,
        "collisions": None if problem.collisions == "ignore" else problem.collisions,
        "keep_area": "total" if any(each.keeps_area_of == "total" for each in model.equations) else None,
        "seed": int(problem.setting.seed) if problem.plan.noises else None,
        "implicit": [each.title for each in problem.plan.equations if each.implicit] or None,
        **{
            f"parameter {name}": repr(value) if callable(value) else float(value)
            for name, value in model.parameters.items()
        },
        **{f"monitor {name}": str(monitor) for name, monitor in problem.monitors.items()},
    }
    for equation in model.equations:
        found = dict(equation.settings)
        sources = [*equation.sources, *equation.carriers]
        found[f"source or reaction in {equation.title}"] = [str(part) for parts in sources for part in parts]
        found |= {noise.name: strength for noise, strength in equation.noises.items()}
        for end, rule in equation.end_rules.items():
            found |= {
                f"{end} value of {each.name}": [*map(str, values)] for each, values in rule.values.items()
            }
            found |= {f"{end} hold": rule.hold} if rule.hold not in (None, "hinged") else {}
            found |= {f"{end} wall": rule.wall.definition} if rule.wall else {}
        identity |= {COEFFICIENT + name: str(value) for name, value in found.items()}
    return identity
