"""The event that gives a state new nodes, which follow the curvature and the fields."""

import math
from dataclasses import replace

import numpy as np

from .. import limits
from ..geometry import remeshing
from ..geometry.curve import Curve, turning_angles
from ..geometry.mesh import Array, Mesh
from ..stepping.endings import Ending, EndingError
from ..stepping.problem import Problem
from ..stepping.sizing import Sizing, misfit
from ..stepping.state import State
from . import survey
from .transfer import on_new_nodes

# Of the edges' lengths over their wanted lengths: the largest, the mean and the least that a mesh may have.
TOO_LONG, TOO_FINE, TOO_SHORT = 1.6, 0.6, 0.1
MARGIN = 1.1  # by which those must change before a mesh that has stayed is looked at again
LOOK_AGAIN = 2  # times the steps so far. The step does not see all that makes a mesh too fine
SURVEYS = 200  # in a run, of coefficients that change
LANDMARK_SIZE = 10  # times a coefficient's magnitude. Its errors mostly cancel, and so count less


def remeshed(problem: Problem, state: State, widths: Array | None = None) -> State:
    """The mesh stays while its edges are near their wanted lengths.

    `widths` are those of the features that a survey has just found near the curve, at even places along it.
    """
    sizing = Sizing(problem.constants.tolerance, problem.plan.moves)
    local = sizing.for_the_solution(problem.snapshot(state), problem.plan, state.clock.sizes)
    wanted = remeshing.graded(state.curve, local, float(sizing.grading))
    if problem.landmarks:
        wanted = np.minimum(wanted, _wanted_by_landmarks(problem, state, sizing, widths))
    ratios = misfit(problem.snapshot(state), wanted)
    if ratios.max() > TOO_LONG or ratios.mean() < TOO_FINE or ratios.min() < TOO_SHORT:
        if ratios.sum() + problem.curve.nodes * (not problem.plan.moves) >= limits.NODES:
            raise EndingError(Ending.TOO_MANY_NODES)
        old, kept = state.mesh, _corners(problem.curve) if not problem.plan.moves else np.zeros(1)
        if problem.plan.moves:
            old = Mesh.proportional(state.curve.edge_lengths, old.closed)
        places = remeshing.spread(old, ratios, kept)
        # Corners may keep a fixed curve too fine, and then new nodes would gain little.
        if problem.plan.moves or ratios.max() > TOO_LONG or len(places) < TOO_FINE * old.nodes:
            state, ratios = on_new_nodes(problem, state, old, places), np.ones(1)
            local = old.interpolate(local, places)
    return _with_marks(problem, state, misfit(problem.snapshot(state), local), ratios)


def _with_marks(problem: Problem, state: State, local: Array, ratios: Array) -> State:
    """The step sees only the `local` ratios, without grading and surveys. So its limits are set by those."""
    marks = state.marks._replace(
        too_long=max(TOO_LONG, MARGIN * local.max()),
        too_fine=local.mean() * min(TOO_FINE / ratios.mean(), 1 / MARGIN),
        too_short=local.min() * min(TOO_SHORT / ratios.min(), 1 / MARGIN),
        look_steps=LOOK_AGAIN * state.steps,
        look_time=state.time + problem.schedule.end / SURVEYS if problem.landmarks else math.inf,
    )
    return replace(state, marks=marks)


def _wanted_by_landmarks(problem: Problem, state: State, sizing: Sizing, widths: Array | None) -> Array:
    curve = state.curve
    fine, values = survey.along(curve, problem.snapshot(state), problem.landmarks)
    sizes = [LANDMARK_SIZE * np.abs(each).max() for each in values]
    wanted = replace(sizing, bends=False).on(fine, values, sizes)
    mesh, shortest = Mesh.proportional(curve.edge_lengths, curve.closed), curve.length / survey.PLACES
    if widths is not None:
        widths = np.maximum(shortest, widths[np.arange(fine.nodes) * len(widths) // fine.nodes])
        wanted = remeshing.graded(fine, np.minimum(wanted, widths), float(sizing.grading))
    wanted = fine.mesh.interpolate(wanted, mesh.p)
    if widths is None and state.marks.stays_fine:
        present = mesh.gather(curve.edge_lengths, curve.edge_lengths) / mesh.gather(
            *np.ones((2, mesh.elements))
        )
        wanted = np.minimum(wanted, np.maximum(shortest, present))
    return wanted


def _corners(polygon: Curve) -> Array:
    """The places that must stay if the polygon is not to change at all."""
    is_corner = np.abs(turning_angles(polygon)) > 1e-9
    is_corner[0] = True
    return polygon.p[is_corner]
