"""`Network` and `voronoi`: their junctions and regions, beside Shapely's, and their smoothing."""

import numpy as np
import pytest
import shapely
from support.networks import assert_left_and_right, polygons

import curvefem as cf

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]


def line(*points, **columns):
    points = np.array(points, float)
    return cf.Curve(points if len(points) > 2 else np.linspace(*points, 3), closed=False, columns=columns)


@pytest.mark.parametrize("count", [1, 2, 3, 60])
def test_voronoi_cells_are_those_of_shapely(count):
    network, square = cf.voronoi(count, seed=4), shapely.box(0, 0, 1, 1)
    sites = shapely.multipoints(np.random.default_rng(4).random((count, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=square, ordered=True)) & square
    regions = network.regions()
    assert regions["region"].tolist() == list(range(1, count + 1))
    assert regions["area"] == pytest.approx(shapely.area(cells))
    centroids = np.column_stack([regions["centroid_x"], regions["centroid_y"]])
    assert centroids == pytest.approx(shapely.get_coordinates(shapely.centroid(cells)))
    assert regions["wall_length"].sum() == pytest.approx(4)
    neighbours = shapely.length(shapely.buffer(cells[:, None], 1e-9) & shapely.boundary(cells)) > 1e-6
    assert regions["sides"].tolist() == (neighbours.sum(axis=1) - 1).tolist()
    assert network.crossing() is None
    assert (network.arms == np.where(network.on_border, 1, 3)).all()
    assert_left_and_right(network)


def test_a_t_an_island_a_loop_and_a_lone_end():
    island = cf.Curve([[0.5, 0.5], [1.5, 0.5], [1.5, 1.5]])
    loop = line([2, 2], [3, 2], [3.5, 2], [3.5, 3], [3, 2])
    curves = [cf.Curve(SQUARE), line([2, 0], [2, 4]), island, loop, line([0, 3], [1, 3])]
    free, walled = cf.Network(curves), cf.Network(curves, border="wall")
    for network in free, walled, cf.Network(curves[1:], border=SQUARE):
        assert sorted(network.regions()["area"]) == pytest.approx([0.25, 0.5, 7.5, 7.75])
    assert (free.border, free.lengths.sum() - walled.lengths.sum()) == (None, pytest.approx(16))
    assert (walled.on_border.sum(), sorted(walled.arms[~walled.on_border])) == (3, [1, 3, 3])
    assert sorted(walled.regions()["wall_length"]) == [0, 0, 8, 8]


@pytest.mark.parametrize("filling", [0, 5])
def test_what_lies_along_an_untouched_wall_is_found_again(filling):
    island = cf.circle(0.5).points + 2
    network = cf.Network.tied(island, np.array([0, 128]), np.array([True]), [[1, filling]], np.array(SQUARE))
    assert network.filling == filling


def test_columns_follow_their_nodes_through_joining_resampling_and_smoothing():
    network = cf.Network([line([0, 0], [4, 0], c=[0, 2, 4]), line([1, 0], [1, 2], c=[1, 1, 1])])
    for each in network, network.resample(7):
        assert each.columns["c"] == pytest.approx(each.points[:, 0])
    assert network.resample(5).edge_lengths == pytest.approx(np.repeat([1, 3, 2], 4) / 4)
    assert [each.integrate(each.columns["c"]) for each in network.smooth(0.3).curves] == pytest.approx(
        [0.5, 7.5, 2]
    )


def test_smoothing_damps_a_wave_as_a_gaussian_does():
    x = np.linspace(0, 1, 401)
    smoothed = cf.Network([line(*np.column_stack([x, 1e-4 * np.sin(8 * np.pi * x)]))]).smooth(0.025)
    x, y = smoothed.points.T
    assert y == pytest.approx(
        1e-4 * np.exp(-((8 * np.pi * 0.025) ** 2) / 2) * np.sin(8 * np.pi * x), abs=5e-8
    )


def test_smoothing_does_not_pass_over_an_island():
    finger = line([0, 1], [2, 1], [2, 3], [2.1, 3], [2.1, 1], [4, 1])
    network = cf.Network([finger, cf.Curve([[2.04, 2.9], [2.06, 2.9], [2.05, 2.92]])], border=SQUARE)
    assert_left_and_right(network.smooth(1))
    assert all(each.is_valid for each in polygons(network.smooth(1)).values())


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: cf.Network([]), "one or more"),
        (lambda: cf.Network([line([0, 0], [3, 3]), line([0, 2], [5, -3])]), r"cross at \(1, 1\)"),
        (lambda: cf.Network([line([5, 0], [6, 3])], border=SQUARE), "outside the border"),
        (lambda: cf.Network([line([0, 0], [3, 3])], border="wall"), "outside on both sides"),
        (lambda: cf.Network([cf.circle()], border="open"), "Unknown border"),
        (lambda: cf.voronoi(0), "from 1 to"),
        (lambda: cf.voronoi(5, seed=-1), "seed"),
        (lambda: cf.voronoi(5).smooth(2), "would leave nothing"),
        (lambda: cf.voronoi(5).smooth(1e-9), "limit"),
        (lambda: cf.voronoi(5).resample(10**6), "limit"),
    ],
)
def test_bad_input(make, cause):
    with pytest.raises(cf.InputError, match=cause):
        make()
