"""The state of a run between two steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..forms.backend import Scalar
from ..forms.unknown import CURVE, VELOCITY, Home, Unknown, Values
from ..frames import Event
from ..geometry.arrays import Array, Mask
from ..geometry.curves import Curves
from ..geometry.mesh import Mesh
from ..models.equation import Equation


class Clock(NamedTuple):
    """The single numbers that each step moves on."""

    time: Scalar
    steps: Scalar
    last_step: Scalar  # the size of the step that led here
    next_step: Scalar  # the size to try next, if steps are chosen
    sizes: tuple[Scalar, ...]  # each field's largest magnitude so far, if steps are chosen
    measures: tuple[Scalar, ...]
    way: Scalar = 0.0  # how far the curve has moved, if it may meet a narrow feature or another curve
    due: Scalar = 0.0  # a bit for each handler that must act before the next step

    def numbers(self) -> list[Scalar]:
        time, steps, last_step, next_step, sizes, measures, way, due = self
        return [time, steps, last_step, next_step, *sizes, *measures, way, due]

    def with_numbers(self, numbers: Sequence[Scalar]) -> "Clock":
        """The inverse of `numbers`, for a clock of the same problem."""
        time, steps, last_step, next_step, *others, way, due = numbers
        sizes, measures = tuple(others[: len(self.sizes)]), tuple(others[len(self.sizes) :])
        return Clock(time, steps, last_step, next_step, sizes, measures, way, due)

    def counts_a_multiple_of(self, interval: Scalar) -> NDArray[np.bool_]:
        """Whether the steps so far are one. It is safe from the rounding of a division."""
        return np.floor((self.steps + 0.5) / interval) > np.floor((self.steps - 0.5) / interval)


class Marks(NamedTuple):
    """The single numbers that events leave behind: for the step to tell when they are due, and as notes."""

    # When the pace was judged last: the time, the curve's length, the mean step, and if a warning was given.
    pace_time: Scalar = 0.0
    pace_length: Scalar = 0.0
    pace_step: Scalar = 0.0
    pace_warned: Scalar = 0.0
    clear_way: Scalar = 0.0  # up to which nothing can touch
    room: Scalar = np.inf  # how far a step may go without passing through anything
    restart: Scalar = 0.0  # the time of the last reconnection
    next_change: Scalar = 0.0  # the time at which junctions are expected to meet
    next_contact: Scalar = 0.0  # and up to which the curves of a network are expected not to collide
    crossing_time: Scalar = np.inf  # when and where separate curves have first been seen to pass each other
    crossing_x: Scalar = 0.0
    crossing_y: Scalar = 0.0
    closest_call: Scalar = np.inf  # over the mean length: the shortest curve beside one that has vanished


class CurveMarks(NamedTuple):
    """The same for each curve."""

    # Of the edges' lengths over their wanted lengths, the largest, the mean and the least that may stay.
    too_long: Array
    too_fine: Array
    too_short: Array
    look_time: Array  # from when on its nodes are looked at in any case
    look_steps: Array
    surveyed: Array  # the way up to which the coefficients around it are known
    stride: Array  # how far a step may go and still see their narrowest feature
    stays_fine: Array  # whether nodes have been added for one, which must stay until the next survey
    calm_from: Array  # the number of the step by which its fields have settled from a change of topology

    @classmethod
    def fresh(cls, count: int) -> "CurveMarks":
        """With these, all is due at the next look."""
        return cls(*np.zeros((len(cls._fields), count)))._replace(stride=np.full(count, np.inf))

    def with_values(self, is_changed: Mask, **values: Scalar) -> "CurveMarks":
        """With other values for some curves."""
        changes = {name: np.where(is_changed, each, getattr(self, name)) for name, each in values.items()}
        return self._replace(**changes)


class Goal(NamedTuple):
    """Where an engine must pause: at this time, or after this many steps in all."""

    time: Scalar
    steps: Scalar


@dataclass(frozen=True, eq=False)
class State:
    """All that the next step depends on. `before` holds the values one step ago, for second order."""

    mesh: Mesh
    values: Values
    before: Values | None
    clock: Clock
    marks: Marks
    curve_marks: CurveMarks
    events: tuple[Event, ...] = ()  # so far

    @property
    def time(self) -> float:
        return float(self.clock.time)

    @property
    def steps(self) -> int:
        return int(self.clock.steps)

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.mesh, self.values[CURVE].T)


def must_pause(clock: Clock, goal: Goal) -> NDArray[np.bool_]:
    return np.greater(clock.due, 0) | (clock.time >= goal.time) | (clock.steps >= goal.steps)


class Layout:
    """Values as the rows of one array, for native memory and for checkpoints. Nothing else knows rows."""

    def __init__(self, equations: Sequence[Equation]) -> None:
        self.names: list[str] = []
        self.rows: dict[Unknown, slice | int] = {}
        for unknown in (CURVE, VELOCITY):
            self._add(unknown, _row_names(unknown))
        for equation in equations:
            for unknown in (*equation.unknowns, *equation.noises):
                self._add(unknown, _row_names(unknown))
            if equation.conserved:
                names = [name for unknown in equation.unknowns for name in _row_names(unknown)]
                self._add(equation.mass_vector, [f"mass{node}.{name}" for node in (0, 1) for name in names])

    def _add(self, unknown: Unknown, names: list[str]) -> None:
        if unknown not in self.rows:
            start = len(self.names)
            self.rows[unknown] = slice(start, start + len(names)) if unknown.components > 1 else start
            self.names += names

    def pack(self, values: Values, mesh: Mesh) -> Array:
        """What lives on an element lies at its first node."""
        array = np.zeros((len(self.names), mesh.nodes))
        for unknown, each in values.items():
            array[self.rows[unknown]] = mesh.ahead(each) if unknown.home is Home.ELEMENTS else each
        return array

    def unpack(self, array: Array, mesh: Mesh) -> Values:
        """The values share the array's memory."""
        return {
            unknown: mesh.first(array[rows]) if unknown.home is Home.ELEMENTS else array[rows]
            for unknown, rows in self.rows.items()
        }


def _row_names(unknown: Unknown) -> list[str]:
    if unknown == CURVE:
        return ["x", "y"]
    return [f"{unknown.name}.{axis}" for axis in "xy"] if unknown.components > 1 else [unknown.name]
