"""Each example runs as its file says, shows its physics, and is the same on both engines."""

import numpy as np
import pytest
from conftest import EXAMPLES, drift, gap

import curvefem as cf
from curvefem.geometry.distance import differences


@pytest.fixture
def example(cli):
    def run(name, *settings):
        model = ["--model", EXAMPLES / f"{name}.py"] * (EXAMPLES / f"{name}.py").exists()
        arguments = ["run", EXAMPLES / f"{name}.toml", *model]
        cli(*arguments, *settings, "--out", "whole")
        result = cf.load("whole")
        assert (result.status, result.engine) == ("finished", "compiled")
        for engine in ("compiled", "skfem"):
            cli(
                *arguments,
                "--set",
                f"time.end={10.5 * result.time / result.steps}",
                "--engine",
                engine,
                "--out",
                engine,
            )
        assert gap(cf.load("compiled"), cf.load("skfem")) < 1e-9
        return result

    return run


def upward_crossings(values, level):
    return int(np.sum((values < level) & (np.roll(values, -1) >= level)))


def test_the_cell_crawls_more_than_its_diameter(example):
    result = example("crawling_cell")
    travelled = result.curve.centroid - result.frames[0].curve.centroid
    assert travelled[0] > 2 * 20 / np.pi
    assert upward_crossings(result.fields["a"], 0.5) == 1
    assert drift(result.diagnostics["area"]) < 1e-10
    assert drift(result.diagnostics["mass_a"] + result.diagnostics["mass_b"]) < 1e-12


def test_the_turing_pattern_gains_peaks_as_the_curve_grows(example):
    result = example("turing_growth")
    early, late = (upward_crossings(result.frames[number].fields["a"], 1.5) for number in (10, -1))
    assert late >= 2 * early >= 4
    assert result.curve.length > 3 * 2 * np.pi


def test_surface_diffusion_shortens_on_every_step_and_ends_in_the_circle_of_equal_area(example):
    result = example("surface_diffusion")
    area = np.pi * (1 + 0.35**2 / 2)
    assert np.hypot(*result.curve.points.T) == pytest.approx(np.sqrt(area / np.pi), rel=1e-3)
    for order in (1, 2):
        engine = "skfem" if order == 1 else "compiled"
        model, start = cf.Model(cf.motion("surface-diffusion")), result.frames[0].curve
        steps = cf.run(model, start, end=0.006, step=4e-5, order=order, frames=150, engine=engine)
        assert len(steps.frames) == 151
        assert (np.diff(steps.diagnostics["length"]) < 0).all()


def test_anisotropic_flow_tends_to_the_wulff_shape(example):
    result = example("anisotropic")
    theta = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    z = (1 + 0.05 * np.cos(4 * theta) - 0.2j * np.sin(4 * theta)) * np.exp(1j * theta)  # γn + γ′τ
    wulff = cf.Curve(np.column_stack([z.real, z.imag]))
    wulff = cf.Curve(wulff.points * np.sqrt(result.curve.area / wulff.area))
    assert differences(result.frames[-1], cf.Frame(0, wulff, {}, wulff.points))["distance"] < 1e-3
    assert drift(result.diagnostics["area"]) < 1e-10


def test_cahn_hilliard_separates_the_phases_and_keeps_their_total(example):
    result = example("cahn_hilliard")
    c, masses = result.fields["c"], result.diagnostics["mass_c"]
    assert np.mean(np.abs(c) > 0.8) > 0.6
    assert np.abs(c).max() == pytest.approx(1, abs=0.05)
    assert np.abs(masses - masses[0]).max() < 1e-12
    assert np.mean(result.curve.curvature[c > 0.8]) > np.mean(result.curve.curvature[c < -0.8]) + 1
