"""Fields and users' own equations on open curves."""

import numpy as np
import pytest
from skfem import BilinearForm, LinearForm
from support.common import drift, gap
from support.ends import cap, line, on_wall, quiet, run

import curvefem as cf
from curvefem.forms import at_first, at_last, d, length_element
from curvefem.models import dziuk

pytestmark = quiet


@BilinearForm
def diffusion(c, v, w):
    return d(c) * d(v) / length_element(w.u)


def steady(equation, initial=0):
    """An equation without a mass needs one step. Returns x and c."""
    compiled, assembled = (
        run(cf.Model(equation), line(9), initial={"c": initial}, end=1, step=1, engine=engine)
        for engine in ("compiled", "skfem")
    )
    assert gap(compiled, assembled) < 1e-12
    return compiled.curve.points[:, 0], compiled.fields["c"]


@pytest.mark.slow
def test_a_mass_and_a_given_value_hold_as_the_ends_slide_and_the_mesh_changes():
    model = cf.Model(on_wall(angle=60, forcing="c"), cf.field("c"), cf.field("b", last="2 + x"))
    result = run(model, cap(120), initial={"c": "1 + x/2", "b": "2 + x"}, end=0.8, remesh=True)
    assert len(set(result.diagnostics["nodes"])) > 1
    assert np.abs(result.curve.points[-1] - cap(120).points[-1]).max() > 0.1
    assert drift(result.diagnostics["mass_c"]) < 1e-12
    for frame in result.frames:
        assert frame.fields["b"][-1] == pytest.approx(2 + frame.curve.points[-1, 0], abs=1e-4)


def test_no_flux_lets_a_cosine_decay():
    result = run(cf.Model(cf.field("c")), line(), initial={"c": "cos(pi*x)"}, end=0.1)
    x = result.curve.points[:, 0]
    assert result.fields["c"] == pytest.approx(np.exp(-0.1 * np.pi**2) * np.cos(np.pi * x), abs=5e-4)


def test_given_values_follow_their_formulas():
    exact = "exp(-t)*sin(x + 2)"
    result = run(cf.Model(cf.field("c", first=exact, last=exact)), line(), initial={"c": exact}, end=1)
    errors = np.abs(result.fields["c"] - np.sin(result.curve.points[:, 0] + 2) / np.e)
    assert errors.max() < 1e-4
    assert errors[[0, -1]].max() < 1e-15


def test_a_flux_adds_its_mass():
    model = cf.Model(cf.field("c")).add("c", load=at_first(LinearForm(lambda v, w: 2 * v)))
    result = run(model, cap(60), initial={"c": 1}, end=0.05, step=0.01, engine="skfem", check=False)
    assert result.diagnostics["mass_c"] == pytest.approx(cap(60).length + 2 * result.diagnostics["time"])
    assert result.fields["c"].argmax() == 0


def test_a_flux_and_a_value():
    flux = at_first(LinearForm(lambda v, w: 2 * v))
    x, c = steady(cf.Equation("c", stiffness=diffusion, load=flux, last={"c": 1}))
    assert c == pytest.approx(1 + 2 * (1 - x))


def test_a_robin_condition():
    loss = at_last(BilinearForm(lambda c, v, w: 3 * c * v))  # −c′ = 3c
    x, c = steady(cf.Equation("c", stiffness=[diffusion, loss], first={"c": 7}))
    assert c == pytest.approx(4 - 3 * x)


def test_an_implicit_condition():
    radiation = at_last(LinearForm(lambda v, w: -(w.c**4) * v))  # −c′ = c⁴
    x, c = steady(cf.Equation("c", stiffness=diffusion, load=radiation, first={"c": 34}, implicit=True), 1)
    assert c == pytest.approx(18 - 16 * x)


def test_a_users_curve_follows_a_given_end():
    stiffness = BilinearForm(lambda u, phi, w: (d(u) * d(phi)).sum(axis=0) / length_element(w.u))
    equation = cf.Equation("u", mass=dziuk.mass, stiffness=stiffness, last={"u": (1, "1 - exp(-t)")})
    result = run(cf.Model(equation), line(17), end=30, step=0.02)
    x, y = result.curve.points.T
    assert y == pytest.approx((x + 1) / 2, abs=1e-9)
    assert x[[0, -1]] == pytest.approx([-1, 1], abs=1e-14)
