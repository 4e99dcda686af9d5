"""Open lines in every format that has them. Most are the hook with the sides 4, 3 and 2."""

import json

import meshio
import numpy as np
import pytest
from roifile import ROI_TYPE, ImagejRoi

from curvefem.errors import CurvefemWarning, InputError
from curvefem.geometry.curve import circle
from curvefem.readers import read_curve, read_outlines

pytestmark = pytest.mark.filterwarnings("error")

HOOK = [[0, 0], [4, 0], [4, 3], [2, 3]]


def svg(body):
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9">{body}</svg>'


def roi(kind):
    selection = ImagejRoi.frompoints(HOOK)
    selection.roitype = kind
    return selection.tobytes()


HOOKS = {
    "a.csv": "x,y\n0,0\n4,0\n4,3\n2,3\n",
    "index.txt": "1 0 0\n2 4 0\n3 4 3\n4 2 3\n",
    "path.svg": svg('<path d="M0 0h4v3h-2" fill="none" stroke="red"/>'),
    "filled.svg": svg('<polyline points="0,0 4,0 4,3 2,3"/>'),
    "a.geojson": json.dumps({"type": "LineString", "coordinates": HOOK}),
    "labelme.json": json.dumps({"shapes": [{"shape_type": "linestrip", "points": HOOK}]}),
    "a.roi": roi(ROI_TYPE.POLYLINE),
}
STRAIGHT = {
    "a.csv": "1,2\n4,6\n",
    "a.svg": svg('<line x1="1" y1="2" x2="4" y2="6" stroke="red"/><line x2="90"/>'),
    "a.geojson": json.dumps({"type": "LineString", "coordinates": [[1, 2], [4, 6]]}),
    "a.roi": ImagejRoi(roitype=ROI_TYPE.LINE, x1=1, y1=2, x2=4, y2=6).tobytes(),
}


@pytest.mark.parametrize("name", HOOKS)
def test_a_hook(save, name):
    curve = read_curve(save(name, HOOKS[name]), closed=False)
    assert (curve.points.tolist(), curve.closed, curve.length) == (HOOK, False, 9)


@pytest.mark.parametrize("name", STRAIGHT)
def test_a_line_of_two_points_gets_a_middle(save, name):
    path = save(name, STRAIGHT[name])
    assert read_curve(path, closed=False).points.tolist() == [[1, 2], [2.5, 4], [4, 6]]
    with pytest.raises(InputError, match="closed = false"):
        read_curve(path)


@pytest.mark.parametrize("array", [np.array(HOOK), np.array(HOOK).T, np.array(HOOK[:2])], ids=np.shape)
def test_arrays(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert read_curve(tmp_path / "a.npy", closed=False).points[[0, -1]].tolist() == [
        HOOK[0],
        HOOK[array.size // 2 - 1],
    ]


def test_a_level_line_with_data(save):
    rows = "0,0,5\n1.5,0,7\n2,0,6\n"
    curve = read_curve(save("a.csv", "x,y,c\n" + rows), closed=False)
    assert (curve.length, curve.columns["c"].tolist()) == (2, [5, 7, 6])
    with pytest.raises(InputError, match="--columns"):  # the data could be taken for y
        read_curve(save("a.csv", rows), closed=False)


def test_the_line_cells_of_a_mesh(tmp_path):
    points = np.column_stack([HOOK, np.zeros(4)])
    cells = [("line", [[1, 2], [3, 2], [0, 1]]), ("triangle", [[0, 1, 2]])]
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(points, cells, point_data={"c": [5.0, 6, 7, 8]}))
    curve = read_curve(tmp_path / "a.vtu", closed=False)
    assert (curve.points.tolist(), curve.columns["c"].tolist()) == (HOOK, [5, 6, 7, 8])


@pytest.mark.parametrize(("header", "row"), [("curve,x,y", "{k},{x},{y}"), ("", "{k} {x} {y}")])
def test_the_longest_of_several(save, header, row):
    lines = [HOOK, [[20, 0], [25, 0], [30, 0], [35, 0]]]
    rows = [row.format(k=k, x=x, y=y) for k, line in enumerate(lines) for x, y in line]
    path = save("a.csv", "\n".join([header, *rows]))
    with pytest.warns(CurvefemWarning, match="taking the longest, number 2"):
        curve, count = read_outlines(path, closed=False)
    assert (curve.length, count) == (15, 2)


def test_short_lines_that_might_be_one(save):
    with pytest.warns(CurvefemWarning, match="may start in line 4"):
        assert read_curve(save("a.csv", "0,0\n4,0\n\n4,3\n2,3\n"), closed=False).points.tolist() == HOOK


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", HOOKS["a.csv"] + "0,0\n"),
        ("a.svg", svg('<circle r="1"/>')),
        ("a.roi", roi(ROI_TYPE.POLYGON)),
    ],
    ids=lambda value: value[:5],
)
def test_a_closed_outline_is_not_cut_open(save, name, content):
    with pytest.raises(InputError, match="no open line"):
        read_curve(save(name, content), closed=False)


def test_a_repeated_first_point_says_that_a_half_disc_is_closed(save):
    rows = [f"{x},{y}\n" for x, y in circle(nodes=40).points[:21]]
    with pytest.warns(CurvefemWarning, match="looks open.*closed = false"):
        read_curve(save("a.csv", "".join(rows)))
    assert read_curve(save("a.csv", "".join(rows + rows[:1]))).nodes == 21


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n0,0.001\n0.01,0.001\n0.01,0",
        "0,0\n40,0\n40,19\n65,19\n65,20\n40,20\n40,40\n0,40",
        "0,0\n60,0\n60,40\n130,40\n60,40\n0,40",
        "0,0\n1,0.3\n2,0.4\n3,0",
    ],
)
def test_coarse_polygons_do_not_look_open(save, text):
    assert read_curve(save("a.csv", text)).closed
