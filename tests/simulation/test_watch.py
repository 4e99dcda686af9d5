"""No wrong run ends in silence: each case is right or warns, and is right with a tolerance."""

import json
import warnings

import numpy as np
import pytest
from support.common import ROOT, airfoil

import curvefem as cf

CHOSEN = {"time.tolerance": 1e-4, "curve.remesh": True}


def run(name, settings=None, **options):
    with warnings.catch_warnings(action="ignore", category=cf.CurvefemWarning):
        return cf.run_case(
            ROOT / f"tests/data/runs/{name}.toml", settings=settings, engine="compiled", **options
        )


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("rod", "time.tolerance"),
        ("finger", "fields.c.positive"),
        ("exchange", "time.tolerance"),
        ("outlives", "time.tolerance"),
        ("peaks", "curve.remesh"),
        ("spike", "crosses itself, or touches"),
    ],
)
@pytest.mark.slow
def test_a_case_that_goes_wrong_with_fixed_steps_warns_and_names_the_cure(name, cure, tmp_path):
    run(name, output=tmp_path)
    given = json.loads((tmp_path / "summary.json").read_text())["warnings"]
    assert any(cure in warning for warning in given)
    assert sum("likely off" in warning for warning in given) <= 1


def test_a_box_that_is_pushed_inward_is_extinct_and_does_not_turn_inside_out():
    fixed, chosen = run("inside-out"), run("inside-out", CHOSEN | {"time.tolerance": 1e-3})
    assert fixed.status == chosen.status == "extinct"
    assert 92 <= fixed.time <= 95
    assert chosen.time == pytest.approx(190 / 2, rel=1e-3)  # when its long sides meet


@pytest.mark.parametrize(
    ("name", "column", "right"),
    [
        ("rod", "area", 1e-5),
        ("exchange", "max_a", 0.5),
        ("outlives", "time", 0.5),
        ("peaks", "mass_c", 200 * np.pi),
        ("spike", "area", 2400 - 200 * np.pi),
    ],
)
@pytest.mark.slow
def test_the_same_cases_are_right_with_a_tolerance(name, column, right):
    result = run(name, CHOSEN)
    assert result.status == ("extinct" if name == "outlives" else "finished")
    assert result.diagnostics[column][-1] == pytest.approx(right, rel=1e-3)
    assert len(result.warnings) == (name == "spike")


@pytest.mark.slow
def test_the_finger_keeps_its_concentration_above_one():
    result = run("finger", CHOSEN | {"fields.c.positive": True})
    assert result.diagnostics["min_c"].min() > 1 - 1e-4
    assert result.fields["c"].max() == pytest.approx(19.0, abs=0.2)
    (warning,) = result.warnings  # at the finger's tip, c is off by 1.6% of its range
    assert "the field 'c' is likely off" in warning


LOGISTIC = cf.Model(cf.field("c", reaction="c*(1 - c)"))
RING = cf.circle(1, 64)
WRONG = {  # by 5% or more
    "thin shape": (cf.Model(cf.motion("surface-diffusion")), airfoil().resample(512), {}, 0.02, 2e-5, 1),
    "late growth": (LOGISTIC, RING, {"c": 1e-8}, 18, 0.02, 1),
    "late growth at second order": (LOGISTIC, RING, {"c": 1e-8}, 18, 0.3, 2),
    "one step": (cf.Model(cf.field("c", reaction="-c")), RING, {"c": 1}, 0.5, 0.5, 1),
    "rotation": (cf.Model(cf.motion(forcing=1, source=("-y", "x"), strength=0)), RING, {}, 3, 0.1, 1),
    "few nodes": (cf.Model(cf.motion()), cf.circle(1, 8), {}, 0.2, 1e-4, 1),
    "few nodes for a field": (cf.Model(cf.field("c")), RING, {"c": "sin(20*theta)"}, 2e-3, 2e-6, 1),
}
RIGHT = {  # to 1% or better
    "late growth": (LOGISTIC, RING, {"c": 1e-8}, 18, 5e-4, 1),
    "late growth at second order": (LOGISTIC, RING, {"c": 1e-8}, 18, 0.02, 2),
    "from nothing": (cf.Model(cf.field("c", reaction="t")), RING, {"c": 0}, 1, 2e-3, 1),
    "a jump that spreads": (cf.Model(cf.field("c")), cf.circle(1, 256), {"c": "1 + (x > 0)"}, 5, 5e-3, 1),
    "to extinction": (cf.Model(cf.motion()), RING, {}, 1, 1e-4, 1),
    "at rest": (cf.Model(cf.motion(forcing=1), cf.field("c")), cf.circle(1, 256), {"c": 1}, 1, 0.1, 1),
}


def warnings_of(model, curve, initial, end, step, order):
    with warnings.catch_warnings(action="ignore", category=cf.CurvefemWarning):
        return cf.run(
            model, curve, initial=initial, end=end, step=step, order=order, engine="compiled"
        ).warnings


@pytest.mark.parametrize("name", WRONG)
@pytest.mark.slow
def test_the_watch_warns_once(name):
    (warning,) = warnings_of(*WRONG[name])
    assert "likely off" in warning
    assert ("curve.remesh" if "nodes" in name else "time.tolerance") in warning


@pytest.mark.parametrize("name", RIGHT)
def test_the_watch_stays_quiet(name):
    assert warnings_of(*RIGHT[name]) == []
