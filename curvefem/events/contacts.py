"""The event that watches how near curves come to each other, to themselves and to their wall.

Nothing can touch before the curves have moved by half their clearance. So it is due only then, and keeps each
step shorter than that. Where they close in, the steps shrink until the touch is known to the tolerance.
"""

from dataclasses import replace

import numpy as np

from ..forms.unknown import CURVE, VELOCITY
from ..geometry.arrays import Array
from ..geometry.crossings import Crossings, crossings_of
from ..geometry.local import thickness
from ..geometry.polygons import Polygons
from ..geometry.sweeping import hits, near_pairs
from ..stepping.endings import Ending, EndingError
from ..stepping.nearest import crossings, distances, gaps
from ..stepping.problem import Handler, Problem
from ..stepping.schedule import TOLERANCE
from ..stepping.state import State
from .reconnect import heights, reconnected

ROOM = 0.25  # of the clearance, for the way to the next look and for a step. Both sides may move
WATCHED = 0.4  # the same where the last step is searched too, and need not be short
TOUCHING = 1e-9  # of a curve's thickness: a distance that is none
SLOW = 0.01  # of the tolerance: how near slow curves must come, so that the time of their touch meets it too
ROUNDS = 8  # of reconnecting. A neck may cross something itself


def handle_contacts(problem: Problem, state: State) -> State:
    for _ in range(ROUNDS):
        curves, mesh = state.curves, state.mesh
        sizes = mesh.spread(thickness(curves.areas, curves.lengths))
        tolerance = problem.schedule.tolerance or TOLERANCE
        if problem.touches == "ignore":
            return _watched(problem, state, sizes, np.sqrt(tolerance) * sizes / 4)
        touch = tolerance * np.clip(_speeds(state) * state.time, SLOW * sizes, sizes)
        clearance, above = distances(mesh, state.values[CURVE]), _above_the_wall(problem, curves)
        poked, found = _crossing(curves, clearance, touch)
        is_grounded = mesh.largest(touch - above) > 0
        if not len(found.edges) and not is_grounded.any():
            break
        if problem.collisions == "stop":
            raise EndingError(Ending.TOUCHED)
        state = reconnected(problem, state, poked, found, is_grounded)
    else:
        raise EndingError(Ending.TOUCHED)
    state = _with_room(state, np.minimum(clearance, above), sizes, touch / 2)
    if not curves.mesh.closed:
        return state
    # A tight bend of a ring ties a loop once it has moved by its radius, however far the rest is.
    radius = max(1 / np.abs(curves.curvature).max(), np.sqrt(tolerance) * sizes.max())
    clear_way = min(state.marks.clear_way, state.clock.way + radius / 2)
    return replace(state, marks=state.marks._replace(clear_way=clear_way))


def _watched(problem: Problem, state: State, sizes: Array, least: Array) -> State:
    """Note the first crossing. Only curves that push each other get shorter steps."""
    clearance, marks = gaps(state.mesh, state.values[CURVE]), state.marks
    may_cross = np.isinf(marks.crossing_time) and not problem.handles_collisions
    if may_cross and len(places := _passed(state, clearance, sizes)):
        marks = marks._replace(crossing_time=state.time, crossing_x=places[0, 0], crossing_y=places[0, 1])
    if problem.feels_gaps:
        return _with_room(replace(state, marks=marks), clearance, sizes, least)
    way = WATCHED * clearance.min() if np.isinf(marks.crossing_time) else np.inf
    return replace(state, marks=marks._replace(clear_way=state.clock.way + way))


def _passed(state: State, clearance: Array, sizes: Array) -> Array:
    """The places where two curves touch or cross now, or have passed through each other in the last step."""
    curves, mesh = state.curves, state.mesh
    back = -state.clock.last_step * (state.values[VELOCITY].T @ [1, 1j])
    reach = curves.edge_lengths + 2 * np.abs(back).max()
    among = np.minimum(mesh.first(clearance), mesh.second(clearance)) < reach
    if not among.any():
        return np.zeros((0, 2))
    pairs = near_pairs(curves, back, among)
    pairs = pairs[np.not_equal(*mesh.first(mesh.owners)[pairs].T)]
    nodes = np.append(np.flatnonzero(clearance < TOUCHING * sizes), hits(curves, back, pairs).nodes)
    return np.vstack([crossings_of(curves, pairs).places, curves.points[nodes]])


def nearest_contact(problem: Problem, curves: Polygons) -> np.intp:
    return np.minimum(distances(curves.mesh, curves.points.T), _above_the_wall(problem, curves)).argmin()


def _speeds(state: State) -> Array:
    velocity = state.values[VELOCITY]
    across = np.abs(VELOCITY.dot(velocity, state.curves.normals.T))
    return np.where(state.mesh.at_an_end, np.hypot(*velocity), across)


def _with_room(state: State, clearance: Array, sizes: Array, least: Array) -> State:
    way = min(ROOM * clearance.min(), ROOM * sizes.max())
    room = min(np.maximum(ROOM * clearance, least).min(), ROOM * sizes.max())
    clock = state.clock._replace(next_step=min(state.clock.next_step, room / _speeds(state).max()))
    return replace(state, clock=clock, marks=state.marks._replace(clear_way=clock.way + way, room=room))


def _above_the_wall(problem: Problem, curves: Polygons) -> Array:
    """The heights of the lowest nodes of each dip. The way down to an end is none."""
    found = heights(problem, curves.points.T)
    before, after = curves.mesh.neighbours(found)
    return np.where((found <= np.minimum(before, after)) & ~curves.mesh.at_an_end, found, np.inf)


def _crossing(curves: Polygons, clearance: Array, touch: Array) -> tuple[Polygons, Crossings]:
    """Parallel curves may pass each other and never cross. So the nodes that touch are pushed through."""
    mesh, (before, after) = curves.mesh, curves.mesh.neighbours(clearance)
    touches = (clearance < touch) & (clearance <= np.minimum(before, after)) & ~curves.mesh.at_an_end
    touches &= (mesh.neighbours(touches.astype(float))[0] == 0) | (mesh.p == 0)
    found = crossings(curves, clearance)
    if len(found.edges) or not touches.any():
        return curves, found
    for sign in 1, -1:
        shifts = sign * (2 * touch * touches)[:, None] * curves.normals
        edges = crossings(Polygons(mesh, curves.points + shifts)).edges
        if len(edges):
            is_through = np.isin(np.arange(mesh.nodes), mesh.lines[edges])
            poked = Polygons(mesh, curves.points + shifts * is_through[:, None])
            return poked, crossings(poked)
    return curves, found


HANDLER = Handler(
    applies=lambda problem: problem.handles_contacts,
    is_due=lambda problem, arrival: np.greater(arrival.clock.way, arrival.marks.clear_way),
    act=handle_contacts,
    before_frames=lambda problem: problem.touches == "reconnect",
)
