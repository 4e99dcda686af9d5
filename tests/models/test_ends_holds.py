"""Clamped and free ends."""

import numpy as np
import pytest
from scipy.integrate import solve_bvp
from skfem import BilinearForm
from support.common import drift, gap

import curvefem as cf
from curvefem.forms import d, dot, length_element, lumped

pytestmark = pytest.mark.filterwarnings("error::curvefem.CurvefemWarning")
CLAMPED, FREE = {"hold": "clamped"}, {"hold": "free"}


def line(nodes=65):
    return cf.Curve.from_function(lambda p: (2 * p, 0), nodes, closed=False)


def arc(nodes=65):
    return cf.Curve.from_function(lambda p: (np.cos(2 * p), np.sin(2 * p)), nodes, closed=False)


def beam(forcing=1e-4, first=CLAMPED, last=FREE, **options):
    return cf.Model(cf.motion("elastic", forcing=forcing, first=first, last=last, **options), normal="left")


@pytest.mark.parametrize(
    ("first", "last", "share"), [(CLAMPED, FREE, 1 / 8), (FREE, CLAMPED, 1 / 8), (CLAMPED, CLAMPED, 1 / 384)]
)
def test_a_beam_deflects_as_in_the_linear_theory(first, last, share):
    model, options = beam(first=first, last=last), {"end": 40, "step": 1, "engine": "skfem", "check": False}
    errors = [
        cf.run(model, line(n), **options).curve.points[:, 1].max() / (1e-4 * 2**4 * share) - 1
        for n in (33, 65)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)
    assert abs(errors[1]) < 2.5e-3


def test_a_cantilever_that_keeps_its_length_bends_into_the_elastica():
    def rod(s, z):
        _, _, angle, bend, slope = z  # the bend is toward the left
        return np.cos(angle), np.sin(angle), bend, slope, 0.5 - bend**3 / 2

    s = np.linspace(0, 2, 50)
    exact = solve_bvp(rod, lambda a, b: np.r_[a[:3], b[3:]], s, np.zeros((5, 50)), tol=1e-8).y[:2, -1]
    result = cf.run(beam(0.5, keep_length=True), line(), end=20, remesh=True, tolerance=1e-5, frames=10)
    assert exact[1] > 0.8
    assert result.curve.points[-1] == pytest.approx(exact, abs=1e-3)
    assert drift(result.diagnostics["length"]) < 1e-12


def test_the_engines_agree_and_the_material_carries_free_ends():
    def run(engine, **options):
        model = beam(0, FREE, FREE, keep_length=True, **options)
        return cf.run(model, arc(), end=0.05, step=0.005, order=2, engine=engine, check=False)

    carried = run("compiled", source=[3, 0])
    assert gap(carried, run("skfem", source=[3, 0])) < 1e-10
    assert carried.curve.points == pytest.approx(run("skfem").curve.points + np.array([0.15, 0]), abs=2e-3)


def test_a_clamp_keeps_the_tangent_of_a_bent_curve_and_not_its_first_edge():
    result = cf.run(beam(0), arc(17), end=100, step=0.1, check=False)
    assert result.curve.points[:, 0] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
def test_an_own_equation_can_leave_an_end_to_its_forms(engine):
    """A spring of no rest length: u_t = u_pp, with u_p = 0 at the free end."""
    mass, stiffness = BilinearForm(lambda u, v, w: dot(u, v)), BilinearForm(lambda u, v, w: dot(d(u), d(v)))
    model = cf.Model(cf.Equation("u", mass=lumped(mass), stiffness=stiffness, last={"u": "free"}))
    start = cf.Curve.from_function(lambda p: (np.sin(np.pi * p / 2), 0), 65, closed=False)
    result = cf.run(model, start, end=0.2, step=0.004, order=2, engine=engine, check=False)
    assert result.curve.length == pytest.approx(np.exp(-0.2 * np.pi**2 / 4), rel=2e-4)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: cf.motion(first=FREE), "belongs to elastic flow"),
        (lambda: beam(first={"hold": "clamp"}), "Did you mean 'clamped'"),
        (lambda: beam(first={"hold": "free", "wall": "y"}), "Remove the wall"),
        (lambda: cf.run(beam(keep_area=True), arc(), end=1), "needs fixed ends"),
        (lambda: cf.run(beam(), cf.circle(), end=1), "the curve is closed"),
        (lambda: cf.converge(beam(), exact={"x": "p", "y": 0}, closed=False, nodes=9, end=1), "free end"),
        (
            lambda: cf.Equation("u", mass=BilinearForm(lambda u, v, w: length_element(w.u)), first=FREE),
            'write {"u": "free"}',
        ),
    ],
)
def test_a_mistake_is_named(attempt, message):
    with pytest.raises(cf.InputError, match=message):
        attempt()
