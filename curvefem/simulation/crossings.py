"""The watch on curves that pass through each other, themselves or a wall."""

import math
from typing import Any

import numpy as np

from ..errors import warn
from ..events.reconnect import shared_wall
from ..geometry.crossings import find_crossing
from ..geometry.mesh import Array
from ..models.model import walls
from ..stepping.crossings import find_crossings
from ..stepping.problem import Problem
from ..stepping.state import State
from .observers import FrameObserver
from .outcome import Outcome


class CrossingWatch(FrameObserver):
    """Warns when the curve begins to cross itself or a wall, and when its ends meet.

    A film that pinches off on its wall comes back through it, and later frames show nothing of that. So a
    curve with walls is looked at between the frames too.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.found: set[str] = set()  # at the last look
        self.sides = [_side(distances) for distances in self._distances_from_walls(problem.start)]

    def next_look(self, state: State) -> float:
        interval = steps_between_looks(state.steps)
        return (state.steps // interval + 1) * interval if self.sides else math.inf

    def update(self, state: State) -> None:
        super().update(state)
        if self.sides and state.steps % steps_between_looks(state.steps) == 0:
            self._offer(state)

    @np.errstate(all="ignore")
    def _distances_from_walls(self, state: State) -> list[Array]:
        x, y = state.curve.points.T
        model = self.problem.model
        if self.problem.collisions != "ignore" and shared_wall(self.problem):  # the run itself minds it
            return []
        return [wall.distance(x, y, model.parameters) for wall in walls(model).values()]

    def take(self, state: State) -> None:
        curve, places, is_several = state.curve, self._crossings(state), self.problem.is_several
        for side, distances in zip(self.sides, self._distances_from_walls(state), strict=True):
            depths = np.nan_to_num(-side * distances)
            if depths.max() > 1e-6 * curve.length:
                places["passes through its wall"] = curve.points[depths.argmax()]
        if not is_several and not curve.closed and self._ends_have_met(state):
            places["has ends that have met"] = curve.points[0]
        when = f"by t = {state.time:.6g}" if state.time else "at the start"
        for event, (x, y) in places.items():
            if event not in self.found:
                warn(f"{'A' if is_several else 'The'} curve {event} near ({x:.6g}, {y:.6g}) {when}.")
        self.found = set(places)

    def _crossings(self, state: State) -> dict[str, Any]:
        curve, problem = state.curve, self.problem
        if not problem.is_several:
            found = {"crosses itself, or touches,": find_crossing(curve)}
        elif problem.setting.is_network:
            found = {"of the network crosses another": curve.network.crossing()}
        else:
            places = find_crossings(curve).places if problem.collisions == "ignore" else np.zeros((0, 2))
            found = {"crosses another or itself": next(map(tuple, places), None)}
        return {event: place for event, place in found.items() if place}

    def _ends_have_met(self, state: State) -> bool:
        """Whether the chord has shrunk to nothing, or turned round while both ends are on one flat wall."""
        first, now = (each.points[-1] - each.points[0] for each in (self.problem.curve, state.curve))
        size, along = np.hypot(*now), now @ first
        return bool(
            state.time
            and first.any()
            and (size < 1e-4 * np.hypot(*first) or along < -0.999999 * size * np.hypot(*first))
        )

    def finish(self, state: State, outcome: Outcome) -> None:
        if outcome.status not in (
            "interrupted",
            "extinct",
        ):  # Ctrl-C does not wait, and nothing is left to cross
            super().finish(state, outcome)


def steps_between_looks(steps: int) -> int:
    """Every step at first, and then 1% or 2% of the steps so far, which costs next to nothing."""
    return 1 << max(0, steps.bit_length() - 7)


def _side(distances: Array) -> float:
    """The side of a wall that most nodes are on. Those on the wall itself do not count."""
    distances = distances[np.isfinite(distances)]
    clear = np.abs(distances) > 1e-6 * np.abs(distances).max()
    return 1.0 if np.sign(distances[clear]).sum() >= 0 else -1.0
