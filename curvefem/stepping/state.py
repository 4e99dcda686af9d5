"""The state of a run between two steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import Values
from ..geometry.curve import Curve
from ..geometry.mesh import Array, Mesh
from ..models.equation import Equation


class Clock(NamedTuple):
    """The single numbers that pass from one step to the next."""

    time: Scalar
    steps: Scalar
    last_step: Scalar  # the size of the step that led here
    next_step: Scalar  # the size to try next, if steps are chosen
    sizes: tuple[Scalar, ...]  # each field's largest magnitude so far, if steps are chosen
    measures: tuple[Scalar, ...]

    def numbers(self) -> list[Scalar]:
        return [self.time, self.steps, self.last_step, self.next_step, *self.sizes, *self.measures]

    def with_numbers(self, numbers: Sequence[Scalar]) -> "Clock":
        """The inverse of `numbers`, for a clock of the same problem."""
        time, steps, last_step, next_step, *others = numbers
        count = len(self.sizes)
        return Clock(time, steps, last_step, next_step, tuple(others[:count]), tuple(others[count:]))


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

    @property
    def time(self) -> float:
        return float(self.clock.time)

    @property
    def steps(self) -> int:
        return int(self.clock.steps)

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.values["u"].T, p=self.mesh.p, closed=self.mesh.closed)

    def has_reached(self, goal: Goal) -> bool:
        return bool(self.time >= goal.time or self.steps >= goal.steps)


def mass_name(equation: Equation) -> str:
    """Among the values, the name of a conserved equation's local mass vectors M z [test, element]."""
    return f"mass of {', '.join(equation.unknowns)}"


class Layout:
    """Values as the rows of one array, for native memory and for checkpoints. Nothing else knows rows."""

    def __init__(self, equations: Sequence[Equation]) -> None:
        self.names: list[str] = []
        self.rows: dict[str, slice | int] = {}
        self._add("u", ["x", "y"])
        self._add("velocity", ["velocity.x", "velocity.y"])
        for equation in equations:
            components = []
            for name in equation.unknowns:
                components += ["x", "y"] if name == "u" else [name]
                if name != "u":
                    self.rows[name] = len(self.names)
                    self.names.append(name)
            if equation.conserved:
                self._add(
                    mass_name(equation), [f"mass{node}.{name}" for node in (0, 1) for name in components]
                )

    def _add(self, name: str, rows: list[str]) -> None:
        self.rows[name] = slice(len(self.names), len(self.names) + len(rows))
        self.names += rows

    def write(self, values: Values, array: Array) -> None:
        for name, each in values.items():
            array[self.rows[name], : each.shape[-1]] = each

    def pack(self, values: Values) -> Array:
        array = np.zeros((len(self.names), values["u"].shape[-1]))
        self.write(values, array)
        return array

    def unpack(self, array: Array, mesh: Mesh) -> Values:
        array = array[:, : mesh.nodes].copy()
        return {
            name: array[rows] if name.isidentifier() else mesh.first(array[rows])
            for name, rows in self.rows.items()
        }
