"""What happens between steps. An event maps a state to a state, and the step says when one is due."""

from dataclasses import replace

import numpy as np

from ..stepping.endings import Ending, EndingError
from ..stepping.problem import Problem
from ..stepping.state import Due, State
from .features import meet_features
from .pace import judge_pace
from .remesh import remeshed

_EVENTS = {Due.SURVEY: meet_features, Due.MESH: remeshed, Due.PACE: judge_pace}


@np.errstate(all="ignore")
def after_events(problem: Problem, state: State) -> tuple[State, Ending]:
    """The state after all events that are due. One of them may find that the run cannot go on."""
    due = Due(int(state.clock.due))
    try:
        for event in due:
            state = _EVENTS[event](problem, state)
    except EndingError as error:
        return state, error.ending
    return replace(state, clock=state.clock._replace(due=0.0)) if due else state, Ending.NONE
