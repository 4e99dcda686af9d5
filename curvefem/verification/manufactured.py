"""Sources that make given functions solve a model, derived from the model's own weak forms.

With the exact solution put in, an equation's integrand is a·v + b·v_p. Its strong residual is a − b_p, and
that divided by q is the source.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..compiler.expr import PLACE, TIME, Node, evaluate, nodes
from ..compiler.standins import Symbol, Traced, column, expressions, symbol
from ..engines.assembled import integrand
from ..errors import InputError, choose, describe
from ..forms.coefficient import Coefficient, Definition
from ..forms.context import Algebra, Context, Snapshot, key, label
from ..forms.spaces import Rule, gauss
from ..formula import Lookup
from ..geometry.curve import Curve
from ..models.equation import Equation, Term
from ..models.model import Model, curve_equation, side, sweep_equations
from .calculus import derivative

P, T = symbol(PLACE, "name", "p"), symbol(TIME, "name", "t")
_POINT = gauss(1)


class Function(Coefficient):
    """A symbolic expression as a coefficient. It takes numbers, or the compiler's symbols."""

    def __init__(self, value: Any) -> None:
        self.number, self._expressions = None, expressions(value)

    def _evaluate(self, lookup: Lookup) -> Any:
        def value_of(node: Node) -> Any:
            kind, name = node.place
            value = lookup("mean")(name) if kind == "mean" else lookup(name)
            return value if isinstance(value, Symbol | Traced) else np.asarray(value, dtype=float)

        return evaluate(self._expressions, value_of)[0]


class _Continuum(Algebra):
    """Nodal values are functions of p and t, and interpolation is exact."""

    def field(self, value: Any, grad: Any = None) -> Any:
        return Traced(value, grad)

    def interpolate(self, values: Any, rule: Rule) -> Any:
        return self.field(values[..., None], derivative(values, P)[..., None, :, None])

    def coordinates(self, rule: Rule) -> Any:
        return self.p[:, None]


class _Solution(Snapshot):
    """Global terms stay symbols, and take the run's own values."""

    def length(self) -> Any:
        return symbol(TIME, "name", "length")

    def area(self) -> Any:
        return symbol(TIME, "name", "area")

    def mean(self, name: str) -> Any:
        return symbol(TIME, "mean", name)


def _is_global(node: Node) -> bool:
    return node.place in (("name", "length"), ("name", "area")) or node.place[:1] == ("mean",)


class Exact:
    """An exact solution of a model: x, y and each field as a formula or callable of p and t."""

    def __init__(self, model: Model, solution: Mapping[str, Definition]) -> None:
        self.model = model
        names = ["x", "y", *model.fields]
        for name in solution:
            choose("key of the exact solution", name, names)
        if missing := [name for name in names if name not in solution]:
            raise InputError(f"The exact solution lacks {', '.join(f'exact.{name}' for name in missing)}.")
        self._parameters = {name: symbol(0, "name", name) for name in model.parameters}
        self.values = {name: self._trace(name, solution[name]) for name in names}

    def _trace(self, name: str, definition: Definition) -> Any:
        known = {"p": P, "theta": 2 * np.pi * P, "t": T, **self._parameters}

        def lookup(wanted: str) -> Any:
            choose("name", wanted, known)
            return known[wanted]

        try:
            (value,) = expressions(Coefficient(definition)(lookup))
        except Exception as error:
            raise InputError(f"exact.{name}: {describe(error)}") from error
        return Symbol(value)

    def at(self, value: Any, p: Any, time: float) -> Any:
        """The numbers of a symbolic function of p and t."""
        with np.errstate(all="ignore"):
            return Function(value)({"p": p, "t": time, **self.model.parameters}.__getitem__) + 0 * p

    def curve(self, p: Any, time: float = 0.0) -> Curve:
        return Curve(np.column_stack([self.at(self.values[name], p, time) for name in "xy"]), p=p)

    def initial(self, p: Any) -> dict[str, Any]:
        return {name: self.at(self.values[name], p, 0.0) for name in self.model.fields}

    def check(self, end: float) -> None:
        """Refuse a solution that no source can make the scheme converge to."""
        p, motion = np.arange(64) / 64, curve_equation(self.model)
        times = end * np.array([0.0, 0.377, 1.0])
        for name, value in self.values.items():
            ends = np.array([self.at(value, np.append(p, 1.0), time) for time in times])
            if (
                not np.isfinite(ends).all()
                or np.abs(ends[:, 0] - ends[:, -1]).max() > 1e-8 * np.abs(ends).max()
            ):
                raise InputError(f"exact.{name} must be finite, and periodic in p with the period 1.")
        x, y = (np.array([self.at(self.values[name], p, time) for time in times]) for name in "xy")
        dx, dy = (np.array([self.at(derivative(self.values[n], P), p, time) for time in times]) for n in "xy")
        q, areas = np.hypot(dx, dy), ((x - x[0, 0]) * dy).mean(axis=1)
        if motion is None and max(np.ptp(x, axis=0).max(), np.ptp(y, axis=0).max()) > 1e-9 * q.max():
            raise InputError("The curve is fixed, so exact.x and exact.y must not depend on t.")
        if motion and motion.keep_area and np.ptp(areas) > 1e-6 * q.max() ** 2:
            raise InputError("With keep_area, the exact curve must keep its area.")
        if motion and "curvature" in motion.unknowns and np.ptp(q, axis=1).max() > 1e-6 * q.max():
            raise InputError(
                "The scheme 'bgn' chooses its own parametrisation, so the exact one needs a constant "
                "|u_p|. Leave out the exact solution to compare each level with the next finer one."
            )

    def with_sources(self, curve: Curve) -> Model:
        """The model that this solution solves. The curve gives the orientation."""
        model = self.model
        for equation, sources in zip(model.equations, self.sources(curve), strict=True):
            model = model.replace(equation.plus(source=[Function(source) for source in sources]))
        return model

    def sources(self, curve: Curve) -> list[list[Any]]:
        """For each equation, the source of each component."""
        orientation = curve.orientation or 1
        algebra = _Continuum(
            column(P), None, self._parameters, orientation, side(self.model, curve.orientation)
        )
        u = column([self.values["x"], self.values["y"]])
        (dx, dy), (ddx, ddy) = derivative(u, P), derivative(derivative(u, P), P)
        q = np.sqrt(dx * dx + dy * dy)
        values = {
            "u": u,
            "velocity": derivative(u, T),
            "curvature": orientation * (dx * ddy - dy * ddx) / q**3,
        }
        solution = _Solution(algebra, values | {key(n): column(self.values[n]) for n in self.model.fields}, T)
        return [
            [r / q[0] for r in _residuals(equation, solution)] for equation in sweep_equations(self.model)
        ]


def _residuals(equation: Equation, solution: Snapshot) -> list[Any]:
    algebra, w = solution.algebra, Context(solution, solution, _POINT)
    unknowns = [solution.values[name] for name in equation.unknowns]
    z = [algebra.interpolate(values, _POINT) for values in unknowns]
    z_t = [algebra.interpolate(derivative(values, T), _POINT) for values in unknowns]

    def total(terms: tuple[Term, ...], *functions: Any) -> Any:
        parts = []
        for term in terms:
            try:
                parts += expressions(integrand(term, functions, w, (1, 1)))
            except Exception as error:
                raise InputError(f"{term.title} gives no symbolic source: {describe(error)}") from error
        return sum(map(Symbol, parts))

    def weak(value: Any, slope: Any) -> Any:
        """The integrand for a test function with this value and slope in each component."""
        tests, start = [], 0
        for name in equation.unknowns:
            index = slice(start, start + 2) if name == "u" else start
            tests.append(algebra.field(value[index, ..., None, None], slope[index, ..., None, None, None]))
            start += 2 if name == "u" else 1
        inertia = total(equation.mass, *(z if equation.conserved else z_t), *tests)
        if equation.conserved:
            if any(map(_is_global, nodes(expressions(inertia)))):
                raise InputError(
                    f"The conserved mass of {label(name)} has a global term, which has no derivative."
                )
            inertia = derivative(inertia, T)
        return inertia + total(equation.stiffness, *z, *tests) - total(equation.load, *tests)

    units = np.eye(equation.size).astype(object)
    return [weak(unit, 0 * unit) - derivative(weak(0 * unit, unit), P) for unit in units]
