"""Curves that shrink away among others: few steps, the right times, and none that goes without cause."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.common import drift, moved

import curvefem as cf


def circles(radii, nodes=256):
    return [moved(cf.circle(radius, nodes), 6 * (k % 10), 6 * (k // 10)) for k, radius in enumerate(radii)]


def radii_of(frame, count):
    found = np.zeros(count)
    found[frame.geometry.ids - 1] = np.sqrt(frame.geometry.areas / np.pi)
    return found


def ripened(radii, times):
    """The radii at these times under R′ = −1/R + n/ΣR, and when each curve vanishes."""

    def rates(t, squares):
        radii = np.sqrt(np.abs(squares))
        return 2 * radii / radii.mean() - 2

    def vanishes(t, squares):
        return squares.min()

    vanishes.terminal, left, squares, now = True, np.arange(len(radii)), radii**2, 0.0
    found, ends = np.zeros((len(times), len(radii))), {}
    for row, time in zip(found, times, strict=True):
        while now < time:
            path = solve_ivp(rates, (now, time), squares, events=vanishes, rtol=1e-9, atol=1e-11)
            now, squares = path.t[-1], path.y[:, -1]
            if path.status == 1:
                ends[left[squares.argmin()] + 1] = now
                left, squares = np.delete(left, squares.argmin()), np.delete(squares, squares.argmin())
        row[left] = np.sqrt(squares)
    return found, ends


@pytest.mark.parametrize(("count", "steps"), [(20, 300), pytest.param(200, 50, marks=pytest.mark.slow)])
def test_many_circles_ripen_in_few_steps_for_each(count, steps):
    curves = circles(np.random.default_rng(0).uniform(0.5, 1.5, count))
    model, stop = cf.Model(cf.motion(keep_area="total")), f"curve_count <= {count // 2}"
    result = cf.run(model, curves, end=3, remesh=True, stop=stop, frames=3, check=False)
    times = result.diagnostics["time"]
    expected, ends = ripened(radii_of(result.frames[0], count), [*times, 1.01 * result.time])
    for frame, radii in zip(result.frames, expected, strict=False):
        assert np.abs(radii_of(frame, count) - radii).max() < 0.005 * radii[radii > 0].mean()
    assert len(result.events) == count // 2
    assert [each.time for each in result.events] == pytest.approx(
        [ends[each.before[0]] for each in result.events], rel=1e-3
    )
    assert result.time * (1 - 1e-4) < result.events[-1].time <= result.time
    assert drift(result.diagnostics["area"]) < 1e-10
    assert result.steps < steps * len(result.events)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
def test_a_frame_has_each_curve_that_has_yet_to_vanish(engine):
    """R² = R₀² − 2t. The frames come just before and just after two of the curves go."""
    radii, times = np.array([0.3, 0.301, *[1] * 7]), [0.0449, 0.0452, 0.0454]
    options = {"end": 0.05, "tolerance": 1e-3, "times": times, "engine": engine, "check": False}
    result = cf.run(
        cf.Model(cf.motion()), circles(radii, nodes=512 if engine == "compiled" else 256), **options
    )
    ends = [each.time for each in result.events]
    assert ends == pytest.approx(radii[:2] ** 2 / 2, rel=3e-3)
    assert list(result.diagnostics["curve_count"]) == [
        9 - sum(end <= t for end in ends) for t in [0, *times, 0.05]
    ]


@pytest.mark.parametrize(
    ("forcing", "radius"),
    [
        ("pi*0.02/area", 0.02),
        ("0.02*c^2/0.25", 0.02),
        ("where(length < 2*pi*0.02, 1e3*(1 - length/(2*pi*0.02)), 0)", None),
    ],
    ids=["a pressure", "a field that concentrates", "a switch"],
)
def test_a_curve_that_is_saved_when_it_is_tiny_stays(forcing, radius):
    """The first two have V = −1/R + 0.02/R². The last rests where 1/R = 1000 (1 − 50 R)."""
    radius = radius or (1 + np.sqrt(1 - 0.2)) / 100
    model, curves = cf.Model(cf.motion(forcing=forcing), cf.field("c")), circles([0.5, *[1] * 48], nodes=64)
    result = cf.run(
        model, curves, initial={"c": [1] + [0] * 48}, end=0.16, tolerance=1e-3, frames=1, check=False
    )
    assert not result.events
    assert radii_of(result.frames[-1], 49)[0] == pytest.approx(radius, rel=0.01)


def test_a_stop_that_waits_for_a_tiny_curve_is_not_passed():
    curves = circles([0.5, *[1] * 48])
    result = cf.run(cf.Model(cf.motion()), curves, end=0.2, stop="max(curvature) > 200", check=False)
    assert (result.status, result.events) == ("stopped", [])
    assert result.time == pytest.approx((0.5**2 - 200**-2) / 2, rel=1e-3)
