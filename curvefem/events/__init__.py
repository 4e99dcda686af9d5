"""What happens between steps. An event maps a state to a state, and the step says when one is due."""

from dataclasses import replace

import numpy as np

from ..stepping.endings import Ending, EndingError
from ..stepping.problem import Problem
from ..stepping.state import Due, State
from .contacts import mind_contacts
from .features import meet_features
from .network import tend_network
from .pace import judge_pace
from .remesh import remeshed
from .several import meet_features_of_each, remesh_each, without_vanished

_EVENTS = {Due.SURVEY: meet_features, Due.MESH: remeshed, Due.PACE: judge_pace}
_OF_SEVERAL = _EVENTS | {Due.SURVEY: meet_features_of_each, Due.MESH: remesh_each}
_OF_SEVERAL |= {Due.CONTACT: mind_contacts, Due.NETWORK: tend_network}


@np.errstate(all="ignore")
def after_events(problem: Problem, state: State, ending: Ending) -> tuple[State, Ending]:
    """The state after all events that are due. One of them may find that the run cannot go on."""
    if ending not in (Ending.NONE, Ending.VANISHED):
        return state, ending
    due = Due(int(state.clock.due))
    try:
        if ending:
            state = without_vanished(problem, state)
        for event in due:
            state = (_OF_SEVERAL if problem.is_several else _EVENTS)[event](problem, state)
    except EndingError as error:
        return error.state or state, error.ending
    return replace(state, clock=state.clock._replace(due=0.0)) if due else state, Ending.NONE
