"""Curves with ends against exact solutions."""

import numpy as np
import pytest
from scipy.special import gamma
from support.common import drift
from support.ends import (
    DIFFUSION,
    between_walls,
    cap,
    cap_height,
    film,
    height,
    line,
    on_wall,
    open_curve,
    quiet,
    run,
)

import curvefem as cf

pytestmark = quiet


@pytest.mark.filterwarnings("ignore:By t")
@pytest.mark.parametrize("order", [1, 2])
def test_half_of_a_symmetric_closed_run(order):
    def shape(angle):
        radius = 1 + 0.2 * np.cos(3 * angle)
        return radius * np.cos(angle), radius * np.sin(angle)

    options = {"initial": {"c": "1 + x/2"}, "end": 0.02, "step": 2e-3, "order": order, "engine": "skfem"}
    field, ring = (
        cf.field("c", reaction="c*(1 - c)"),
        cf.Curve.from_function(lambda p: shape(2 * np.pi * p), 64),
    )
    whole = run(cf.Model(cf.motion(forcing="2*c - 1"), field), ring, **options)
    half = run(
        cf.Model(on_wall(forcing="2*c - 1"), field), open_curve(lambda p: shape(np.pi * p), 33), **options
    )
    assert np.abs(half.curve.points - whole.curve.points[:33]).max() < 1e-10
    assert np.abs(half.fields["c"] - whole.fields["c"][:33]).max() < 1e-10


@pytest.mark.parametrize("scheme", ["bgn", "deturck"])
@pytest.mark.parametrize(("angle", "remesh"), [(120, False), (5, True)])
@pytest.mark.slow
def test_a_curve_between_walls_translates_with_the_speed_that_its_angle_gives(scheme, angle, remesh):
    model = cf.Model(between_walls(angle, scheme=scheme), normal="left")
    result = run(model, line(), end=8, remesh=remesh)
    before, after = (np.trapezoid(*frame.curve.points.T[::-1]) / 2 for frame in result.frames[-2:])
    assert (after - before) / 2 == pytest.approx(np.radians(90 - angle), rel=2e-4)


def test_a_forcing_bends_a_line_with_fixed_ends_into_an_arc():
    result = run(cf.Model(cf.motion(forcing=0.5), normal="left"), line(), end=10, step=0.01)
    assert height(result) == pytest.approx(2 - np.sqrt(3), abs=2e-5)
    assert result.curve.points[[0, -1]] == pytest.approx(np.array([[-1, 0], [1, 0]]), abs=1e-14)


@pytest.mark.parametrize(("angle", "end", "error"), [(135, 60, 2e-4), (178, 100, 2e-4), (2, 1e5, 1e-3)])
def test_a_film_dewets_to_a_cap_of_the_same_area(angle, end, error):
    result = run(cf.Model(on_wall(DIFFUSION, angle)), film(6), end=end, remesh=True)
    assert height(result) == pytest.approx(cap_height(angle, 6), rel=error)
    assert len(set(result.diagnostics["nodes"])) > 1
    for frame in result.frames:
        assert np.abs(frame.curve.points[[0, -1], 1]).max() < 1e-14


def test_mullins_groove():
    slope = 0.02
    groove = {"wall": "x", "angle": 90 + np.degrees(np.arctan(slope))}
    model = cf.Model(cf.motion(DIFFUSION, first=groove, last={"wall": "x - 20"}), normal="left")
    result = run(model, open_curve(lambda p: (20 * p, 0 * p), 401), end=1, times=[1 / 16], frames=100)
    for frame in result.frames[1:]:
        depth = slope * frame.time**0.25 / (np.sqrt(2) * gamma(1.25))  # 0.7801 m t^¼
        assert -frame.curve.points[0, 1] == pytest.approx(depth, rel=2e-3)


@pytest.mark.parametrize("angle", [10, 120])
def test_a_drop_on_a_circular_wall_comes_to_rest_as_an_arc(angle):
    drop = open_curve(lambda p: (0.6 * np.cos(np.pi * p), 0.8 + 0.9 * np.sin(np.pi * p)))
    result = run(cf.Model(on_wall(DIFFUSION, angle, "x^2 + y^2 - 1")), drop, end=30, remesh=True)
    points = result.curve.points
    assert np.hypot(*points[[0, -1]].T) == pytest.approx(1, abs=1e-12)
    fit = np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), (points**2).sum(axis=1))[0]
    centre, radius = fit[:2], np.sqrt(fit[2] + fit[:2] @ fit[:2])
    assert np.hypot(*(points - centre).T) == pytest.approx(radius, rel=2e-4)
    cosine = (1 + radius**2 - centre @ centre) / (2 * radius)  # of the angle between the two circles
    assert np.degrees(np.arccos(cosine)) == pytest.approx(angle, abs=0.1)
    assert result.steps < 1000  # the wall's curvature puts no limit on the step


def test_a_cap_shrinks_at_twice_its_angle_and_vanishes():
    result = run(cf.Model(on_wall(angle=60)), cap(60), end=1, remesh=True)
    assert result.status == "extinct"
    assert result.time == pytest.approx((np.pi / 3 - np.sqrt(3) / 4) / (2 * np.pi / 3), rel=1e-3)


def test_keep_area_on_a_flat_wall():
    result = run(cf.Model(on_wall(angle=60, keep_area=True)), cap(100), end=5, step=2e-3)
    assert drift(result.diagnostics["area"]) < 1e-12
    assert height(result) == pytest.approx(cap_height(60, cap(100).area), rel=2e-4)


def test_a_hinged_elastica_relaxes_as_a_beam():
    bow = open_curve(lambda p: (np.pi * p, 1e-3 * np.sin(np.pi * p)), 129)
    result = run(cf.Model(cf.motion("elastic")), bow, end=1)
    assert height(result) == pytest.approx(1e-3 / np.e, rel=1e-3)  # y_t = −y_xxxx


def test_units_place_and_node_order_change_nothing():
    def final(scale, turn, shift, direction):
        z = scale * (shift + np.exp(1j * turn) * (cap(100, 33).points @ [1, 1j]))[::direction]
        across = 1j * np.exp(1j * turn)
        wall = {"a": across.real, "b": across.imag, "k": scale * (shift * across.conjugate()).real}
        model = cf.Model(on_wall(DIFFUSION, 70, "a*x + b*y - k"), parameters=wall)
        result = run(model, cf.Curve(np.column_stack([z.real, z.imag]), closed=False), end=0.1 * scale**4)
        return (result.curve.points[::direction] @ [1, 1j] / scale - shift) * np.exp(-1j * turn)

    plain = final(1, 0, 0, 1)
    assert np.abs(final(1e-9, 4, 30j, -1) - plain).max() < 1e-8
    assert np.abs(final(1e9, 1, 1, 1) - plain).max() < 1e-8


@pytest.mark.parametrize(
    ("equation", "power"),
    [(cf.motion(), 2), (cf.motion("elastic"), 4), (cf.field("c", first=1, last=0), 2)],
    ids=["fixed", "hinged", "values of a field"],
)
def test_units_change_nothing_where_an_end_is_prescribed(equation, power):
    def final(scale):
        model, curve = cf.Model(equation), cf.Curve(scale * cap(30).points, closed=False)
        initial, step = dict.fromkeys(model.fields, "1 - p^2"), 1e-6 * scale**power
        result = run(model, curve, initial=initial, end=4 * step, step=step, engine="skfem")
        return np.append(result.curve.points / scale, list(result.fields.values()))

    for scale in (1e-12, 1e-6, 1e12):
        assert np.abs(final(scale) - final(1)).max() < 1e-12


@pytest.mark.parametrize("order", [1, 2])
def test_the_order_in_time_with_sliding_ends(order):
    model = cf.Model(on_wall(angle=60, forcing="c"), cf.field("c"))
    options = {"initial": {"c": "1 + x"}, "end": 0.1, "order": order, "engine": "compiled"}
    orders = cf.converge(model, cap(60, 17), step=[5e-4, 2.5e-4, 1.25e-4], **options).rows[-1]["eoc"]
    assert list(orders.values()) == pytest.approx([order] * len(orders), abs=0.1)
