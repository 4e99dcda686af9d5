"""The paper's errors E1 to E5, as functionals that an engine follows through a run. All are squared norms.

E1 = max ∫|c − c_h|²    E2 = max ∫|τ − τ_h|²    E3 = max ∫(q − q_h)²
E4 = Σ δ ∫|u_t − D u_h|²    E5 = Σ δ ∫|c_p − c_hp|²
"""

from typing import Any

import numpy as np
from skfem import Functional

from ..errors import choose
from ..forms import d, length_element, tangent
from ..forms.context import key
from ..forms.spaces import gauss, trapezoid
from ..geometry.curve import Array
from ..models.problem import Measure, Problem
from .calculus import derivative
from .manufactured import Exact, Function, P, T

QUADRATURES = {"gauss": gauss(4), "paper": trapezoid(4)}


def error_measures(exact: Exact, quadrature: str) -> tuple[Measure, ...]:
    """With several fields, E1 and E5 are sums over them."""
    choose("quadrature", quadrature, QUADRATURES)
    u_p = [derivative(exact.values[name], P) for name in "xy"]
    speed = np.sqrt(u_p[0] ** 2 + u_p[1] ** 2)
    q, tau = Function(speed), [Function(component / speed) for component in u_p]
    u_t = [Function(derivative(exact.values[name], T)) for name in "xy"]
    fields = [key(name) for name in exact.model.fields]
    c = [Function(exact.values[name]) for name in exact.model.fields]
    c_p = [Function(derivative(exact.values[name], P)) for name in exact.model.fields]

    def measure(name: str, functions: list[Function], discrete: Any, maximum: bool) -> Measure:
        def squared_error(w: Any) -> Any:
            return sum((w.evaluate(f) - z) ** 2 for f, z in zip(functions, discrete(w), strict=True))

        return Measure(name, Functional(squared_error, quadrature=QUADRATURES[quadrature]), maximum)

    return (
        measure("E1", c, lambda w: [w[name] for name in fields], maximum=True),
        measure("E2", tau, lambda w: tangent(w.u), maximum=True),
        measure("E3", [q], lambda w: [length_element(w.u)], maximum=True),
        measure("E4", u_t, lambda w: w.velocity, maximum=False),
        measure("E5", c_p, lambda w: [d(w[name]) for name in fields], maximum=False),
    )


def exact_problem(
    exact: Exact, p: Array, *, end: float, step: float, quadrature: str = "gauss", sources: bool = True
) -> Problem:
    """The problem that starts from the exact solution on the reference mesh p, and measures its errors."""
    curve = exact.curve(p)
    exact.check(end)
    model = exact.with_sources(curve) if sources else exact.model
    return Problem(model, curve, exact.initial(p), end, step, measures=error_measures(exact, quadrature))
