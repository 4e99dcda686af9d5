"""The event that keeps a network fit for the next step."""

from ..stepping.problem import Problem
from ..stepping.state import State


def tend_network(problem: Problem, state: State) -> State:
    return state
