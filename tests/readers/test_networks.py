"""`read_network`: label images, polygons that share edges, and lines that share ends."""

import json

import meshio
import numpy as np
import pytest
import shapely
from PIL import Image
from scipy import ndimage
from support.networks import assert_left_and_right, polygons

from curvefem import CurvefemWarning, InputError, read_network

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*separate pieces")
BRICKS = [shapely.box(0, 0, 2, 1), shapely.box(2, 0, 5, 1), shapely.box(0, 1, 5, 2)]


@pytest.fixture
def image(tmp_path):
    def image(values, **options):
        np.save(tmp_path / "map.npy", values)
        return read_network(tmp_path / "map.npy", **options)

    return image


def areas(network):
    return dict(zip(*(network.regions()[name].tolist() for name in ("region", "area")), strict=True))


def tiles():
    return np.kron(np.arange(1, 13).reshape(3, 4), np.ones((12, 12), int))


@pytest.mark.parametrize("border", [None, "free"])
@pytest.mark.parametrize("seed", range(6))
def test_the_regions_tile_a_ragged_image_and_smoothing_keeps_them(image, seed, border):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).random((4, 14, 17)), [0, seed / 4, seed / 4])
    values = noise[: 2 + seed % 3].argmax(axis=0) + 1
    network, (y, x) = image(values, border=border), np.indices(values.shape)
    pieces = [
        parts == k + 1 for v in (1, 2, 3, 4) for parts, n in [ndimage.label(values == v)] for k in range(n)
    ]
    found = {label: shapely.contains_xy(each, x, y) for label, each in polygons(network).items()}
    assert sorted(each.tobytes() for each in found.values()) == sorted(each.tobytes() for each in pieces)
    assert areas(network) == {label: each.sum() for label, each in found.items()}
    assert all((values[found[label]] == label).all() for label in np.unique(values))
    smoothed = network.smooth(2)
    assert areas(smoothed) == pytest.approx(areas(network))
    assert (
        smoothed.points[smoothed.ends[~network.closed]] == network.points[network.ends[~network.closed]]
    ).all()
    assert smoothed.crossing() is None
    assert_left_and_right(smoothed)


def test_smoothing_gives_a_disc_and_a_slope_their_lengths(image):
    y, x = np.indices((100, 140))
    network = image(np.where(np.hypot(x - 35, y - 50) < 25, 7, 1 + (x > 70 + y / 2)))
    exact = [100 * np.hypot(1, 0.5), 50 * np.pi]
    assert (np.sort(network.lengths) > 1.2 * np.array(exact)).all()
    assert np.sort(network.smooth(2).lengths) == pytest.approx(exact, rel=0.005)


def test_the_border_and_the_scale(image):
    values = [[5, 5, 9], [2, 3, 9]]
    network = image(values, scale=[2, 3])
    assert areas(network) == {2: 6, 3: 6, 5: 12, 9: 12}
    assert network.border.tolist() == [[-1, -1.5], [5, -1.5], [5, 4.5], [-1, 4.5]]
    padded = np.pad(values, 1)
    assert [image(padded, border=each).lengths.sum() for each in (None, "free", "wall")] == [15, 15, 5]
    assert areas(image(padded)) == areas(image(padded, border="wall")) == {2: 1, 3: 1, 5: 2, 9: 2}


@pytest.mark.parametrize("separator", [",", "\t", " ", ";"])
def test_a_matrix_in_text(tmp_path, separator):
    np.savetxt(tmp_path / "a.csv", tiles()[5:], "%.1f", separator)
    assert list(areas(read_network(tmp_path / "a.csv")).values()) == [84] * 4 + [144] * 8


def test_the_wall_around_a_tissue_is_smoothed_too(image):
    y, x = np.indices((70, 70))
    network = image((np.hypot(x - 35, y - 35) < 30) * (1 + (x > 30)), border="wall").smooth(2)
    assert network.regions()["wall_length"].sum() == pytest.approx(60 * np.pi, rel=0.005)


@pytest.mark.parametrize("mark", [0, -1, -2, np.nan])
@pytest.mark.parametrize("width", [2, 4])
def test_drawn_boundaries_are_shared_out(image, mark, width):
    values = tiles()
    lines = ndimage.maximum_filter(values, width + 1) != ndimage.minimum_filter(values, width + 1)
    lines |= ~np.pad(np.ones((34, 46), bool), 1)
    with pytest.warns(CurvefemWarning, match=f"{lines.mean():.1%} of the network's area"):
        assert areas(image(np.where(lines, mark, values))) == dict.fromkeys(range(1, 13), 144)


@pytest.mark.parametrize("kind", ["dark lines", "bright lines", "white on colours"])
def test_a_picture_of_boundaries(tmp_path, kind):
    values = tiles()
    lines = ndimage.maximum_filter(values, 3) != ndimage.minimum_filter(values, 3)
    colours = np.where(lines[..., None], 255, values[..., None] * [20, 5, 1])
    picture = {"dark lines": 255 * ~lines, "bright lines": 255 * lines}.get(kind, colours)
    Image.fromarray(picture.astype(np.uint8)).save(tmp_path / "map.png")
    with pytest.warns(CurvefemWarning, match="forms lines|22.2%") as caught:
        network = read_network(tmp_path / "map.png")
    assert len(caught) == 1 + (kind != "dark lines")
    assert list(areas(network).values()) == [144] * 12


def test_a_broken_line_draws_a_warning(image):
    values = np.ones((40, 40))
    values[20], values[:15, 20] = 0, 0
    with pytest.warns(CurvefemWarning, match="3.4%"), pytest.warns(match=r"broken lines .*\(20, "):
        assert len(areas(image(values))) == 2


def test_the_largest_piece_keeps_its_label(image):
    with pytest.warns(CurvefemWarning, match=r"separate pieces \(4\)"):
        assert areas(image([[4, 2, 4, 4]] * 2)) == {2: 2, 4: 4, 5: 2}


def test_gaps_pores_and_a_label_0(image):
    values = tiles()
    values[5, 5] = values[0, 20] = 0
    with pytest.warns(CurvefemWarning, match=r"without a label \(2\).*\(20, 0\)"):
        assert areas(image(values)) == dict.fromkeys(range(1, 13), 144)
    with pytest.warns(CurvefemWarning, match=r"enclosed areas .*\(12, 12\).*from 13"):
        assert areas(image(tiles() * (tiles() != 6)))[13] == 144
    with pytest.warns(CurvefemWarning, match="add 1 to all labels"):
        assert areas(image(tiles() - 1)) == dict.fromkeys(range(1, 12), 144)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.zeros((5, 5)), "empty"),
        (np.ones((5, 5)), "from 2 to"),
        (np.pad(np.ones((5, 5)), 9), 'no network.*outlines = "all"'),
        (tiles() / 7, "not whole numbers"),
        (-tiles(), "negative and so unassigned"),
        (np.stack([tiles()] * 2), "2 frames.*on top of each other.*`page = K`"),
        (np.random.default_rng(0).integers(0, 256, (50, 50)), "photograph"),
    ],
)
def test_an_image_that_is_no_network(image, values, cause):
    with pytest.raises(InputError, match=f"map.npy: .*{cause}"):
        image(values)


def wkt(shapes):
    return "\n".join(shapely.to_wkt(shapes))


def table(shapes, names):
    rows = [f"{name},{x},{y}" for name, each in zip(names, shapes, strict=True) for x, y in each]
    return "\n".join(["cell,x,y", *rows])


def test_polygons_keep_their_order_or_their_numbers(save):
    assert areas(read_network(save("a.wkt", wkt(BRICKS)))) == {1: 2, 2: 3, 3: 5}
    path = save("a.csv", table([shapely.get_coordinates(each)[:-1] for each in BRICKS], [30, 10, 20]))
    network = read_network(path, border="wall")
    assert areas(network) == {10: 3, 20: 5, 30: 2}
    assert (network.lengths.sum(), network.on_border.sum()) == (6, 3)
    assert_left_and_right(network)


def test_polygons_of_a_map_and_of_a_mesh(save, tmp_path):
    features = [
        {"type": "Feature", "properties": {"label": 9 - k}, "geometry": each.__geo_interface__}
        for k, each in enumerate(BRICKS)
    ]
    assert areas(read_network(save("a.json", json.dumps(features)))) == {7: 5, 8: 3, 9: 2}
    points = np.array([[0, 0, 0], [2, 0, 0], [3, 1, 0], [2, 2, 0], [0, 2, 0], [3, 0, 0]], float)
    meshio.write_points_cells(tmp_path / "a.vtu", points, {"polygon": [range(5)], "triangle": [[1, 5, 2]]})
    assert sorted(areas(read_network(tmp_path / "a.vtu")).values()) == [0.5, 5]


def test_a_hole_that_is_filled_and_one_that_is_not(save):
    island, ring = shapely.box(1, 1, 2, 2), shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    assert areas(read_network(save("a.wkt", wkt([ring, island])))) == {1: 8, 2: 1}
    with pytest.warns(CurvefemWarning, match=r"no polygon covers \(1\), as at \(1.5, 1.5\)"):
        assert areas(read_network(save("a.wkt", wkt([ring])))) == {1: 8, 2: 1}


def test_lines_of_a_table_are_not_taken_for_polygons(save):
    arcs = [[[-1, 0], [0, height], [1, 0]] for height in (-1, 0.5, 2)]
    text = "\n\n".join("\n".join(f"{x} {y}" for x, y in arc) for arc in arcs)
    with_an_empty_row = table(arcs, "abc").replace("b,0", "\nb,0")
    for path in save("a.txt", text), save("a.csv", with_an_empty_row):
        assert list(areas(read_network(path)).values()) == [1.5, 1.5]


def test_ends_that_differ_by_rounding_are_one_junction(save):
    lines = [[[0, 0], [3, 1]], [[1, 0.333333], [1, 2]], [[1.000001, 2], [0, 3]], [[1, 2], [2, 3]]]
    network = read_network(save("a.json", json.dumps({"type": "MultiLineString", "coordinates": lines})))
    assert sorted(network.arms) == [1, 1, 1, 1, 3, 3]


@pytest.mark.parametrize(
    ("shapes", "cause"),
    [
        ([*BRICKS, shapely.box(4, 1.5, 6, 3)], r"cross at \([45], "),
        ([*BRICKS[:2], shapely.box(1, 0, 3, 1), BRICKS[2]], r"overlap near \([12].5, 0.5\)"),
        ([*BRICKS, shapely.box(5.001, 0, 6, 2)], r"narrow gap between polygons at \(5"),
        ([*BRICKS, shapely.Polygon([(0, 2), (2, 2.01), (5, 2), (2, 3)])], r"narrow gap .* 2.00"),
        ([shapely.LineString([(0, 0), (2, 0)]), shapely.LineString([(1, 0.001), (1, 1)])], r"\(1, 0.001\)"),
        ([shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)], "no network"),
    ],
)
def test_shapes_that_are_no_network(save, shapes, cause):
    with pytest.raises(InputError, match=f"a.wkt: .*{cause}"):
        read_network(save("a.wkt", wkt(shapes)))


@pytest.mark.parametrize("border", [None, "wall"])
@pytest.mark.parametrize("tip", [(-1, 2), (0.5, 0.5)])
def test_a_spike_of_no_width_is_left_out(save, tip, border):
    spiked = shapely.Polygon([(0, 0), (2, 0), (2, 1), (0, 1), tip, (0, 1)])
    with pytest.warns(CurvefemWarning, match=r"no width \(1\)"):
        network = read_network(save("a.wkt", wkt([spiked, BRICKS[1]])), border=border)
    assert areas(network) == {1: 2, 2: 3}
    assert network.lengths.sum() == (1 if border else 13)


def test_a_polygon_that_is_listed_twice(save):
    corners = [shapely.get_coordinates(each) for each in [*BRICKS, BRICKS[0]]]
    with pytest.warns(CurvefemWarning, match=r"others repeat or cover \(1\).* label 7 "):
        assert areas(read_network(save("a.csv", table(corners, [7, 8, 9, 10])))) == {8: 3, 9: 5, 10: 2}
    assert areas(read_network(save("a.csv", table(corners, [7, 8, 9, 7])))) == {7: 2, 8: 3, 9: 5}
