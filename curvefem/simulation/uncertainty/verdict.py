"""What a run is warned of after its check, in words."""

import math

import numpy as np

from ...stepping.problem import Problem
from ...stepping.schedule import TOLERANCE, TOLERANCES
from .comparison import Comparison, limit_for
from .twin import mean_nodes

UNCHECKED = "The error of this run is unknown, because its check was interrupted."
MARGIN = 2  # by which the advice aims below the limit
SATURATED = 0.2  # of the range. An error that is this large may hide a far larger one
ANOTHER_WAY = 20  # by which it lowers the tolerance if the twin has come to other regions
NAMED = 4  # quantities in a list


def random(culprit: str) -> str:
    return (
        f"The error of this run is unknown. {culprit} draws random numbers, so no twin run can follow it. "
        "Set time.check = false if you judge it by other means."
    )


def failed(problem: Problem) -> str:
    cure = "Lower time.tolerance" if problem.schedule.tolerance else "Set time.tolerance, or lower time.step"
    return (
        "The error of this run is unknown, because the twin run that checks it fails, or ends in another "
        f"way. The run may be close to doing so too. {cure}."
    )


def sensitive(found: Comparison) -> str:
    doubted = found.doubted
    sound = [each.title for each in (*found.columns, *found.monitors) if each not in doubted]
    advice = (
        f"You can still trust {_listed(sound)}."
        if sound
        else "Rely on monitors of its overall features, such as a mean or an amplitude."
    )
    return (
        f"This model is sensitive: it magnifies the least change of its start. From t = "
        f"{doubted[0].first_off(found.limit):.4g} on, no choice of steps and nodes fixes the detail of "
        f"{_listed([each.title for each in doubted])}. {advice}"
    )


def off(problem: Problem, found: Comparison, share_of_steps: float, share_of_nodes: float) -> str:
    first, *others = found.doubted
    worst = first.worst(found.limit)
    amount = f"by up to {float(f'{100 * worst:.1g}'):g}% of its range" if worst < 0.5 else "altogether"
    titles = [each.title for each in others]
    also = f" So {'are' if others[1:] else 'is'} {_listed(titles)}." if others else ""
    subject = f"From t = {first.first_off(found.limit):.4g} on, {first.title}"
    if first is found.ending:
        subject = first.title.capitalize()
    cure = _cure(problem, found, share_of_steps, share_of_nodes)
    return f"{subject} is likely off {amount}.{also} {cure}"


def _cure(problem: Problem, found: Comparison, share_of_steps: float, share_of_nodes: float) -> str:
    """Errors go with the step to its order, and with the edge and the root of the tolerance to theirs."""
    schedule, cures, limit = problem.schedule, [], found.limit
    excess = MARGIN * found.worst / limit * (2 if found.worst > SATURATED else 1)
    order = min(each.order for each in found.doubted)
    if (of_steps := excess * share_of_steps) > 1:
        if schedule.tolerance:
            tolerance = _enough(schedule.tolerance, of_steps * limit, order if schedule.remesh else 2)
            if found.has_other_regions:
                tolerance = max(schedule.tolerance / ANOTHER_WAY, TOLERANCES[0])
            cures.append(f"time.tolerance = {_round_down(tolerance)}")
            limit = limit_for(tolerance)
        else:
            step = _round_down(schedule.step / of_steps ** (1 / schedule.order))
            cures.append(f"time.step = {step}, or time.tolerance = {TOLERANCE:g} to have the steps chosen")
    if (of_nodes := excess * share_of_nodes * found.limit / limit) > 1:
        nodes = int(float(f"{1.1 * mean_nodes(problem) * of_nodes ** (1 / order):.2g}"))
        cures.append(f"curve.nodes = {nodes}, or curve.remesh = true to have the nodes chosen")
    return f"For an error below {100 * limit:.2g}%, set {'; and '.join(cures)}."


def _enough(tolerance: float, error: float, order: float) -> float:
    """The largest tolerance at which what is now this error meets the limit, which falls as well."""
    tried = np.geomspace(tolerance, TOLERANCES[0], 200)
    is_enough = error * (tried / tolerance) ** (order / 2) <= [*map(limit_for, tried)]
    return float(tried[is_enough.argmax() if is_enough.any() else -1])


def _round_down(value: float) -> str:
    power = 10.0 ** math.floor(math.log10(value))
    return f"{math.floor(value / power) * power:.1g}"


def _listed(titles: list[str]) -> str:
    if len(titles) > NAMED:
        titles = [*titles[: NAMED - 1], f"{len(titles) - NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(titles[:-1]), titles[-1]]))
