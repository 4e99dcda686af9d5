"""The event that gives curves new nodes, which follow the curvature and the fields. It takes all at once."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .. import limits
from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE
from ..geometry.arrays import Array, Indices, Mask
from ..geometry.carrier import XY, Carrier
from ..geometry.interpolation import cubic
from ..geometry.mesh import Mesh, Places
from ..geometry.polygons import turning_angles
from ..geometry.remeshing import graded, respaced
from ..stepping.backend import StepBackend
from ..stepping.endings import Ending, EndingError
from ..stepping.numeric import one_curve
from ..stepping.problem import Arrival, Handler, Problem
from ..stepping.sizing import Sizing, misfit
from ..stepping.state import Clock, CurveMarks, State
from . import rest, survey
from .restore import restored, with_integrals_of, with_shapes_of
from .rows import Rows

# Of the edges' lengths over their wanted lengths: the largest, the mean and the least that a curve may have.
TOO_LONG, TOO_FINE, TOO_SHORT = 1.6, 0.6, 0.1
MARGIN = 1.1  # by which those must change before a curve whose nodes have stayed is looked at again
LOOK_AGAIN = 2  # times the steps so far. The step does not see all that makes a mesh too fine
SURVEYS = 200  # in a run, of coefficients that change
LANDMARK_SIZE = 10  # times a coefficient's magnitude. Its errors mostly cancel, and so count less


def _is_due(problem: Problem, arrival: Arrival) -> Scalar:
    backend, clock = arrival.backend, arrival.clock
    sizing = Sizing(backend.inputs(problem.constants).tolerance, problem.plan.moves)

    def is_any_due() -> Scalar:
        snapshot = Snapshot(backend, arrival.values, clock.time)
        ratios = misfit(snapshot, sizing.for_the_solution(snapshot, problem.plan, clock.sizes))
        return backend.largest_over_curves(_is_past_its_marks(backend, ratios, clock, arrival.curve_marks))

    return backend.when(clock.counts_a_multiple_of(sizing.steps_between_looks), is_any_due)


def _is_past_its_marks(backend: StepBackend, ratios: Array, clock: Clock, marks: CurveMarks) -> Scalar:
    """For each curve."""
    own = backend.of_each_curve
    return (
        (-backend.smallest_on_elements(-ratios) > own(marks.too_long))
        | (backend.total(ratios) < own(marks.too_fine) * backend.count())
        | (backend.smallest_on_elements(ratios) < own(marks.too_short))
        | (clock.time >= own(marks.look_time))
        | (clock.steps >= own(marks.look_steps))
    )


def remeshed(problem: Problem, state: State, widths: Mapping[int, Array] = {}) -> State:
    """A curve's nodes stay while its edges are near their wanted lengths.

    `widths` are those of the features that a survey has just found near some curves, at even places.
    """
    mesh = state.mesh
    snapshot = problem.snapshot(state)
    sizing = Sizing(problem.constants.tolerance, problem.plan.moves)
    local = sizing.for_the_solution(snapshot, problem.plan, state.clock.sizes)
    wanted, seen = graded(state.curves, local, float(sizing.grading)), misfit(snapshot, local)
    is_looked_at = np.ones(len(mesh), bool)
    if problem.landmarks:  # they are looked at curve by curve, and so only where that is due
        is_due = _is_past_its_marks(problem.backend(mesh), seen, state.clock, state.curve_marks)
        is_looked_at = np.isin(np.arange(len(mesh)), [*widths]) if widths else mesh.each(is_due)
        for k in np.flatnonzero(is_looked_at & ~mesh.is_joined).tolist():
            own = wanted[mesh.starts[k] : mesh.starts[k + 1]]
            np.minimum(own, _for_landmarks(problem, state, k, sizing, widths.get(k)), out=own)

    may_rest = rest.keeps_its_area(problem, state)
    is_even = may_rest & rest.needs_even_edges(problem, state, wanted) if may_rest.any() else may_rest
    wanted = np.where(mesh.spread(is_even), mesh.spread(mesh.smallest(wanted)), wanted)

    ratios = misfit(snapshot, wanted)
    needed, is_too_long = mesh.sums(ratios), mesh.largest(ratios) > TOO_LONG
    is_stale = is_too_long | (needed < TOO_FINE * mesh.element_counts) | (mesh.smallest(ratios) < TOO_SHORT)
    is_stale = is_looked_at & (is_stale | (is_even & ~rest.has_even_edges(state.curves)))
    if is_stale.any() and not needed.sum() < limits.NODES:
        raise EndingError(Ending.TOO_MANY_NODES)
    if is_stale.any() and not problem.plan.moves:  # corners may keep a curve too fine for new nodes to help
        counts = respaced(mesh, ratios, _corners(problem, mesh))[0].counts
        is_stale &= is_too_long | (counts < TOO_FINE * mesh.counts)
    again: Scalar = state.time + problem.schedule.end / SURVEYS if problem.landmarks else math.inf
    again = np.minimum(again, np.where(may_rest, LOOK_AGAIN * state.time, math.inf))
    marks = _marks(state, is_stale, seen, ratios, again)
    state = replace(state, curve_marks=state.curve_marks.with_values(is_looked_at, **marks))
    return _on_new_nodes(Rows(problem, state), np.flatnonzero(is_stale), ratios) if is_stale.any() else state


def _on_new_nodes(rows: Rows, curves: Indices, ratios: Array) -> State:
    """The values of one step ago come along, to keep the second order."""
    problem, whole = rows.problem, rows.carrier()
    is_all = len(curves) == len(whole.mesh)
    old, ratios = (whole, ratios) if is_all else (whole.take(curves), ratios[whole.mesh.elements_of(curves)])
    if problem.plan.moves:
        old = old.by_length()
        new = _interpolated(rows, old, *respaced(old.mesh, ratios))
        new = with_shapes_of(rows, old, new).by_length()
    else:  # it must not change at all, and so keeps its places p on its first polygon
        corners = _corners(problem, whole.mesh)[whole.mesh.nodes_of(curves)]
        new = _interpolated(rows, old, *respaced(old.mesh, ratios, corners))
        places = problem.mesh.locate(new.mesh.p, curves[new.mesh.owners])
        new = new.with_rows(XY, problem.mesh.at(problem.values[CURVE], places))
    new = with_integrals_of(rows, old, new)
    return restored(rows, new if is_all else whole.exchanged(curves, new))


def _interpolated(rows: Rows, old: Carrier, mesh: Mesh, places: Places) -> Carrier:
    z = cubic(old.mesh, old.z, places)
    if positive := rows.of(rows.problem.plan.positive):
        z[:, positive] = np.maximum(0, cubic(old.mesh, old.z[:, positive], places, monotone=True))
    return Carrier(mesh, z)


def _corners(problem: Problem, mesh: Mesh) -> Mask:
    """The nodes that must stay if the first polygons are not to change."""
    first, is_corner = problem.mesh, np.abs(turning_angles(problem.curves)) > 1e-9
    element, share = mesh.locate(first.p[is_corner], first.owners[is_corner])
    return np.isin(np.arange(mesh.nodes), mesh.lines[element, np.rint(share).astype(int)])


def _marks(state: State, is_stale: Mask, seen: Array, ratios: Array, look_time: Scalar) -> dict[str, Scalar]:
    """The step has `seen` only ratios without grading and surveys. So its limits are set by those.

    A stale curve is about to get edges whose ratios are 1.
    """
    mesh = state.mesh
    new_edges = np.where(np.repeat(is_stale, mesh.element_counts), ratios, 1.0)  # in the place of each
    ratios, shares = ratios / new_edges, seen / new_edges
    count, needed = mesh.sums(new_edges), mesh.sums(ratios * new_edges)
    return {
        "too_long": np.maximum(TOO_LONG, MARGIN * mesh.largest(shares)),
        "too_fine": mesh.sums(seen) * np.minimum(TOO_FINE / needed, 1 / MARGIN / count),
        "too_short": mesh.smallest(shares) * np.minimum(TOO_SHORT / mesh.smallest(ratios), 1 / MARGIN),
        "look_steps": LOOK_AGAIN * state.steps,
        "look_time": look_time,
    }


def _for_landmarks(problem: Problem, state: State, k: int, sizing: Sizing, widths: Array | None) -> Array:
    """The wanted lengths at the nodes of curve k."""
    curve = state.curves[k]
    fine, values = survey.along(one_curve(problem.snapshot(state), k), problem.landmarks)
    sizes = [LANDMARK_SIZE * np.abs(each).max() for each in values]
    wanted, shortest = replace(sizing, bends=False).on(fine, values, sizes), curve.length / survey.PLACES
    if widths is not None:
        widths = np.maximum(shortest, widths[np.arange(fine.nodes) * len(widths) // fine.nodes])
        wanted = graded(fine, np.minimum(wanted, widths), float(sizing.grading))
    mesh = curve.by_length()
    wanted = fine.mesh.interpolate(wanted, mesh)
    if widths is None and state.curve_marks.stays_fine[k]:
        present = mesh.gather(curve.edge_lengths, curve.edge_lengths) / np.where(mesh.at_an_end, 1, 2)
        wanted = np.minimum(wanted, np.maximum(shortest, present))
    return wanted


HANDLER = Handler(applies=lambda problem: problem.schedule.remesh, is_due=_is_due, act=remeshed)
