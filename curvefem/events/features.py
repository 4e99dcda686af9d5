"""The event that keeps moving curves from passing over a narrow feature of a coefficient."""

from dataclasses import replace

import numpy as np

from ..errors import warn
from ..forms.backend import Scalar
from ..forms.unknown import VELOCITY
from ..stepping.numeric import one_curve
from ..stepping.problem import Arrival, Handler, Problem
from ..stepping.state import State
from . import survey
from .remesh import remeshed


def _is_due(problem: Problem, arrival: Arrival) -> Scalar:
    backend = arrival.backend
    is_beyond = np.greater(arrival.clock.way, backend.of_each_curve(arrival.curve_marks.surveyed))
    return backend.largest_over_curves(is_beyond & np.equal(backend.column("is_joined"), 0))


def meet_features(problem: Problem, state: State) -> State:
    """Chosen steps and nodes are made short enough. Fixed steps can only draw a warning."""
    schedule, clock, snapshot = problem.schedule, state.clock, problem.snapshot(state)
    is_due = (clock.way > state.curve_marks.surveyed) & ~state.mesh.is_joined
    (depths, narrowest), rims = np.full((2, len(is_due)), np.inf), {}
    for k in np.flatnonzero(is_due).tolist():
        band = survey.around(one_curve(snapshot, k), problem.sweeps_over)
        depths[k], narrowest[k], rims[k] = band.depth, band.widths.min(), band.rims
    strides = np.minimum(narrowest / 2, depths / 4)
    speeds = state.mesh.largest(np.abs(VELOCITY.dot(state.values[VELOCITY], state.curves.normals.T)))
    if schedule.tolerance:
        clock = clock._replace(next_step=min(clock.next_step, (strides / speeds).min()))
    elif (speeds * schedule.step > 2 * narrowest).any():
        warn("A coefficient in x and y has detail that the curve passes in one step. Set time.tolerance.")

    surveyed = clock.way + depths - strides
    is_fine = np.isfinite([np.min(rims.get(k, np.inf)) for k in range(len(is_due))])
    marks = state.curve_marks.with_values(is_due, surveyed=surveyed, stride=strides, stays_fine=is_fine)
    state = replace(state, clock=clock, curve_marks=marks)
    return remeshed(problem, state, rims) if schedule.remesh else state


HANDLER = Handler(applies=lambda problem: bool(problem.sweeps_over), is_due=_is_due, act=meet_features)
