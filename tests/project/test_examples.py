"""Each example runs as its file says, gives no warning, and shows its physics."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.common import EXAMPLES, drift, gap

import curvefem as cf
from curvefem.geometry.distance import differences

pytestmark = pytest.mark.slow
TESTED_BELOW = {
    "active_contour",
    "anisotropic",
    "bao_zhao",
    "cahn_hilliard",
    "crawling_cell",
    "crowd",
    "deflated_vesicle",
    "drops",
    "grain_boundary",
    "polarising_cell",
    "pseudopods",
    "surface_diffusion",
    "turing_growth",
    "vesicle",
}


def run(name, settings=None, **options):
    model = EXAMPLES / f"{name}.py"
    return cf.run_case(
        EXAMPLES / f"{name}.toml", settings=settings, model=model if model.exists() else None, **options
    )


def quiet(name):
    result = run(name)
    assert (result.status, result.warnings) == ("finished", [])
    return result


def example(name):
    """Its result, once its first steps have agreed between the engines."""
    result = quiet(name)
    assert result.engine == "compiled"
    start = {"time.end": 2.5 * result.time / result.steps}
    assert gap(run(name, start, engine="compiled"), run(name, start, engine="skfem")) < 1e-9
    return result


@pytest.mark.parametrize("name", sorted({path.stem for path in EXAMPLES.glob("*.toml")} - TESTED_BELOW))
def test_every_other_example_ends_without_a_warning(name):
    result = run(name)
    assert result.status in ("finished", "stopped")
    assert result.warnings == []


def upward_crossings(values, level):
    return int(np.sum((values < level) & (np.roll(values, -1) >= level)))


def test_the_cell_crawls_more_than_its_diameter():
    result = example("crawling_cell")
    travelled = result.curve.centroid - result.frames[0].curve.centroid
    assert travelled[0] > 2 * 20 / np.pi
    assert upward_crossings(result.fields["a"], 0.5) == 1
    assert drift(result.diagnostics["area"]) < 1e-10
    assert drift(result.diagnostics["mass_a"] + result.diagnostics["mass_b"]) < 1e-12


def test_the_turing_pattern_gains_peaks_as_the_curve_grows():
    result = example("turing_growth")
    early, late = (upward_crossings(result.frames[number].fields["a"], 1.5) for number in (10, -1))
    assert late >= 2 * early >= 4
    assert result.curve.length > 3 * 2 * np.pi


def test_surface_diffusion_shortens_on_every_step_and_ends_in_the_circle_of_equal_area():
    result = example("surface_diffusion")
    area = np.pi * (1 + 0.35**2 / 2)
    assert np.hypot(*result.curve.points.T) == pytest.approx(np.sqrt(area / np.pi), rel=1e-3)
    for order in (1, 2):
        engine = "skfem" if order == 1 else "compiled"
        model, start = cf.Model(cf.motion("surface-diffusion")), result.frames[0].curve
        steps = cf.run(model, start, end=0.006, step=4e-5, order=order, frames=150, engine=engine)
        assert len(steps.frames) == 151
        assert (np.diff(steps.diagnostics["length"]) < 0).all()


def test_anisotropic_flow_tends_to_the_wulff_shape():
    result = example("anisotropic")
    theta = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    z = (1 + 0.05 * np.cos(4 * theta) - 0.2j * np.sin(4 * theta)) * np.exp(1j * theta)  # γn + γ′τ
    wulff = cf.Curve(np.column_stack([z.real, z.imag]))
    wulff = cf.Curve(wulff.points * np.sqrt(result.curve.area / wulff.area))
    assert differences(result.frames[-1], cf.Frame(0, wulff, {}, wulff.points))["distance"] < 1e-3
    assert drift(result.diagnostics["area"]) < 1e-10


def test_cahn_hilliard_separates_the_phases_and_keeps_their_total():
    result = example("cahn_hilliard")
    c, masses = result.fields["c"], result.diagnostics["mass_c"]
    assert np.mean(np.abs(c) > 0.8) > 0.6
    assert np.abs(c).max() == pytest.approx(1, abs=0.05)
    assert np.abs(masses - masses[0]).max() < 1e-12
    assert np.mean(result.curve.curvature[c > 0.8]) > np.mean(result.curve.curvature[c < -0.8]) + 1


def test_the_cell_grows_pseudopods_that_split_and_give_way():
    result = quiet("pseudopods")
    peaks = np.array([upward_crossings(frame.fields["a"], 5) for frame in result.frames])
    assert np.sum(np.diff(peaks) > 0) >= 2
    assert np.sum(np.diff(peaks) < 0) >= 2
    for frame in result.frames[10::10]:  # the activator sits on a tip, and the outline has a neck
        assert frame.curve.curvature[frame.fields["a"].argmax()] > 2
        assert frame.curve.curvature.min() < 0
    assert drift(result.diagnostics["area"]) < 1e-10


def test_noise_polarises_the_cell():
    result = example("polarising_cell")
    assert np.ptp(result.frames[0].fields["a"]) == 0
    assert upward_crossings(result.fields["a"], 0.6) == 1
    assert np.hypot(*result.curve.centroid) > 2


def test_the_deflated_vesicle_turns_biconcave():
    result = quiet("deflated_vesicle")
    assert max(drift(result.diagnostics[name]) for name in ("length", "area")) < 1e-12
    assert np.ptp(result.diagnostics["nodes"]) > 0
    assert upward_crossings(result.curve.curvature, 0) == 2
    assert result.diagnostics["energy"][-1] < 0.6 * result.diagnostics["energy"][0]


def test_the_active_contour_finds_the_object_to_a_pixel_or_two():
    z = quiet("active_contour").curve.points @ [1, 1j] - (64 + 64j)
    assert np.abs(np.abs(z) - 30 - 9 * np.cos(5 * np.angle(z))).max() < 2


def test_a_grain_grows_at_the_speed_that_its_solute_allows():
    assert 0.85 < quiet("grain_boundary").diagnostics["front_speed"][-1] < 1

    def circle(t, state):
        radius, c = state
        speed = 4 * c**2 - 1 / radius
        return speed, 1 - c - abs(speed) * c - c * speed / radius

    result = run("grain_boundary", {"parameters.ripple": 0, "output.frames": 1})
    radius, c = solve_ivp(circle, (0, result.time), [3, 0], rtol=1e-9, atol=1e-12).y[:, -1]
    assert np.hypot(*result.curve.points.T) == pytest.approx(radius, rel=2e-4)
    assert result.fields["c"] == pytest.approx(c, rel=2e-4)


@pytest.mark.filterwarnings("ignore::curvefem.CurvefemWarning")  # the long steps are not accurate
def test_bao_and_zhao_keep_the_area_and_shorten_the_curve_at_any_step():
    result = quiet("bao_zhao")
    assert np.hypot(*result.curve.points.T) == pytest.approx(np.sqrt(2.8 * 0.4), rel=1e-3)
    long_steps = run("bao_zhao", {"time.step": 0.05}, engine="compiled")
    assert long_steps.status == "finished"
    for each in (result, long_steps):
        assert drift(each.diagnostics["area"]) < 1e-13
        assert (np.diff(each.diagnostics["length"]) < 0).all()


@pytest.mark.filterwarnings("ignore::curvefem.CurvefemWarning")  # the sides of a polygon touch a little early
def test_the_vesicle_keeps_its_length_and_touches_itself_at_the_known_pressure():
    result = quiet("vesicle")
    assert result.diagnostics["length"][1:] == pytest.approx(2 * np.pi, rel=1e-4)
    assert result.curve.edge_lengths == pytest.approx(2 * np.pi / 256, rel=1e-5)

    def waist(nodes):
        settings = {"parameters.pressure": 5.247, "curve.nodes": nodes, "time.step": 0.01, "output.frames": 1}
        return 2 * run("vesicle", settings, engine="compiled").curve.points[nodes // 4, 1]

    coarse, fine = waist(128), waist(256)
    slope = (fine - result.diagnostics["waist"][-1]) / (5.247 - 5.2)
    assert 5.247 - (4 * fine - coarse) / 3 / slope == pytest.approx(5.247, abs=5e-4)


def test_the_film_breaks_into_two_caps_of_half_its_area():
    result, angle = quiet("drops"), np.radians(160)
    assert [each.kind for each in result.events] == ["split"]
    radius = np.sqrt(result.diagnostics["area"][0] / 2 / (angle - np.sin(angle) * np.cos(angle)))
    assert [each.length for each in result.curves.values()] == pytest.approx(
        [2 * angle * radius] * 2, rel=0.03
    )
    assert drift(result.diagnostics["area"]) < 1e-4


def test_the_cells_of_the_crowd_meet_and_stay_apart():
    result = run("crowd", {"time.end": 5, "output.frames": 5, "output.monitors.least": "min(gap)"})
    assert (result.status, result.warnings, len(result.curves)) == ("finished", [], 36)
    assert 0.5 < result.diagnostics["least"][-1] < 3 < result.diagnostics["least"][0]
