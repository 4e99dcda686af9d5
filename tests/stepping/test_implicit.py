"""Equations that Newton's method solves, and terms that follow from a user's forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from skfem import BilinearForm, LinearForm
from support.common import gap

import curvefem as cf
from curvefem.forms import d, dot, length_element, lumped, normal

pytestmark = pytest.mark.filterwarnings("ignore::curvefem.CurvefemWarning")  # coarse runs show the orders


@BilinearForm
def mass(c, zeta, w):
    return c * zeta * length_element(w.u)


def decaying(factor):
    """(m q)_t = −m q, for the amount m = factor(c) · c."""
    form = BilinearForm(lambda c, zeta, w: factor(w.c) * c * zeta * length_element(w.u))
    return cf.Model(cf.Equation("c", mass=form, stiffness=form, conserved=True))


@pytest.mark.parametrize(("factor", "order"), [(lambda c: c, 1), (lambda c: c**2, 2), (np.exp, 2)])
def test_a_mass_that_reads_its_unknown(factor, order):
    exact = brentq(lambda c: factor(c) * c - factor(1) / np.e, 0, 1)
    options = {"initial": {"c": 1}, "end": 1, "order": order, "frames": 1, "engine": "compiled"}
    runs = [cf.run(decaying(factor), cf.circle(1, 8), step=step, **options) for step in (0.01, 0.005)]
    coarse, fine = (np.abs(run.fields["c"] - exact).max() for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)
    assert fine < 0.005**order


@pytest.mark.parametrize("factor", [lambda w: w.lagged.c**2, lambda w: w.mean("c") ** 2])
def test_a_mass_that_reads_its_unknown_as_a_lagged_or_a_global_term(factor):
    """(c³)′ = t, which the second-order step follows but for its start."""
    form = BilinearForm(lambda c, zeta, w: factor(w) * c * zeta * length_element(w.u))
    model = cf.Model(cf.Equation("c", mass=form, source="t", conserved=True))
    result = cf.run(model, cf.circle(1, 4), initial={"c": 1}, end=1, step=0.01, order=2, engine="compiled")
    assert result.fields["c"] ** 3 == pytest.approx(1.5, abs=1e-4)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
def test_a_forcing_that_reads_the_mean_speed(engine):
    """V = −κ − 5V, so R² = 1 − t/3."""
    model = cf.Model(cf.motion(forcing="-5*mean(speed)"))
    result = cf.run(model, cf.circle(1, 128), end=2e-3, step=1e-3, engine=engine)
    assert (1 - result.curve.points[0, 0] ** 2) / result.time == pytest.approx(1 / 3, rel=1e-3)


def test_the_engines_agree_on_an_implicit_equation_on_sliding_nodes():
    model = decaying(lambda c: c**2).replace(cf.motion(forcing="c", scheme="deturck"))
    options = {"initial": {"c": "2 + y"}, "end": 0.03, "step": 0.01, "order": 2, "frames": 1}
    assert (
        gap(*(cf.run(model, cf.ellipse(1.5, 1, 12), engine=e, **options) for e in ("skfem", "compiled")))
        < 1e-9
    )


def test_an_implicit_form_that_cannot_be_traced_runs_on_skfem():
    @LinearForm
    def loss(zeta, w):
        return -np.vectorize(lambda c: float(c) ** 2)(w.c[:]) * zeta * length_element(w.u)

    model = cf.Model(cf.Equation("c", mass=mass, load=loss, implicit=True))
    options = {"initial": {"c": 6}, "end": 1, "step": 1}
    assert cf.run(model, cf.circle(1, 5), **options).fields["c"] == pytest.approx(2, abs=1e-9)  # c + c² = 6
    with pytest.raises(cf.InputError, match=r"'loss'.*skfem"):
        cf.run(model, cf.circle(1, 5), engine="compiled", **options)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
def test_a_fixed_step_on_which_newton_fails_ends_the_run_with_advice(engine):
    """c − 0.9 c² = 1 has no root."""
    model = cf.Model(cf.Equation("c", mass=mass, source="c^2", implicit=True))
    result = cf.run(model, cf.circle(1, 5), initial={"c": 1}, end=0.9, step=0.9, engine=engine)
    assert (result.status, result.steps) == ("diverged", 0)
    assert "Newton" in result.message
    assert "smaller time.step" in result.message


def test_a_chosen_step_on_which_newton_fails_is_shortened():
    """The steps have grown to 0.9 when c′ = c² sets in, and that is too long for a root."""
    model = cf.Model(cf.Equation("c", mass=mass, source="(t > 9)*c^2", implicit=True))
    options = {"end": 9.5, "step": 0.9, "tolerance": 1e-6, "frames": 1, "engine": "compiled"}
    result = cf.run(model, cf.circle(1, 5), initial={"c": 1}, **options)
    assert result.status == "finished"
    assert result.fields["c"] == pytest.approx(2, rel=1e-4)


def test_an_exchange_at_the_rate_1e8_takes_few_steps():
    a, b = cf.field("a", reaction="k*(b - 3*a)"), cf.field("b", reaction="k*(3*a - b)", diffusivity=5)
    model, initial = cf.Model(a, b, parameters={"k": 1e8}), {"a": "4 + x", "b": 0}
    result = cf.run(model, cf.circle(1, 128), initial=initial, end=1, reactions="implicit", engine="compiled")
    assert (result.status, result.warnings) == ("finished", [])
    assert result.steps < 1000
    total = 4 + np.exp(-4) * result.curve.points[:, 0]  # in equilibrium it diffuses at (1 + 3·5)/4
    assert result.fields["a"] == pytest.approx(total / 4, abs=1e-4)
    assert result.fields["b"] == pytest.approx(3 * total / 4, abs=3e-4)


def test_implicit_reactions_are_of_second_order_and_the_same_on_both_engines():
    """The total is 1, so a′ = a (1 − a)."""
    model = cf.Model(cf.field("a", reaction="a*b"), cf.field("b", reaction=lambda a, b: -a * b))

    def run(end, step, engine):
        options = {"initial": {"a": 0.1, "b": 0.9}, "order": 2, "reactions": "implicit", "frames": 1}
        return cf.run(model, cf.circle(1, 5), end=end, step=step, engine=engine, **options)

    coarse, fine = (
        abs(run(2, step, "compiled").fields["a"][0] - 1 / (1 + 9 / np.e**2)) for step in (0.02, 0.01)
    )
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)
    assert gap(run(0.04, 0.02, "skfem"), run(0.04, 0.02, "compiled")) < 1e-9


def uneven_circle(nodes):
    theta = 2 * np.pi * np.arange(nodes) / nodes
    theta += np.sin(theta) / 2
    return cf.Curve(np.c_[np.cos(theta), np.sin(theta)])


def resting_circle_with_a_field(unknowns, factor):
    """V = 1 − κ and factor · c_t = 0 in one equation, whose unknowns come in the given order."""

    def named(form):
        def by_name(*arguments):
            trials, tests = dict(zip(unknowns, arguments, strict=False)), arguments[-4:-1]
            return form(trials, dict(zip(unknowns, tests, strict=True)), arguments[-1])

        return by_name

    def inertia(z, v, w):
        return (dot(z["u"], normal(w)) * v["curvature"] + factor(w) * z["c"] * v["c"]) * length_element(w.u)

    def stiffness(z, v, w):
        q = length_element(w.u)
        return q * z["curvature"] * (v["curvature"] + dot(normal(w), v["u"])) - dot(d(z["u"]), d(v["u"])) / q

    forms = {
        "mass": lumped(BilinearForm(named(inertia))),
        "stiffness": lumped(BilinearForm(named(stiffness))),
        "load": lumped(LinearForm(named(lambda z, v, w: v["curvature"] * length_element(w.u)))),
    }
    return cf.Model(cf.Equation(unknowns, slides=True, **forms))


@pytest.mark.parametrize(
    ("unknowns", "factor"),
    [
        (("u", "curvature", "c"), lambda w: 1),
        (("c", "u", "curvature"), lambda w: 1),
        (("curvature", "c", "u"), lambda w: 3 + w.u[1]),
    ],
)
@pytest.mark.slow
def test_a_field_in_the_curves_equation_stays_with_the_material(unknowns, factor):
    model, curve = resting_circle_with_a_field(unknowns, factor), uneven_circle(32)
    result = cf.run(model, curve, initial={"c": "x"}, end=0.5, step=1e-3, frames=1, engine="compiled")
    assert np.abs(result.curve.points - curve.points).max() > 0.1
    assert result.fields["c"] == pytest.approx(result.curve.points[:, 0], abs=0.01)


@pytest.mark.parametrize(
    ("function", "conserved", "cause"),
    [
        (lambda c, zeta, w: c * zeta * length_element(w.u) + d(c) * d(zeta), False, "has a gradient"),
        (lambda c, zeta, w: c * zeta * length_element(w.u) + d(c) * d(zeta), True, "has a gradient"),
        (lambda c, zeta, w: c * zeta, True, "no amount per length"),
        (lambda c, zeta, w: c * zeta * length_element(w.u) ** 2, True, "no amount per length"),
    ],
)
def test_a_mass_without_a_transport_term_is_refused_by_its_name(function, conserved, cause):
    @BilinearForm
    def storage(c, zeta, w):
        return function(c, zeta, w)

    equation, options = cf.Equation("c", mass=storage, conserved=conserved), {"end": 0.01, "step": 0.01}
    with pytest.raises(cf.InputError, match=f"'storage'.*{cause}"):
        cf.run(cf.Model(cf.motion(scheme="deturck"), equation), cf.circle(1, 8), initial={"c": 1}, **options)
    assert cf.run(cf.Model(cf.motion(), equation), cf.circle(1, 8), initial={"c": 1}, **options).steps == 1


@pytest.mark.parametrize(
    "options",
    [
        {"law": "elastic", "forcing": "curvature/2"},
        {"scheme": "dziuk", "forcing": "curvature/2"},
        {"scheme": "deturck", "forcing": "mean(curvature*x)"},
    ],
)
def test_the_sign_of_the_curvature_does_not_hang_on_a_tiny_signed_area(options):
    model, theta = cf.Model(cf.motion(**options), normal="left"), np.arange(32) * np.pi / 16
    curves = [np.c_[2.5 * np.cos(theta), np.sin(2 * theta) + bias * np.sin(theta)] for bias in (1e-6, -1e-6)]
    assert gap(*(cf.run(model, cf.Curve(points), end=0.06, step=0.02) for points in curves)) < 1e-4
