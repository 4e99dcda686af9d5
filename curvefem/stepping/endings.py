"""The rules that end a run."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..forms.backend import Scalar
from ..forms.overall import overall
from ..forms.snapshot import Snapshot
from ..forms.terms import blaming
from ..forms.unknown import CURVE, TENSION, Unknown, Values
from .problem import Constants, Problem
from .state import State

EXTINCT_LENGTH = 1e-3  # of the initial length
EXTINCT_AREA = EXTINCT_LENGTH**2  # a curve that is pushed inward vanishes as a sliver of some length
NEGATIVE_SHARE = 1e-2  # of a coefficient's largest magnitude; less may be a field's harmless undershoot


class Ending(IntEnum):
    """Why a run cannot go on. All but STOPPED and VANISHED discard the step that found it."""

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
    VANISHED = 10  # some of the curves have. It stays within the step, and makes an event due
    TOUCHED = 11
    UNBALANCED = 12


class EndingError(Exception):
    """An event has found that the run cannot go on."""

    def __init__(self, ending: Ending, state: State | None = None) -> None:
        self.ending, self.state = ending, state  # if it has more to tell than the one before the event


class ImpossibleError(EndingError):
    """The same, in a state that no frame may show. The run ends before the steps that led there."""


def find_ending(problem: Problem, given: Constants, old: Values, new: Snapshot) -> Scalar:
    """The first rule that the step from the `old` values to the `new` ones meets on any curve."""
    backend, plan = new.backend, problem.plan
    rules: list[tuple[Scalar, Ending]] = []
    if plan.moves:
        gone = has_vanished(old, new)
        shortest = backend.smallest_on_elements(new.edge_lengths())
        collapsed = shortest * backend.count() <= given.min_edge * new.length()
        rules += [
            (~np.isfinite(new.length()), Ending.NOT_FINITE),
            (backend.largest_over_curves(~gone) == 0, Ending.EXTINCT),
            (collapsed & ~gone, Ending.COLLAPSED_EDGE),
        ]
    for unknown in problem.model.unknowns:
        if unknown != CURVE:
            rules.append((~np.isfinite(_total(new, unknown)), Ending.NOT_FINITE))
    for coefficient in plan.nonnegative.values():
        values = new.evaluate(coefficient)
        is_negative = backend.largest(-values) > NEGATIVE_SHARE * backend.largest(np.abs(values))
        rules.append((is_negative, Ending.NEGATIVE_COEFFICIENT))
    if problem.schedule.tolerance:
        rules += [(backend.largest(-new.read(each)) > 0, Ending.NEGATIVE_FIELD) for each in plan.positive]
    if problem.stop:
        with blaming("The condition time.stop"):
            holds = backend.largest(np.abs(1.0 * overall(new).evaluate(problem.stop)))
        rules.append((given.stops * holds > 0, Ending.STOPPED))
    if plan.moves:
        rules.append((gone, Ending.VANISHED))
    ending: Scalar = float(Ending.NONE)
    for holds, then in reversed(rules):
        ending = backend.choose(backend.largest_over_curves(holds), float(then), ending)
    return ending


def _total(snapshot: Snapshot, unknown: Unknown) -> Scalar:
    backend, values = snapshot.backend, unknown.size(snapshot.read(unknown))
    total = backend.total(backend.first(values))
    return total + backend.end_node(values, "last") if backend.ends else total


def has_vanished(old: Values, new: Snapshot) -> NDArray[np.bool_]:
    """For each curve. One that keeps its length cannot, and a joined one leaves a junction behind instead."""
    backend = new.backend
    if TENSION in old:
        return np.False_  # type: ignore[return-value]
    is_short = new.length() < EXTINCT_LENGTH * backend.column("initial_length")
    share = new.area() / backend.column("initial_area")
    is_flat = np.greater(backend.column("simple"), 0) & (share <= EXTINCT_AREA)
    # An inward forcing can carry a small curve through its centre in one step. Its edges then point against
    # the old ones, and are shorter.
    (x, y), (old_x, old_y) = new.edges(), backend.across(old[CURVE])
    has_turned = backend.total(x * (x + old_x) + y * (y + old_y)) < 0
    return (is_short | is_flat | has_turned) & np.equal(backend.column("is_joined"), 0)
