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
from .twin import FINER, Twin, coarsening, is_cheap, make_twin, nudged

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
    if not factor or ((not found or found.doubted) and is_cheap(result)):
        found = run(make_twin(problem, result, FINER)) or found
    if not found:
        return Uncertainty({}, verdict.failed(problem))
    if not found.doubted:
        return Uncertainty(found.estimates, None)
    return Uncertainty(found.estimates, verdict.off(problem, found, *_shares(problem, result, found, run)))


def _is_sensitive(problem: Problem, found: Comparison, run: Compare) -> bool:
    """Whether a change of the start that no tolerance could exclude also changes the outcome."""
    if problem.starts_from_noise and problem.schedule.remesh:  # another tolerance draws other noise
        return True
    if found.worst < APART:
        return False
    other = run(found.twin._replace(problem=nudged(found.twin.problem)))
    return other is not None and found.differs_from(other)


def _shares(problem: Problem, result: Result, found: Comparison, run: Compare) -> tuple[float, float]:
    """How much of the largest error the steps may cause, and how much the nodes."""
    if problem.schedule.remesh:
        return 1.0, 0.0
    same_nodes = is_cheap(result) and run(make_twin(problem, result, found.twin.factor, same_nodes=True))
    if not same_nodes:
        return 1.0, 1.0
    of_steps = min(1.0, same_nodes.worst / found.worst)
    return of_steps, 1 - of_steps
