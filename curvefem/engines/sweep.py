"""The time discretisation of any model, written once for arrays of numbers and of symbols alike.

The discrete derivative is D z = rate · (z − anchor). Backward Euler has rate 1/δ and the anchor zᵐ;
`bdf2` gives the second-order values.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..forms.context import Algebra, Snapshot
from ..models.equation import Equation, Term
from ..models.problem import Measure, Problem


def bdf2(delta: float, previous_delta: float) -> tuple[float, float]:
    """The rate, and the lean in anchor = zᵐ + lean · (zᵐ − zᵐ⁻¹), for steps of any two sizes."""
    ratio = delta / previous_delta
    return (1 + 2 * ratio) / (1 + ratio) / delta, ratio**2 / (1 + 2 * ratio)


def _times(matrix: Any, vector: Any) -> Any:
    return np.einsum("ijn,jn->in", matrix, vector)


class Sweeper(ABC):
    """Assembles and solves a problem's equations in order.

    Matrices stay local: [test, trial, element], with the components of an element's first node before those
    of its second. Vectors are [test, element].
    """

    def __init__(self, problem: Problem, algebra: Algebra, area: Any) -> None:
        self.problem, self.algebra, self.area = problem, algebra, area
        self.layout = problem.layout
        self._rough: set[str] = set()  # what one sweep gets only to first order
        self._read_early: set[str] = set()  # what some form reads before the sweep has renewed it

    @property
    def corrections(self) -> int:
        """How many sweeps must follow the first for second order; known after the first.

        That one gives most unknowns to O(δ²). It gives only to O(δ) the velocity, an unknown without a time
        derivative such as κ, and a field that is solved before the curve. Reading one of those lagged
        takes one more correction, also in the first step, and one can depend on another.
        """
        return 1 + min(len(self._rough & self._read_early), 2)

    @abstractmethod
    def assemble(self, term: Term, newest: Snapshot, lagged: Snapshot) -> Any:
        """The local matrices, vectors or integrals of a form."""

    @abstractmethod
    def solve(self, equation: Equation, matrix: Any, loads: Any) -> Any:
        """The nodal solutions [load, component, node] of the assembled system."""

    def commit(self, rows: list[int], values: Any) -> Any:
        """Marks values as final for these rows of the new level."""
        return values

    def snapshot(self, level: Any, time: Any) -> Snapshot:
        return Snapshot(self.algebra, self.layout.view(level), time)

    def local(self, nodal: Any) -> Any:
        return np.concatenate([nodal, self.algebra.ahead(nodal)])

    def _sum(self, terms: Sequence[Term], shape: tuple[int, ...], newest: Snapshot, lagged: Snapshot) -> Any:
        parts = [self.assemble(term, newest, lagged) for term in terms]
        return sum(parts[1:], parts[0]) if parts else np.zeros((*shape, len(self.algebra.p)))

    def mass_vectors(self, level: Any) -> Any:
        """The level at t = 0, with M z filled in for the conserved equations."""
        snapshot, level = self.snapshot(level, 0.0), level.copy()
        for equation, rows in self.layout.masses.items():
            mass = self._sum(equation.mass, (len(rows), len(rows)), snapshot, snapshot)
            level[rows] = _times(mass, self.local(level[self.layout.unknowns[equation]]))
        return level

    def system(self, equation: Equation, newest: Snapshot, lagged: Snapshot) -> tuple[Any, Any, Any]:
        """M, A and F."""
        size = 2 * equation.size
        return (
            self._sum(equation.mass, (size, size), newest, lagged),
            self._sum(equation.stiffness, (size, size), newest, lagged),
            self._sum(equation.load, (size,), newest, lagged),
        )

    def sweep(self, level: Any, anchor: Any, time: Any, rate: Any) -> Any:
        """The new level, with `level` as the lagged one.

        Each system is solved for the change from the lagged value. Rounding errors are then relative to
        that change, which keeps masses exact and makes the curve's position irrelevant.
        """
        new = level.copy()
        newest = lagged = self.snapshot(level, time)
        renewed: set[str] = set()
        for equation in self.problem.equations:
            rows = self.layout.unknowns[equation]
            mass, stiffness, load = self.system(equation, newest, lagged)
            z = self.local(level[rows])
            if equation.conserved:
                inertia = anchor[self.layout.masses[equation]] - _times(mass, z)
            else:
                inertia = _times(mass, self.local(anchor[rows] - level[rows]))
            loads = [load + rate * inertia - _times(stiffness, z)]
            loads += [self.assemble(term, newest, lagged) for term in equation.keep_area]
            if self.problem.order == 2:
                self._read_early |= lagged.asked | (newest.asked - renewed)
                self._note_rough(equation, mass, renewed)
            change, *response = self.solve(equation, rate * mass + stiffness, np.stack(loads))
            values = level[rows] + change
            if response:
                values = self._keep_area(values, response[0], rows.index(0))

            if equation.conserved:
                masses = self.layout.masses[equation]
                new[masses] = self.commit(masses, _times(mass, self.local(values)))
            if "u" in equation.unknowns:
                new[2:4] = self.commit([2, 3], rate * (values[rows.index(0) :][:2] - anchor[:2]))
            new[rows] = self.commit(rows, values)
            newest = self.snapshot(new.copy(), time)
            renewed |= {*equation.unknowns, *["velocity"] * ("u" in equation.unknowns)}
        return new

    def _note_rough(self, equation: Equation, mass: Any, renewed: set[str]) -> None:
        if "u" in equation.unknowns:
            self._rough |= renewed | {"velocity"}
        for index, row in enumerate(self.layout.unknowns[equation]):
            if self.algebra.vanishes(mass[:, index :: equation.size]):
                self._rough.add(self.layout.names[row])

    def _keep_area(self, values: Any, response: Any, first: int) -> Any:
        """values + λ response, with the root λ nearest 0 of the quadratic equation for the area."""
        values, response = self.algebra.hold(values), self.algebra.hold(response)
        (x, y), (dx, dy) = values[first : first + 2], response[first : first + 2]
        x, enclosed = x - self.algebra.origin, self.algebra.enclosed
        a, b, c = enclosed(dx, dy), enclosed(x, dy) + enclosed(dx, y), enclosed(x, y) - self.area
        return values - 2 * c / (b * (1 + np.sqrt(1 - 4 * (a / b) * (c / b)))) * response

    def measure(self, so_far: Any, level: Any, previous: Any, time: Any, delta: Any) -> list[Any]:
        """The problem's measures after a step of the size delta, which is 0 for the initial level."""
        newest, lagged = self.snapshot(level, time), self.snapshot(previous, time)
        updated = []
        for measure, old in zip(self.problem.measures, so_far, strict=True):
            value = self.algebra.total(self.assemble(measure_term(measure), newest, lagged))
            updated.append(np.maximum(value, old) if measure.maximum else old + delta * value)
        return updated


def measure_term(measure: Measure) -> Term:
    return Term(measure.form, ("c",), measure.name, f"The error {measure.name}")
