"""No chosen step passes over a window in a formula, in whichever name that lies."""

import numpy as np
import pytest

import curvefem as cf

SPIKE = cf.Grid([[0, 0], [640, 0], [645, 1], [650, 0], [2000, 0]])
# Each with its integral over T from 0 to 1000.
WINDOWS = {
    "(T<690)*(T>640)": 50,
    "abs(T-665) < 2": 4,
    "exp(-(T-635)^2)": np.sqrt(np.pi),
    "exp(-((1/T - 1/635)*635^2)^2)": np.sqrt(np.pi),
    "spike(T)": 5,
    "(T-640)*(T-650) < 0": 10,
    "tanh(T-640) - tanh(T-645)": 10,
    "max(0, 1 - abs(T-635)/3)": 3,
    "(T%100 > 30)*(T%100 < 30.5)": 5,
    "sin(T/50) > 0.9999": 300 * np.arccos(0.9999),
    "abs(mean(T) - 665) < 2": 4,
    "mean(abs(T-665) < 2)": 4,
}


def cooled(window, curves, engine, **options):
    fields = cf.field("T", reaction=-1), cf.field("X", reaction=f"0.02*(1 - X)*({window})")
    model = cf.Model(*fields, parameters={"spike": SPIKE} if "spike" in window else {})
    initial = {"T": 1000, "X": 0.1}
    return cf.run(model, curves, initial=initial, end=999, frames=2, engine=engine, check=False, **options)


@pytest.mark.parametrize("engine", ["compiled", pytest.param("skfem", marks=pytest.mark.slow)])
@pytest.mark.parametrize("window", WINDOWS)
def test_steady_cooling_reacts_within_a_window(window, engine):
    result = cooled(window, cf.circle(1, 8), engine)
    assert result.diagnostics["max_X"][-1] == pytest.approx(
        1 - 0.9 * np.exp(-0.02 * WINDOWS[window]), abs=1e-4
    )


@pytest.mark.parametrize(
    "curves", [[cf.circle(1, 8), cf.circle(2, 9)], cf.voronoi(4)], ids=["list", "network"]
)
def test_on_any_mesh(curves):
    result = cooled("abs(T-665) < 2", curves, "compiled")
    assert result.diagnostics["min_X"][-1] == pytest.approx(1 - 0.9 * np.exp(-0.08), abs=1e-4)


def test_a_stop_condition_that_holds_only_in_a_window():
    result = cooled("1e-3", cf.circle(1, 8), "compiled", stop="exp(-(mean(T) - 635)^2) > 0.5")
    assert (result.status, result.time) == ("stopped", pytest.approx(365 - np.sqrt(np.log(2)), rel=1e-4))


def test_spikes_of_one_sample_in_a_long_table():
    times, doses = np.linspace(0, 100, 10001), np.zeros(10001)
    doses[[3337, 7001]] = 100
    table = cf.Grid(np.column_stack([times, doses]))
    model = cf.Model(cf.field("c", reaction="s(t) - 0.01*c"), parameters={"s": table})
    result = cf.run(model, cf.circle(1, 8), initial={"c": 1}, end=100, engine="compiled")
    error = abs(result.fields["c"][0] - np.exp([-1, -0.6663, -0.2999]).sum())
    assert error < min(3e-3, 3 * result.uncertainty["c"])


def test_a_dose_of_a_quarter_of_an_hour_each_day():
    model = cf.Model(cf.field("c", reaction="(t%1 > 0.3)*(t%1 < 0.31) - 0.05*c"))
    result = cf.run(model, cf.circle(1, 8), initial={"c": 1}, end=100, engine="compiled")
    doses = np.exp(-0.05 * (100 - 0.305 - np.arange(100))).sum() / 100
    assert result.fields["c"][0] == pytest.approx(np.exp(-5) + doses, rel=2e-3)


def test_breakpoints_that_hide_nothing_cost_no_steps():
    plain = cooled("0.01", cf.circle(1, 8), "compiled")
    assert cooled("0.01*((T > 500) + (T <= 500))", cf.circle(1, 8), "compiled").steps == plain.steps
