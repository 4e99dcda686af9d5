"""The state of a run between two steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..forms.backend import Backend, Scalar
from ..forms.unknown import CURVE, VELOCITY, Home, Unknown, Values
from ..frames import Event
from ..geometry.curves import on_mesh
from ..geometry.mesh import Array
from ..geometry.meshes import MARKS
from ..models.equation import Equation


class Due(IntFlag):
    """The events that a step can ask for."""

    SURVEY = 1
    MESH = 2
    PACE = 4
    CONTACT = 8
    NETWORK = 16


class Clock(NamedTuple):
    """The single numbers that each step moves on."""

    time: Scalar
    steps: Scalar
    last_step: Scalar  # the size of the step that led here
    next_step: Scalar  # the size to try next, if steps are chosen
    sizes: tuple[Scalar, ...]  # each field's largest magnitude so far, if steps are chosen
    measures: tuple[Scalar, ...]
    way: Scalar = 0.0  # how far the curve has moved, if it may meet a narrow feature or another curve
    due: Scalar = 0.0  # the sum of the events that must come before the next step

    def numbers(self) -> list[Scalar]:
        time, steps, last_step, next_step, sizes, measures, way, due = self
        return [time, steps, last_step, next_step, *sizes, *measures, way, due]

    def with_numbers(self, numbers: Sequence[Scalar]) -> "Clock":
        """The inverse of `numbers`, for a clock of the same problem."""
        time, steps, last_step, next_step, *others, way, due = numbers
        count = len(self.sizes)
        return Clock(
            time, steps, last_step, next_step, tuple(others[:count]), tuple(others[count:]), way, due
        )


class Marks(NamedTuple):
    """The single numbers that events leave behind: for the step to tell when they are due, and as notes."""

    # Of the edges' lengths over their wanted lengths, the largest, the mean and the least that may stay.
    too_long: Scalar = 0.0
    too_fine: Scalar = 0.0
    too_short: Scalar = 0.0
    look_time: Scalar = 0.0  # from when on the mesh is looked at in any case
    look_steps: Scalar = 0.0
    # When the pace was judged last: the time, the curve's length, the mean step, and if a warning was given.
    pace_time: Scalar = 0.0
    pace_length: Scalar = 0.0
    pace_step: Scalar = 0.0
    pace_warned: Scalar = 0.0
    surveyed: Scalar = 0.0  # the way up to which the coefficients around the curve are known
    stride: Scalar = np.inf  # how far a step may go and still see their narrowest feature
    stays_fine: Scalar = 0.0  # whether nodes have been added for one, which must stay until the next survey
    clear: Scalar = 0.0  # the way up to which nothing can touch; in a network, the time
    room: Scalar = np.inf  # how far a step may go without passing through anything
    restart: Scalar = 0.0  # the time of the last reconnection

    def of_each(self, backend: Backend) -> "Marks":
        """Several curves have some of the marks among their traits."""
        return self._replace(**{name: backend.trait(name, getattr(self, name)) for name in MARKS})


class Goal(NamedTuple):
    """Where an engine must pause: at this time, or after this many steps in all."""

    time: Scalar
    steps: Scalar


@dataclass(frozen=True, eq=False)
class State:
    """All that the next step depends on. `before` holds the values one step ago, for second order."""

    mesh: Any  # a Mesh, or Meshes for several curves
    values: Values
    before: Values | None
    clock: Clock
    marks: Marks
    events: tuple[Event, ...] = ()  # so far

    @property
    def time(self) -> float:
        return float(self.clock.time)

    @property
    def steps(self) -> int:
        return int(self.clock.steps)

    @cached_property
    def curve(self) -> Any:
        """A Curve, or Curves."""
        return on_mesh(self.mesh, self.values[CURVE])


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

    def write(self, values: Values, array: Array) -> None:
        for unknown, each in values.items():
            array[self.rows[unknown], : each.shape[-1]] = each

    def pack(self, values: Values) -> Array:
        array = np.zeros((len(self.names), values[CURVE].shape[-1]))
        self.write(values, array)
        return array

    def unpack(self, array: Array, mesh: Any) -> Values:
        array = array[:, : mesh.nodes].copy()
        return {
            unknown: mesh.first(array[rows]) if unknown.home is Home.ELEMENTS else array[rows]
            for unknown, rows in self.rows.items()
        }


def _row_names(unknown: Unknown) -> list[str]:
    if unknown == CURVE:
        return ["x", "y"]
    return [f"{unknown.name}.{axis}" for axis in "xy"] if unknown.components > 1 else [unknown.name]
