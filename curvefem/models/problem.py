"""Everything that decides a run's numbers: a model, its initial data and the time grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from skfem import Functional

from .. import limits
from ..errors import InputError, choose, describe
from ..forms.coefficient import as_coefficient
from ..forms.context import BUILT_IN_NAMES, Algebra, Snapshot, key
from ..geometry.curve import Array, Curve
from .equation import Equation
from .model import Model, side, sweep_equations

MIN_EDGE = 1e-9  # of the mean edge


class Measure(NamedTuple):
    """A functional over p that is followed through the run: its maximum, or else its integral over time."""

    name: str
    form: Functional
    maximum: bool


class Layout:
    """The rows of a level, the array (rows, nodes) that holds the solution at one time.

    Beside the unknowns it has the discrete velocity and, for each conserved equation, the mass vector M z
    of each element: first its components at the element's first node, then at its second.
    """

    def __init__(self, equations: list[Equation]) -> None:
        self.names = ["x", "y", "velocity.x", "velocity.y"]
        self.values: dict[str, Any] = {"u": slice(0, 2), "velocity": slice(2, 4)}
        self.unknowns: dict[Equation, list[int]] = {}
        self.masses: dict[Equation, list[int]] = {}
        for equation in equations:
            rows = self.unknowns[equation] = []
            for name in equation.unknowns:
                rows += [0, 1] if name == "u" else self._append([name])
                self.values.setdefault(name, rows[-1])
            if equation.conserved:
                names = [f"mass{end}.{self.names[row]}" for end in (0, 1) for row in rows]
                self.masses[equation] = self._append(names)

    def _append(self, names: list[str]) -> list[int]:
        self.names += names
        return list(range(len(self.names) - len(names), len(self.names)))

    def view(self, level: Any) -> dict[str, Any]:
        return {name: level[rows] for name, rows in self.values.items()}


@dataclass(eq=False)
class Problem:
    model: Model
    curve: Curve
    initial: Mapping[str, Any]
    end: float
    step: float
    order: int = 1
    frames: int = 100
    min_edge: float = MIN_EDGE
    measures: tuple[Measure, ...] = ()
    equations: list[Equation] = field(init=False)
    layout: Layout = field(init=False)
    start: Array = field(init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model) or not isinstance(self.curve, Curve):
            raise InputError(
                "A run takes a Model and then a Curve, as in run(Model(motion()), circle(), ...)."
            )
        for name, value in (("end", self.end), ("step", self.step)):
            if not isinstance(value, Real) or not 0 < value < math.inf:
                raise InputError(f"{name} must be a positive number, not {value!r}.")
        self.end, self.step = float(self.end), float(self.step)
        if self.end / self.step > limits.STEPS:
            raise InputError(f"end / step is above the limit of {limits.STEPS:.0e} steps.")
        if self.order not in (1, 2):
            raise InputError(f"order must be 1 or 2, not {self.order!r}.")
        if not isinstance(self.frames, Integral) or not 1 <= self.frames <= limits.FRAMES:
            raise InputError(f"frames must be from 1 to {limits.FRAMES:,}, not {self.frames!r}.")
        if not isinstance(self.min_edge, Real) or not 0 <= self.min_edge < 1:
            raise InputError(f"min_edge must be at least 0 and below 1, not {self.min_edge!r}.")
        self.equations = sweep_equations(self.model)
        self.layout = Layout(self.equations)
        self.start = self._initial_level()

    @cached_property
    def full_steps(self) -> int:
        """The number of steps of the full size. An end within rounding of the grid counts as on it."""
        return math.floor(self.end / self.step * (1 + 1e-13))

    @cached_property
    def steps(self) -> int:
        return self.full_steps + (self.full_steps * self.step < self.end * (1 - 1e-13))

    def time(self, step: int) -> float:
        return self.end if step == self.steps else step * self.step

    def delta(self, step: int) -> float:
        """The size of the step that follows this many."""
        return self.step if step < self.full_steps else self.end - step * self.step

    def algebra(self) -> Algebra:
        curve, sign = self.curve, side(self.model, self.curve.orientation)
        parameters = {name: np.float64(value) for name, value in self.model.parameters.items()}
        algebra = Algebra(curve.p, np.diff(curve.p, append=1.0), parameters, curve.orientation or 1, sign)
        algebra.origin = curve.points[0, 0]
        return algebra

    def _initial_level(self) -> Array:
        """An initial value may read the curve's columns and the fields that come before it."""
        values: dict[str, Array] = {"u": self.curve.points.T}
        snapshot = Snapshot(self.algebra(), values, 0.0)
        for name in self.initial:
            choose("field", name, self.model.fields)
        for name in self.model.fields:
            if name not in self.initial and name not in self.curve.columns:
                raise InputError(f"The field '{name}' has no initial value.")
            values[key(name)] = self._initial_values(name, snapshot)
        if "curvature" in self.layout.values:
            values["curvature"] = self.curve.curvature
        level = np.zeros((len(self.layout.names), self.curve.nodes))
        for name, nodal in values.items():
            level[self.layout.values[name]] = nodal
        return level

    def _initial_values(self, name: str, snapshot: Snapshot) -> Array:
        columns = self.curve.columns

        def lookup(wanted: str) -> Any:
            if wanted not in columns:
                return snapshot.lookup(wanted)
            if wanted in (*BUILT_IN_NAMES, *self.model.parameters):
                raise InputError(
                    f"'{wanted}' is a column of the curve and has another meaning too. Rename it."
                )
            return columns[wanted]

        given = self.initial.get(name, columns.get(name))
        try:
            with np.errstate(all="ignore"):
                values = given if np.ndim(given) else as_coefficient(given)(lookup)
                nodal = np.broadcast_to(np.asarray(values, dtype=float), self.curve.nodes)
        except Exception as error:
            raise InputError(
                f"The initial value of '{name}' (fields.{name}.initial): {describe(error)}"
            ) from error
        if not np.isfinite(nodal).all():
            node = int(np.argmin(np.isfinite(nodal)))
            raise InputError(
                f"The initial value of '{name}' (fields.{name}.initial) is not finite: "
                f"it is {nodal[node]} at node {node}, p = {self.curve.p[node]:.6g}."
            )
        return nodal
