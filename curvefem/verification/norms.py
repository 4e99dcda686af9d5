"""The paper's errors E1 to E5, as functionals that an engine follows through a run. All are squared norms.

E1 = max ∫|c − c_h|²    E2 = max ∫|τ − τ_h|²    E3 = max ∫(q − q_h)²
E4 = Σ δ ∫|u_t − D u_h|²    E5 = Σ δ ∫|c_p − c_hp|²
"""

from collections.abc import Callable, Iterable

from skfem import Functional

from ..errors import choose
from ..forms import d, length_element, tangent
from ..forms.context import Context
from ..forms.quadrature import gauss, trapezoid
from ..geometry.arrays import Array
from ..geometry.curve import Curve
from ..models.model import Model
from ..stepping.problem import Measure
from ..symbolic.calculus import Function, derivative
from .exact import Exact, P, T
from .manufactured import Residuals

QUADRATURES = {"gauss": gauss(4), "paper": trapezoid(4)}


def error_measures(exact: Exact, quadrature: str) -> tuple[Measure, ...]:
    """E1 and E5 are sums over all fields and global unknowns."""
    choose("quadrature", quadrature, QUADRATURES)
    u_p = [derivative(exact.values[name], P) for name in "xy"]
    speed = (u_p[0] ** 2 + u_p[1] ** 2) ** 0.5
    q, tau = Function(speed), [Function(component / speed) for component in u_p]
    u_t = [Function(derivative(exact.values[name], T)) for name in "xy"]
    fields = exact.model.named.values()
    c = [Function(exact.values[label]) for each in fields for label in each.labels]
    c_p = [Function(derivative(exact.values[label], P)) for each in fields for label in each.labels]

    def measure(
        name: str, functions: list[Function], discrete: Callable[[Context], Iterable[Array]], maximum: bool
    ) -> Measure:
        def squared_error(w: Context) -> Array | float:
            return sum((w.evaluate(f) - z) ** 2 for f, z in zip(functions, discrete(w), strict=True))

        return Measure(name, Functional(squared_error, quadrature=QUADRATURES[quadrature]), maximum)

    return (
        measure(
            "E1", c, lambda w: [row for each in fields for row in each.rows(w[each.name][:])], maximum=True
        ),
        measure("E2", tau, lambda w: tangent(w.u), maximum=True),
        measure("E3", [q], lambda w: [length_element(w.u)], maximum=True),
        measure("E4", u_t, lambda w: w.velocity, maximum=False),
        measure(
            "E5", c_p, lambda w: [row for each in fields for row in each.rows(d(w[each.name]))], maximum=False
        ),
    )


def start_from(
    exact: Exact, p: Array, end: float, sources: bool = True
) -> tuple[Model, Curve, dict[str, Array]]:
    """The model that the exact solution solves, and its curve and initial values on the reference mesh p."""
    exact.check(end)
    curve = exact.curve(p)
    return Residuals(exact, curve).with_sources() if sources else exact.model, curve, exact.initial(p)
