"""Files as other programs write them: QuimP, TrackMate, VIA, COCO, YOLO, WKT, and workbooks' formulas."""

import csv
import io
import json
import zipfile
from math import pi

import numpy as np
import openpyxl
import pytest

from curvefem import CurvefemWarning, InputError, read_curve
from curvefem.readers import survey
from curvefem.readers.outline import Reading

pytestmark = pytest.mark.filterwarnings("error")

TRIANGLE = [[0, 0], [4, 0], [4, 3]]


def areas(path, **settings):
    return [each.area for each in survey(path, 1, Reading(**settings))[1]]


def test_quimps_measurements_become_columns(save):
    rows = "".join(f"\n0.5\t{x}\t{y}\t0\t0\t{y}\t{x + 7}\t1\t1" + "\t-2" * 6 for x, y in TRIANGLE)
    text = f"#QuimP11 node data-ECMM\n#Node Position\tX-coord\tY-coord\n#\n#Frame 4\n3{rows}"
    columns = read_curve(save("a.snQP", text)).columns
    assert {name: v.tolist() for name, v in columns.items()} == {"Speed": [0, 0, 3], "Fluor_Ch1": [7, 11, 11]}
    with pytest.raises(InputError, match="Frame 4 has 2 of its 3 nodes"):
        read_curve(save("a.snQP", text.rpartition("\n")[0]))


def test_trackmates_spots_that_are_filtered_out_or_have_no_contour(save):
    spot = '<Spot POSITION_X="1" POSITION_Y="2" VISIBILITY="{}" ROI_N_POINTS="3">0 0 4 0 4 3</Spot>'.format
    assert areas(save("a.xml", f"<TrackMate>{spot(0)}{spot(1)}</TrackMate>")) == [6]
    with pytest.raises(InputError, match="without a contour"):
        read_curve(save("a.xml", '<TrackMate><Spot RADIUS="2"/></TrackMate>'))
    with pytest.raises(InputError, match="not valid TrackMate"):
        read_curve(save("a.xml", f"<TrackMate>{spot(1).replace('4 3', '')}</TrackMate>"))


def via_exports():
    shapes = [
        {"name": "ellipse", "cx": 1, "cy": 2, "rx": 5, "ry": 1, "theta": pi / 4},
        {"name": "polygon", "all_points_x": [0, 4, 4], "all_points_y": [0, 0, 3]},
        {"name": "point", "cx": 1, "cy": 2},
        {"name": "rect", "x": 1, "y": 2, "width": 4, "height": 3},
        {"name": "circle", "cx": 1, "cy": 2, "r": 2},
    ]
    regions = [{"shape_attributes": shape} for shape in shapes]
    images = {"a.png9": {"filename": "a.png", "regions": regions}}
    csv.writer(table := io.StringIO()).writerows(
        [["filename", "region_id", "region_shape_attributes"], ["empty.png", 0, "{}"]]
        + [["a.png", k, json.dumps(shape)] for k, shape in enumerate(shapes)]
    )
    return {
        "export.json": json.dumps(images),
        "project.json": json.dumps({"_via_settings": {}, "_via_img_metadata": images}),
        "first.json": json.dumps({"a.png9": {"filename": "a.png", "regions": dict(enumerate(regions))}}),
        "export.csv": table.getvalue(),
        "first.csv": "#" + table.getvalue(),
    }


@pytest.mark.parametrize("name", via_exports())
def test_via(save, name):
    path = save(name, via_exports()[name])
    assert areas(path) == pytest.approx([5 * pi, 6, 12, 4 * pi], rel=2e-4)
    assert read_curve(path, outline=1).points[0] == pytest.approx(np.array([1, 2]) + 5 / 2**0.5)


def test_cocos_run_lengths(save):
    def annotations(size, counts):
        parts = {"size": size, "counts": counts}, [[0, 0, 4, 0, 4, 3]]
        return save("a.json", json.dumps([{"segmentation": each} for each in parts]))

    # pycocotools wrote this for the boxes [5:45, 10:30] and [50:53, 60:64].
    path = annotations([70, 90], "Qf0X1n00000000000000000000000000000000000000QS2kNTnM00000Zg1")
    assert areas(path) == [6, 799.5, 11.5]
    assert read_curve(path, outline=2).centroid == pytest.approx([20, 25])
    assert read_curve(annotations([4, 5], [9, 2, 9]), outline=2).centroid == pytest.approx([2.5, 2])
    for size, counts, cause in (
        ([4, 5], [9, 2], "add up"),
        ([4, 5], "9Q", "damaged"),
        ([10**6] * 2, [], "limit"),
    ):
        with pytest.raises(InputError, match=cause):
            read_curve(annotations(size, counts))


def test_yolo(save):
    text = "0 0 0 0.4 0 0.4 0.3\n\n12 0.1 0.1 0.3 0.1 0.3 0.2 0.1 0.2 0.93\n"  # with a confidence
    assert areas(save("a.txt", text), scale=[100, 10]) == pytest.approx([60, 20])
    with pytest.warns(CurvefemWarning, match="numbers a track"):
        areas(save("a.txt", "0 0 0 0.4 0 0.4 0.3 0.9 1"), scale=1)
    table = "".join(f"{k} {x / 10} {y / 10} 0 0 0 0\n" for k, (x, y) in enumerate(TRIANGLE))
    assert areas(save("a.txt", table)) == pytest.approx([0.06])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("SRID=3857;MULTIPOLYGON Z (((0 0 1,8 0 1,8 6 1,0 0 1),\n(5 1 1,7 1 1,7 2 1,5 1 1)))", [24, 1]),
        ("polygon((0 0,4 0,4 3,0 0))\nPOINT (1 2)\n\nLINESTRING (0 0,2 0,2 2,0 0)\n", [6, 2]),
        ("GEOMETRYCOLLECTION (POINT (1 2),\nPOLYGON EMPTY, POLYGON ((0 0,4 0,4 3,0 0)))", [6]),
        ("Polygon (3 points)\n0 0\n4 0\n4 3", [6]),
    ],
)
def test_wkt(save, text, expected):
    assert areas(save("a.txt", text)) == expected


@pytest.mark.parametrize("text", ["POLYGON ((0 0,4 0,4 3", "POLYGON ((0 0,4 0,4 3,0 0)) POINT (1 2)"])
def test_damaged_wkt(save, text):
    with pytest.raises(InputError, match="not valid WKT"):
        read_curve(save("a.wkt", text))


def workbook(rows, results=(), is_calculated=False):
    """The formulas get these saved results, in their order."""
    book = openpyxl.Workbook()
    book.calculation.fullCalcOnLoad = not is_calculated
    for row in rows:
        book.active.append(row)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(patched := io.BytesIO(), "w") as target:
        for name in source.namelist():
            text = source.read(name).decode().replace("<v></v>", "<v />").replace("<v/>", "<v />")
            for result in results:
                text = text.replace("<v />", f"<v>{result}</v>", 1)
            target.writestr(name, text)
    return patched.getvalue()


@pytest.mark.parametrize("cell", ["#N/A", "#NAME?", "=A9"])
@pytest.mark.parametrize("header", [[], [["x", "y"]]])
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_row_without_numbers_is_no_comment_and_no_gap(save, cell, header, place):
    rows = [*header, *TRIANGLE[:place], [cell, cell], *TRIANGLE[place:]]
    with pytest.raises(InputError, match=f"line {len(header) + place + 1} "):
        read_curve(save("a.xlsx", workbook(rows)))


def test_a_formulas_zero_counts_only_if_it_was_calculated(save):
    rows = [["=0", "=0"], *TRIANGLE[1:]]
    assert areas(save("a.xlsx", workbook(rows, [0, 0], is_calculated=True))) == [6]
    with pytest.raises(InputError, match="A1 was never calculated"):
        areas(save("a.xlsx", workbook(rows, [0, 0])))
    with pytest.warns(CurvefemWarning, match="A1 may never have been calculated"):
        assert areas(save("a.xlsx", workbook([*rows[:2], ["=4", 3]], [0, 0, 4]))) == [6]


def test_whole_columns_without_numbers(save):
    with pytest.raises(InputError, match="B1 was never calculated"):
        areas(save("a.xlsx", workbook([[x, "=A1"] for x, _ in TRIANGLE])))
    with pytest.warns(CurvefemWarning, match="C1 holds the error #REF!"):
        assert areas(save("a.xlsx", workbook([[x, y, "#REF!"] for x, y in TRIANGLE]))) == [6]


def as_yolo(rows):
    return "".join("0 " + " ".join(f"{number:.6f}" for number in row) + "\n" for row in rows)


@pytest.mark.parametrize("third", [[], [2], [1], [0.93]], ids=str)
@pytest.mark.parametrize("boxes", [[(0.5, 0.5, 0.4, 0.6)], [(0.8, 0.7, 0.1, 0.2), (0.2, 0.6, 0.2, 0.3)]])
def test_yolos_poses_are_no_polygons(save, third, boxes):
    joints = [(0, -0.4), (-0.4, -0.1), (0.4, -0.1), (-0.2, 0.45), (0.2, 0.45)]  # the head, hands and feet
    rows = [
        [x, y, w, h, *(number for u, v in joints for number in (x + u * w, y + v * h, *third))]
        for x, y, w, h in boxes
    ]
    for hidden in ([], [0] * (2 + len(third))):
        with pytest.raises(InputError, match="YOLO's poses"):
            areas(save("a.txt", as_yolo(row + hidden for row in rows)), scale=1)


@pytest.mark.parametrize("sides", [3, 4, 5, 8, 50])
@pytest.mark.parametrize("radius", [0.02, 0.15])
def test_a_polygon_within_the_box_of_its_first_two_points_is_no_pose(save, sides, radius):
    z = 0.4 + 0.4j + radius * np.exp(1j * (pi / 4 + 2 * pi * np.arange(sides) / sides))
    area = sides / 2 * radius**2 * np.sin(2 * pi / sides)
    assert areas(save("a.txt", as_yolo([z.view(float)])), scale=1) == pytest.approx([area], rel=1e-3)
