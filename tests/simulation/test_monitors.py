"""Monitors, the stop condition, and orders on levels that do not halve."""

import csv
import json

import numpy as np
import pytest

import curvefem as cf

CIRCLE = """
[curve]
x = "cos(theta)"
y = "sin(theta)"
nodes = 128
[parameters]
wind = 1.0
[motion]
source = ["wind", 0]
[time]
end = 0.4
step = 0.0125
order = 2
stop = "area < 1.58"
[output]
frames = 4
monitors = { bending = "integral(curvature^2)/2" }
"""


@pytest.mark.parametrize(
    ("stop", "bending", "options"),
    [
        ("area < pi/2", "integral(curvature^2)/2", {"step": 1e-3, "order": 2}),
        (
            lambda x, max: max(x) ** 2 < 0.5,
            lambda integral, curvature: integral(curvature**2) / 2,
            {"tolerance": 1e-5},
        ),
    ],
)
def test_a_shrinking_circle_stops_at_half_its_area_with_its_energy_monitored(stop, bending, options):
    model, monitors = cf.Model(cf.motion()), {"bending": bending, "inflow": "mean(speed)"}
    result = cf.run(
        model, cf.circle(1, 128), end=0.4, stop=stop, monitors=monitors, engine="compiled", **options
    )
    assert (result.status, result.warnings) == ("stopped", [])
    assert result.time == pytest.approx(0.25, abs=1e-3)
    radii = np.sqrt(1 - 2 * result.diagnostics["time"])
    assert result.diagnostics["bending"] == pytest.approx(np.pi / radii, rel=1e-3)
    assert result.diagnostics["inflow"][1:] == pytest.approx(-1 / radii[1:], rel=2e-3)


def test_a_stop_on_the_speed_waits_for_the_first_step():
    result = cf.run(
        cf.Model(cf.motion()), cf.circle(1, 32), end=2e-4, step=1e-4, stop="max(abs(speed)) < 0.1"
    )
    assert result.status == "finished"


def test_a_stop_that_varies_along_the_curve_holds_once_it_does_at_one_node():
    model = cf.Model(cf.field("c", diffusivity=0, reaction="x"))
    result = cf.run(model, cf.circle(1, 32), initial={"c": 0}, end=1, step=0.1, stop=lambda c: c > 0.25)
    assert (result.status, result.steps) == ("stopped", 3)


@pytest.mark.parametrize(
    ("monitors", "cause"),
    [
        ({"top": "y"}, "one number for the whole curve"),
        ({"area": "max(y)"}, "column 'area' already"),
        ({"a,b": "max(y)"}, "letters, digits and underscores"),
        ({"top": "max(z)"}, "Unknown name 'z'"),
        (["max(y)"], "maps names to formulas"),
    ],
)
def test_bad_monitors(monitors, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.run(cf.Model(cf.motion()), cf.circle(1, 8), end=0.1, step=0.1, monitors=monitors)


@pytest.mark.slow
def test_monitors_and_the_centroid_reach_a_sweep_and_the_figures(cli, tmp_path):
    (tmp_path / "case.toml").write_text(CIRCLE)
    cli("sweep", "case.toml", "--vary", "parameters.wind=1,2", "--out", "out", "--jobs", 1)
    rows = list(csv.DictReader((tmp_path / "out/sweep.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["stopped", "stopped"]
    assert [float(row["bending"]) for row in rows] == pytest.approx([np.pi * np.sqrt(2)] * 2, rel=2e-3)
    assert [float(row["centroid_x"]) for row in rows] == pytest.approx([0.25, 0.5], rel=5e-3)
    cli("plot", "out", "--diagnostic", "bending", "--to", "sweep.svg")
    cli("plot", f"out/{rows[0]['folder']}", "--to", "run.svg")
    for figure in ("sweep.svg", "run.svg"):
        assert "bending" in (tmp_path / figure).read_text()


ELLIPSE = """
[curve]
x = "1.3*cos(theta)"
y = "sin(theta)"
nodes = 20
[motion]
forcing = "c"
[fields.c]
initial = "1 + y/2"
[time]
end = 0.1
step = 1e-3
order = 2
"""


@pytest.mark.parametrize(
    ("levels", "order"),
    [
        (["--nodes", "20,30,40,80"], 2),
        (["--nodes", "32,40,100"], 2),
        (["--step", "0.00125,0.001,0.00025", "--set", "time.order=1"], 1),
    ],
)
@pytest.mark.slow
def test_orders_on_levels_that_do_not_halve(cli, tmp_path, levels, order):
    (tmp_path / "case.toml").write_text(ELLIPSE)
    rows = json.loads(cli("converge", "case.toml", *levels, "--engine", "compiled", "--json").out)
    for row in rows[1:]:
        assert row["eoc"] == pytest.approx(dict.fromkeys(row["eoc"], order), abs=0.1)
