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
from ...stepping.state import State
from . import verdict
from .comparison import APART, Comparison, compare, each_region_counts
from .twin import FINER, FINEST, Twin, coarsening, is_cheap, make_twin, nudged

CLOSE = 10  # times the tolerance: a close call

Compare = Callable[[Twin], Comparison | None]


class Uncertainty(NamedTuple):
    estimates: dict[str, float]  # of the last frame's errors
    warning: str | None


@np.errstate(all="ignore")
def check(problem: Problem, engine: Engine, result: Result, last: State) -> Uncertainty:
    """A coarser twin costs little, and settles most runs. Further twins run only if it leaves a doubt."""
    if problem.draws:
        return Uncertainty({}, verdict.random(problem.draws))
    run: Compare = partial(compare, problem, engine, result)
    factor = coarsening(problem, result)
    found = coarse = run(make_twin(problem, result, factor)) if factor else None
    is_close = _had_a_close_call(problem, last)
    is_sensitive = bool(coarse and not is_cheap(result) and _is_sensitive(problem, coarse, run))
    is_unsettled = not factor or is_close or is_sensitive or _is_worth_a_finer_twin(result, coarse)
    if is_unsettled and (finer := run(make_twin(problem, result, FINEST if is_close else FINER))):
        found = finer.with_the_orders_from(coarse) if coarse else finer
        is_sensitive = (is_sensitive and finer.worst > APART) or _is_sensitive(problem, finer, run)
    if not found:
        return Uncertainty({}, verdict.failed(problem))
    if not found.doubted:
        return Uncertainty(found.estimates, None)
    if is_sensitive:
        return Uncertainty(found.estimates, verdict.sensitive(found))
    return Uncertainty(found.estimates, verdict.off(problem, found, *_shares(problem, result, found, run)))


def _had_a_close_call(problem: Problem, last: State) -> bool:
    """Whether errors may have decided which curve vanished first. A coarser twin errs the same way."""
    tolerance = problem.schedule.tolerance
    return bool(tolerance and last.marks.closest_call < CLOSE * tolerance and each_region_counts(problem))


def _is_worth_a_finer_twin(result: Result, coarse: Comparison | None) -> bool:
    """Errors of topology are not in proportion to the tolerance, so there the coarser twin proves nothing."""
    if not coarse:
        return is_cheap(result)
    if result.events and (coarse.doubted or coarse.has_other_events):
        return True
    may_be_off = coarse.has_other_events or coarse.worst_at_first_order > coarse.limit
    return is_cheap(result) and may_be_off and not coarse.is_statistical


def _is_sensitive(problem: Problem, found: Comparison, run: Compare) -> bool:
    """Whether a change of the start that no tolerance could exclude also changes the twin's outcome."""
    if found.doubted and problem.starts_from_noise and problem.schedule.remesh:
        return True  # another tolerance draws other noise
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
