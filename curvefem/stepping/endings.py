"""The rules that end a run."""

from enum import IntEnum

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot, Values
from ..forms.terms import blaming
from .problem import Problem

EXTINCT_LENGTH = 1e-3  # of the initial length
EXTINCT_AREA = EXTINCT_LENGTH**2  # a curve that is pushed inward vanishes as a sliver of some length
NEGATIVE_SHARE = 1e-2  # of a coefficient's largest magnitude; less may be a field's harmless undershoot


class Ending(IntEnum):
    """Why a run cannot go on. All but STOPPED discard the step that found it."""

    NONE = 0
    NOT_FINITE = 1
    EXTINCT = 2
    COLLAPSED_EDGE = 3
    NEGATIVE_COEFFICIENT = 4
    NEGATIVE_FIELD = 5
    STOPPED = 6
    STEP_TOO_SHORT = 7
    TOO_MANY_STEPS = 8
    TOO_MANY_NODES = 9


def find_ending(problem: Problem, old: Values, new: Snapshot) -> Scalar:
    """The first rule that the step from the `old` values to the `new` ones meets."""
    backend, plan = new.backend, problem.plan
    rules: list[tuple[Scalar, Ending]] = []
    if plan.moves:
        rules += _rules_for_the_curve(problem, old, new)
    for name in problem.model.unknowns:
        if name != "u":
            rules.append((~np.isfinite(_total(new, name)), Ending.NOT_FINITE))
    for coefficient in plan.nonnegative.values():
        values = new.evaluate(coefficient)
        rules.append(
            (
                backend.largest(-values) > NEGATIVE_SHARE * backend.largest(np.abs(values)),
                Ending.NEGATIVE_COEFFICIENT,
            )
        )
    if problem.schedule.tolerance:
        rules += [(backend.largest(-new.read(name)) > 0, Ending.NEGATIVE_FIELD) for name in plan.positive]
    if problem.stop:
        with blaming("The condition time.stop"):
            rules.append((backend.largest(np.abs(1.0 * new.evaluate(problem.stop))) > 0, Ending.STOPPED))
    ending: Scalar = float(Ending.NONE)
    for holds, then in reversed(rules):
        ending = backend.choose(holds, float(then), ending)
    return ending


def _total(snapshot: Snapshot, name: str) -> Scalar:
    backend, values = snapshot.backend, snapshot.read(name)
    total = backend.total(backend.first(values))
    return total + backend.end_node(values, "last") if backend.ends else total


def _rules_for_the_curve(problem: Problem, old: Values, new: Snapshot) -> list[tuple[Scalar, Ending]]:
    backend, length = new.backend, new.length()
    extinct = length < backend.constant("extinct length", EXTINCT_LENGTH * problem.curve.length)
    if problem.began_simple:
        extinct = extinct | (new.area() / backend.constant("area", problem.signed_area) <= EXTINCT_AREA)
    # An inward forcing can carry a small curve through its centre in one step. Its edges then point against
    # the old ones, and are shorter.
    (x, y), (old_x, old_y) = new.edges(), backend.across(old["u"])
    extinct = extinct | (backend.total(x * (x + old_x) + y * (y + old_y)) < 0)
    shortest = backend.smallest_on_elements(new.edge_lengths())
    collapsed = shortest * backend.count() <= backend.constant("min_edge", problem.min_edge) * length
    return [
        (~np.isfinite(length), Ending.NOT_FINITE),
        (extinct, Ending.EXTINCT),
        (collapsed, Ending.COLLAPSED_EDGE),
    ]
