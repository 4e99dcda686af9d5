"""Chosen steps: the error follows the tolerance, frames fall on their times, and runs end honestly."""

import json
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.common import contents, gap, paper_model

import curvefem as cf
from curvefem import limits
from curvefem.simulation import loop

pytestmark = pytest.mark.filterwarnings("error::curvefem.CurvefemWarning")
TOLERANCES = [1e-3, 1e-4, 1e-5, 1e-6]


def radial_error(tolerance):
    radius = solve_ivp(lambda _, r: 1 / r - 1, (0, 1), [1.25], rtol=1e-12, atol=1e-12).y[0, -1]
    options = {"initial": {"c": 0.8}, "end": 1, "frames": 1, "engine": "compiled"}
    result = cf.run(paper_model(), cf.circle(1.25, 8192), tolerance=tolerance, **options)
    return abs(result.curve.length / (2 * np.pi) / radius - 1)


def elastic_error(tolerance):
    options = {"end": 2, "frames": 1, "engine": "compiled"}
    result = cf.run(cf.Model(cf.motion("elastic")), cf.circle(1, 4096), tolerance=tolerance, **options)
    return abs(result.curve.length / (2 * np.pi) / 5**0.25 - 1)


def logistic_error(tolerance):
    options = {"initial": {"c": 1e-8}, "end": 0.02, "frames": 1, "engine": "compiled"}
    result = cf.run(
        cf.Model(cf.field("c", reaction="1000*c*(1 - c)")), cf.circle(1, 3), tolerance=tolerance, **options
    )
    return abs(result.fields["c"][0] * (1 + (1e8 - 1) * np.exp(-20)) - 1)


@pytest.mark.parametrize("error", [radial_error, elastic_error, logistic_error])
@pytest.mark.slow
def test_the_error_stays_below_ten_times_the_tolerance_and_falls_with_it(error):
    errors = np.array([*map(error, TOLERANCES)])
    assert (errors < 10 * np.array(TOLERANCES)).all()
    assert (errors[1:] < errors[:-1] / 3).all()


@pytest.mark.parametrize(
    "options", [{}, {"scheme": "deturck"}, {"law": "elastic", "keep_area": True}], ids=str
)
@pytest.mark.slow
def test_both_engines_choose_the_same_steps(options):
    run = {"initial": {"c": "1 + x/3"}, "end": 0.01, "tolerance": 1e-2, "frames": 2}
    compiled, assembled = (
        cf.run(paper_model(**options), cf.ellipse(1.5, 1, 40), engine=e, **run) for e in ("compiled", "skfem")
    )
    assert compiled.steps == assembled.steps
    assert gap(compiled, assembled) < 1e-10


def test_frames_fall_exactly_on_their_times_and_no_step_is_longer_than_asked():
    model = cf.Model(cf.motion())
    result = cf.run(model, cf.circle(), end=0.3, times=[0.1, 0.001, 0.01], engine="compiled")
    assert [frame.time for frame in result.frames] == [0, 0.001, 0.01, 0.1, 0.3]
    assert result.diagnostics["area"] == pytest.approx(
        np.pi - 2 * np.pi * result.diagnostics["time"], abs=3e-3
    )
    even = cf.run(model, cf.circle(), end=0.3, frames=3, tolerance=1e-3, step=1e-4, engine="compiled")
    assert list(even.diagnostics["time"]) == [0, 0.3 / 3, 0.3 * 2 / 3, 0.3]
    assert 3000 <= even.steps < 3100


def test_fixed_steps_say_that_they_miss_a_listed_time():
    with pytest.warns(cf.CurvefemWarning, match="nearest step"):
        result = cf.run(cf.Model(cf.motion()), cf.circle(), end=0.01, step=1e-3, times=[0.0022])
    assert list(result.diagnostics["time"]) == [0, 0.002, 0.01]


@pytest.mark.parametrize("unit", [1e-9, 1e7])
def test_the_units_of_time_and_of_a_field_do_not_matter(unit):
    model = cf.Model(cf.field("c", diffusivity="k", reaction="k*s"), cf.field("s", reaction="-k*s"))
    options = {"initial": {"c": 0, "s": unit}, "end": 30 * unit, "engine": "compiled"}
    result = cf.run(model.with_parameters(k=1 / unit), cf.circle(1, 3), **options)
    assert result.fields["c"] / unit == pytest.approx(1 - np.exp(-30), rel=1e-12)
    middle = result.frames[10].fields["s"] / unit
    assert middle == pytest.approx(np.exp(-3), rel=3e-4)
    assert result.frames[80].fields["s"] / unit == pytest.approx(np.exp(-24), rel=3e-3)
    assert result.steps < 3000  # a field that decays is followed, with some 80 steps for each factor e


def test_a_field_that_is_switched_on_later():
    model = cf.Model(cf.field("c", reaction="where(t > 0.4567, 2, 0)"))
    result = cf.run(model, cf.circle(1, 3), initial={"c": 0}, end=1, frames=1, engine="compiled")
    assert result.fields["c"] == pytest.approx(2 * (1 - 0.4567), rel=1e-4)


@pytest.mark.parametrize("scheme", ["dziuk", "deturck", "bgn"])
def test_a_circle_is_extinct_at_its_time(scheme):
    result = cf.run(cf.Model(cf.motion(scheme=scheme)), cf.circle(1, 512), end=1, engine="compiled")
    assert (result.status, result.time) == ("extinct", pytest.approx(0.5, rel=1e-3))


@pytest.mark.parametrize(
    ("reaction", "time", "words"),
    [
        ("c^2", 1, "cannot meet the tolerance near"),
        ("-sqrt(c - 0.5) - 1", 2 * (0.5**0.5 - np.log(1 + 0.5**0.5)), "defined"),
        ("1e9*(0.5 - c)", 0, 'too many steps.*reactions = "implicit"'),
    ],
)
def test_a_run_that_cannot_meet_its_tolerance_says_so(reaction, time, words):
    model = cf.Model(cf.field("c", reaction=reaction))
    result = cf.run(model, cf.circle(1, 3), initial={"c": 1}, end=2, engine="compiled")
    assert (result.status, result.time) == ("diverged", pytest.approx(time, abs=2e-3))
    assert re.search(words, result.message)


def test_steps_that_stay_short_draw_a_warning(monkeypatch):
    monkeypatch.setattr("curvefem.events.pace.PATIENCE", 1000)
    monkeypatch.setattr("curvefem.events.pace.SLOW", 1e4)
    model = cf.Model(cf.field("c", reaction="1e5*(0.5 - c)"))
    with pytest.warns(cf.CurvefemWarning, match="still to go"):
        result = cf.run(model, cf.circle(1, 3), initial={"c": 1}, end=2, engine="compiled")
    assert result.fields["c"] == pytest.approx(0.5, abs=1e-3)


def test_the_limit_on_nodes_is_never_passed(monkeypatch):
    monkeypatch.setattr(limits, "NODES", 5000)
    model = cf.Model(cf.field("c", diffusivity=0, reaction="sin(900*x)"))
    result = cf.run(
        model, cf.circle(1, 16), initial={"c": 1}, end=9, remesh=True, tolerance=1e-5, engine="compiled"
    )
    assert result.status == "degenerate"
    assert "more than 5,000 nodes" in result.message
    assert result.diagnostics["nodes"].max() <= 5000
    with pytest.raises(cf.InputError, match="more than 5,000 nodes"):
        cf.run(cf.Model(cf.motion()), cf.ellipse(9, 1, 16), end=1, remesh=True, tolerance=1e-9)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
@pytest.mark.slow
def test_resuming_with_chosen_steps_and_nodes_is_exact(tmp_path, monkeypatch, engine):
    square = cf.Curve([[0, 0], [2, 0], [2, 1], [0, 1]])
    options = {"initial": {"c": "1 + x"}, "end": 0.1, "remesh": True, "tolerance": 1e-2, "frames": 4}

    def run(folder, **more):
        return cf.run(
            paper_model(scheme="deturck"), square, output=tmp_path / folder, engine=engine, **options, **more
        )

    assert len(set(run("whole").diagnostics["nodes"])) > 1
    batch = loop._batch

    def interrupting(problem, stepper, state, look, attempts):
        if state.steps >= stop_at:
            raise KeyboardInterrupt
        return batch(problem, stepper, state, look, 1)

    with monkeypatch.context() as patch:
        patch.setattr(loop, "_batch", interrupting)
        for stop_at in (3, 16, 23):
            with pytest.raises(KeyboardInterrupt):
                run("cut", resume=stop_at > 3)
    run("cut", resume=True)
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


def test_converge_compares_tolerances(cli, tmp_path):
    (tmp_path / "case.toml").write_text(cli("init").out)
    rows = json.loads(
        cli("converge", "case.toml", "--tolerance", "1e-3,1e-4,1e-5", "--engine", "compiled", "--json").out
    )
    assert [row["tolerance"] for row in rows] == [1e-3, 1e-4]
    assert all(row["errors"]["distance"] < 10 * row["tolerance"] for row in rows)
    assert rows[1]["eoc"]["distance"] == pytest.approx(1, abs=0.3)
    assert "--tolerance" in cli("converge", "case.toml", "--step", "0.1,0.05", code=2).err


@pytest.mark.parametrize(
    ("reaction", "gain"),
    [
        ("100*(t > 0.52)*(t < 0.53)", 1),
        ("1 + 300*exp(-((t - 0.537)/1e-3)^2)", 1 + 0.3 * np.sqrt(np.pi)),
        (lambda t: 200.0 if 0.311 < t < 0.316 else 0.0, 1),
    ],
)
def test_no_step_passes_over_a_pulse(reaction, gain, monkeypatch):
    monkeypatch.setattr("curvefem.engines.selection.repays_compiling", lambda _: isinstance(reaction, str))
    model = cf.Model(cf.field("c", reaction=reaction))
    result = cf.run(model, cf.circle(1, 3), initial={"c": 1}, end=1, frames=1, tolerance=1e-3)
    assert result.fields["c"] == pytest.approx(1 + gain, rel=1e-2)


def test_fixed_steps_and_nodes_warn_of_what_falls_between_them():
    for reaction, cause in (
        ("(t > 0.52)*(t < 0.53)", "pulse"),
        ("exp(-((x - 0.6)^2 + (y - 0.8)^2)/1e-5)", "detail"),
    ):
        with pytest.warns(cf.CurvefemWarning, match=cause):
            cf.run(
                cf.Model(cf.field("c", reaction=reaction)),
                cf.circle(1, 64),
                initial={"c": 1},
                end=1,
                step=0.05,
            )


@pytest.mark.parametrize(
    ("reactions", "end", "a"),
    [
        (["1e4*b*c - 0.04*a", "0.04*a - 1e4*b*c - 3e7*b^2", "3e7*b^2"], 40, 0.7158271),  # Robertson's
        (["-a", "a - 2*b^2", "b^2"], 1, np.exp(-1)),
    ],
)
def test_implicit_reactions_whose_products_start_at_0(reactions, end, a):
    model = cf.Model(*(cf.field(name, reaction=each) for name, each in zip("abc", reactions, strict=True)))
    options = {"initial": {"a": 1, "b": 0, "c": 0}, "reactions": "implicit", "engine": "compiled"}
    assert cf.run(model, cf.circle(1, 32), end=end, **options).fields["a"] == pytest.approx(a, abs=1e-4)
