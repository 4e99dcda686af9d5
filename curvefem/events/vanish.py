"""The event that takes out curves which have shrunk to nothing. They take their fields with them."""

from dataclasses import replace

import numpy as np

from ..forms.overall import overall
from ..frames import Event
from ..geometry.arrays import Array, Indices, Mask
from ..stepping.endings import Ending, EndingError, has_vanished
from ..stepping.problem import Handler, Problem
from ..stepping.shrinking import ALONG, is_about_to_vanish, time_left
from ..stepping.state import State
from .restore import restored
from .rows import Rows


def without_vanished(problem: Problem, state: State) -> State:
    """Those that are about to vanish go too, unless the run would end with them: then its time counts."""
    rows = Rows(problem, state)
    carrier = rows.carrier()
    new, old = rows.snapshots(carrier)
    is_gone, times = state.mesh.each(has_vanished(old.values, new)), np.full(len(state.mesh), state.time)
    if is_gone.all():  # the step has rounded otherwise
        raise EndingError(Ending.EXTINCT)

    def without(goes: Mask) -> State:
        curves = np.flatnonzero(goes)
        events = vanishings(state, curves, masses(problem, state))
        events = sorted(each._replace(time=float(times[k])) for each, k in zip(events, curves, strict=True))
        return replace(restored(rows, carrier.take(np.flatnonzero(~goes))), events=(*state.events, *events))

    if problem.foresees_vanishing:
        tolerance, frame = problem.constants.tolerance, problem.schedule.frame_from(state.time)
        is_next = state.mesh.each(is_about_to_vanish(old, new, tolerance, frame, ALONG)) & ~is_gone
        times[is_next] += state.mesh.each(time_left(old, new))[is_next]
        if is_next.any() and not (is_gone | is_next).all():
            after = without(is_gone | is_next)
            if not _stops(problem, after):
                return after
    return without(is_gone) if is_gone.any() else state


def _stops(problem: Problem, state: State) -> bool:
    snapshot = problem.snapshot(state)
    return bool(problem.stop and np.any(overall(snapshot).evaluate(problem.stop)))


def vanishings(state: State, curves: Indices, masses: dict[str, Array]) -> list[Event]:
    """The events of these curves, each of which names the region that it has enclosed."""
    events, labels = [], state.curves.enclosed
    for k in curves.tolist():
        x, y = state.curves[k].points.mean(axis=0).tolist()
        lost = {name: float(each[k]) for name, each in masses.items()}
        events.append(Event(state.time, "vanish", x, y, (int(labels[k]),), (), lost))
    return events


def masses(problem: Problem, state: State) -> dict[str, Array]:
    """∫ c ds on each curve, for every component of a field."""
    return {
        label: state.curves.integrals(row)
        for field in problem.model.field_unknowns.values()
        for label, row in zip(field.labels, field.rows(state.values[field]), strict=True)
    }


HANDLER = Handler(
    applies=lambda problem: problem.plan.moves,
    is_due=lambda problem, arrival: arrival.has_lost_a_curve,
    act=without_vanished,
)
