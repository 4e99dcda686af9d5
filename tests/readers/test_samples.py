"""The small files in data/files, each of which a reader could easily get wrong without a word."""

import json
import tomllib
from math import pi, sin, sqrt
from pathlib import Path

import numpy as np
import pytest

from curvefem.errors import CurvefemWarning, InputError
from curvefem.readers import read_curve

pytestmark = pytest.mark.filterwarnings("error")

FILES = Path(__file__).parents[1] / "data" / "files"
HEXAGON = 3 * sqrt(3) / 2 * 6**2
ELLIPSE = 20 * 5 * 3 * sin(pi / 20)  # of 40 nodes
DISCS = [212.5, 332.5, 472.5, 632.5, 828.5]


@pytest.mark.parametrize(
    ("name", "areas", "tolerance"),
    [
        ("smooth_after_cubic.svg", [200 + 60], 2e-4),  # a box, and 3/5 of the box around the cubic's controls
        ("invisible_frame.svg", [200], 0),
        ("touching_cells.csv", [HEXAGON] * 3, 1e-4),
        ("napari_shapes.csv", [1600, 900], 0),
        ("img_cp_outlines.txt", [400, 100], 0),
        ("mask.png", [100], 0.01),
        ("mask.npy", [100], 0.01),
        ("labelme.json", [100], 0),
        ("imagej_one_ifd.tif", DISCS, 0),
        ("two_channels.tif", DISCS[::4], 0),
        ("three_frames.tif", DISCS[:3], 0),
        ("int64.tif", DISCS[:1], 0),
        ("hole_tagged.msh", [1, 12], 0),
        ("segment_soup.vtk", [6], 0),
        ("tab_in_title.dat", [ELLIPSE], 1e-8),
        ("two_frames.snQP", [ELLIPSE, 4 * ELLIPSE], 1e-6),
        ("trackmate.xml", [8], 0),
        ("flat_coco.json", [12], 0),
        ("polygon.wkt", [6], 0),
    ],
)
def test_the_areas_of_all_outlines(cli, name, areas, tolerance):
    output = cli("inspect", FILES / name, "--outline", 1, "--json")
    facts = json.loads(output.out)
    assert (output.err, facts["outlines"], facts["simple"]) == ("", len(areas), True)
    assert [each["area"] for each in facts["all_outlines"]] == pytest.approx(areas, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "remark", "areas"),
    [
        ("uncached_field.xlsx", "C2 was never calculated", [ELLIPSE]),
        ("hidden_row.xlsx", "rows or columns are hidden", None),
        ("time_last.npy", "taking the last for the pages", DISCS),
        ("drawn_outline.png", "drawn line", None),
        ("yolo.txt", "fractions of the image's sides", [ELLIPSE / 20**2]),
    ],
)
def test_files_that_draw_a_warning(cli, name, remark, areas):
    output = cli("inspect", FILES / name, "--json")
    assert remark in output.err
    if areas:
        assert [each["area"] for each in json.loads(output.out)["all_outlines"]] == pytest.approx(areas)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("error_cells.xlsx", "line 12 has '#N/A'"), ("xlsxwriter_mirror.xlsx", "save it first")],
)
def test_workbooks_without_their_numbers(name, cause):
    with pytest.raises(InputError, match=cause):
        read_curve(FILES / name)


@pytest.mark.parametrize(
    ("name", "x", "y", "title"),
    [
        ("big_endian_int32.tif", 30, 25, "label 1"),
        ("orientation3.tif", 30, 25, "label 1"),
        ("lzw_big_endian.tif", 20, 15, "page 1, label 3"),
        ("lzw_channels.tif", 20, 15, "channel 1, label 1"),
        ("lzw_turned.tif", 20, 15, "label 1"),
        ("trackmate.xml", 20, 30, "frame 0, spot ID12"),
    ],
)
def test_places_and_labels_are_as_stored(cli, name, x, y, title):
    first = json.loads(cli("inspect", FILES / name, "--json").out)["all_outlines"][0]
    assert (first["x"], first["y"], first["name"]) == (x, y, title)


def test_naparis_last_axis_is_x():
    assert read_curve(FILES / "napari_shapes.csv", outline=2).centroid.tolist() == [65, 75]


def test_raw_appended_arrays_keep_their_names():
    columns = read_curve(FILES / "paraview_four_fields.vtu").columns
    assert {name: np.unique(values).tolist() for name, values in columns.items()} == {
        "a": [10],
        "b": [20],
        "c": [30],
        "d": [40],
    }


def test_polydata_is_ordered_by_its_lines():
    curve = read_curve(FILES / "contour.vtp")
    assert (curve.length, curve.area) == (6, 2)


def test_a_poly_line():
    assert read_curve(FILES / "paraview_polyline.vtu").points.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1]]


def test_an_arc_looks_open():
    with pytest.warns(CurvefemWarning, match="looks open.* 29 times.*`closed = false`"):
        read_curve(FILES / "arc.csv")
    assert read_curve(FILES / "arc.csv", closed=False).length == pytest.approx(45 * 100 * sin(pi / 90))


def test_init_smooths_a_disc_of_pixels(cli):
    length = tomllib.loads(cli("init", FILES / "pixel_disc.roi").out)["curve"]["smooth"]
    assert read_curve(FILES / "pixel_disc.roi").smooth(length).length == pytest.approx(126, abs=1)
