"""The events of single curves, in a run of several: new nodes, surveys, and vanishing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import limits
from ..forms.unknown import CURVE, VELOCITY
from ..frames import Event
from ..geometry.meshes import MARKS
from ..stepping.due import mesh_is_due
from ..stepping.endings import Ending, EndingError, has_vanished
from ..stepping.parts import part, piece_of, with_pieces
from ..stepping.problem import Problem
from ..stepping.sizing import Sizing
from ..stepping.state import State
from .features import meet_features
from .remesh import remeshed


def remesh_each(problem: Problem, state: State) -> State:
    snapshot, sizing = problem.snapshot(state), Sizing(problem.constants.tolerance, problem.plan.moves)
    is_due = mesh_is_due(problem, sizing, snapshot, state.clock, state.marks.of_each(snapshot.backend))
    return _on_each(remeshed, problem, state, state.mesh.each(is_due))


def meet_features_of_each(problem: Problem, state: State) -> State:
    return _on_each(meet_features, problem, state, state.clock.way > state.mesh.traits["surveyed"])


def _on_each(
    event: Callable[[Problem, State], State], problem: Problem, state: State, is_due: np.ndarray
) -> State:
    changes, next_step = {}, state.clock.next_step
    for k in np.flatnonzero(is_due).tolist():
        own, traits = event(*part(problem, state, k)), state.mesh.traits[k : k + 1].copy()
        for name in MARKS:
            traits[name] = getattr(own.marks, name)
        changes[k] = [piece_of(traits, own.mesh.p, own.values, own.before)]
        next_step = min(next_step, own.clock.next_step)
    state = with_pieces(state, changes)
    if state.mesh.nodes > limits.NODES:
        raise EndingError(Ending.TOO_MANY_NODES)
    return replace(state, clock=state.clock._replace(next_step=next_step))


def without_vanished(problem: Problem, state: State) -> State:
    """A curve takes its fields with it."""
    snapshot, values = problem.snapshot(state), state.values
    old = state.before or {**values, CURVE: values[CURVE] - state.clock.last_step * values[VELOCITY]}
    gone = np.flatnonzero(
        state.mesh.each(has_vanished(problem, problem.given(snapshot.backend), old, snapshot))
    )
    if len(gone) == len(state.mesh):  # the step has rounded otherwise
        raise EndingError(Ending.EXTINCT)
    lost = masses(problem, state)
    events = [
        vanishing(state, k, {name: float(each[k]) for name, each in lost.items()}) for k in gone.tolist()
    ]
    return replace(with_pieces(state, {k: [] for k in gone.tolist()}), events=(*state.events, *events))


def vanishing(state: State, k: int, lost: dict[str, float]) -> Event:
    x, y = state.curve[k].points.mean(axis=0).tolist()
    return Event(state.time, "vanish", x, y, (int(state.curve.ids[k]),), (), lost)


def masses(problem: Problem, state: State) -> dict[str, np.ndarray]:
    """∫ c ds on each curve, for every component of a field."""
    return {
        label: state.curve.integrals(row)
        for field in problem.model.field_unknowns.values()
        for label, row in zip(field.labels, field.rows(state.values[field]), strict=True)
    }
