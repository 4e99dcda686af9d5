"""The backend that computes with NumPy."""

from collections.abc import Callable, Mapping

import numpy as np

from ..errors import InputError
from ..forms.backend import Plain, Scalar, Setting
from ..forms.field import Field
from ..forms.snapshot import Snapshot
from ..forms.terms import Term, local_integrals
from ..forms.unknown import CURVE, Home, Values
from ..geometry.arrays import Array, Indices
from ..geometry.mesh import ENDS, End, Mesh
from ..geometry.tables import PointRule
from ..models.equation import Equation
from . import banded, sparse
from .backend import NEWTON_ITERATIONS, EndCondition, Numbers, StepBackend, times
from .nearest import gaps

Assembler = Callable[[Term, Snapshot, Snapshot], Array]


class NumericBackend(StepBackend):
    """With `refuse_singular`, it pays for further right sides to tell whether each system has a solution."""

    def __init__(
        self,
        mesh: Mesh,
        setting: Setting,
        assembler: Assembler = local_integrals,
        refuse_singular: bool = False,
    ) -> None:
        self.mesh, self.setting, self.p, self.h = mesh, setting, mesh.p, mesh.h
        self._assembler, self._refuse_singular = assembler, refuse_singular
        self._columns: dict[str, Scalar] = {}

    def of_each_curve(self, each: Array) -> Array:
        return each.T[0].T if self.mesh.is_single else self.mesh.spread(each)

    def column(self, name: str) -> Scalar:
        if name not in self._columns:
            self._columns[name] = self.of_each_curve(self.mesh.column(name).astype(float))
        return self._columns[name]

    def first(self, nodal: Array) -> Array:
        return self.mesh.first(nodal)

    def second(self, nodal: Array) -> Array:
        return self.mesh.second(nodal)

    def neighbours(self, nodal: Array) -> tuple[Array, Array]:
        return self.mesh.neighbours(nodal)

    def total(self, elemental: Array) -> Scalar:
        return self.of_each_curve(self.mesh.sums(elemental))

    def largest(self, values: Array) -> Scalar:
        return self.of_each_curve(self.mesh.largest(values))

    def smallest_on_elements(self, elemental: Array) -> Scalar:
        return self.of_each_curve(self.mesh.smallest(elemental))

    def end_element(self, elemental: Array, end: End) -> Array:
        return self.of_each_curve(elemental[..., self.mesh.end_elements[ENDS.index(end)]])

    def sum_over_curves(self, each: Scalar) -> Scalar:
        return self.mesh.each(each).sum() if np.ndim(each) else np.float64(each) * len(self.mesh)

    def largest_over_curves(self, each: Scalar) -> Scalar:
        return np.float64(each.max()) if isinstance(each, np.ndarray) else each

    def among_curves(self, function: Plain, *each: Array, rows: int = 1) -> Array:
        mesh = self.mesh
        found = function(mesh, *(own[..., None] if mesh.is_single else mesh.each(own) for own in each))
        return self.of_each_curve(found)

    def gaps(self, u: Array) -> Array:
        return gaps(self.mesh, u)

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

    def scalar(self, each: Scalar) -> Scalar:
        return float(each)

    def inputs(self, numbers: Numbers) -> Numbers:
        return numbers

    def when(self, condition: Scalar, compute: Callable[[], Scalar]) -> Scalar:
        return compute() if condition else 0.0

    def assemble(self, term: Term, newest: Snapshot, lagged: Snapshot) -> Array:
        return self._assembler(term, newest, lagged)

    def solve(
        self,
        equation: Equation,
        matrix: Array,
        loads: Array,
        ends: Mapping[End, EndCondition],
        apart: bool = False,
    ) -> Array:
        if apart:
            return NumericBackend(self.mesh.apart, self.setting).solve(equation, matrix, loads, ends)
        for end, condition in ends.items():
            self._impose(condition, end, matrix, loads)
        if not self._refuse_singular or not np.isfinite(matrix).all():
            return self._solved(equation, matrix, loads)
        # A known solution must come back. Each component has its own, so that their units do not matter.
        mesh, size = self.mesh, len(matrix) // 2
        is_free = ~(mesh.at_an_end & mesh.spread(mesh.is_joined))
        known = np.eye(size)[:, :, None] * (1.5 + np.sin(np.arange(mesh.nodes) ** 2.0) / 2) * is_free
        tests = [times(matrix, self.local(each)) for each in known]
        found = self._solved(equation, matrix, np.array([*tests, *loads]))
        if not np.abs(np.einsum("iin->in", found[:size] - known)).max() < 1e-3:
            names = ", ".join(term.name for term in equation.mass + equation.stiffness)
            raise InputError(
                f"The system of {equation.title} is singular (forms: {names}). Does each test function and "
                "each unknown appear in a form, and does a mass or another term fix the constants?"
            )
        return found[size:]

    def _impose(self, condition: EndCondition, end: End, matrix: Array, loads: Array) -> None:
        """At the lone ends, which follow the equation's own conditions."""
        mesh, which = self.mesh, ENDS.index(end)
        curves = np.flatnonzero(mesh.end_rules[which] == PointRule.END)
        elements, nodes = mesh.end_elements[which, curves], mesh.end_nodes[which, curves]
        tables = (each.reshape(*each.shape[:2], -1) for each in condition)  # a single number serves any node
        there = EndCondition._make(each.take(nodes, axis=-1, mode="clip") for each in tables)
        element, right = matrix[..., elements], loads[..., elements]
        there.weighted(element, end).impose(element, right.swapaxes(0, 1), end)
        matrix[..., elements], loads[..., elements] = element, right

    def _solved(self, equation: Equation, matrix: Array, loads: Array) -> Array:
        if self.mesh.is_one_line:
            return banded.solve(self.mesh, matrix, banded.gather(self.mesh, loads))
        return sparse.solve_on_nodes(self.mesh, matrix, loads, holds=CURVE in equation.unknowns)

    def linearise(
        self, function: Callable[[Array], Array], z: Array, scales: list[Scalar]
    ) -> tuple[Array, Array]:
        """By central differences, which any form allows. Nodes that share no element are varied together."""
        size, value = len(z), function(z)
        derivatives = np.zeros((2 * size, 2 * size, self.mesh.elements))

        def differences(component: int, group: Indices, scale: Scalar) -> tuple[Array, Array, bool]:
            """The rise, the run, and whether the component's own rows rise by more than they round."""
            shift = np.zeros_like(z)
            shift[component, group] = (1e-5 * scale + 0 * self.p)[group]
            above, below = z + shift, z - shift
            rise = function(above) - function(below)
            own_rise, own = (np.abs(each[component::size]).max() for each in (rise, value))
            return rise, self.local(above - below), own_rise >= 1e-10 * own

        for group in self.mesh.colours():
            for component, scale in enumerate(scales):
                rise, run, is_felt = differences(component, group, np.where(scale, scale, 1.0))
                if not is_felt:  # it is 0 but for rounding, or else its own rows do not read it
                    wider_rise, wider_run, is_felt = differences(component, group, 1.0)
                    rise, run = (wider_rise, wider_run) if is_felt else (rise, run)
                for trial in (component, size + component):
                    varied = run[trial] != 0
                    derivatives[:, trial, varied] = rise[:, varied] / run[trial, varied]
        return value, derivatives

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
        """In the order in memory that a checkpoint gives too, since the rounding of sums depends on it."""
        return {unknown: np.ascontiguousarray(each) for unknown, each in values.items()}

    def repeat(
        self, count: Scalar, start: Values, one_pass: Callable[[Values, Scalar], Values]
    ) -> tuple[Values, Values]:
        first = last = one_pass(start, 0)
        for number in range(1, int(count)):
            last = one_pass(last, number)
        return first, last


def one_curve(snapshot: Snapshot, k: int) -> Snapshot:
    """Curve k as if it were the only one."""
    mesh, curves = snapshot.backend.mesh, np.array([k])
    nodes, elements = mesh.nodes_of(curves), mesh.elements_of(curves)
    values = {
        unknown: each.take(elements if unknown.home is Home.ELEMENTS else nodes, axis=-1)
        for unknown, each in snapshot.values.items()
    }
    return Snapshot(NumericBackend(mesh.take(curves), snapshot.backend.setting), values, snapshot.time)
