"""The event that keeps a moving curve from passing over a narrow feature of a coefficient."""

from dataclasses import replace

import numpy as np

from ..errors import warn
from ..forms.unknown import VELOCITY
from ..stepping.problem import Problem
from ..stepping.state import State
from . import survey
from .remesh import remeshed


def meet_features(problem: Problem, state: State) -> State:
    """Chosen steps and nodes are made short enough. Fixed steps can only draw a warning."""
    schedule, clock, band = problem.schedule, state.clock, survey.around(problem, state)
    narrowest = band.widths.min()
    stride = min(narrowest / 2, band.depth / 4)
    speed = np.abs(VELOCITY.dot(state.values[VELOCITY], state.curve.normals.T)).max()
    if schedule.tolerance:
        clock = clock._replace(next_step=min(clock.next_step, stride / speed))
    elif speed * schedule.step > 2 * narrowest:
        warn("A coefficient in x and y has detail that the curve passes in one step. Set time.tolerance.")

    is_clear = np.isinf(band.widths)  # along a ridge, the nodes need not be as close as across it
    rims = np.where(np.roll(is_clear, 1) | np.roll(is_clear, -1), band.widths, np.inf)
    marks = state.marks._replace(
        surveyed=clock.way + band.depth - stride, stride=stride, stays_fine=float(np.isfinite(rims).any())
    )
    state = replace(state, clock=clock, marks=marks)
    return remeshed(problem, state, rims) if schedule.remesh else state
