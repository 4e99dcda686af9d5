"""What a time step needs from a backend beyond the operations on forms."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from ..forms.backend import Backend, Scalar
from ..forms.snapshot import Snapshot
from ..forms.terms import Term
from ..forms.unknown import Values
from ..geometry.arrays import Array
from ..geometry.mesh import End
from ..models.equation import Equation

NEWTON_ITERATIONS = 50
Numbers = TypeVar("Numbers", bound=NamedTuple)


def times(matrix: Array, vector: Array) -> Array:
    """Matrices [test, trial, ...] times vectors [trial, ...]."""
    return np.einsum("ij...,j...->i...", matrix, vector)


class EndCondition(NamedTuple):
    """What becomes of the equations A x = b of an end node, for the change x of its components:

    keep · ((A + matrix) x − b − load) + fix · x − change = 0

    `load` and `change` have a row for each right side b.
    """

    matrix: Array
    load: Array
    keep: Array
    fix: Array
    change: Array

    def weighted(self, element: Array, end: End) -> "EndCondition":
        """The same on numbers, with prescribed rows as large as the element's entries in their columns.

        Otherwise pivoting passes them over in some units. The weights are powers of two, which round nothing.
        """
        first, last = np.split(np.abs(element).sum(axis=0), 2)
        _, exponents = np.frexp(first if end == "first" else last)
        weights = np.ldexp(1.0, exponents)
        return self._replace(fix=weights[:, None] * self.fix, change=weights * self.change)

    def impose(self, matrix: Array, loads: Array, end: End) -> None:
        """Change an element's matrix [test, trial] and loads [test, load] at one of its nodes."""
        size = len(matrix) // 2
        node = slice(0, size) if end == "first" else slice(size, None)
        matrix[node, node] = matrix[node, node] + self.matrix
        loads[node] = loads[node] + self.load.swapaxes(0, 1)
        matrix[node] = times(self.keep[:, :, None], matrix[node])
        loads[node] = times(self.keep[:, :, None], loads[node])
        matrix[node, node] = matrix[node, node] + self.fix
        loads[node] = loads[node] + self.change.swapaxes(0, 1)


class StepBackend(Backend):
    """Matrices stay local, [test, trial, element], and vectors [test, element]."""

    @abstractmethod
    def scalar(self, each: Scalar) -> Scalar:
        """A single number as users' code gets it."""

    @abstractmethod
    def of_each_curve(self, each: Array) -> Array:
        """Values [..., curve] as numbers of each curve."""

    @abstractmethod
    def inputs(self, numbers: Numbers) -> Numbers:
        """Numbers that compiled code takes as inputs, so that other values compile nothing."""

    @abstractmethod
    def when(self, condition: Scalar, compute: Callable[[], Scalar]) -> Scalar:
        """A single number that is computed only if the condition holds, and is 0 otherwise."""

    @abstractmethod
    def assemble(self, term: Term, newest: Snapshot, lagged: Snapshot) -> Array:
        """The local matrices, vectors or integrals of a form."""

    @abstractmethod
    def solve(
        self,
        equation: Equation,
        matrix: Array,
        loads: Array,
        ends: Mapping[End, EndCondition],
        apart: bool = False,
    ) -> Array:
        """The nodal solutions [load, component, node] for the local loads [load, test, element].

        The conditions hold at lone ends, or at all ends if the curves are solved `apart`.
        """

    @abstractmethod
    def linearise(
        self, function: Callable[[Array], Array], z: Array, scales: list[Scalar]
    ) -> tuple[Array, Array]:
        """The local vectors `function(z)` and their derivatives by z, whose components have these scales."""

    @abstractmethod
    def iterate(
        self, z: Array, improve: Callable[[Array, Scalar], tuple[Array, Scalar, Scalar]]
    ) -> tuple[Array, Scalar]:
        """Repeat `z, change, done = improve(z, change)` until it is done, or gives up. Returns z and done."""

    @abstractmethod
    def commit(self, values: Values) -> Values:
        """Marks values as final for this pass."""

    @abstractmethod
    def repeat(
        self, count: Scalar, start: Values, one_pass: Callable[[Values, Scalar], Values]
    ) -> tuple[Values, Values]:
        """Repeat `values = one_pass(values, number)`. Returns the first result and the last."""
