"""Choosing steps: the estimate of a step's error, and the size of the next."""

from typing import NamedTuple

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import TINY, Snapshot, Values
from ..geometry.curve import thickness
from ..geometry.mesh import Array
from .backend import StepBackend
from .endings import Ending
from .problem import Problem
from .state import Clock

SHORTEST_STEP = 1e-13  # of the time so far


def squared_gaps(problem: Problem, new: Snapshot, other: Values) -> dict[str, Array]:
    """At each node, how far the curve "u" and each field are from other values, squared.

    How the nodes slide is no error. So the curve's gap is then measured along the normal, and a field's at
    the same point of the material.
    """
    backend, plan = new.backend, problem.plan
    gaps = {name: new.read(name) - other[name] for name in plan.dynamic_fields}
    if not plan.moves:
        return {name: gap * gap for name, gap in gaps.items()}
    dx, dy = new.read("u") - other["u"]
    if not backend.setting.slides:
        return {"u": dx * dx + dy * dy} | {name: gap * gap for name, gap in gaps.items()}
    before, after = backend.neighbours(new.read("u"))
    x, y = after - before
    weight = 1 / (x * x + y * y + TINY)
    slid = (dx * x + dy * y) * weight  # in units of the chord between a node's neighbours
    for name in gaps:
        before, after = backend.neighbours(new.read(name))
        gaps[name] = gaps[name] - slid * (after - before)
    return {"u": (dx * y - dy * x) ** 2 * weight} | {name: gap * gap for name, gap in gaps.items()}


def relative_errors(
    problem: Problem, new: Snapshot, predicted: Values, clock: Clock, delta: Scalar
) -> tuple[dict[str, Scalar], tuple[Scalar, ...]]:
    """The error of the curve and of each field in a step, and the fields' largest magnitudes after it.

    A field is measured against its largest magnitude so far, or else one that decays would stall the run.
    """
    backend, fields = new.backend, problem.plan.dynamic_fields
    sizes = tuple(
        np.maximum(size, backend.largest(np.abs(new.read(name))))
        for name, size in zip(fields, clock.sizes, strict=True)
    )
    scales: dict[str, Scalar] = {}
    for name, old, size in zip(fields, clock.sizes, sizes, strict=True):
        # A field that has been 0 so far has no size yet. It gets a share of what it may reach at this rate.
        scales[name] = np.where(
            old > 0, size, size * backend.constant("end", problem.schedule.end) / delta / 100
        )
    if problem.plan.moves:
        scales["u"] = thickness(new.area(), new.length())
    gaps = squared_gaps(problem, new, predicted)
    return {name: np.sqrt(backend.largest(gap)) / (scales[name] + TINY) for name, gap in gaps.items()}, sizes


class Decision(NamedTuple):
    accurate: Scalar  # whether the step, and the ending that it found, can be trusted
    ending: Scalar
    next_step: Scalar


def decide(
    problem: Problem,
    backend: StepBackend,
    errors: dict[str, Scalar],
    ending: Scalar,
    time: Scalar,
    delta: Scalar,
) -> Decision:
    schedule = problem.schedule
    tolerance, end = (
        backend.constant("tolerance", schedule.tolerance or 0),
        backend.constant("end", schedule.end),
    )
    excess: Scalar = 0.0
    for error in errors.values():
        excess = np.maximum(excess, error / tolerance)
    # An ending counts once its time is known to the tolerance, so steps shrink as they close in on it.
    coarseness = delta / (tolerance * (time + 1e-6 * end))
    excess = np.where(ending != Ending.NONE, np.maximum(excess, coarseness**2), excess)
    failed = (ending == Ending.NOT_FINITE) | (ending == Ending.NEGATIVE_FIELD) | ~np.isfinite(excess)
    excess = np.where(failed, 1e6, excess)

    accurate = excess <= 1
    next_step = delta * np.clip(0.9 / np.sqrt(excess + TINY), 0.2, 2)
    stuck = next_step < SHORTEST_STEP * (time - delta) + 1e-60 * end
    last_resort = np.where(failed & (ending != Ending.NONE), ending, float(Ending.STEP_TOO_SHORT))
    ending = np.where(
        accurate & (ending != Ending.NONE), ending, np.where(stuck, last_resort, float(Ending.NONE))
    )
    return Decision(accurate, ending, next_step)
