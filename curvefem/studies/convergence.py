"""Errors and experimental orders of convergence over a sequence of meshes or time steps."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, RunError, choose
from ..forms.coefficient import Coefficient, Definition
from ..geometry.curve import Array, Curve, check_nodes
from ..geometry.distance import differences
from ..models.model import Model
from ..models.problem import Problem
from ..results.result import Result
from ..simulation.runner import Job
from .tables import aligned, order_text, write_csv

Level = tuple[int, float]
MakeProblem = Callable[[int, float], Problem]


@dataclass(frozen=True, repr=False)
class Convergence:
    """`rows` has a dictionary per level with `nodes`, `step`, `errors` and `eoc`. Print it for a table.

    Orders refer to `variable`: "h" where the number of nodes changes, else "step".
    """

    rows: list[dict[str, Any]]
    variable: str

    def __repr__(self) -> str:
        names = list(self.rows[0]["errors"])
        table = [["nodes", "step", *(text for name in names for text in (name, "eoc"))]]
        for row in self.rows:
            cells = (text for n in names for text in (f"{row['errors'][n]:.4e}", order_text(row["eoc"][n])))
            table.append([str(row["nodes"]), f"{row['step']:.4g}", *cells])
        return aligned(table)

    def save(self, folder: str | Path) -> None:
        """Write convergence.csv, and convergence.png with the errors on logarithmic axes."""
        from ..views.studies import draw_convergence

        flat = [
            {"nodes": row["nodes"], "step": row["step"], **row["errors"]}
            | {f"eoc_{name}": order for name, order in row["eoc"].items()}
            for row in self.rows
        ]
        write_csv(Path(folder, "convergence.csv"), flat)
        sizes = [1 / row["nodes"] if self.variable == "h" else row["step"] for row in self.rows]
        errors = {name: [row["errors"][name] for row in self.rows] for name in self.rows[0]["errors"]}
        draw_convergence(Path(folder, "convergence.png"), self.variable, sizes, errors)


def make_levels(nodes: int | Sequence[int], step: Definition | Sequence[Definition]) -> list[Level]:
    """Pair the node counts with the steps, which may be functions of h = 1/nodes. One value serves all."""
    counts: list[Any] = np.atleast_1d(np.array(nodes, dtype=object)).tolist()
    steps: list[Any] = np.atleast_1d(np.array(step, dtype=object)).tolist()
    if not counts or not steps or (len(counts) != len(steps) and 1 not in (len(counts), len(steps))):
        raise InputError(f"There are {len(counts)} node counts and {len(steps)} steps. Give one, or as many.")
    levels = []
    for index in range(max(len(counts), len(steps))):
        count = check_nodes(counts[index % len(counts)])

        def lookup(name: str, count: int = count) -> float:
            choose("name in the step", name, ["h"])
            return 1 / count

        levels.append((count, float(Coefficient(steps[index % len(steps)])(lookup))))
        if not 0 < levels[-1][1] < math.inf:
            raise InputError(f"The step must be a positive number, not {levels[-1][1]}.")
    if any(b[0] < a[0] or (b[0] == a[0] and b[1] >= a[1]) for a, b in pairwise(levels)):
        raise InputError("Each level must be finer than the one before: more nodes, or a smaller step.")
    return levels


def _run_level(make: MakeProblem, engine: str, progress: bool, level: Level) -> Result:
    result = Job(replace(make(*level), frames=1)).run(engine, progress)
    if result.status != "finished":
        raise RunError(
            f"The run with {level[0]} nodes and the step {level[1]:g} is {result.status}. {result.message}"
        )
    return result


def study(
    make: MakeProblem, levels: list[Level], engine: str, executor: Executor | None, progress: bool = False
) -> Convergence:
    """Run `make(nodes, step)` on each level. Without error measures, the next level is the reference."""
    if len(levels) < 2 and not make(*levels[0]).measures:
        raise InputError("Without an exact solution, a convergence study needs two levels or more.")
    run = partial(_run_level, make, engine, progress and executor is None)
    results = list(executor.map(run, levels) if executor else map(run, levels))
    if results[0].errors:
        errors = [dict(result.errors) for result in results]
    else:
        errors = [differences(a.frames[-1], b.frames[-1]) for a, b in pairwise(results)]

    rows = []
    for index, ((nodes, step), found) in enumerate(zip(levels, errors, strict=False)):
        eoc: dict[str, float | None] = dict.fromkeys(found)
        if index:
            (old_nodes, old_step), old = levels[index - 1], errors[index - 1]
            refinement = math.log(nodes / old_nodes if nodes != old_nodes else old_step / step)
            eoc |= {n: math.log(old[n] / e) / refinement for n, e in found.items() if e > 0 and old[n] > 0}
        rows.append({"nodes": nodes, "step": step, "errors": found, "eoc": eoc})
    return Convergence(rows, "h" if levels[0][0] != levels[-1][0] else "step")


def converge(
    model: Model,
    curve: Curve | Callable[[int], Curve] | None = None,
    *,
    initial: Mapping[str, Any] | None = None,
    exact: Mapping[str, Definition] | None = None,
    nodes: int | Sequence[int],
    step: Definition | Sequence[Definition],
    end: float,
    order: int = 1,
    grading: Callable[[Array], Array] | None = None,
    quadrature: str = "gauss",
    derive_sources: bool = True,
    engine: str = "auto",
    executor: Executor | None = None,
    progress: bool = False,
) -> Convergence:
    """Measure how a model converges, against an `exact` solution or from a `curve` against finer levels.

    `exact` has x, y and each field as functions of p and t. The sources that make it a solution are derived
    from the model's forms, unless `derive_sources` is false. `grading` maps j/nodes to the reference mesh.
    `curve` is resampled for each level, or is a function of the number of nodes.
    """
    if (exact is None) == (curve is None) or (exact and initial) or (curve and grading):
        raise InputError("Give either exact (and perhaps grading), or a curve and its initial values.")

    def make(count: int, delta: float) -> Problem:
        if exact is None:
            start = curve.resample(count) if isinstance(curve, Curve) else curve(count)  # type: ignore[misc]
            return Problem(model, start, initial or {}, end, delta, order)
        from ..verification.manufactured import Exact
        from ..verification.norms import exact_problem

        p = (grading or np.asarray)(np.arange(count) / count)
        problem = exact_problem(
            Exact(model, exact), p, end=end, step=delta, quadrature=quadrature, sources=derive_sources
        )
        return replace(problem, order=order)

    return study(make, make_levels(nodes, step), engine, executor, progress)
