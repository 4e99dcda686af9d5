"""Remeshing and positive fields, on outlines with corners."""

from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skfem import BilinearForm
from support.common import airfoil, drift

import curvefem as cf
from curvefem import native
from curvefem.forms import d, length_element
from curvefem.geometry.curve import turning_number

pytestmark = pytest.mark.filterwarnings("error::curvefem.CurvefemWarning")
CHOSEN = {"remesh": True, "engine": "compiled", "frames": 4}
ELL = cf.Curve([[0, 0], [3, 0], [3, 1], [1, 1], [1, 2], [0, 2]], columns={"signal": [0, 0, 9, 0, 1, 0]})


def random_polygon(seed, scale):
    """Random corners in the order of their angles around a point, which makes the polygon simple."""
    random = np.random.default_rng(seed)
    corners = random.integers(4, 14)
    angles = (np.arange(corners) + random.uniform(0, 0.9, corners)) * 2 * np.pi / corners
    z = random.uniform(0.2, 1, corners) * np.exp(1j * angles * random.choice([-1, 1]))
    points = np.column_stack([z.real * random.uniform(1, 4), z.imag]) + random.normal(size=2) * 30
    return cf.Curve(scale * points, columns={"c": random.uniform(0, 1, corners) * scale**-2})


@settings(max_examples=9, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(-9, 6), st.sampled_from(["deturck", "bgn", "surface-diffusion"]))
@pytest.mark.slow
def test_random_polygons_at_any_scale_hold_the_area_law_and_their_mass(seed, exponent, kind):
    curve = random_polygon(seed, 10.0**exponent)
    if kind == "surface-diffusion":
        motion, end, rate, diffusivity = cf.motion(kind), curve.area**2 / 500, 0, 1 / curve.area
    else:
        motion, end, rate, diffusivity = cf.motion(scheme=kind), curve.area / 25, -2 * np.pi, 1
    result = cf.run(
        cf.Model(motion, cf.field("c", diffusivity=diffusivity, positive=True)),
        curve,
        end=end,
        tolerance=3e-4,
        **CHOSEN,
    )
    assert result.status == "finished"
    areas, times = result.diagnostics["area"], result.diagnostics["time"]
    assert np.abs(areas - curve.area - rate * times).max() < 1e-3 * curve.area
    assert result.diagnostics["mass_c"] == pytest.approx(
        curve.integrate(curve.columns["c"]), rel=1e-11, abs=0
    )
    assert result.diagnostics["min_c"].min() >= 0


@pytest.mark.parametrize("scheme", ["dziuk", "deturck", "bgn"])
@pytest.mark.slow
def test_corners_and_columns_are_kept_and_so_are_area_and_mass(scheme):
    model = cf.Model(cf.motion(scheme=scheme, keep_area=True), cf.field("c", diffusivity=3))
    result = cf.run(model, ELL, initial={"c": "signal"}, end=0.5, **CHOSEN)
    start = result.frames[0]
    for corner, value in zip(ELL.points, ELL.columns["signal"], strict=True):
        (node,) = np.flatnonzero((start.curve.points == corner).all(axis=1))
        assert start.fields["c"][node] == value
    assert len(set(result.diagnostics["nodes"])) > 1
    assert result.diagnostics["area"] == pytest.approx(4, rel=1e-12)
    assert result.diagnostics["mass_c"] == pytest.approx(9 * 3 / 2 + 1, rel=1e-12)


def test_the_airfoil_keeps_its_area_and_remeshing_compiles_nothing():
    misses = native.load.cache_info().misses
    result = cf.run(cf.Model(cf.motion("surface-diffusion")), airfoil(), end=0.02, **CHOSEN)
    assert drift(result.diagnostics["area"]) < 1e-4
    assert result.curve.length < 0.9 * airfoil().length
    assert native.load.cache_info().misses <= misses + 1


def test_elastic_flow_ties_no_loop_at_sharp_corners():
    star = cf.Curve.from_function(
        lambda p: (
            np.array([np.cos(2 * np.pi * p), np.sin(2 * np.pi * p)]) * (1.5 + np.cos(10 * np.pi * p) / 2)
        ),
        10,
    )
    coarse, fine = (
        cf.run(cf.Model(cf.motion("elastic")), star, end=0.02, tolerance=t, **CHOSEN) for t in (1e-3, 1e-4)
    )
    assert turning_number(coarse.curve) == turning_number(fine.curve) == 1
    assert coarse.curve.length == pytest.approx(fine.curve.length, rel=3e-3)


@pytest.mark.parametrize("age", [1e-5, 1e-7])
def test_nodes_follow_a_narrow_peak_on_a_fixed_curve_whose_corners_stay(age):
    square = cf.Curve([[-1, 0], [1, 0], [1, 2], [-1, 2]])
    initial = {"c": f"exp(-((x - 0.123)^2 + y^2)/(4*{age}))"}  # the heat kernel at this age
    result = cf.run(cf.Model(cf.field("c")), square, initial=initial, end=1000 * age, **CHOSEN)
    x, y = result.curve.points.T
    expected = np.exp(-((x - 0.123) ** 2) / (4004 * age)) * (y == 0) / np.sqrt(1001)
    assert result.fields["c"] == pytest.approx(expected, abs=3e-4)
    assert result.diagnostics["mass_c"] == pytest.approx(np.sqrt(4 * np.pi * age), rel=1e-3)
    assert (result.curve.length, result.curve.area) == pytest.approx((8, 4), rel=1e-14)
    assert result.diagnostics["nodes"].max() < 1000


def test_a_corner_that_no_mesh_resolves_draws_a_warning():
    model = cf.Model(cf.motion(strength=0, source=(1, 0)))
    with pytest.warns(cf.CurvefemWarning, match="corner near .* the tolerance is not met"):
        cf.run(model, ELL, end=0.02, tolerance=1e-3, **CHOSEN)


@pytest.mark.parametrize("width", [0, 1e-9, 0.02])
def test_a_thin_finger_retracts(width):
    finger = cf.Curve([[0, 0], [4, 0], [4, 2], [6, 2], [4, 2 + width], [4, 4], [0, 4]])
    model = cf.Model(cf.motion(scheme="deturck"), cf.field("c"))
    with pytest.warns(cf.CurvefemWarning, match="spike") if width < 1e-6 else nullcontext():
        result = cf.run(model, finger, initial={"c": 1}, end=0.5, tolerance=1e-3, **CHOSEN)
    assert result.curve.area == pytest.approx(finger.area - np.pi, rel=2e-3)
    assert result.diagnostics["mass_c"] == pytest.approx(finger.length, rel=1e-12)


def test_a_conserved_mass_of_ones_own_is_kept_too():
    mass = BilinearForm(lambda c, v, w: (2 + w.u[0]) * c * v * length_element(w.u))
    diffusion = BilinearForm(lambda c, v, w: d(c) * d(v) / length_element(w.u))
    model = cf.Model(
        cf.motion(scheme="deturck"), cf.Equation("c", mass=mass, stiffness=diffusion, conserved=True)
    )
    result = cf.run(model, ELL, initial={"c": "1 + y"}, end=0.2, tolerance=1e-3, **CHOSEN)

    def total(frame):  # Simpson's rule, which is exact for a product of two linear functions
        a, c = 2 + frame.curve.points[:, 0], frame.fields["c"]
        a_next, c_next = np.roll(a, -1), np.roll(c, -1)
        return frame.curve.edge_lengths @ (a * c + (a + a_next) * (c + c_next) + a_next * c_next) / 6

    assert len(set(result.diagnostics["nodes"])) > 1
    assert drift(np.array([*map(total, result.frames)])) < 1e-12


def test_what_depends_on_the_reference_mesh_is_refused():
    in_p = cf.Equation("c", mass=BilinearForm(lambda c, v, w: c * v))
    for equation, reason in (
        (cf.field("c", reaction="sin(theta)"), "reads 'theta'"),
        (in_p, "per arc length"),
    ):
        with pytest.raises(cf.InputError, match=reason):
            cf.run(cf.Model(cf.motion(), equation), ELL, initial={"c": 1}, end=1, remesh=True)


@pytest.mark.parametrize("steps", [{"step": 1e-3, "order": 2}, {"tolerance": 1e-3}], ids=str)
@pytest.mark.slow
def test_a_positive_field_has_no_undershoot_where_a_plain_one_has(steps):
    def lowest(positive):
        model = cf.Model(cf.motion(scheme="deturck"), cf.field("c", diffusivity=1e-3, positive=positive))
        result = cf.run(model, ELL.resample(200), initial={"c": "x > 2"}, end=0.1, engine="compiled", **steps)
        assert drift(result.diagnostics["mass_c"]) < 1e-12
        return result.diagnostics["min_c"].min(), " ".join(result.warnings)

    with pytest.warns(cf.CurvefemWarning):
        (plain, advice), (positive, doubts) = lowest(False), lowest(True)
    assert plain < -0.05
    assert "fields.c.positive = true" in advice
    assert positive >= 0
    assert "negative" not in doubts


def test_a_positive_field_that_its_equation_drives_below_zero_ends_the_run():
    model = cf.Model(cf.field("c", reaction=-2, positive=True))
    result = cf.run(model, cf.circle(1, 3), initial={"c": 1}, end=1, engine="compiled")
    assert (result.status, result.time) == ("diverged", pytest.approx(0.5))
    assert "declared positive" in result.message


def test_nodes_find_a_source_and_a_forcing_that_lie_between_them():
    spot = "exp(-((x - 0.6)^2 + (y - 0.8)^2)/1e-4)"  # its integral along the unit circle is √π/100
    circle, along = cf.circle(1, 1024), np.sqrt(np.pi) / 100
    result = cf.run(
        cf.Model(cf.field("c", reaction=f"1 + 100*{spot}")), circle, initial={"c": 1}, end=1, **CHOSEN
    )
    assert result.diagnostics["mass_c"][-1] == pytest.approx(2 * circle.length + 100 * along, rel=1e-3)
    ray = "exp(-(atan2(y, x) - 1)^2/1e-4)"
    pushed = cf.run(cf.Model(cf.motion(forcing=f"1 + {ray}")), cf.circle(1, 256), end=0.05, **CHOSEN)
    rest = cf.run(cf.Model(cf.motion(forcing=1)), cf.circle(1, 256), end=0.05, **CHOSEN)
    assert pushed.curve.area - rest.curve.area == pytest.approx(along * np.expm1(0.05), rel=0.05)
