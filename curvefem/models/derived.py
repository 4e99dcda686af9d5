"""Forms that follow from an equation's own: sources, and the transport past sliding nodes.

They serve any number of unknowns, so their arguments are trial functions, test functions and then `w`.
"""

from collections.abc import Sequence
from functools import update_wrapper
from typing import Any

from skfem import BilinearForm, LinearForm

from ..forms import d, length_element, lumped, slip
from ..forms.coefficient import Coefficient
from ..forms.context import noisy, rate, unlagged, vector, zero
from ..forms.quadrature import Rule
from ..forms.terms import Term
from ..forms.unknown import CURVE, Home, Unknown, join, owners
from ..geometry.arrays import Array


def source_form(
    unknowns: Sequence[Unknown], parts: Sequence[Coefficient], rule: Rule, new: bool
) -> LinearForm:
    """(q I_h s, v), with q and s from the lagged values, or from the `new` ones. A global has no q."""

    def source(*arguments: Any) -> Array:
        *tests, w = arguments
        w = w if new else w.lagged
        scalars = join(unknowns, dict(zip(unknowns, tests, strict=True)))
        products = [
            rate(w, s) * v if unknown.home is Home.CURVE else w.interpolate(s) * v * length_element(w.u)
            for unknown, s, v in zip(owners(unknowns), parts, scalars, strict=True)
        ]
        return sum(products[1:], products[0])

    return LinearForm(source, quadrature=rule)


def noise_form(
    unknowns: Sequence[Unknown], component: int, strength: Coefficient, white: Unknown, rule: Rule
) -> LinearForm:
    """(q I_h(σ ξ), v) for one component of the test functions, with the lagged q."""

    def noise(*arguments: Any) -> Array:
        *tests, w = arguments
        v = join(unknowns, dict(zip(unknowns, tests, strict=True)))[component]
        return noisy(w, strength, white) * v * length_element(w.lagged.u)

    return LinearForm(noise, quadrature=rule)


def carrying_form(mass: Term, velocity: Sequence[Coefficient]) -> LinearForm:
    """The load that turns M D u into M (D u − s), for the velocity s."""

    def source(*arguments: Any) -> Array:
        *tests, w = arguments
        pairs = zip(mass.unknowns, tests, strict=True)
        trials = [vector(w.lagged, velocity) if each == CURVE else zero(w, test) for each, test in pairs]
        return mass.form.form(*trials, *tests, w)

    return LinearForm(source, quadrature=mass.rule)


def without_lag(mass: Term) -> Term:
    """The mass at one time. In D(M z), a lag does not vanish with the step, as it is divided by the step."""

    def form(*arguments: Any) -> Array:
        return mass.form.form(*arguments[:-1], unlagged(arguments[-1]))

    return mass._replace(form=BilinearForm(update_wrapper(form, mass.form.form), **mass.form.params))


def transport_form(mass: Term, conserved: bool) -> BilinearForm:
    """For the mass (q c, ζ) this is (slip · c, ζ_p)ʰ if it is conserved, else −(slip · c_p, ζ)ʰ."""
    count = len(mass.unknowns)

    def transport(*arguments: Any) -> Array:
        trials, tests, w = arguments[:count], arguments[count:-1], arguments[-1]
        pace = slip(w) / length_element(w.u)  # in p
        if conserved:
            return pace * mass.form.form(*trials, *map(d, tests), w)
        pairs = zip(mass.unknowns, trials, strict=True)
        slopes = [zero(w, trial) if each == CURVE else d(trial) for each, trial in pairs]
        return -pace * mass.form.form(*slopes, *tests, w)

    return lumped(BilinearForm(transport))
