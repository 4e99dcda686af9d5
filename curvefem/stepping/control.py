"""Choosing steps: the estimate of a step's error, and the size of the next."""

from typing import NamedTuple

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, Unknown, Values
from ..geometry.local import TINY, thickness
from ..geometry.mesh import Array
from .endings import Ending
from .problem import Constants, Problem
from .state import Clock


class Controller(NamedTuple):
    safety: float = 0.9  # the share of the largest step that seems possible, so that few are rejected
    shrinking: float = 0.2  # the least ratio of two attempts. An estimate far above the tolerance says little
    growth: float = 2.0  # and the largest. Above 1 + √2, the two-step difference is unstable
    shortest: float = 1e-13  # of the time so far. A shorter step would be lost in its rounding
    early: float = 1e-6  # of the run: the time so far counts as at least this, where an ending is located
    unseen: float = 1e-2  # a field that has been 0 has this share of what it would reach at its rate


CONTROLLER = Controller()


def squared_gaps(problem: Problem, new: Snapshot, other: Values) -> dict[Unknown, Array]:
    """At each node, how far the curve and each field are from other values, squared.

    How the nodes slide is no error. So the curve's gap is then measured along the normal, and a field's at
    the same point of the material.
    """
    backend, plan = new.backend, problem.plan
    gaps = {each: new.read(each) - other[each] for each in [CURVE] * plan.moves + plan.dynamic_fields}
    if not backend.setting.slides:
        return {each: each.dot(gap, gap) for each, gap in gaps.items()}
    before, after = backend.neighbours(new.read(CURVE))
    (x, y), (dx, dy) = after - before, gaps.pop(CURVE)
    weight = 1 / (x * x + y * y + TINY)
    slid = (dx * x + dy * y) * weight  # in units of the chord between a node's neighbours
    squares = {CURVE: (dx * y - dy * x) ** 2 * weight}
    for field, gap in gaps.items():
        before, after = backend.neighbours(new.read(field))
        gap = gap - slid * (after - before)
        squares[field] = field.dot(gap, gap)
    return squares


def relative_errors(
    problem: Problem, given: Constants, new: Snapshot, predicted: Values, clock: Clock, delta: Scalar
) -> tuple[dict[Unknown, Scalar], tuple[Scalar, ...]]:
    """The error of the curve and of each field in a step, and the fields' largest magnitudes after it.

    A field is measured against its largest magnitude so far, or else one that decays would stall the run.
    """
    backend, scales, sizes = new.backend, dict[Unknown, Scalar](), []
    for field, old in zip(problem.plan.dynamic_fields, clock.sizes, strict=True):
        size = np.maximum(old, backend.largest(field.size(new.read(field))))
        scales[field] = np.where(old > 0, size, CONTROLLER.unseen * size * given.end / delta)
        sizes.append(size)
    if problem.plan.moves:
        scales[CURVE] = thickness(new.area(), new.length())
    gaps = squared_gaps(problem, new, predicted)
    return {each: np.sqrt(backend.largest(gaps[each])) / (scales[each] + TINY) for each in gaps}, tuple(sizes)


class Decision(NamedTuple):
    accurate: Scalar  # whether the step, and the ending that it found, can be trusted
    ending: Scalar
    next_step: Scalar


def decide(
    given: Constants, errors: dict[Unknown, Scalar], ending: Scalar, time: Scalar, delta: Scalar
) -> Decision:
    excess: Scalar = 0.0
    for error in errors.values():
        excess = np.maximum(excess, error / given.tolerance)
    # An ending counts once its time is known to the tolerance, so steps shrink as they close in on it.
    coarseness = delta / (given.tolerance * (time + CONTROLLER.early * given.end))
    excess = np.where(ending != Ending.NONE, np.maximum(excess, coarseness**2), excess)
    failed = (ending == Ending.NOT_FINITE) | (ending == Ending.NEGATIVE_FIELD) | ~np.isfinite(excess)

    accurate = ~failed & (excess <= 1)
    ratio = np.clip(CONTROLLER.safety / np.sqrt(excess + TINY), CONTROLLER.shrinking, CONTROLLER.growth)
    next_step = delta * np.where(failed, CONTROLLER.shrinking, ratio)
    stuck = next_step < CONTROLLER.shortest * (time - delta) + 1e-60 * given.end
    last_resort = np.where(failed & (ending != Ending.NONE), ending, float(Ending.STEP_TOO_SHORT))
    ending = np.where(
        accurate & (ending != Ending.NONE), ending, np.where(stuck, last_resort, float(Ending.NONE))
    )
    return Decision(accurate, ending, next_step)
