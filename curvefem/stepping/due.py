"""Which events a step asks for. An engine runs on until there is one."""

import numpy as np
from numpy.typing import NDArray

from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot
from ..forms.unknown import Values
from .backend import StepBackend
from .problem import Problem
from .sizing import Sizing, misfit
from .state import Clock, Due, Marks

PATIENCE = 20_000  # chosen steps, after which their pace is judged
NETWORK_STEPS = 4  # between two looks at a network's nodes, and at what holds its ends
NOTICE = 3  # steps before something is to vanish from it. From then on it is looked at after each


def events_due(problem: Problem, backend: StepBackend, values: Values, clock: Clock, marks: Marks) -> Scalar:
    """The sum of the events that are due after the step to these values and this clock."""
    due: Scalar = 0.0
    if problem.sweeps_over:
        due = due + float(Due.SURVEY) * backend.largest_over_curves(np.greater(clock.way, marks.surveyed))
    if problem.minds_contacts:
        due = due + float(Due.CONTACT) * np.greater(clock.way, marks.clear)
    if problem.schedule.tolerance:
        due = due + float(Due.PACE) * _is_multiple(clock.steps, PATIENCE)
    if problem.setting.is_network:
        is_near = clock.time + NOTICE * np.maximum(clock.last_step, clock.next_step) > marks.clear
        return due + float(Due.NETWORK) * (is_near & problem.plan.moves | is_time_to_look(clock.steps))
    if not problem.schedule.remesh:
        return due
    sizing, snapshot = (
        Sizing(problem.given(backend).tolerance, problem.plan.moves),
        Snapshot(backend, values, clock.time),
    )
    return due + float(Due.MESH) * backend.when(
        _is_multiple(clock.steps, sizing.steps_between_looks),
        lambda: backend.largest_over_curves(mesh_is_due(problem, sizing, snapshot, clock, marks)),
    )


def mesh_is_due(problem: Problem, sizing: Sizing, snapshot: Snapshot, clock: Clock, marks: Marks) -> Scalar:
    """For each curve."""
    backend = snapshot.backend
    ratios = misfit(snapshot, sizing.for_the_solution(snapshot, problem.plan, clock.sizes))
    return (
        (-backend.smallest_on_elements(-ratios) > marks.too_long)
        | (backend.total(ratios) < marks.too_fine * backend.count())
        | (backend.smallest_on_elements(ratios) < marks.too_short)
        | (clock.time >= marks.look_time)
        | (clock.steps >= marks.look_steps)
    )


def is_time_to_look(steps: Scalar) -> NDArray[np.bool_]:
    return _is_multiple(steps, NETWORK_STEPS)


def _is_multiple(steps: Scalar, interval: Scalar) -> NDArray[np.bool_]:
    """Safe from the rounding of a division."""
    return np.floor((steps + 0.5) / interval) > np.floor((steps - 0.5) / interval)
