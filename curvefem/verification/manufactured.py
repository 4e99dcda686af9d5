"""Sources that make given functions solve a model, derived from the model's own weak forms.

With the exact solution put in, an equation's integrand is a·v + b·v_p. Its strong residual is a − b_p, and
that divided by q is the source. At the ends of an open curve, what is left of ±b·v becomes a load there.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NoReturn, TypeAlias

import numpy as np
from skfem import LinearForm

from ..errors import InputError, describe
from ..forms import d, dot, lumped, tangent
from ..forms.backend import FAR, Backend, Setting
from ..forms.context import Context, is_end, vector
from ..forms.field import Field
from ..forms.helpers import at_end
from ..forms.quadrature import Rule, gauss
from ..forms.snapshot import Snapshot
from ..forms.terms import Term, integrand
from ..forms.unknown import CURVATURE, CURVE, VELOCITY, Home, Unknown, join, owners, split
from ..geometry.arrays import Array
from ..geometry.curve import Curve
from ..geometry.mesh import End, Mesh
from ..models.ends import EndRule
from ..models.equation import Equation
from ..models.model import Model
from ..setup.given import signed
from ..setup.planning import make_plan
from ..setup.start import make_setting
from ..stepping.numeric import NumericBackend
from ..symbolic.calculus import Function, derivative, variable
from ..symbolic.expr import Expr
from ..symbolic.standins import StandIn, expressions
from .exact import Exact, P, T

Symbolic: TypeAlias = Any  # a StandIn, where forms have an array
_POINT, _ELEMENTS = gauss(1), 61


def _along(*values: StandIn | float) -> Symbolic:
    """Functions of p as nodal values [component, node]."""
    return StandIn(np.array([expressions(value) for value in values], dtype=object), -1, _ELEMENTS)


class _Continuum(Backend):
    """Nodal values are functions of p and t, and interpolation is exact."""

    def __init__(self, mesh: Mesh, setting: Setting) -> None:
        parameters: dict[str, Symbolic] = {
            name: value if callable(value) else variable(name) for name, value in setting.parameters.items()
        }
        self.mesh, self.setting = mesh, replace(setting, parameters=parameters)
        self.p, self.h = _along(P, 0.0)

    @property
    def ends(self) -> tuple[End, ...]:
        return ()

    def column(self, name: str) -> Symbolic:
        return float(self.mesh.column(name)[0])

    def gaps(self, u: Symbolic) -> Symbolic:
        return FAR + 0 * self.p

    def _no_mesh(self, *_: object) -> NoReturn:
        raise InputError('Give mean, integral, min and max a formula, as in mean("c^2"), and not an array.')

    first = second = neighbours = end_element = among_curves = _no_mesh  # type: ignore[assignment]
    total = largest = smallest_on_elements = _no_mesh  # type: ignore[assignment]

    def _same(self, values: Symbolic) -> Symbolic:
        return values

    hold = single = sum_over_curves = largest_over_curves = _same  # type: ignore[assignment]

    def constant(self, name: object, value: float) -> Symbolic:
        return StandIn(Expr(value), None, _ELEMENTS)

    def field(self, value: Symbolic, grad: Symbolic = None) -> Symbolic:
        field = value[...]
        field.grad = grad
        return field

    def interpolate(self, nodal: Symbolic, rule: Rule) -> Symbolic:
        return self.field(nodal[..., None], derivative(nodal, P)[..., None, :, None])

    def coordinates(self, rule: Rule) -> Symbolic:
        return self.p[:, None]


class _Solution(Snapshot):
    """Global terms stay symbols, and take the run's own values."""

    def length(self) -> Symbolic:
        return variable("length")

    def area(self) -> Symbolic:
        return variable("area")

    def reduce(self, reduction: str, operand: "str | Array") -> Symbolic:
        return (
            variable(f"{reduction}()", operand) if isinstance(operand, str) else self.backend.total(operand)
        )

    def _corners(self) -> tuple[Symbolic, Symbolic]:
        u: Symbolic = self.values[CURVE]
        (x, y), (xx, yy) = derivative(u, P), derivative(derivative(u, P), P)
        q = np.sqrt(x * x + y * y)
        return np.stack([x / q, y / q]), self.backend.column("orientation") * (x * yy - y * xx) / q**3


def _without_sliding_source(equation: Equation, source: tuple[Function, ...]) -> list[LinearForm]:
    """Where an end leaves out the equation along the curve, its source must go too."""

    def taken_back(end: End) -> LinearForm:
        def sliding_source(phi: Field, w: Context) -> Array:
            along = dot(vector(w, source), tangent(w.u)) * dot(d(w.u), phi)
            return np.where(is_end(w, end), -along, 0.0)

        return lumped(LinearForm(sliding_source))

    return [taken_back(end) for end, rule in equation.end_rules.items() if rule.slides_freely]


def _units(equation: Equation) -> Iterator[tuple[Unknown, Array, Array]]:
    """For each component, its unknown, and a test function's unit value and unit slope. A global has none."""
    for unknown, unit in zip(owners(equation.unknowns), np.eye(equation.size), strict=True):
        yield unknown, unit, unit * (unknown.home is Home.NODES)


class Residuals:
    """What is left of a model's equations when an exact solution is put in. The curve gives the signs."""

    def __init__(self, exact: Exact, curve: Curve) -> None:
        model, setting = exact.model, make_setting(exact.model, curve.mesh)
        mesh = signed(model, curve).mesh
        self.model, self.ends = model, curve.mesh.ends
        auxiliaries = [each for equation in model.equations for each in equation.auxiliaries]
        numbers = {model.named[name]: values.T for name, values in exact.initial(curve.p).items()}
        numbers |= dict.fromkeys(auxiliaries, 0 * curve.p)
        numbers |= {CURVE: curve.points.T, VELOCITY: 0 * curve.points.T}
        numbers |= {CURVATURE: curve.curvature} if CURVATURE in model.unknowns else {}
        start = Snapshot(NumericBackend(mesh, setting), numbers, np.float64(0))
        pairs = zip(model.equations, make_plan(model, start, "explicit").equations, strict=True)
        self._equations = [planned.changed(unknowns=given.unknowns) for given, planned in pairs]

        u = _along(exact.values["x"], exact.values["y"])
        values: dict[Unknown, Symbolic] = {CURVE: u, VELOCITY: derivative(u, T)}
        fields = list(model.named.values())
        values |= split(fields, _along(*(exact.values[label] for each in fields for label in each.labels)))
        values |= dict.fromkeys(auxiliaries, _along(0.0)[0])
        time: Symbolic = T
        self._solution = _Solution(_Continuum(mesh, setting), values, time)
        if CURVATURE in model.unknowns:
            values[CURVATURE] = self._solution.curvature()
        x, y = derivative(u, P)
        self._q: Symbolic = np.sqrt(x * x + y * y)

    def _weak(self, equation: Equation, value: Array, slope: Array, end: End | None = None) -> Symbolic:
        """The integrand, or the terms at an end, for a test function with this value and slope."""
        solution, backend = self._solution, self._solution.backend
        w = Context(solution, solution, _POINT)
        unknowns: list[Symbolic] = [solution.values[each] for each in equation.unknowns]
        z = [backend.interpolate(each, _POINT) for each in unknowns]
        z_t = [backend.interpolate(derivative(each, T), _POINT) for each in unknowns]  # type: ignore[arg-type]
        values, slopes = (split(equation.unknowns, _along(*each)) for each in (value, slope))
        tests = [backend.field(values[name][..., None], slopes[name][..., None, :, None]) for name in values]

        def total(terms: tuple[Term, ...], *functions: Symbolic) -> Symbolic:
            found = Expr(0)
            for term in terms:
                try:
                    if term.end == end:
                        (part,) = expressions(integrand(term, functions, w, (_ELEMENTS, 1)), _ELEMENTS)
                        found += part
                except Exception as error:
                    raise InputError(f"{term.title} gives no symbolic source: {describe(error)}") from error
            return StandIn(found, None, _ELEMENTS)

        inertia = total(equation.mass, *(z if equation.conserved else z_t), *tests)
        if equation.conserved:
            if any(name in ("length", "area") or name.endswith("()") for name in Function(inertia).names):
                raise InputError(
                    f"The conserved mass in {equation.title} has a global term, which has no derivative."
                )
            inertia = derivative(inertia, T)
        return inertia + total(equation.stiffness, *z, *tests) - total(equation.load, *tests)

    def sources(self) -> list[list[Symbolic]]:
        """For each equation, the source of each component."""
        return [
            [
                (self._weak(equation, unit, 0 * unit) - derivative(self._weak(equation, 0 * unit, slope), P))
                / (self._q if unknown.home is Home.NODES else 1)
                for unknown, unit, slope in _units(equation)
            ]
            for equation in self._equations
        ]

    def _load_at(self, end: End, equation: Equation) -> LinearForm:
        outward = -1 if end == "first" else 1
        loads = [
            Function(
                outward * self._weak(equation, 0 * unit, slope) + self._weak(equation, unit, 0 * unit, end)
            )
            for _, unit, slope in _units(equation)
        ]

        def source(*arguments: Any) -> Array:
            *tests, w = arguments
            scalars = join(equation.unknowns, dict(zip(equation.unknowns, tests, strict=True)))
            pairs = zip(loads, scalars, strict=True)
            return np.sum(np.stack([w.evaluate(load) * v for load, v in pairs]), axis=0)

        return at_end(LinearForm(source), end)

    def _exact_rule(self, equation: Equation, rule: EndRule) -> EndRule:
        """The same rule, with the values of the exact solution."""
        given = [
            each
            for each in equation.unknowns
            if each in rule.values or (each == CURVE and not rule.wall and not rule.is_free)
        ]
        values = {each: tuple(map(Function, each.rows(self._solution.values[each]))) for each in given}
        return replace(rule, values=values)

    def with_sources(self) -> Model:
        """The model that the exact solution solves."""
        model = self.model
        for given, planned, sources in zip(model.equations, self._equations, self.sources(), strict=True):
            parts = tuple(map(Function, sources))
            equation = given.changed(load=(*given.load, given.source_term(parts)))
            if self.ends:
                equation = equation.plus(load=[self._load_at(end, planned) for end in self.ends])
                equation = equation.plus(load=_without_sliding_source(given, parts))
                rules = {end: self._exact_rule(given, given.end_rules[end]) for end in self.ends}
                equation = equation.changed(end_rules=rules)
            model = model.replace(equation)
        return model
