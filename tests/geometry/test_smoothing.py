"""Smoothing a curve, and recognising the pixel outlines that need it."""

import numpy as np
import pytest
import shapely
from contourpy import contour_generator
from scipy.special import ellipe

from curvefem.errors import InputError
from curvefem.geometry.curve import Curve, circle, ellipse
from curvefem.readers import pixel_size

pytestmark = pytest.mark.filterwarnings("error")

L_SHAPE = np.array([[0, 0], [30, 0], [30, 10], [10, 10], [10, 20], [0, 20]])


def pixel_outlines():
    """An ellipse with the half-axes 30 and 22, turned, as programs trace it."""
    y, x = np.mgrid[-35:35, -35:35]
    z = (x + 1j * y - 0.3 - 0.2j) * np.exp(0.4j)
    mask = (z.real / 30) ** 2 + (z.imag / 22) ** 2 < 1
    staircase = shapely.union_all(shapely.box(x[mask], y[mask], x[mask] + 1, y[mask] + 1))
    contours = contour_generator(z=mask)
    chain = shapely.remove_repeated_points(shapely.Polygon(contours.lines(0.999)[0].round()))
    polygons = {"staircase": staircase, "chain": chain, "halfway": shapely.Polygon(contours.lines(0.5)[0])}
    polygons |= {f"corners of {name}": polygon.simplify(0) for name, polygon in polygons.items()}
    polygons |= {f"level {level}": shapely.Polygon(contours.lines(level)[0]) for level in (0.8, 0.5 / 255)}
    return {name: np.array(polygon.exterior.coords)[:-1] for name, polygon in polygons.items()}


PIXELS = pixel_outlines()


@pytest.mark.parametrize("name", PIXELS)
def test_pixel_outlines_are_recognised_in_any_unit(name):
    points = PIXELS[name]
    assert pixel_size(Curve(points)) == pytest.approx(1, rel=0.01)
    assert pixel_size(Curve(points[: len(points) // 2], closed=False)) == pytest.approx(1, rel=0.01)
    assert pixel_size(Curve(np.round(0.1625 * points + 7.3, 3))) == pytest.approx(0.1625, rel=0.01)
    assert pixel_size(Curve(points * [2e-7, 3e-7])) == pytest.approx(3e-7, rel=0.01)


PLUS = [(1j**k * z) for k in range(4) for z in (3 - 1j, 3 + 1j, 1 + 1j)]
COMB = [(k + dx, y) for k in range(0, 20, 2) for dx, y in ((0, 9), (1, 9), (1, 1), (2, 1))]
DRAWN = {
    "rectangle": Curve([[0, 0], [3, 0], [3, 1], [0, 1]]),
    "L": Curve(L_SHAPE),
    "L with a node at each unit": Curve(L_SHAPE).resample(100),
    "plus": Curve([[z.real, z.imag] for z in PLUS]),
    "comb": Curve([*COMB, (20, 0), (0, 0)]),
    "hexagon": circle(nodes=6).resample(60),
    "octagon": circle(nodes=8).resample(80),
    "diamond": circle(nodes=4).resample(40),
    "ellipse": ellipse(30, 20),
    "clicked on pixels": Curve(ellipse(90, 60, 40).points.round()),
    "slanted line": Curve(np.linspace([0, 0], [5, 5], 30), closed=False),
    "level line": Curve(np.linspace([0, 0], [5, 0], 30), closed=False),
    "point": Curve(np.ones((3, 2))),
}


@pytest.mark.parametrize("name", DRAWN)
def test_drawn_shapes_are_not_pixels(name):
    assert pixel_size(DRAWN[name]) is None


@pytest.mark.parametrize("name", ["staircase", "corners of staircase", "halfway"])
def test_smoothing_over_two_pixels_gives_the_true_length(name):
    assert Curve(PIXELS[name]).smooth(2).length == pytest.approx(120 * ellipe(1 - (22 / 30) ** 2), rel=4e-3)


@pytest.mark.parametrize("waves", [3, 10, 40])
def test_a_small_wave_is_damped_as_by_a_gaussian(waves):
    x = np.linspace(0, np.pi, 2001)
    points = Curve(np.column_stack([x, 1e-4 * np.sin(2 * waves * x)]), closed=False).smooth(0.03).points
    expected = 1e-4 * np.exp(-((2 * waves * 0.03) ** 2) / 2) * np.sin(2 * waves * points[:, 0])
    assert points[:, 1] == pytest.approx(expected, abs=1e-7)


def test_a_circle_stays_where_it_is():
    assert np.hypot(*circle(nodes=1000).smooth(0.5).points.T) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (-1e-9, 0), (1, 1e4)])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("length", [0.1, 15])
@pytest.mark.slow
def test_what_is_kept(closed, scale, shift, direction, length):
    columns = {"peak": [0, 0, 0, 9, 0, 0], "signed": [1, -2, 3, 0, 1, -1], "constant": [0.1] * 6}
    curve = Curve(scale * L_SHAPE[::direction] + shift, columns=columns, closed=closed)
    smoothed = curve.smooth(abs(scale) * length)
    polygon = shapely.Polygon((smoothed.points - shift) / scale)
    assert polygon.area == pytest.approx(400, rel=1e-12)
    assert (polygon.exterior.is_ccw, smoothed.closed) == (direction == 1, closed)
    assert closed or smoothed.points[[0, -1]].tolist() == curve.points[[0, -1]].tolist()
    for name, before in curve.columns.items():
        after = smoothed.columns[name]
        assert mean(smoothed, after) == pytest.approx(mean(curve, before), rel=1e-12)
        assert before.min() <= after.min() <= after.max() <= before.max()


def mean(curve, values):
    rows = [*range(curve.nodes), 0] if curve.closed else slice(None)
    arc = np.append(0, np.cumsum(np.hypot(*np.diff(curve.points[rows], axis=0).T)))
    return np.trapezoid(values[rows], arc) / arc[-1]


def test_columns_stay_at_their_places():
    smoothed = Curve(L_SHAPE, columns={"c": L_SHAPE[:, 0]}).smooth(0.2)
    assert smoothed.columns["c"] == pytest.approx(smoothed.points[:, 0], abs=0.2)


def test_curves_without_area():
    line = Curve([[0, 0], [1, 2], [1, 2], [3, 6]], closed=False).smooth(0.5)
    assert line.points == pytest.approx(np.linspace([0, 0], [3, 6], line.nodes))
    x, y = circle(nodes=200).points.T
    assert Curve(np.column_stack([x, x * y])).smooth(0.1).area == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("length", [0, -1, np.nan, np.inf, "1", None, True, 26, 1e-9, 5e-324])
def test_bad_lengths(length):
    with pytest.raises(InputError, match="length"):
        Curve(L_SHAPE).smooth(length)
