"""`read_curves`: all outlines of a file, with the region on the left of each."""

import json
import warnings

import meshio
import numpy as np
import pytest
import shapely
from roifile import ROI_TYPE, ImagejRoi

from curvefem import CurvefemWarning, InputError, read_curve, read_curves

pytestmark = pytest.mark.filterwarnings("error")


def square(low, high, direction=1):
    return [[low, low], [high, low], [high, high], [low, high], [low, low]][::direction]


def areas(path, *outlines, **settings):
    curves = read_curves(path, *outlines, **settings)
    assert all(each.area == each.signed_area and each.hole == (each.area < 0) for each in curves)
    return [each.area for each in curves]


@pytest.fixture
def mask(tmp_path):
    def mask(values):
        np.save(tmp_path / "mask.npy", values)
        return tmp_path / "mask.npy"

    return mask


def test_a_masks_holes_follow_the_numbered_outlines(mask):
    values = np.zeros((12, 20), dtype=int)
    values[1:8, 1:8], values[3:6, 3:6], values[4, 4], values[2:4, 10:15] = 1, 0, 1, 2
    path = mask(values)
    assert areas(path) == [48.5, 0.5, 9.5, -8.5]
    assert areas(path, [3, 1], scale=[2, 3]) == [6 * 9.5, 6 * 48.5, 6 * -8.5]
    assert areas(path, np.array([3])) == [9.5]
    assert read_curves(path)[-1].centroid.tolist() == [4, 4]


def test_the_curves_wind_once_around_the_pixels_of_a_ragged_mask(mask):
    values = np.pad(np.random.default_rng(1).random((30, 34)) < 0.7, 1)
    y, x = np.indices(values.shape)
    curves = read_curves(mask(values))
    inside = [shapely.contains_xy(shapely.Polygon(curve.points), x, y) for curve in curves]
    assert (np.tensordot([np.sign(curve.area) for curve in curves], inside, 1) == values).all()


def test_two_thousand_cells_draw_one_warning(mask):
    path = mask(np.kron(np.arange(1, 2001).reshape(40, 50), np.ones((6, 6), dtype=int)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert areas(path) == [35.5] * 2000
    (message,) = (str(each.message) for each in caught)
    assert "outline 1: label 1 touches the image's border" in message
    assert f"Likewise {40 * 50 - 38 * 48 - 1} more: 2, 3," in message


def test_a_hole_in_run_lengths(save):
    encoded = {"size": [5, 5], "counts": [6, 3, 2, 1, 1, 1, 2, 3, 6]}
    curves = read_curves(save("a.json", json.dumps([{"segmentation": encoded}])))
    assert [(each.signed_area, *each.centroid) for each in curves] == [(8.5, 2.5, 2.5), (-0.5, 2.5, 2.5)]


@pytest.mark.parametrize("outer", [1, -1])
@pytest.mark.parametrize("inner", [1, -1])
@pytest.mark.parametrize("write", [shapely.to_wkt, shapely.to_geojson])
def test_a_lake_with_an_island_and_a_plot_that_is_no_hole(save, write, outer, inner):
    land = shapely.Polygon(square(0, 10, outer), [square(2, 8, inner)])
    parts = [shapely.MultiPolygon([land, shapely.Polygon(square(4, 6, inner))]), shapely.box(1, 1, 2, 2)]
    path = save("a.txt", write(shapely.GeometryCollection(parts)))
    assert areas(path) == [100, -36, 4, 1]
    assert areas(path, [2]) == [-36]
    assert read_curve(path, outline=2).signed_area == 36 * inner


@pytest.mark.parametrize(
    ("style", "direction", "expected"),
    [
        ('fill-rule="evenodd"', 1, [100, -36, 4]),
        ('style="fill-rule: evenodd"', 1, [100, -36, 4]),
        ('fill="none" stroke="red"', 1, [100, -36, 4]),
        ('transform="scale(-1 1)"', -1, [100, -36, 4]),
        ("", 1, [100, 36, 4]),
    ],
)
def test_a_drawings_holes_follow_its_fill_rule(save, style, direction, expected):
    rings = square(0, 10), square(2, 8, direction), square(4, 6)
    steps = " ".join("M " + " ".join(f"{x},{y}" for x, y in ring) + " Z" for ring in rings)
    text = f'<svg><g {style}><path d="{steps}"/><rect x="1" y="1" width="1" height="1"/></g></svg>'
    assert areas(save("a.svg", text)) == [*expected, 1]


def test_a_composite_selection(save):
    steps = []
    for start, *others in square(2, 8)[:4], square(0, 10)[:4]:
        steps += [0, *start, *(value for point in others for value in (1, *point)), 4]
    roi = ImagejRoi(roitype=ROI_TYPE.RECT, shape_roi_size=len(steps), multi_coordinates=np.float32(steps))
    assert areas(save("a.roi", roi.tobytes())) == [-36, 100]


@pytest.mark.parametrize(
    ("has_cells", "rise", "expected"),
    [(True, 0, [100, 36, -4]), (False, 0, [100, -36, 4]), (False, 1, [100, 36, 4])],
)
def test_a_meshs_holes_are_no_interfaces_and_no_sections(tmp_path, has_cells, rise, expected):
    points = [[*point, rise * k] for k in range(3) for point in square(2 * k, 10 - 2 * k)[:4]]
    lines = np.array([[start + k, start + (k + 1) % 4] for start in (0, 4, 8) for k in range(4)])
    cells = {"line": lines} | ({"quad": np.hstack([lines[:8], lines[4:, ::-1]])} if has_cells else {})
    meshio.write_points_cells(tmp_path / "a.vtu", np.array(points, float), cells)
    assert areas(tmp_path / "a.vtu") == expected


def test_columns_turn_with_their_points_and_open_lines_do_not_turn(save):
    path = save("a.csv", "cell,u,v,c\na,0,0,1.5\na,4,3,2.5\na,4,0,3.5\nb,4,0,0.5\nb,6,0,0.5\nb,4,3,0.5\n")
    first, second = read_curves(path, columns=["u", "v"])
    assert (first.points.tolist(), first.columns["c"].tolist()) == ([[0, 0], [4, 0], [4, 3]], [1.5, 3.5, 2.5])
    assert second.signed_area == 3
    (line,) = read_curves(path, [1], columns=["u", "v"], closed=False)
    assert (line.closed, line.points.tolist()) == (False, [[0, 0], [4, 3], [4, 0]])


def test_a_doubt_names_its_outline(save):
    path = save("a.wkt", "LINESTRING (0 0,4 0,4 3)\nLINESTRING (5 0,5 3,9 0)")
    with pytest.warns(CurvefemWarning, match="outline 2: the outline is an open line"):
        assert areas(path, [2]) == [6]


@pytest.mark.parametrize(
    ("outlines", "cause"),
    [
        *(
            (each, "a list of different numbers")
            for each in (1, "1", "largest", None, [], [1, 1], np.array(1))
        ),
        *(([each], "there is no outline .* 1, the only one") for each in (0, 2, -1, 1.0, True, "1", [1])),
    ],
)
def test_a_wrong_choice(save, outlines, cause):
    with pytest.raises(InputError, match=f"a.csv: .*{cause}"):
        read_curves(save("a.csv", "0,0\n4,0\n4,3\n"), outlines)


@pytest.mark.parametrize(
    ("second", "rule", "area"),
    [("M6 2H12V8H6Z", "evenodd", 36), ("M9 2V8H15V2Z", "nonzero", 36), ("M3 3H13V13H3Z", "evenodd", 100)],
)
def test_a_subpath_that_only_overlaps_is_no_hole(save, second, rule, area):
    path = save("a.svg", f'<svg><path fill-rule="{rule}" d="M0 0H10V10H0Z {second}"/></svg>')
    with pytest.warns(CurvefemWarning, match="partly inside another"):
        assert [(each.area, each.hole) for each in read_curves(path)] == [(100, False), (area, False)]


@pytest.mark.parametrize(("second", "is_hole"), [("M6 2H10V8H6Z", True), ("M10 2H14V8H10Z", False)])
def test_subpaths_may_touch(save, second, is_hole):
    path = save("a.svg", f'<svg><path fill-rule="evenodd" d="M0 0H10V10H0Z {second}"/></svg>')
    assert [each.hole for each in read_curves(path)] == [False, is_hole]
