"""The event that keeps the regions of a network a tiling. Its curves reconnect where they run into others.

Steps close in on a contact until they overshoot it by no more than the tolerance. What has crossed is cut.
"""

from dataclasses import replace

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import OF_A_CURVE_ALONE
from ..forms.unknown import VELOCITY
from ..geometry.arrays import Array
from ..geometry.networks.outlook import Outlook
from ..geometry.networks.untangling import Untangling, find_tangles
from ..models.junctions import obstacles
from ..stepping.endings import Ending, EndingError, ImpossibleError
from ..stepping.problem import Arrival, Handler, Problem
from ..stepping.state import State
from . import junctions
from .rows import Rows

BETWEEN_LOOKS = 4  # steps
BETWEEN_CHECKS = 24  # the same where only errors could make curves collide
HORIZON = 6  # steps, over which contacts are foreseen
NOTICE = 2  # steps before a contact or that horizon. From then on there is a look after each
APPROACH = 0.8  # of the time until a contact: the longest step
ROUNDS = 8  # of reconnecting. What one leaves may cross something itself


def _is_due(problem: Problem, arrival: Arrival) -> Scalar:
    clock = arrival.clock
    if not problem.may_collide:
        return clock.counts_a_multiple_of(BETWEEN_CHECKS)
    is_near = clock.time + NOTICE * clock.next_step > arrival.marks.next_contact
    return is_near | clock.counts_a_multiple_of(BETWEEN_LOOKS)


def handle_collisions(problem: Problem, state: State) -> State:
    schedule = problem.schedule
    step = min(schedule.step, float(state.clock.next_step)) if schedule.tolerance else schedule.step
    horizon = HORIZON * step * problem.may_collide
    for attempt in range(ROUNDS):
        if (outlook := _outlook(state, horizon)).tiles:
            return _closing_in(problem, state, outlook, horizon) if horizon else state
        if not attempt and state.mesh.has_junctions and state.marks.next_change != state.time:
            state = junctions.with_new_topology(problem, state)  # a curve may just have passed the length 0
        else:
            state = _untangled(problem, state)
    raise ImpossibleError(Ending.TOUCHED)


def _closing_in(problem: Problem, state: State, outlook: Outlook, horizon: float) -> State:
    shares, approaches, _ = outlook.contacts()
    times, clock = shares * horizon, state.clock
    shortest = _shortest_steps(problem, state, approaches / horizon)
    if problem.collisions == "stop" and (times <= shortest).any():
        raise EndingError(Ending.TOUCHED, state)
    if problem.schedule.tolerance:
        clock = clock._replace(
            next_step=np.maximum(APPROACH * times, shortest).min(initial=float(clock.next_step))
        )
    marks = state.marks._replace(next_contact=state.time + times.min(initial=horizon))
    return replace(state, marks=marks, clock=clock)


def _outlook(state: State, time: Scalar) -> Outlook:
    return Outlook(state.curves, time * state.values[VELOCITY].T)


def next_contact(state: State) -> Array | None:
    """The place where the curves will meet first, or have crossed."""
    times, _, places = _outlook(state, HORIZON * max(state.clock.last_step, state.clock.next_step)).contacts()
    crossing = state.curves.crossing()
    return np.array(crossing) if crossing else places[times.argmin()] if len(times) else None


def _shortest_steps(problem: Problem, state: State, speeds: Array) -> Array:
    """Those in which contacts at these speeds are located well enough. A stop counts by itself."""
    if not (tolerance := problem.schedule.tolerance):
        return np.full(len(speeds), problem.schedule.step)
    share = tolerance * (1 if problem.collisions == "stop" else np.sqrt(len(state.mesh)))
    return share * np.minimum(state.time, state.curves.lengths.mean() / speeds)


def _untangled(problem: Problem, state: State) -> State:
    rows = Rows(problem, state)
    surgery = junctions.surgery_of(rows, rows.carrier(), Untangling)
    for tangle in find_tangles(state.curves):
        surgery.untangle(tangle)
    if not surgery.has_changed:
        return state
    try:
        new = junctions.after(rows, surgery, may_split=True)
    except EndingError as error:
        raise ImpossibleError(error.ending, error.state) from None
    is_refused = new.mesh.has_junctions and obstacle_to_junctions(problem)
    if is_refused or (problem.collisions == "stop" and len(new.events) > len(state.events)):
        raise ImpossibleError(Ending.TOUCHED)
    return new


def obstacle_to_junctions(problem: Problem) -> str | None:
    """What a network that has begun without junctions runs, and could not run with them."""
    names = {name for stage in problem.plan.stages for name in stage.reads.names if name in OF_A_CURVE_ALONE}
    names -= {*problem.model.named, *problem.model.parameters}
    return next(obstacles(problem.model), None) or next(
        (f"an equation that reads {each}" for each in names), None
    )


HANDLER = Handler(
    applies=lambda problem: problem.plan.moves and problem.mesh.regions is not None,
    is_due=_is_due,
    act=handle_collisions,
    before_frames=lambda problem: True,
)
