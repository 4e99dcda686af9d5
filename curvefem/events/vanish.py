"""The event that takes out curves which have shrunk to nothing. They take their fields with them."""

from dataclasses import replace

import numpy as np

from ..forms.unknown import split
from ..frames import Event
from ..geometry.arrays import Array, Indices
from ..stepping.endings import Ending, EndingError, has_vanished
from ..stepping.problem import Handler, Problem
from ..stepping.state import State
from .restore import restored
from .rows import Rows


def without_vanished(problem: Problem, state: State) -> State:
    rows = Rows(problem, state)
    carrier = rows.carrier()
    is_gone = state.mesh.each(has_vanished(split(rows.unknowns, carrier.z[1]), problem.snapshot(state)))
    if is_gone.all():  # the step has rounded otherwise
        raise EndingError(Ending.EXTINCT)
    events = vanishings(state, np.flatnonzero(is_gone), masses(problem, state))
    return replace(restored(rows, carrier.take(np.flatnonzero(~is_gone))), events=(*state.events, *events))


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
