"""The event that changes the topology where junctions meet, and lets go of those that are pulled apart."""

from dataclasses import replace

import numpy as np

from ..forms.backend import Scalar
from ..forms.unknown import Home
from ..frames import Event
from ..geometry.carrier import Carrier
from ..geometry.networks.forecast import Forecast
from ..geometry.networks.pressures import with_region_areas
from ..geometry.networks.surgery import Change, Surgery
from ..models.junctions import tension_of, unbalanced
from ..stepping.endings import Ending, EndingError
from ..stepping.problem import Arrival, Handler, Problem
from ..stepping.state import State
from .restore import restored
from .rows import Rows

HORIZON = 1.5  # steps. What would vanish within them goes now, since a curve shrinks faster toward its end
APPROACH = 0.5  # of the time until something vanishes: the longest step, until that time is known well enough
BETWEEN_LOOKS = 4  # steps
NOTICE = 3  # steps before something is to vanish. From then on there is a look after each


def _is_due(problem: Problem, arrival: Arrival) -> Scalar:
    clock = arrival.clock
    is_near = clock.time + NOTICE * np.maximum(clock.last_step, clock.next_step) > arrival.marks.next_change
    return is_near | clock.counts_a_multiple_of(BETWEEN_LOOKS)


def with_new_topology(problem: Problem, state: State) -> State:
    state = _after_surgery(problem, state)
    if tension_of(problem.model) and unbalanced(problem.model, problem.snapshot(state)):
        raise EndingError(Ending.UNBALANCED, state)
    return state


def _after_surgery(problem: Problem, state: State) -> State:
    rows, clock, plan = Rows(problem, state), state.clock, problem.plan
    carrier, keeps_areas = rows.carrier(), any(each.keep_area for each in plan.equations)
    forecast, step, last_step = Forecast(carrier), problem.schedule.step, float(clock.last_step)
    if tolerance := problem.schedule.tolerance:
        # As for an ending, but in the root mean square: each change concerns only a few of all the curves.
        known = tolerance * np.sqrt(len(state.mesh)) * state.time
        step = min(step, float(clock.next_step), max(known, APPROACH * forecast.lives.min() * last_step))
        clock = clock._replace(next_step=step)

    conserved = {each for equation in plan.equations if equation.conserved for each in equation.unknowns}
    amounts = [each for each in rows.unknowns if each in conserved and each in plan.dynamic_fields]
    amounts = [each for each in amounts if each.home is Home.NODES]
    tension = tension_of(problem.model)

    def tensions(curves: Carrier) -> np.ndarray:
        assert tension
        return rows.snapshots(curves)[0].evaluate(tension)

    surgery = Surgery(carrier, rows.of(amounts), tensions if tension else None, problem.schedule.remesh)
    for junction, place in forecast.slides():
        surgery.slide(junction, place)
    soon = (tolerance or 0) * state.time
    for group in forecast.doomed(HORIZON * step / last_step, soon / last_step, keeps_areas):
        surgery.contract(group)
    surgery.release()
    next_change = state.time + (0.0 if surgery.has_changed else forecast.until_a_change * last_step)
    state = replace(state, clock=clock, marks=state.marks._replace(next_change=next_change))
    if not surgery.has_changed:
        return state

    new, labels = surgery.result(), [label for each in amounts for label in each.labels]
    events = [event for change in surgery.changes for event in _events(change, state.time, labels)]
    state = replace(state, events=(*state.events, *events))
    if not len(new.mesh):
        raise EndingError(Ending.EXTINCT, state)
    new = with_region_areas(new, carrier) if keeps_areas else new
    return restored(Rows(problem, state), new, has_lost=any(event.lost for event in events))


def _events(change: Change, time: float, labels: list[str]) -> list[Event]:
    """A swap is noted only where no region vanishes. The first event of a change has what that has lost."""
    ended, begun = (tuple(sorted(each.id for each in strands)) for strands in (change.ended, change.begun))
    x, y = change.place.real, change.place.imag
    events = [Event(time, "vanish", x, y, (region,), ()) for region in change.vanished]
    if not events and (ended or begun):
        events = [Event(time, "swap", x, y, ended, begun)]
    if events and change.lost.any():
        events[0] = events[0]._replace(lost=dict(zip(labels, change.lost.tolist(), strict=True)))
    return events


HANDLER = Handler(
    applies=lambda problem: problem.plan.moves and problem.mesh.has_junctions,
    is_due=_is_due,
    act=with_new_topology,
)
