"""What happens between steps. Each kind of event has a `Handler`, and the step says which are due."""

from dataclasses import replace

import numpy as np

from ..stepping.endings import Ending, EndingError, ImpossibleError
from ..stepping.problem import Problem
from ..stepping.state import State
from . import collisions, contacts, features, junctions, pace, remesh, vanish

HANDLERS = tuple(each.HANDLER for each in (vanish, junctions, features, remesh, pace, contacts, collisions))


@np.errstate(all="ignore")
def after_events(problem: Problem, last: State, state: State, is_a_frame: bool) -> tuple[State, Ending]:
    """The state after all events that are due since the `last`. One may find that the run cannot go on."""
    if not (due := int(state.clock.due)) and not is_a_frame:
        return state, Ending.NONE
    try:
        for number, handler in enumerate(problem.handlers):
            if due >> number & 1 or (
                is_a_frame and handler.applies(problem) and handler.before_frames(problem)
            ):
                state = handler.act(problem, state)
    except ImpossibleError as error:
        return replace(last, events=(error.state or last).events), error.ending
    except EndingError as error:
        return error.state or state, error.ending
    return replace(state, clock=state.clock._replace(due=0.0)), Ending.NONE
