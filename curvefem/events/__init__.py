"""What happens between steps. Each kind of event has a `Handler`, and the step says which are due."""

from dataclasses import replace

import numpy as np

from ..stepping.endings import Ending, EndingError
from ..stepping.problem import Problem
from ..stepping.state import State
from . import contacts, features, junctions, pace, remesh, vanish

HANDLERS = tuple(each.HANDLER for each in (vanish, junctions, features, remesh, pace, contacts))


@np.errstate(all="ignore")
def after_events(problem: Problem, state: State, ending: Ending) -> tuple[State, Ending]:
    """The state after all events that are due. One of them may find that the run cannot go on."""
    due = int(state.clock.due)
    if ending or not due:
        return state, ending
    try:
        for number, handler in enumerate(problem.handlers):
            if due >> number & 1:
                state = handler.act(problem, state)
    except EndingError as error:
        return error.state or state, error.ending
    return replace(state, clock=state.clock._replace(due=0.0)), Ending.NONE
