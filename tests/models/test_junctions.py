"""Networks between their changes of topology, against exact solutions."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support.common import drift
from support.networks import SQUARE, arc, areas, junctions, kinds, last, line, run

import curvefem as cf

STRIP = [(0, -1), (1, -1), (1, 4), (0, 4)]


def test_the_translating_junction_is_of_second_order():
    speed, end = np.pi / 3, 0.25

    def height(x):
        return -np.log(np.cos(speed * np.minimum(x, 1 - x))) / speed

    def error(edges):
        arms = [np.linspace(wall, 0.5, edges + 1) for wall in (0, 1)]
        curves = [cf.Curve(np.column_stack([x, height(x)]), closed=False) for x in arms]
        network = cf.Network([*curves, line((0.5, height(0.5)), (0.5, 4), edges)], border=STRIP)
        moved = last(run(network, end, step=0.1 / edges, order=2))
        x, y = moved.points[moved.points[moved.ends, 1].max(axis=1)[moved.owners] < 4].T
        return np.abs(y - height(x) - speed * end).max()

    errors = np.array([error(edges) for edges in (8, 16, 32)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.1)
    assert errors[-1] < (0.5 / 32) ** 2


def test_the_tensions_3_4_and_5_set_the_angles_and_the_speed():
    """They face 143.13°, 126.87° and 90°. An arm that translates turns by speed × width / tension."""
    turns = {3: np.arcsin(3 / 5), 4: np.arcsin(4 / 5)}
    speed = 3 * turns[3] + 4 * turns[4]
    middle = 3 * turns[3] / speed

    def height(x):
        tension, from_wall = np.where(x < middle, 3, 4), np.where(x < middle, x, 1 - x)
        at_junction = np.where(x < middle, 4 / 5, 3 / 5)
        return tension / speed * np.log(at_junction / np.cos(speed * from_wall / tension))

    arms = [np.linspace(wall, middle, 25) for wall in (0, 1)]
    curves = [cf.Curve(np.column_stack([x, height(x)]), closed=False) for x in arms]
    network = cf.Network([*curves, line((middle, 0), (middle, 4))], border=STRIP)
    keys = network.sides.prod(axis=1)

    def tension(left_region, right_region):
        return 5 - 2 * (left_region * right_region == keys[0]) - (left_region * right_region == keys[1])

    moved = last(run(network, 0.2, motion={"tension": tension}, step=1e-3, order=2))
    assert junctions(moved)[0] == pytest.approx([middle, 0.2 * speed], abs=1e-3)
    x, y = moved.points[moved.owners < 2].T
    assert y == pytest.approx(height(x) + 0.2 * speed, abs=1e-3)


def lens(reach=1.25):
    """Two arcs of the radius 1 that meet at 120°, between two fixed ends."""
    tip = np.sqrt(3) / 2
    arcs = [arc((0, -0.5), 1, 30, 150), arc((0, 0.5), 1, 210, 330)]
    return cf.Network([*arcs, line((tip, 0), (reach, 0)), line((-tip, 0), (-reach, 0))])


def test_a_lens_becomes_self_similar_vanishes_on_time_and_leaves_a_straight_line():
    network = lens()
    lifetime = network.regions()["area"][0] / (4 * np.pi / 3)
    result = run(network, 1.1 * lifetime, tolerance=1e-5, times=[0.95 * lifetime])
    shape, scale = result.frames[1].geometry.network, np.sqrt(2 * 0.05 * lifetime)
    assert np.abs(junctions(shape)[:, 0]) / scale == pytest.approx(1.192070926, rel=2e-3)
    assert shape.points[:, 1].max() / scale == pytest.approx(0.611637690, rel=2e-3)
    (event,) = result.events
    assert (event.kind, event.before, event.time) == ("vanish", (1,), pytest.approx(lifetime, rel=1e-3))
    assert last(result).lengths == pytest.approx([2.5])


def test_two_equal_bubbles_come_to_rest_as_the_double_bubble():
    halves = [[(0, 0), (side, 0), (side, 1), (0, 1)] for side in (-1, 1)]
    result = run(cf.Network(map(cf.Curve, halves)), 2, motion={"keep_area": True}, tolerance=1e-4)
    radius = (2 * np.pi / 3 + np.sqrt(3) / 4) ** -0.5
    assert list(areas(result.frames[-1]).values()) == pytest.approx([1, 1], abs=1e-11)
    expected = radius * np.array([np.sqrt(3), 4 * np.pi / 3, 4 * np.pi / 3])
    assert np.sort(last(result).lengths) == pytest.approx(expected, rel=1e-3)


def test_a_foam_keeps_each_area_through_its_swaps_and_ends_with_pressures():
    """At rest the curvature of each boundary is the difference of two pressures."""
    result = run(cf.voronoi(12, seed=8), 1, motion={"keep_area": True})
    assert set(kinds(result)) == {"swap"}
    assert areas(result.frames[-1]) == pytest.approx(areas(result.frames[0]), abs=1e-11)
    geometry = result.frames[-1].geometry
    curvatures = geometry.integrals(geometry.curvature) / geometry.lengths
    jumps = np.subtract(*np.eye(13)[geometry.network.sides.T])
    misses = jumps @ np.linalg.lstsq(jumps, curvatures)[0] - curvatures
    assert np.abs(misses).max() < 0.01 * np.abs(curvatures).max()


def test_the_fluxes_of_a_field_balance_at_a_junction():
    """On arms of the lengths L, cos k(L − s)/cos kL decays at the rate k² if Σ tan kL = 0."""
    lengths = np.array([1, 0.7, 0.5])
    k = brentq(lambda k: np.tan(k * lengths).sum(), np.pi / 2 + 1e-6, np.pi / 1.4 - 1e-6)

    def mode(x, y):
        length = lengths[np.rint(np.arctan2(y, x) * 3 / (2 * np.pi)).astype(int)]
        return np.cos(k * (length - np.hypot(x, y))) / np.cos(k * length)

    def error(edges):
        tips = lengths * np.exp(2j * np.pi / 3 * np.arange(3))
        network = cf.Network([line((0, 0), (tip.real, tip.imag), edges) for tip in tips])
        initial = {"c": lambda x, y: 5 + mode(x, y)}
        result = run(network, 0.2, cf.field("c"), initial=initial, step=0.05 / edges, order=2)
        assert drift(result.diagnostics["mass_c"]) < 1e-12
        exact = 5 + np.exp(-0.2 * k**2) * mode(*last(result).points.T)
        return np.abs(result.frames[-1].values["c"] - exact).max()

    coarse, fine = error(16), error(32)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)
    assert fine < (k / 32) ** 2


def test_a_forcing_drives_a_boundary_along_the_wall():
    """A quarter circle in a corner follows R′ = −1/R + f, so t = (R − R₀)/f + ln((fR − 1)/(fR₀ − 1))/f²."""
    network = cf.Network([arc((0, 0), 0.5, 0, 90)], border=SQUARE)
    time = (0.8 - 0.5) / 4 + np.log((4 * 0.8 - 1) / (4 * 0.5 - 1)) / 16
    result = run(network, time, motion={"forcing": 4}, tolerance=1e-5)
    assert np.hypot(*last(result).points.T) == pytest.approx(0.8, rel=1e-3)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
def test_the_area_of_a_free_network_falls_at_its_rate(engine):
    """By von Neumann's law, each half of a disc loses (6 − 2) π/3."""
    turns = np.linspace(0, np.pi, 65)
    halves = [np.column_stack([np.cos(turns), side * np.sin(turns)]) for side in (1, -1)]
    options = {"end": 1, "tolerance": 1e-3, "remesh": True, "engine": engine, "check": False}
    result = cf.run(cf.Model(cf.motion()), cf.Network(map(cf.Curve, halves)), stop="area < 2", **options)
    assert result.diagnostics["area"][-1] == pytest.approx(2, rel=2e-3)
    assert result.time == pytest.approx((np.pi - 2) / (8 * np.pi / 3), rel=0.01)


def test_a_tiny_bubble_allows_steps_as_long_as_its_own_time():
    """A lens of the radius 0.1 on a straight film is at rest, and its time is the radius squared."""
    turns = np.linspace(0, np.pi, 17)
    lens = [0.1 * np.column_stack([np.cos(turns), side * np.sin(turns)]) for side in (1, -1)]
    films = [[[side * x, 0] for x in (0.1, 1, 2)] for side in (1, -1)]
    network = cf.Network([cf.Curve(each, closed=False) for each in (*lens, *films)])
    model = cf.Model(cf.motion(keep_area=True))
    result = cf.run(model, network, end=10, tolerance=1e-3, remesh=True, frames=1, check=False)
    areas = result.diagnostics["area"]
    assert areas[-1] == pytest.approx(areas[0], rel=1e-10)
    assert result.steps < 10 / 0.1**2
