"""The event that changes the topology where junctions meet, and lets go of those that are pulled apart."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..forms.backend import Scalar
from ..forms.unknown import Home, Unknown
from ..frames import Event
from ..geometry.carrier import Carrier
from ..geometry.networks.forecast import Forecast
from ..geometry.networks.pressures import with_region_areas
from ..geometry.networks.surgery import Change, Surgery
from ..models.junctions import tension_of, unbalanced
from ..stepping.endings import Ending, EndingError
from ..stepping.problem import Arrival, Handler, Problem
from ..stepping.state import State
from .restore import JOINED, restored
from .rows import Rows

HORIZON = 1.5  # steps. What would vanish within them goes now, since a curve shrinks faster toward its end
APPROACH = 0.5  # of the time until something vanishes: the longest step, until that time is known well enough
FOLLOWING = 0.35  # the same for a region that has yet to lose sides
DEEPEST = 1e-3  # of the time that others have left when they vanish: how far it is followed at most
COUNTS = 3  # one curve counts among fewer than 1 over so many times the tolerance
BETWEEN_LOOKS = 4  # steps
NOTICE = 3  # steps before something is to vanish. From then on there is a look after each
SETTLING = 3  # steps, in which the fields near a change get over it
Kind = TypeVar("Kind", bound=Surgery)


def _is_due(problem: Problem, arrival: Arrival) -> Scalar:
    clock, backend = arrival.clock, arrival.backend
    is_near = clock.time + NOTICE * np.maximum(clock.last_step, clock.next_step) > arrival.marks.next_change
    return backend.mesh.has_junctions & (is_near | clock.counts_a_multiple_of(BETWEEN_LOOKS))


def with_new_topology(problem: Problem, state: State) -> State:
    state = _after_surgery(problem, state)
    if tension_of(problem.model) and unbalanced(problem.model, problem.snapshot(state)):
        raise EndingError(Ending.UNBALANCED, state)
    return state


def _after_surgery(problem: Problem, state: State) -> State:
    rows, clock = Rows(problem, state), state.clock
    carrier = rows.carrier()
    forecast, step, last_step = Forecast(carrier), problem.schedule.step, float(clock.last_step)
    if tolerance := problem.schedule.tolerance:
        # As for an ending, but in the root mean square: each change concerns only a few of all the curves.
        known = tolerance * np.sqrt(len(state.mesh)) * state.time
        step = min(step, float(clock.next_step), max(known, APPROACH * forecast.lives.min() * last_step))
        # Which sides a region loses shows only as it shrinks. That counts if one curve more or less does.
        known *= np.clip((COUNTS * tolerance * len(state.mesh)) ** 3, DEEPEST, 1)
        step = min(step, max(known, FOLLOWING * forecast.until_a_choice * last_step))
        clock = clock._replace(next_step=step)

    surgery = surgery_of(rows, carrier, Surgery)
    for junction, place in forecast.slides():
        surgery.slide(junction, place)
    soon = (tolerance or 0) * state.time
    closest_call = state.marks.closest_call
    for group in forecast.doomed(HORIZON * step / last_step, soon / last_step, _keeps_areas(problem)):
        surgery.contract(group)
        closest_call = min(closest_call, group.margin / state.mesh.mean_length)
    surgery.release()
    next_change = state.time + forecast.until_a_change * last_step
    state = replace(
        state, clock=clock, marks=state.marks._replace(next_change=next_change, closest_call=closest_call)
    )
    return after(Rows(problem, state), surgery) if surgery.has_changed else state


def _keeps_areas(problem: Problem) -> bool:
    return any(each.keep_area for each in problem.plan.equations)


def _amounts(rows: Rows) -> list[Unknown]:
    """The fields whose masses the nodes take along."""
    plan = rows.problem.plan
    conserved = {each for equation in plan.equations if equation.conserved for each in equation.unknowns}
    amounts = [each for each in rows.unknowns if each in conserved and each in plan.dynamic_fields]
    return [each for each in amounts if each.home is Home.NODES]


def surgery_of(rows: Rows, carrier: Carrier, kind: type[Kind]) -> Kind:
    tension = tension_of(rows.problem.model)

    def tensions(curves: Carrier) -> np.ndarray:
        assert tension
        return rows.snapshots(curves)[0].evaluate(tension)

    return kind(carrier, rows.of(_amounts(rows)), tensions if tension else None, rows.problem.schedule.remesh)


def after(rows: Rows, surgery: Surgery, may_split: bool = False) -> State:
    """The state that a surgery has led to, with its events."""
    problem, state, new = rows.problem, rows.state, surgery.result()
    if len(new.mesh) and _keeps_areas(problem):
        new = with_region_areas(new, surgery.old)
    if len(new.mesh) and may_split:
        new = surgery.apart(new)
    labels = [label for each in _amounts(rows) for label in each.labels]
    events = [event for change in surgery.changes for event in _events(surgery, change, state.time, labels)]
    marks = state.marks._replace(next_change=state.time)
    state = replace(state, marks=marks, events=(*state.events, *events))
    if not len(new.mesh):
        raise EndingError(Ending.EXTINCT, state)
    old, touched = state.mesh, surgery.patch.taken
    kin = dict.fromkeys(old.curves.id[touched][~old.is_joined[touched]].tolist(), JOINED)
    state = restored(Rows(problem, state), new, kin, has_lost=any(event.lost for event in events))
    if not problem.plan.dynamic_fields:
        return state
    is_stirred = np.isin(new.mesh.curves.id, [each.id for each in surgery.patch.strands])
    return replace(
        state, curve_marks=state.curve_marks.with_values(is_stirred, calm_from=state.steps + SETTLING)
    )


def _events(surgery: Surgery, change: Change, time: float, labels: list[str]) -> list[Event]:
    """A swap is noted only where the regions stay the same. The first event has what the change has lost."""
    ended, begun = (tuple(sorted(each.id for each in strands)) for strands in (change.ended, change.begun))
    x, y, label = change.place.real, change.place.imag, surgery.label
    events = [Event(time, "split", x, y, (label(each),), (label(each),) * 2) for each in change.split]
    events += [Event(time, "merge", x, y, (label(each),) * 2, (label(each),)) for each, _ in change.merged]
    events += [Event(time, "vanish", x, y, (label(each),), ()) for each in change.vanished]
    if not events and (ended or begun):
        events = [Event(time, "swap", x, y, ended, begun)]
    if events and change.lost.any():
        events[0] = events[0]._replace(lost=dict(zip(labels, change.lost.tolist(), strict=True)))
    return events


HANDLER = Handler(
    applies=lambda problem: problem.plan.moves and problem.mesh.regions is not None,
    is_due=_is_due,
    act=with_new_topology,
)
