"""How a run ended, in words: its status, the place and the time, and what to do about it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import limits
from ..errors import place as _place
from ..events.collisions import next_contact, obstacle_to_junctions
from ..events.contacts import nearest_contact
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE
from ..models.junctions import unbalanced
from ..stepping.control import CONTROLLER, squared_gaps
from ..stepping.endings import Ending
from ..stepping.problem import Problem
from ..stepping.state import State
from ..stepping.step import Attempt, take_step


class Outcome(NamedTuple):
    status: str
    message: str
    gave_up: bool = False  # at a limit on steps or nodes, so that the time means nothing


def _when(state: State) -> str:
    return f"t = {state.time:.6g}, after {state.steps:,} steps"


def _near(state: State, node: int | np.intp) -> str:
    x, y = state.values[CURVE][:, node]
    return f"near ({x:.6g}, {y:.6g})"


def _near_the_shortest_edge(state: State) -> str:
    return _near(state, state.mesh.pairs[0][state.curves.edge_lengths.argmin()])


def running(state: State) -> Outcome:
    return Outcome("running", f"Reached {_when(state)}.")


def interrupted(state: State) -> Outcome:
    return Outcome("interrupted", f"Stopped at {_when(state)}. Go on with --resume.")


def describe_outcome(problem: Problem, state: State, ending: Ending) -> Outcome:
    when = _when(state)
    match ending:
        case Ending.NONE:
            return Outcome("finished", f"Reached {when}.")
        case Ending.STOPPED:
            return Outcome("stopped", f"The condition time.stop holds at {when}.")
        case Ending.TOUCHED:
            return _touched(problem, state)
        case Ending.UNBALANCED:
            facts = unbalanced(problem.model, problem.snapshot(state))
            return Outcome("degenerate", f"The model has no solution beyond {when}: {facts}")
        case Ending.EXTINCT:
            what = "last curve" if state.events else "curve"
            return Outcome(
                "extinct", f"The {what} shrank to nothing at {when}. Set time.end below that to stop before."
            )
        case Ending.COLLAPSED_EDGE:
            place = _near_the_shortest_edge(state)
            advice = _advice_on_collapse(problem, state)
            return Outcome("degenerate", f"An edge collapsed {place} at {when}. {advice}")
        case Ending.TOO_MANY_NODES:
            place = _near_the_shortest_edge(state)
            return Outcome(
                "degenerate",
                f"The tolerance cannot be met at {when}: that would take more than {limits.NODES:,} nodes. "
                f"They are densest {place}. Raise time.tolerance.",
                gave_up=True,
            )
        case Ending.NOT_FINITE:
            advice = _advice_on_divergence(problem)
            return Outcome("diverged", f"Values stopped being finite at {when}. {advice}")
    return _failure_of_the_next_step(problem, state, ending)


def _touched(problem: Problem, state: State) -> Outcome:
    where = next_contact(state) if state.mesh.regions else None
    near = (
        _near(state, nearest_contact(problem, state.curves)) if where is None else f"near {_place(where, 6)}"
    )
    facts = f"{near} at {_when(state)}"
    if problem.collisions == "stop":
        return Outcome("stopped", f"A curve touches another, itself or its wall {facts}.")
    if state.mesh.regions and (obstacle := obstacle_to_junctions(problem)):
        return Outcome("degenerate", f"Curves collide {facts}, and junctions do not go with {obstacle}.")
    cure = "Lower time.tolerance" if problem.schedule.tolerance else "Set time.tolerance, or lower time.step"
    return Outcome("degenerate", f"The curves are too tangled to be reconnected {facts}. {cure}.")


def _advice_on_collapse(problem: Problem, state: State) -> str:
    edges = problem.curves.edge_lengths
    if state.steps == 0 and edges.min() <= problem.min_edge * edges.mean():
        return "It is too short from the start. Remove repeated points, resample, or lower time.min_edge."
    if not problem.setting.slides:
        return 'This scheme lets nodes bunch up; scheme = "deturck" under [motion] keeps them spread.'
    if problem.schedule.remesh:
        return "The curve may be forming a cusp."
    return "The curve may be forming a cusp. If not, set curve.remesh = true, or take a smaller time.step."


def _advice_on_divergence(problem: Problem) -> str:
    defined = "reactions and forcings are defined (log, sqrt, division) for the values reached"
    newton = any(stage.implicit for stage in problem.plan.stages)
    if problem.schedule.tolerance:
        cause = "Newton's method fails however short the step" if newton else "No step is short enough"
        return f"{cause}. Check that {defined}."
    cause = "Newton's method may have failed to converge" if newton else "Reactions and forcings are explicit"
    return f"{cause}: take a smaller time.step or set time.tolerance, and check that {defined}."


def _failure_of_the_next_step(problem: Problem, state: State, ending: Ending) -> Outcome:
    """Take that step again, to see where it goes wrong."""
    backend, when = problem.backend(state.mesh), _when(state)
    clock = state.clock._replace(next_step=state.clock.next_step / CONTROLLER.shrinking)
    pause = problem.schedule.next_frame(state).time
    attempt = take_step(problem, backend, replace(state, clock=clock), pause)
    delta = clock.next_step if problem.schedule.tolerance else problem.schedule.step
    new = Snapshot(backend, attempt.values, state.time + float(delta))
    if ending == Ending.NEGATIVE_COEFFICIENT:
        values = {title: new.evaluate(coefficient) for title, coefficient in problem.plan.nonnegative.items()}
        title = min(values, key=lambda title: values[title].min() / (np.abs(values[title]).max() or 1))
        place = _near(state, values[title].argmin())
        return Outcome(
            "diverged", f"The model has no solution beyond {when}: {title} turns negative {place}."
        )
    if ending == Ending.NEGATIVE_FIELD:
        field = min(problem.plan.positive, key=lambda each: attempt.values[each].min())
        return Outcome(
            "diverged",
            f"The field '{field.label}' is declared positive, but its equation drives it below 0 "
            f"{_near(state, attempt.values[field].argmin())} at {when}.",
        )
    outcome = _unmet_tolerance(problem, state, attempt, new, ending)
    return outcome._replace(gave_up=ending == Ending.TOO_MANY_STEPS)


def _unmet_tolerance(
    problem: Problem, state: State, attempt: Attempt, new: Snapshot, ending: Ending
) -> Outcome:
    worst = max(attempt.errors, key=lambda each: float(attempt.errors[each]), default=CURVE)
    gaps = squared_gaps(problem, new, attempt.predicted)
    place = _near(state, gaps[worst].argmax() if worst in gaps else 0)
    steps = "would take too many steps" if ending == Ending.TOO_MANY_STEPS else "fails with the shortest step"
    facts = f"cannot meet the tolerance {place} at {_when(state)}: it {steps} ({state.clock.next_step:.1g})"
    if worst != CURVE:
        return Outcome(
            "diverged",
            f"The field '{worst.label}' {facts}. It may be blowing up. If its reaction is stiff instead, set "
            'time.reactions = "implicit".',
        )
    remedy = "" if problem.schedule.remesh else " If not, set curve.remesh = true."
    return Outcome(
        "degenerate", f"The curve {facts}. It may be forming a cusp, or moving infinitely fast.{remedy}"
    )
