"""The estimate of a whole run's error: how near it is to the true error, and what a run then says."""

import csv
import json
import re
import warnings

import numpy as np
import pytest
from support.common import contents, gap, paper_model
from support.known import PROBLEMS, RING, case, run, size_of

import curvefem as cf
from curvefem import native
from curvefem.simulation.uncertainty.comparison import Comparison

MAY_WARN = {"fisher_wave", "brusselator", "hopf", "nucleus", "leaving_an_equilibrium"}
MAY_WARN |= {"nucleus_among_grains", "slow_wing"}
LOGISTIC = cf.Model(cf.field("c", reaction="c*(1 - c)"))
SMALL = {"initial": {"c": "1 + x/3"}, "end": 0.1, "step": 1e-3}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_the_estimate_is_near_the_true_error(name):
    result, errors = PROBLEMS[name]()
    for quantity, error in errors.items():
        estimate, size = result.uncertainty[quantity], size_of(result, quantity)
        assert error <= 3 * estimate
        assert estimate <= max(30 * error, 1e-4 * size)
        assert error <= 0.01 * size or name in MAY_WARN
    assert ["likely off" in warning for warning in result.warnings] == [True] * (name in MAY_WARN)


@pytest.mark.parametrize("options", [{"step": 0.05}, {"step": 0.4, "order": 2}])
def test_the_step_that_a_warning_names_cures_it(options):
    late = {"initial": {"c": 1e-4}, "end": 10, "frames": 5}
    (warning,) = run(LOGISTIC, RING, **late, **options).warnings
    assert re.match(r"From t = [\d.]+ on, the field 'c' is likely off", warning)
    step = float(re.findall(r"time.step = ([\d.e-]+),", warning)[0])
    cured = run(LOGISTIC, RING, **late, **options | {"step": step})
    assert cured.warnings == []
    assert cured.fields["c"] == pytest.approx(1 / (1 + 9999 * np.exp(-10)), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nucleus_among_grains", "slow_wing"])
def test_the_tolerance_that_a_warning_names_cures_it(name):
    (warning,) = PROBLEMS[name]()[0].warnings
    cured, errors = PROBLEMS[name](float(re.findall(r"time.tolerance = (\S+)\.", warning)[0]))
    assert cured.warnings == []
    assert all(error < 0.003 * size_of(cured, quantity) for quantity, error in errors.items())


@pytest.mark.slow
def test_a_tension_that_reads_the_normal_is_of_second_order_at_a_junction_and_not_stiff():
    (coarse, first), (fine, second) = map(PROBLEMS["anisotropic_junction"], (1e-3, 1e-5))
    assert first["top"] > 50 * second["top"]
    assert fine.steps < 2 * coarse.steps


def test_discs_that_merge_are_not_called_sensitive():
    assert case("two-discs", {"time.tolerance": 1e-4}).warnings == []


def test_a_field_is_judged_against_its_range_and_not_its_size():
    model = cf.Model(cf.field("T", reaction="300 - T"))
    (warning,) = run(model, RING, initial={"T": 301}, end=2, step=0.25).warnings
    assert "the field 'T' is likely off" in warning


def test_chaos_is_called_sensitive_and_a_sound_monitor_is_named():
    rates = {"a": "10*(b - a)", "b": "a*(28 - c) - b", "c": "a*b - 8/3*c", "d": "-d/30"}
    model = cf.Model(*(cf.field(name, reaction=rate) for name, rate in rates.items()))
    options = {"initial": dict.fromkeys(rates, 1), "end": 60, "monitors": {"left": "max(d)"}}
    (warning,) = run(model, cf.circle(1, 3), **options).warnings
    assert "is sensitive" in warning
    assert "You can still trust the monitor 'left'" in warning
    assert "tolerance" not in warning


def test_the_check_changes_no_number_writes_no_file_and_compiles_nothing(tmp_path, monkeypatch):
    sources, load = set(), native.load
    monkeypatch.setattr(native, "load", lambda source, lanes: (sources.add(source), load(source, lanes))[1])
    options = SMALL | {"initial": {"c": "1 + random()/100"}, "monitors": {"top": "max(y)"}}
    checked, plain = (
        run(paper_model(), cf.ellipse(1.5, 1), output=tmp_path / str(check), check=check, **options)
        for check in (True, False)
    )
    assert (set(checked.uncertainty), plain.uncertainty) == ({"curve", "c", "top"}, {})
    assert contents(tmp_path / "True") == contents(tmp_path / "False")
    assert len(sources) == 1
    assert json.loads((tmp_path / "True/summary.json").read_text())["uncertainty"] == checked.uncertainty


def test_both_engines_give_the_same_estimate():
    options = SMALL | {"end": 0.02}
    compiled, assembled = (run(paper_model(), RING, engine=each, **options) for each in ("compiled", "skfem"))
    assert compiled.uncertainty == pytest.approx(assembled.uncertainty, rel=1e-6)


def test_the_twin_repeats_no_warning():
    model = cf.Model(cf.field("c", reaction="(t > 0.52)*(t < 0.53)"))
    with warnings.catch_warnings(record=True, action="always") as given:
        cf.run(model, RING, initial={"c": 1}, end=1, step=0.05)
    assert sum("pulse" in str(each.message) for each in given) == 1


def test_ctrl_c_during_the_check_leaves_a_finished_run(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    whole = run(paper_model(), cf.circle(), **SMALL)
    with monkeypatch.context() as patch:
        patch.setattr(Comparison, "update", interrupt)
        in_memory = run(paper_model(), cf.circle(), **SMALL)
        with pytest.raises(KeyboardInterrupt):
            run(paper_model(), cf.circle(), output=tmp_path, **SMALL)
    for result in (in_memory, cf.load(tmp_path)):
        assert (result.status, result.uncertainty, gap(result, whole)) == ("finished", {}, 0)
        assert "error of this run is unknown" in result.warnings[0]
    resumed = run(paper_model(), cf.circle(), output=tmp_path, resume=True, **SMALL)
    assert (resumed.warnings, resumed.uncertainty) == ([], pytest.approx(whole.uncertainty))


def test_a_run_whose_twins_fail_says_that_its_error_is_unknown():
    def reaction(c):
        if len(c) != 32:
            raise ValueError
        return -c

    model = cf.Model(cf.field("c", reaction=reaction))
    result = run(model, RING, engine="skfem", **SMALL | {"end": 0.01})
    assert (result.status, result.uncertainty) == ("finished", {})
    assert "error of this run is unknown" in result.warnings[0]


@pytest.mark.slow
def test_the_command_the_sweep_the_figure_and_the_page_show_it(cli, tmp_path):
    (tmp_path / "case.toml").write_text(cli("init").out)
    printed = cli("run", "case.toml", "--out", "out", "--engine", "compiled")
    line = cf.load("out").describe_uncertainty()
    assert re.fullmatch(r"Uncertainty: curve ± \S+, c ± \S+", line)
    assert line in printed.out + printed.err
    for file in ("figure.svg", "page.html"):
        cli("plot", "out", "--to", file)
        assert line.split()[-1] in (tmp_path / file).read_text("utf-8").partition("at the end: curve")[2][:60]
    cli("sweep", "case.toml", "--vary", "time.check=true,false", "--out", "sweep", "--jobs", 1)
    with (tmp_path / "sweep/sweep.csv").open() as file:
        checked, plain = (row["uncertainty_curve"] for row in csv.DictReader(file))
    assert (float(checked), plain) == (pytest.approx(cf.load("out").uncertainty["curve"], rel=1e-3), "")
