"""The backend that computes with NumPy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..forms.backend import Scalar, Setting
from ..forms.field import Field
from ..forms.snapshot import Snapshot
from ..forms.terms import Term, local_integrals
from ..forms.unknown import Values
from ..geometry.mesh import Array, End
from ..models.equation import Equation
from . import banded
from .backend import NEWTON_ITERATIONS, EndCondition, Numbers, StepBackend

Assembler = Callable[[Term, Snapshot, Snapshot], Array]


class NumericBackend(StepBackend):
    """With `refuse_singular`, it pays for a second solve to tell whether each system has a solution.

    Its mesh is a `Mesh`. A subclass takes `Meshes`.
    """

    def __init__(
        self,
        mesh: Any,
        setting: Setting,
        assembler: Assembler = local_integrals,
        refuse_singular: bool = False,
    ) -> None:
        self.mesh, self.setting = mesh, setting
        self.ends, self.p, self.h = mesh.ends, mesh.p, mesh.h
        self._assembler, self._refuse_singular = assembler, refuse_singular

    def first(self, nodal: Array) -> Array:
        return self.mesh.first(nodal)

    def second(self, nodal: Array) -> Array:
        return self.mesh.second(nodal)

    def neighbours(self, nodal: Array) -> tuple[Array, Array]:
        return self.mesh.neighbours(nodal)

    def count(self) -> Scalar:
        return self.mesh.elements

    def total(self, elemental: Array) -> Scalar:
        return elemental.sum()

    def largest(self, values: Array) -> Scalar:
        return values.max()

    def smallest_on_elements(self, elemental: Array) -> Scalar:
        return elemental.min()

    def end_element(self, elemental: Array, end: End) -> Array:
        return elemental[..., 0 if end == "first" else -1]

    def choose(self, condition: Scalar, yes: Scalar, no: Scalar) -> Scalar:
        return np.float64(yes if condition else no)

    def zeros(self, *shape: int) -> Array:
        return np.zeros((*shape, self.mesh.elements))

    def hold(self, values: Array) -> Array:
        return values

    def constant(self, name: object, value: float) -> Scalar:
        return np.float64(value)

    def field(self, value: Array, grad: Array | None = None) -> Field:
        return Field(value, grad)

    def scalar(self, value: Scalar) -> Scalar:
        return float(value)

    def inputs(self, numbers: Numbers) -> Numbers:
        return numbers

    def when(self, condition: Scalar, compute: Callable[[], Scalar]) -> Scalar:
        return compute() if condition else 0.0

    def assemble(self, term: Term, newest: Snapshot, lagged: Snapshot) -> Array:
        return self._assembler(term, newest, lagged)

    def solve(
        self, equation: Equation, matrix: Array, loads: Array, ends: Mapping[End, EndCondition]
    ) -> Array:
        for end, condition in ends.items():
            element = self.end_element(matrix, end)
            condition.weighted(element, end).impose(element, self.end_element(loads, end).T, end)
        if self._refuse_singular and np.isfinite(matrix).all() and banded.is_singular(self.mesh, matrix):
            names = ", ".join(term.name for term in equation.mass + equation.stiffness)
            raise InputError(
                f"The system of {equation.title} is singular (forms: {names}). Does each test function and "
                "each unknown appear in a form, and does a mass or another term fix the constants?"
            )
        return banded.solve(self.mesh, matrix, banded.gather(self.mesh, loads))

    def linearise(
        self, function: Callable[[Array], Array], z: Array, scales: list[Scalar]
    ) -> tuple[Array, Array]:
        """By central differences, which any form allows. Nodes that share no element are varied together."""
        size = len(z)
        derivatives = np.zeros((2 * size, 2 * size, self.mesh.elements))
        for group in self.mesh.groups():
            for component, scale in enumerate(scales):
                shift = np.zeros_like(z)
                shift[component, group] = (1e-5 * np.where(scale, scale, 1.0) + 0 * self.p)[group]
                above, below = z + shift, z - shift
                rise, run = function(above) - function(below), self.local(above - below)
                for trial in (component, size + component):
                    varied = run[trial] != 0
                    derivatives[:, trial, varied] = rise[:, varied] / run[trial, varied]
        return function(z), derivatives

    def iterate(
        self, z: Array, improve: Callable[[Array, Scalar], tuple[Array, Scalar, Scalar]]
    ) -> tuple[Array, Scalar]:
        change: Scalar = np.inf
        for _ in range(NEWTON_ITERATIONS):
            z, change, done = improve(z, change)
            if done:
                break
        return z, done

    def commit(self, values: Values) -> Values:
        return values

    def repeat(
        self, count: Scalar, start: Values, one_pass: Callable[[Values, Scalar], Values]
    ) -> tuple[Values, Values]:
        first = last = one_pass(start, 0)
        for number in range(1, int(count)):
            last = one_pass(last, number)
        return first, last
