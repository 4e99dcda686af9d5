"""Errors and experimental orders of convergence over a sequence of meshes, time steps or tolerances."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, RunError, warn
from ..forms.coefficient import Definition
from ..geometry.arrays import Array
from ..geometry.curve import Curve
from ..geometry.mesh import Mesh
from ..geometry.network import Network
from ..models.model import Model
from ..progress import showing_progress
from ..results.result import Result
from ..setup.initial import Initial
from ..setup.prepare import Given, prepare
from ..simulation.job import Job
from ..stepping.problem import Problem
from ..stepping.schedule import Schedule
from .gaps import gaps
from .levels import (
    Level,
    is_geometric,
    make_levels,
    order_from_differences,
    order_from_errors,
    refined_variable,
)
from .tables import aligned, order_text, write_csv

MakeProblem = Callable[[Level], Problem]


@dataclass(frozen=True, repr=False)
class Convergence:
    """`rows` has a dictionary per level with `nodes`, `step`, `errors` and `eoc`. Print it for a table.

    With chosen steps a row has its `tolerance` too, and the final nodes and the mean step. Orders refer to
    `variable`: "h" where the number of nodes is varied, else "tolerance" or "step".
    """

    rows: list[dict[str, Any]]
    variable: str

    @property
    def _settings(self) -> list[str]:
        return [name for name in ("tolerance", "nodes", "step") if name in self.rows[0]]

    def __repr__(self) -> str:
        names = list(self.rows[0]["errors"])
        table = [[*self._settings, *(text for name in names for text in (name, "eoc"))]]
        for row in self.rows:
            settings = [str(row[name]) if name == "nodes" else f"{row[name]:.4g}" for name in self._settings]
            cells = (text for n in names for text in (f"{row['errors'][n]:.4e}", order_text(row["eoc"][n])))
            table.append([*settings, *cells])
        return aligned(table)

    def save(self, folder: str | Path) -> None:
        """Write convergence.csv, and convergence.png with the errors on logarithmic axes."""
        from ..views.studies import draw_convergence

        flat = [
            {name: row[name] for name in self._settings}
            | row["errors"]
            | {f"eoc_{name}": order for name, order in row["eoc"].items()}
            for row in self.rows
        ]
        write_csv(Path(folder, "convergence.csv"), flat)
        sizes = [1 / row["nodes"] if self.variable == "h" else row[self.variable] for row in self.rows]
        errors = {name: [row["errors"][name] for row in self.rows] for name in self.rows[0]["errors"]}
        draw_convergence(Path(folder, "convergence.png"), self.variable, sizes, errors)


def most_nodes(problem: Problem) -> int:
    """Of any one curve, at the start."""
    return int(problem.mesh.counts.max())


def _run_level(make: MakeProblem, engine: str, progress: bool, level: Level) -> tuple[dict[str, Any], Result]:
    """The level's settings as they came out, and its result."""
    problem = make(level)
    if problem.plan.noises:
        raise InputError(
            "Each level would meet other noise, so their runs do not converge. Leave out the noise."
        )
    schedule = problem.schedule.without_frames()
    with showing_progress(progress):
        result = Job(replace(problem, schedule=schedule), watch=False).run(engine)
    nodes = result.frames[-1].geometry.nodes if schedule.remesh else most_nodes(problem)
    settings = {"nodes": nodes, "step": schedule.step}
    if schedule.tolerance:
        settings = {"tolerance": schedule.tolerance} | settings | {"step": result.time / max(result.steps, 1)}
    if result.status != "finished":
        steps = (
            f"the tolerance {schedule.tolerance:g}" if schedule.tolerance else f"the step {schedule.step:g}"
        )
        raise RunError(
            f"The run with {problem.mesh.nodes} nodes and {steps} is {result.status}. {result.message}"
        )
    return settings, result


def study(
    make: MakeProblem, levels: list[Level], engine: str, executor: Executor | None, progress: bool = False
) -> Convergence:
    """Run `make(level)` on each level. Without error measures, the next level is the reference."""
    if len(levels) < 2 and not make(levels[0]).measures:
        raise InputError("Without an exact solution, a convergence study needs two levels or more.")
    run = partial(_run_level, make, engine, progress and executor is None)
    settings, results = zip(*(executor.map(run, levels) if executor else map(run, levels)), strict=True)
    order: Callable[[Sequence[Level], Sequence[float]], float | None]
    if results[0].errors:
        errors = for_orders = [dict(result.errors) for result in results]
        order, span = order_from_errors, 2
    else:
        errors = for_orders = [gaps(*pair) for pair in pairwise(results)]
        order, span = order_from_differences, 3
        if not is_geometric(levels):
            for_orders = [gaps(*pair, smooth=True) for pair in pairwise(results)]

    rows = []
    for index, found in enumerate(errors):
        eoc: dict[str, float | None] = dict.fromkeys(found)
        if index:
            compared, (coarse, fine) = levels[index - 1 : index - 1 + span], for_orders[index - 1 : index + 1]
            eoc = {name: order(compared, [coarse[name], fine[name]]) for name in found}
        rows.append(settings[index] | {"errors": found, "eoc": eoc})
    return Convergence(rows, refined_variable(levels))


def _resampled(start: Given, nodes: int) -> Given:
    """What is no curve stays, for the run to refuse."""
    if isinstance(start, list | tuple):
        return [each.resample(nodes) if isinstance(each, Curve) else each for each in start]
    return start.resample(nodes) if isinstance(start, Curve | Network) else start


def converge(
    model: Model,
    curve: Given | Callable[[int], Given] | None = None,
    *,
    initial: "Initial | None" = None,
    exact: "Mapping[str, Definition | Sequence[Definition]] | None" = None,
    nodes: int | Sequence[int] | None = None,
    step: "Definition | Sequence[Definition] | None" = None,
    tolerance: float | Sequence[float] | None = None,
    end: float,
    remesh: bool = False,
    order: int = 1,
    reactions: str = "explicit",
    closed: bool = True,
    grading: Callable[[Array], Array] | None = None,
    quadrature: str = "gauss",
    derive_sources: bool = True,
    engine: str = "auto",
    executor: Executor | None = None,
    progress: bool = False,
) -> Convergence:
    """Measure how a model converges, against an `exact` solution or from a `curve` against finer levels.

    `exact` has x, y and each field as functions of p and t, on a curve that is `closed` or not. The sources
    that make it a solution are derived from the model's forms, unless `derive_sources` is false. `grading`
    maps j/nodes to the reference mesh. `curve` is resampled for each level that has a number of `nodes`, or
    is a function of that number. Of a list of curves or a network, each curve gets so many nodes.
    """
    if (exact is None) == (curve is None) or (exact and initial) or (curve and grading):
        raise InputError("Give either exact (and perhaps grading), or a curve and its initial values.")
    if nodes is None and (curve is None or callable(curve)):
        raise InputError("An exact solution, or a curve that is a function, needs a number of nodes.")
    if isinstance(curve, Curve) and curve.closed and not closed:
        raise InputError(
            "closed belongs to an exact solution. Make an open curve with Curve(points, closed=False)."
        )
    for name, is_given in {"quadrature": quadrature != "gauss", "derive_sources": not derive_sources}.items():
        if is_given and exact is None:
            warn(f"{name} has no effect, because there is no exact solution.")

    def make(level: Level) -> Problem:
        schedule = Schedule(end, level.step, tolerance=level.tolerance, order=order, remesh=remesh)
        if curve is not None and not callable(curve):
            given = _resampled(curve, level.nodes) if level.nodes else curve
            return prepare(model, given, initial or {}, schedule, reactions=reactions)
        assert level.nodes
        if curve:
            return prepare(model, curve(level.nodes), initial or {}, schedule, reactions=reactions)
        from ..verification.exact import Exact
        from ..verification.norms import error_measures, start_from

        solution = Exact(model, exact or {}, closed)
        p = np.asarray((grading or np.asarray)(Mesh.even(level.nodes, closed).p))
        measures = error_measures(solution, quadrature)
        start = start_from(solution, p, end, derive_sources)
        return prepare(*start, schedule, reactions=reactions, measures=measures)

    return study(make, make_levels(nodes, step, tolerance, remesh), engine, executor, progress)
