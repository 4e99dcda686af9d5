"""The event that keeps a network fit for the next step: changes of topology, and then new nodes."""

from dataclasses import replace

import numpy as np

from .. import limits
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, VELOCITY, Home, Unknown, Values, join, owners, split
from ..frames import Event
from ..geometry.networks import remeshing
from ..geometry.networks.forecast import Forecast
from ..geometry.networks.laden import XY, Laden
from ..geometry.networks.surgery import Change, Surgery
from ..models.junctions import tension_of, unbalanced
from ..stepping.due import is_time_to_look
from ..stepping.endings import Ending, EndingError
from ..stepping.problem import Problem
from ..stepping.sizing import Sizing, misfit
from ..stepping.state import State
from .remesh import TOO_FINE, TOO_LONG, TOO_SHORT
from .transfer import totals, with_totals

HORIZON = 1.5  # steps. What would vanish within them goes now, since a curve shrinks faster toward its end
APPROACH = 0.5  # of the time until something vanishes: the longest step, until that time is known well enough


class _Rows:
    """Which of a state's values lie in which rows of a `Laden`."""

    def __init__(self, problem: Problem, state: State) -> None:
        others = [each for each in state.values if each.home is Home.NODES and each != CURVE]
        self.problem, self.state, self.unknowns = problem, state, [CURVE, *others]
        conserved = {
            each for equation in problem.plan.equations if equation.conserved for each in equation.unknowns
        }
        self.conserved = [
            each for each in self.unknowns if each in conserved and each in problem.plan.dynamic_fields
        ]

    def of(self, unknowns: list[Unknown]) -> list[int]:
        return [row for row, each in enumerate(owners(self.unknowns)) if each in unknowns]

    def laden(self) -> Laden:
        state = self.state
        z = np.array([join(self.unknowns, values) for values in (state.values, state.before or state.values)])
        if not state.before:
            z[1, XY] -= state.clock.last_step * state.values[VELOCITY]
        return Laden(state.mesh, z, self.of(self.conserved))

    def snapshot(self, laden: Laden) -> Snapshot:
        return Snapshot(
            self.problem.backend(laden.mesh), split(self.unknowns, laden.z[0]), np.float64(self.state.time)
        )

    def with_laden(self, state: State, laden: Laden, has_lost: bool) -> State:
        """A conserved mass need not be ∫ c ds, and is kept as well, but for what has left the run."""
        problem, backend, levels = self.problem, self.problem.backend(laden.mesh), []
        old_backend = problem.backend(state.mesh)
        lost: Values = {}
        positive = self.of(problem.plan.positive)
        laden.z[:, positive] = np.maximum(0, laden.z[:, positive])  # they may be below by rounding
        for z, old, ago in zip(laden.z, filter(None, (state.values, state.before)), (0, 1), strict=False):
            values, time = split(self.unknowns, z), state.time - ago * float(state.clock.last_step)
            wanted = totals(problem, old_backend, old)
            if has_lost and not ago:
                left = totals(problem, backend, problem.with_masses(backend, values, time))
                lost = {each: wanted[each] - left[each] for each in wanted}
            wanted = {each: total - lost.get(each, 0.0) for each, total in wanted.items()}
            levels.append(with_totals(problem, backend, values, wanted, time))
        return replace(state, mesh=laden.mesh, values=levels[0], before=state.before and levels[1])


def tend_network(problem: Problem, state: State) -> State:
    rows, earlier = _Rows(problem, state), len(state.events)
    old = laden = rows.laden()
    if problem.plan.moves:
        state, laden = _with_new_topology(rows, state, laden)
    if problem.schedule.remesh and is_time_to_look(state.steps):
        laden = _with_new_nodes(rows, laden)
    if laden is not old:
        state = rows.with_laden(state, laden, has_lost=any(event.lost for event in state.events[earlier:]))
    if tension_of(problem.model) and unbalanced(problem.model, problem.snapshot(state), state.mesh):
        raise EndingError(Ending.UNBALANCED, state)
    return state


def _with_new_topology(rows: _Rows, state: State, laden: Laden) -> tuple[State, Laden]:
    problem, clock, forecast = rows.problem, state.clock, Forecast(laden)
    keeps_areas, step = any(each.keep_area for each in problem.plan.equations), problem.schedule.step
    last_step = float(clock.last_step)
    if tolerance := problem.schedule.tolerance:
        # As for an ending, but in the root mean square: each change concerns only a few of all the curves.
        known = tolerance * np.sqrt(len(laden.mesh)) * state.time
        step = min(step, float(clock.next_step), max(known, APPROACH * forecast.lives.min() * last_step))
        state = replace(state, clock=clock._replace(next_step=step))

    tension = tension_of(problem.model)
    tensions = None if tension is None else lambda curves: rows.snapshot(curves).evaluate(tension)
    surgery = Surgery(laden, tensions, problem.schedule.remesh)
    for junction, place in forecast.slides():
        surgery.slide(junction, place)
    soon = (tolerance or 0) * state.time
    for group in forecast.doomed(HORIZON * step / last_step, soon / last_step, keeps_areas):
        surgery.contract(*group)
    surgery.release()
    clear = state.time + (0.0 if surgery.has_changed else forecast.calm * last_step)
    state = replace(state, marks=state.marks._replace(clear=clear))
    if not surgery.has_changed:
        return state, laden
    new, labels = surgery.result(), [label for each in rows.conserved for label in each.labels]
    events = [event for change in surgery.changes for event in _events(change, state.time, labels)]
    state = replace(state, events=(*state.events, *events))
    if not len(new.mesh):
        raise EndingError(Ending.EXTINCT, state)
    return state, remeshing.with_areas(new, laden) if keeps_areas else new


def _events(change: Change, time: float, labels: list[str]) -> list[Event]:
    """A swap is noted only where no region vanishes. The first event of a change has what that has lost."""
    ended, begun = (tuple(sorted(each.id for each in strands)) for strands in (change.ended, change.begun))
    found: list[tuple[str, tuple[int, ...], tuple[int, ...]]] = [
        ("vanish", (each,), ()) for each in change.vanished
    ]
    found = found or [("swap", ended, begun)] * bool(ended or begun)
    lost = dict(zip(labels, change.lost.tolist(), strict=True)) if change.lost.any() else {}
    return [
        Event(time, kind, change.place.real, change.place.imag, before, after, {} if k else lost)
        for k, (kind, before, after) in enumerate(found)
    ]


def _with_new_nodes(rows: _Rows, laden: Laden) -> Laden:
    """A curve's nodes stay while its edges are near their wanted lengths. A fixed one can only gain some."""
    problem, mesh, snapshot = rows.problem, laden.mesh, rows.snapshot(laden)
    sizing = Sizing(problem.constants.tolerance, problem.plan.moves)
    wanted = sizing.for_the_solution(snapshot, problem.plan, rows.state.clock.sizes)
    ratios = misfit(snapshot, remeshing.graded(laden, wanted, float(sizing.grading)))
    is_due, needed = mesh.largest(ratios) > TOO_LONG, mesh.sums(ratios)
    if needed.sum() >= limits.NODES:
        raise EndingError(Ending.TOO_MANY_NODES)
    if not problem.plan.moves:
        return remeshing.subdivided(laden, 1 + (ratios > TOO_LONG)) if is_due.any() else laden
    is_due |= (needed < TOO_FINE * mesh.trait("elements")) | (-mesh.largest(-ratios) < TOO_SHORT)
    if not is_due.any():
        return laden
    return remeshing.remeshed(laden, np.flatnonzero(is_due), ratios, rows.of(problem.plan.positive))
