"""What a run and its twin would both miss. `known.py` has a further problem of most of these kinds."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support.known import RING, case, line, run

import curvefem as cf

pytestmark = pytest.mark.slow
OSCILLATOR = cf.Model(cf.field("a", reaction="b"), cf.field("b", reaction="-a"))


@pytest.mark.parametrize(
    "forcing",
    [
        "1 - 2*(abs(hypot(x, y) - 20.005) < 0.005)",
        lambda x, y: 1 - 2 * np.exp(-(((np.hypot(x, y) - 20) / 0.01) ** 2)),
    ],
    ids=["band", "function"],
)
def test_a_front_does_not_pass_a_thin_barrier(forcing):
    model = cf.Model(cf.motion(forcing=forcing))
    result = run(model, cf.circle(2, 32), end=24, check=False)
    assert np.hypot(*result.curve.points.T) == pytest.approx(19.995, abs=0.01)


def test_a_front_is_pinned_by_a_small_obstacle():
    walls = {"first": {"wall": "x + 1"}, "last": {"wall": "x - 1"}}
    forcing = "0.2 - 400*exp(-((x - 0.3137)^2 + (y - 5)^2)/0.01^2)"
    model = cf.Model(cf.motion(scheme="deturck", forcing=forcing, **walls), normal="left")
    result = run(model, line(-1, 1), end=100, remesh=True)
    assert result.curve.points[:, 1].min() == pytest.approx(5, abs=0.03)
    # On each side, it rests as an arc of the radius 1/0.2 that meets the wall at a right angle.
    rises = result.curve.points[[0, -1], 1] - result.curve.points[:, 1].min()
    assert rises == pytest.approx(5 - np.sqrt(25 - np.array([1.3137, 0.6863]) ** 2), abs=0.005)
    assert result.warnings == []


def test_a_field_takes_up_a_thin_source_that_its_curve_sweeps_over():
    source = "exp(-((hypot(x, y) - 7)/0.004)^2)"
    model = cf.Model(cf.motion(forcing=1, strength=0), cf.field("c", reaction=source))
    result = run(model, cf.circle(1, 256), initial={"c": 0}, end=9)
    assert result.diagnostics["mass_c"][-1] == pytest.approx(2 * np.pi * 7 * 0.004 * np.pi**0.5, rel=1e-3)


def test_fixed_steps_warn_of_a_barrier_that_they_pass():
    result = case("barrier", {"curve.remesh": False, "curve.nodes": 64, "time.step": 1})
    assert any("passes in one step" in warning for warning in result.warnings)


def test_a_groove_forms():
    assert case("groove").diagnostics["depth"][-1] == pytest.approx(1.36e-8, rel=0.005)


def test_a_long_line_lifts_off_beside_its_fixed_ends():
    """y_t = y_xx + f, which leaves the end with the slope 2 f √(t/π)."""
    model = cf.Model(cf.motion(scheme="deturck", forcing=0.1), normal="left")
    x, y = run(model, line(0, 100, 17), end=0.01, remesh=True, tolerance=1e-5).curve.points[1]
    assert y / x == pytest.approx(0.2 * math.sqrt(0.01 / math.pi), rel=0.1)


def test_rest_is_found_at_its_time_for_any_threshold():
    early, late = (case("at-rest", {"time.stop": f"max(abs(speed)) < {each}"}).time for each in (1e-3, 1e-9))
    assert early == pytest.approx(2.479, rel=0.005)
    assert late - early == pytest.approx(math.log(1e6) / 3, rel=0.01)  # the slowest mode has the rate 3


@pytest.mark.parametrize(
    ("stop", "time"),
    [
        ("(t > 5.2)*(t < 5.203)", 5.2),
        ("max(b) > 0.99999", 1.5 * math.pi - math.acos(0.99999)),
        ("(a - 0.3)^2 < 1e-6", math.acos(0.301)),
        (lambda a, b: (a < 0) & (b > -0.5) & (b < -0.498), 5 * math.pi / 6),
    ],
)
def test_a_stop_that_holds_only_briefly(stop, time):
    result = run(OSCILLATOR, RING, initial={"a": 1, "b": 0}, end=9, stop=stop, tolerance=1e-5)
    assert (result.status, result.time) == ("stopped", pytest.approx(time, abs=2e-3))


@pytest.mark.parametrize("stop", ["sqrt(min(a)) > 2", "log(a) > 1", "max(sqrt(a - 0.5)) > 9"])
def test_a_stop_that_is_not_a_number_draws_a_warning(stop):
    (warning,) = run(OSCILLATOR, RING, initial={"a": 1, "b": 0}, end=3, stop=stop).warnings
    assert "not a number" in warning


@pytest.mark.parametrize("reaction", ["-c/(c + 0.001)", "-300*c", "-tanh(900*c)"])
def test_a_field_that_loses_its_sign_draws_a_warning(reaction):
    result = case("uptake", {"fields.c.reaction": reaction})
    assert any("has gone negative" in warning for warning in result.warnings)


def test_a_field_that_is_driven_below_zero_draws_none():
    assert case("uptake", {"fields.c.reaction": "-1 - c/10"}).warnings == []


def test_a_positive_label_that_smears_draws_a_warning():
    model = cf.Model(cf.motion(scheme="deturck", keep_area=True), cf.field("c", diffusivity=0, positive=True))
    result = run(
        model, cf.ellipse(3, 1, 512), initial={"c": "1 + tanh(10*sin(theta + 1))"}, end=3, remesh=True
    )
    assert "the field 'c' is likely off" in result.warnings[0]


def test_a_random_coefficient_is_refused_with_a_tolerance():
    random = np.random.default_rng(0)
    model = cf.Model(cf.field("c", reaction=lambda c: random.standard_normal(np.shape(c))))
    with pytest.raises(cf.InputError, match="draws random numbers"):
        cf.run(model, RING, initial={"c": 1}, end=0.1, tolerance=1e-2)
    result = run(model, RING, initial={"c": 1}, end=0.1, step=0.02, engine="skfem")
    assert "error of this run is unknown" in result.warnings[0]


@pytest.mark.parametrize("ramp", ["max(x, 0)", "(x + abs(x))/2", "where(x > 0, x, 0)"])
def test_ends_stick_at_the_corner_of_a_wall_and_go_on(ramp):
    walls = {"motion.first.wall": f"y - 1 - 0.3*{ramp}", "motion.last.wall": f"-y - 1 - 0.3*{ramp}"}
    result = case("wall-corner", walls)
    assert (result.status, result.warnings) == ("finished", [])
    found = [result.diagnostics[name][-1] for name in ("tip", "foot")]
    assert found == pytest.approx([1.173, 0.983], abs=1e-3)  # with smooth walls that are rounded over 0.001


def test_ends_stay_at_the_mouth_of_a_channel_under_a_weak_forcing():
    walls = {"motion.first.wall": "y - 1 - 2*max(x, 0)", "motion.last.wall": "-y - 1 - 2*max(x, 0)"}
    result = case("wall-corner", walls | {"motion.forcing": 0.5, "time.end": 20})
    assert result.diagnostics["foot"][-1] == pytest.approx(0, abs=1e-3)
    assert result.diagnostics["tip"][-1] == pytest.approx(2 - math.sqrt(3), abs=1e-3)


def test_a_straight_line_that_turns_takes_few_steps():
    disc = {"wall": "x^2 + y^2 - 1"}
    motion = cf.motion(scheme="deturck", forcing="x*cos(t) + y*sin(t)", first=disc, last=disc)
    result = run(cf.Model(motion, normal="left"), line(-1, 1), end=0.5, frames=1)
    assert result.steps < 700
    assert result.uncertainty["curve"] < 3e-4


def test_a_heat_wave_follows_the_similarity_solution():
    """c(x/√t) for the diffusivity c³. Integrate back from a front at 1, and scale c to 1 at the wall."""

    def slopes(place, z):
        c, flux = z
        return flux / c**3, -place * flux / c**3 / 2

    c = (1.5e-9) ** (1 / 3)  # just behind the front, c³ = 3 (1 − x/√t)/2 and the flux is −c/2
    at_the_wall = solve_ivp(slopes, (1 - 1e-9, 0), [c, -c / 2], rtol=1e-10, atol=1e-14).y[0, -1]
    result = case("heat-wave")
    x, c = result.curve.points[:, 0], result.fields["c"]
    front = brentq(lambda place: np.interp(place, x, c) - 0.01, 0, 5)
    assert front == pytest.approx(at_the_wall**-1.5, rel=0.01)
    assert result.warnings == []


def test_a_hopeless_run_gives_up_at_the_same_step_however_fast_the_machine(monkeypatch):
    model = cf.Model(cf.field("a", reaction="1e9*(b - a)"), cf.field("b", reaction="1e9*(a - b)"))
    results = []
    for seconds in (1e-4, 1):
        monkeypatch.setattr("curvefem.simulation.loop.BATCH_SECONDS", seconds)
        results.append(run(model, cf.circle(nodes=16), initial={"a": 2, "b": 0}, end=1, frames=1))
    assert {(each.status, each.steps, each.time) for each in results} == {
        ("diverged", 40_000, results[0].time)
    }


@pytest.mark.parametrize(("width", "warns"), [(1e-3, True), (0.3, False)])
def test_a_network_says_that_it_may_miss_a_narrow_barrier(width, warns):
    front = cf.Curve(np.linspace((0.1, 1), (0.1, 0), 17), closed=False)
    network = cf.Network([front], border=[(0, 0), (1, 0), (1, 1), (0, 1)])
    model = cf.Model(cf.motion(forcing=f"normal_x*(1 - 2*exp(-((x - 0.503)/{width})^2))"))
    result = cf.run(model, network, end=0.6, remesh=True, frames=10, check=False)
    assert any("may miss" in each for each in result.warnings) == warns


def test_a_circle_at_rest_stays_where_it_is_with_a_label_on_it():
    result = case("resting")
    assert np.abs(result.diagnostics["X"]).max() < 1e-3
    assert result.warnings == []
