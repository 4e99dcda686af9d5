"""The error of a whole run, from how far its twin differs: the same run, coarser in time and in space.

`twin` makes that problem, `comparison` runs it beside the frames of the run, and `verdict` finds the words.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...engines.engine import Engine
from ...results.result import Result
from ...stepping.problem import Problem
from . import verdict
from .comparison import APART, Comparison, compare
from .twin import FINER, Twin, coarsening, make_twin, nudged

CHEAP = 2e7  # nodes times steps of a run whose finer twin takes a few seconds at most
STEP_COST = {"compiled": 20, "hand": 3e4, "skfem": 1e5}  # what a step costs beside its nodes, in nodes

Compare = Callable[[Twin], Comparison | None]


class Uncertainty(NamedTuple):
    estimates: dict[str, float]  # of the last frame's errors
    warning: str | None


@np.errstate(all="ignore")
def check(problem: Problem, engine: Engine, result: Result, progress: bool) -> Uncertainty:
    """A coarser twin costs little, and settles most runs. Further twins run only if it leaves a doubt."""
    if problem.draws:
        return Uncertainty({}, verdict.random(problem.draws))
    run: Compare = partial(compare, problem, engine, result, progress)
    found = None
    if factor := coarsening(problem, result):
        found = run(make_twin(problem, result, factor))
    if found and found.doubted and _is_sensitive(problem, found, run):
        return Uncertainty(found.estimates, verdict.sensitive(found))
    if not factor or ((not found or found.doubted) and _is_cheap(result)):
        found = run(make_twin(problem, result, FINER)) or found
    if not found:
        return Uncertainty({}, verdict.failed(problem))
    if not found.doubted:
        return Uncertainty(found.estimates, None)
    return Uncertainty(
        found.estimates, verdict.off(problem, found, _share_of_steps(problem, result, found, run))
    )


def _is_cheap(result: Result) -> bool:
    """It is counted and not timed, so that a case always gets the same answer."""
    nodes, steps = result.diagnostics["nodes"], np.diff(result.diagnostics["step"])
    return bool((nodes[1:] + STEP_COST[result.engine]) @ steps <= CHEAP)


def _is_sensitive(problem: Problem, found: Comparison, run: Compare) -> bool:
    """Whether a change of the start that no tolerance could exclude also changes the outcome."""
    if problem.starts_from_noise and problem.schedule.remesh:  # another tolerance draws other noise
        return True
    if found.worst < APART:
        return False
    other = run(found.twin._replace(problem=nudged(found.twin.problem)))
    return other is not None and found.differs_from(other)


def _share_of_steps(problem: Problem, result: Result, found: Comparison, run: Compare) -> float:
    """How much of the largest error the steps cause, and not the nodes."""
    if problem.schedule.remesh:
        return 1.0
    same_nodes = run(make_twin(problem, result, found.twin.factor, same_nodes=True))
    return min(1.0, same_nodes.worst / found.worst) if same_nodes else 1.0
