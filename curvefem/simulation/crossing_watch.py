"""The watch on curves that pass through each other, themselves or a wall."""

import math

import numpy as np

from ..errors import place, warn
from ..events.reconnect import shared_wall
from ..geometry.arrays import Array, Indices
from ..geometry.crossings import Point
from ..models.model import walls
from ..stepping.problem import Problem
from ..stepping.state import State
from .observers import FrameObserver
from .outcome import Outcome

_ALONE = "The curve", "crosses itself, or touches,"
_AMONG_OTHERS = "A curve", "crosses another or itself, or touches,"


class CrossingWatch(FrameObserver):
    """Warns when the curve begins to cross itself or a wall, and when its ends meet.

    A film that pinches off on its wall comes back through it, and later frames show nothing of that. So a
    curve with walls is looked at between the frames too.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.found: set[str] = set()  # at the last look
        self.has_crossed = False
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
        x, y = state.curves.points.T
        model = self.problem.model
        if self.problem.touches != "ignore" and shared_wall(self.problem):  # the run itself sees to it
            return []
        return [wall.distance(x, y, model.parameters) for wall in walls(model).values()]

    def take(self, state: State) -> None:
        curves, places = state.curves, dict[str, Array | Point]()
        subject, crosses = _ALONE if len(curves) == 1 else _AMONG_OTHERS
        if not self.problem.handles_collisions and (crossing := curves.crossing()):
            places[crosses] = crossing
        self.has_crossed |= bool(places)
        self._tell_of_a_passage(state)
        for side, distances in zip(self.sides, self._distances_from_walls(state), strict=True):
            depths = np.nan_to_num(-side * distances)
            if depths.max() > 1e-6 * curves.length:
                places["passes through its wall"] = curves.points[depths.argmax()]
        for node in self._ends_that_have_met(state)[:1]:
            places["has ends that have met"] = curves.points[node]
        when = f"by t = {state.time:.6g}" if state.time else "at the start"
        for event, position in places.items():
            if event not in self.found:
                warn(f"{subject} {event} near {place(position, 6)} {when}.")
        self.found = set(places)

    def _tell_of_a_passage(self, state: State) -> None:
        """One that the run has noted, and that no frame shows."""
        marks = state.marks
        if marks.crossing_time <= state.time and not self.has_crossed:
            self.has_crossed, near = True, place(np.array([marks.crossing_x, marks.crossing_y]), 6)
            warn(f"A curve has passed through another near {near} by t = {marks.crossing_time:.6g}.")

    def _ends_that_have_met(self, state: State) -> Indices:
        """The first nodes of the chords that have shrunk to nothing, or turned round on one flat wall."""
        start, mesh = self.problem.curves, state.mesh
        if mesh.closed or not state.time:
            return np.zeros(0, np.int64)
        _, was, now = np.intersect1d(start.ids, mesh.curves.id, return_indices=True)
        first = np.diff(start.points[start.mesh.end_nodes[:, was]] @ [1, 1j], axis=0)[0]
        chords = np.diff(state.curves.points[mesh.end_nodes[:, now]] @ [1, 1j], axis=0)[0] / first
        has_met = (np.abs(chords) < 1e-4) | (chords.real < -0.999999 * np.abs(chords))
        return mesh.starts[now[has_met & (first != 0) & ~(mesh.is_ring | mesh.is_joined)[now]]]

    def finish(self, state: State, outcome: Outcome) -> None:
        """Ctrl-C does not wait, and of an extinct curve nothing is left to cross."""
        if outcome.status not in ("interrupted", "extinct"):
            super().finish(state, outcome)
        self._tell_of_a_passage(state)


def steps_between_looks(steps: int) -> int:
    """Every step at first, and then 1% or 2% of the steps so far, which costs next to nothing."""
    return 1 << max(0, steps.bit_length() - 7)


def _side(distances: Array) -> float:
    """The side of a wall that most nodes are on. Those on the wall itself do not count."""
    distances = distances[np.isfinite(distances)]
    clear = np.abs(distances) > 1e-6 * np.abs(distances).max()
    return 1.0 if np.sign(distances[clear]).sum() >= 0 else -1.0
