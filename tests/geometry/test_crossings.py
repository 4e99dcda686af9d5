"""Finding where a curve crosses itself."""

import numpy as np
import pytest
import shapely

from curvefem.geometry import crossings
from curvefem.geometry.crossings import find_crossing
from curvefem.geometry.curve import Curve, circle


@pytest.fixture(autouse=True, params=["Shapely", "sweep"])
def method(request, monkeypatch):
    monkeypatch.setattr(crossings, "_JAGGED", np.inf if request.param == "Shapely" else 0)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1e100, 0), (1, 1e5)])
def test_units_and_position_do_not_matter(scale, shift):
    bow_tie = np.array([[0, 0], [4, 2], [4, 0], [0, 2]], dtype=float)
    hook = np.array([[0, 0], [9, 0], [9, 9], [8, 9], [8, 1], [0, 1]], dtype=float)
    assert (np.array(find_crossing(Curve(scale * bow_tie + shift))) - shift) / scale == pytest.approx([2, 1])
    assert find_crossing(Curve(scale * hook + shift)) is None


def test_a_curve_that_winds_twice_crosses_itself():
    assert find_crossing(circle(nodes=5)) is None
    assert find_crossing(Curve(circle(nodes=5).points[[0, 2, 4, 1, 3]])) is not None


def test_polygons_on_a_small_grid_where_edges_touch_and_overlap():
    random = np.random.default_rng(0)
    for _ in range(400):
        points = random.integers(0, 5, (random.integers(4, 8), 2))
        ring = shapely.LinearRing(points)
        found = find_crossing(Curve(points))
        assert (found is None) == ring.is_simple
        assert found is None or ring.distance(shapely.Point(found)) < 1e-12


def test_open_lines_on_a_small_grid():
    random = np.random.default_rng(1)
    for _ in range(400):
        points = random.integers(0, 5, (random.integers(3, 7), 2))
        line = shapely.LineString(points)
        found = find_crossing(Curve(points, closed=False))
        assert (found is None) == (line.is_simple and not line.is_closed)
        assert found is None or line.distance(shapely.Point(found)) < 1e-12


def test_ends_that_meet_up_to_rounding():
    def arc(share):
        return Curve.from_function(lambda p: (np.cos(share * p), np.sin(share * p)), 50, closed=False)

    assert find_crossing(arc(2 * np.pi)) == (1, 0)
    assert find_crossing(arc(2 * np.pi - 1e-6)) is None
