"""Several outlines in one table or workbook, and the files of annotation programs."""

import json
import zipfile
from math import pi

import numpy as np
import openpyxl
import pytest

from curvefem import limits
from curvefem.errors import CurvefemWarning, InputError
from curvefem.geometry.curve import circle
from curvefem.readers import read_curve, read_outlines

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = np.array([[0.5, 0.5], [2.5, 0.5], [2.5, 2.5], [0.5, 2.5]])
RING = circle(nodes=24).points
ARRANGEMENTS = {
    "apart": [SQUARE, 2 * SQUARE + 20, SQUARE - 9],
    "touching": [SQUARE, np.roll(SQUARE, 1, axis=0) + np.array([0, 2]), SQUARE + 2],
    "on each other": [RING, RING, 1.01 * RING],
}


@pytest.fixture
def save(tmp_path):
    def save(text, name="a.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def table(header, row, outlines, between=""):
    parts = [
        "".join(row.format(x=x, y=y, k=k, j=j) + "\n" for j, (x, y) in enumerate(points))
        for k, points in enumerate(outlines)
    ]
    return header + "\n" + between.join(parts)


def curves(path, **options):
    count = read_outlines(path, outline=1, **options)[1]
    return [read_curve(path, outline=k + 1, **options) for k in range(count)]


def points(path, **options):
    return [curve.points.tolist() for curve in curves(path, **options)]


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
@pytest.mark.parametrize(
    ("header", "row", "between"),
    [
        ("cell_id,x,y", "{k},{x},{y}", ""),
        ("X,Y,Frame", "{x},{y},{k}", ""),
        ("t (s),x,y", "0.{k},{x},{y}", ""),
        ("specimen,x,y", "{k},{x},{y}", ""),
        ("kind,x,y", "shape {k},{x},{y}", ""),
        ("", "{k} {x} {y}", ""),
        ("", "{x},{y},{k}", ""),
        ("", "{k},{j},{x},{y}", ""),
        ("", "c{k},{x},{y}", ""),
        ("x,y", "{x},{y}", "\n"),
    ],
)
def test_what_separates_outlines(save, arrangement, header, row, between):
    outlines = ARRANGEMENTS[arrangement]
    assert points(save(table(header, row, outlines, between))) == [each.tolist() for each in outlines]


def test_frames_and_cells_together(save):
    keys = [(0, 1), (0, 2), (1, 2), (2, 1)]
    rows = [f"{t},{cell},{x + cell},{y + t}" for t, cell in keys for x, y in SQUARE]
    found = curves(save("\n".join(["frame,label,x,y", *rows])))
    assert [curve.centroid.tolist() for curve in found] == [[1.5 + cell, 1.5 + t] for t, cell in keys]


def test_rows_that_take_turns(save):
    rows = [f"{k},{k * x},{k * y}" for x, y in SQUARE for k in (1, 2, 3)]
    assert [curve.area for curve in curves(save("\n".join(["cell,x,y", *rows])))] == [4, 16, 36]


@pytest.mark.parametrize("name", ["{k}", "cell {k}"])
def test_a_name_in_the_first_row_only(save, name):
    rows = [
        f"{'' if j else name.format(k=k)},{k * x},{k * y}" for k in (1, 2) for j, (x, y) in enumerate(SQUARE)
    ]
    assert [curve.area for curve in curves(save("\n".join(["cell,x,y", *rows])))] == [4, 16]


@pytest.mark.parametrize("title", ["part", "material_id", "cell", "c"])
@pytest.mark.parametrize("parts", [2, 4])
def test_stretches_of_one_outline_stay_together(save, title, parts):
    ring = circle(nodes=48).points
    assert points(save(table(f"x,y,{title}", "{x},{y},{k}", np.split(ring, parts)))) == [ring.tolist()]


def test_halves_of_a_coarse_polygon_that_might_be_outlines(save):
    halves = [np.array([[0, 0], [9, 0], [9, 2]]), np.array([[8, 3], [0, 3], [-1, 2]])]
    assert read_curve(save(table("x,y,actin", "{x},{y},{k}", halves))).nodes == 6
    with pytest.warns(CurvefemWarning, match="may start in line 5.*`outline`"):
        assert read_curve(save(table("x,y,id", "{x},{y},{k}", halves))).nodes == 6
    assert points(save(table("x,y,outline", "{x},{y},{k}", halves))) == [half.tolist() for half in halves]


def test_decimal_commas_are_not_taken_for_ids(save):
    text = table("", "{x:.3f},{y:.3f}", [3 * circle(nodes=200).points + 10.4]).replace(".", ",")
    with pytest.raises(InputError, match="--columns"):
        read_curve(save(text))


NAPARI = "index,shape-type,vertex-index,axis-0,axis-1,axis-2"


def test_naparis_shapes(save):
    box = [(0, 0), (6, 8), (2, 11), (-4, 3)]  # turned, with the sides 10 and 5
    shapes = [("ellipse", box), ("rectangle", box), ("path", box)]
    rows = [
        f"{k}.0,{kind},{j},{k},{y},{x}" for k, (kind, ps) in enumerate(shapes) for j, (x, y) in enumerate(ps)
    ]
    path = save("\n".join([NAPARI, *rows]))
    with pytest.warns(CurvefemWarning, match="open lines"):
        ellipse, rectangle = curves(path)
    assert (rectangle.points.tolist(), rectangle.columns) == ([list(corner) for corner in box], {})
    along, across = ((ellipse.points - [1, 5.5]) @ np.array([[0.6, -0.8], [0.8, 0.6]])).T
    assert np.hypot(along / 5, across / 2.5) == pytest.approx(1)
    assert ellipse.area == pytest.approx(12.5 * pi, rel=2e-4)
    with pytest.warns(CurvefemWarning, match="closed outlines"):
        assert read_curve(path, closed=False).length == 25


def test_a_napari_shape_in_another_plane(save):
    path = save(table(NAPARI, "0,polygon,{j},{y},{x},{x}", [SQUARE]))
    with pytest.raises(InputError, match=r"not on one line|plane"):
        read_curve(path)
    path = save(table(NAPARI, "0,polygon,{j},{y},{x},7", [SQUARE]))
    with pytest.raises(InputError, match="columns"):
        read_curve(path)
    assert points(path, columns=["axis-1", "axis-0"]) == [SQUARE.tolist()]


def test_naparis_points(save):
    assert points(save(table("index,axis-0,axis-1", "{j},{y},{x}", [SQUARE]))) == [SQUARE.tolist()]


def test_cellposes_outlines_are_longer_than_a_tables_rows(save):
    side = np.arange(5000)
    ring = np.concatenate([side, 5000 + 1j * side, 5000 - side + 5000j, 5000j - 1j * side])
    line = ",".join(f"{z.real:.0f},{z.imag:.0f}" for z in ring)
    assert [curve.area for curve in curves(save(f"{line}\n\n{line}\n", "renamed.txt"))] == [25e6, 25e6]


def test_rows_of_whole_numbers_are_not_cellposes(save):
    text = "0,0,4,0,4,3\n1,1,5,1,5,4\n2,2,6,2,6,5\n"
    assert [curve.area for curve in curves(save(text, "a_cp_outlines.txt"))] == [6, 6, 6]
    with pytest.raises(InputError, match="--columns"):
        read_curve(save(text))
    with pytest.raises(InputError, match="line 4 has an odd number"):
        read_curve(save(text + "1,2,3", "a_cp_outlines.txt"))


def test_labelme(save):
    shapes = [
        {"shape_type": "rectangle", "points": [[5, 4], [1, 1]]},
        {"shape_type": "point", "points": [[1, 1]]},
        {"shape_type": "circle", "points": [[1, 1], [4, 5]]},
        {"label": "of an old version", "points": SQUARE.tolist()},
    ]
    found = curves(save(json.dumps({"shapes": shapes}), "a.json"))
    assert [curve.area for curve in found] == pytest.approx([12, 25 * pi, 4], rel=2e-4)
    shapes.append({"shape_type": "mask", "points": [[0, 0], [9, 9]]})
    with pytest.warns(CurvefemWarning, match="type 'mask'"):
        read_curve(save(json.dumps({"shapes": shapes}), "a.json"), outline=1)


def test_coco(save):
    polygons = [{"segmentation": [[0, 0, 4, 0, 4, 3], [9, 9, 9, 8, 8, 8]]}, {"segmentation": []}]
    for document in polygons, {"type": "instances", "images": [], "annotations": polygons}:
        assert [curve.area for curve in curves(save(json.dumps(document), "a.json"))] == [6, 0.5]
    with pytest.raises(InputError, match="position"):
        read_curve(save(json.dumps([{"segmentation": [[0, 0, 4, 0, 4, 3, 7]]}]), "a.json"))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_each_sheet_of_a_workbook_is_a_table(tmp_path):
    header = [None, "Y\n(µm)", "X (µm)", 'Actin; "raw"']
    first = [["Cell 7, traced"], [], header, *([None, y, x, x / 8] for x, y in SQUARE.tolist())]
    path = workbook(tmp_path / "a.xlsx", notes=[["No numbers"]], first=first, second=(1e-7 * SQUARE).tolist())
    one, two = curves(path)
    assert one.points.tolist() == SQUARE.tolist()
    assert one.columns["Actin_raw"].tolist() == [0.0625, 0.3125, 0.3125, 0.0625]
    assert two.area / 1e-14 == pytest.approx(4)


@pytest.mark.parametrize("cell", [None, "#DIV/0!", "=1+1", True])
def test_a_broken_cell_is_named_by_sheet_and_row(tmp_path, cell):
    rows = [["x", "y"], [0, 0], [4, cell], [4, 3], [0, 3]]
    with pytest.raises(InputError, match="sheet 'data': line 3 "):
        read_curve(workbook(tmp_path / "a.xlsx", data=rows))
    with pytest.warns(CurvefemWarning, match="leaving out sheet 'data'"):
        read_curve(workbook(tmp_path / "a.xlsx", data=rows, other=SQUARE.tolist()))


def test_refused_workbooks(tmp_path, save, monkeypatch):
    with pytest.raises(InputError, match="not valid"):
        read_curve(save("x,y\n", "a.xlsx"))
    with pytest.raises(InputError, match="no sheet has a table"):
        read_curve(workbook(tmp_path / "a.xlsx"))
    with pytest.raises(InputError, match="limit of 1,000 columns"):
        read_curve(workbook(tmp_path / "a.xlsx", wide=[{"XFD": 1}]))
    with zipfile.ZipFile(path := workbook(tmp_path / "a.xlsx"), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(10**6))
    monkeypatch.setattr(limits, "CURVE_FILE_BYTES", 10**5)
    with pytest.raises(InputError, match="unzipped"):
        read_curve(path)
