"""What all engines share: the state between steps, and the verdict on a step."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..geometry.curve import Array
from ..models.problem import Problem

EXTINCT_LENGTH = 1e-3  # of the initial length


@dataclass(frozen=True, eq=False)
class State:
    """All that the next step depends on. `now` and, for second order, `before` are levels of the layout."""

    step: int
    now: Array
    before: Array | None
    measures: Array


def verdict(problem: Problem, old: Array, new: Array) -> str | None:
    """Why the step from the level `old` to `new` ends the run, or None if it is valid."""
    old_edges, edges = (np.concatenate([u[:, 1:], u[:, :1]], axis=1) - u for u in (old[:2], new[:2]))
    lengths = np.sqrt((edges * edges).sum(axis=0))
    length = lengths.sum()
    if not np.isfinite(length):
        return "diverged"
    # An inward forcing can carry a small curve through its centre in one step, which reverses every edge.
    new_size, old_size = (edges * edges).sum(), (old_edges * old_edges).sum()
    reflected = new_size < old_size and (edges * old_edges).sum() < -0.95 * np.sqrt(new_size * old_size)
    if length < EXTINCT_LENGTH * problem.curve.length or reflected:
        return "extinct"
    if lengths.min() <= problem.min_edge * length / len(lengths):
        return "degenerate"
    return None if np.isfinite(np.abs(new).sum()) else "diverged"


class Engine(ABC):
    name: str

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.seconds = 0.0  # spent in the sweeps alone

    @abstractmethod
    def start(self) -> State:
        """The state at t = 0."""

    @abstractmethod
    def advance(self, state: State, steps: int, delta: float) -> tuple[State, str | None]:
        """Take up to so many steps. Returns the last valid state, and the verdict that ends the run."""
