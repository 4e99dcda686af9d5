"""Arrays, drawings, maps and ImageJ selections, and the limits on files."""

import gzip
import json
import os
import zipfile
from math import pi

import numpy as np
import pytest
from roifile import ROI_TYPE, ImagejRoi

from curvefem import limits
from curvefem.errors import CurvefemWarning, InputError
from curvefem.readers import read_curve, read_outlines

pytestmark = pytest.mark.filterwarnings("error")

TRIANGLE = np.array([[0, 0], [4, 0], [4, 3]])
SQUARE = np.array([[0, 0], [2, 0], [2, 2], [0, 2]])


@pytest.mark.parametrize(
    "array",
    [
        SQUARE,
        SQUARE.T,
        SQUARE[:, None].astype(">i4"),
        SQUARE @ [1, 1j],
        np.column_stack([SQUARE, np.ones(4)]),
        np.rec.fromarrays(SQUARE.T[::-1], names="y,x"),
    ],
)
def test_arrays(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert read_curve(tmp_path / "a.npy").points.tolist() == SQUARE.tolist()


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (SQUARE.astype(object), "pickled"),
        (np.arange(5), "shape"),
        (np.zeros((0, 2)), "shape"),
        (np.where(SQUARE, SQUARE, np.nan), "point 1 has nan"),
        (np.hstack([SQUARE, SQUARE]), "--columns"),
    ],
)
def test_refused_arrays(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=cause):
        read_curve(tmp_path / "a.npy")


def test_an_array_that_declares_a_huge_shape(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**12, 2)}
        )
    with pytest.raises(InputError, match="not valid NumPy"):
        read_curve(tmp_path / "a.npy")


def svg(body, prolog=""):
    size = 'width="5cm" height="1in" viewBox="-3 7 90 90"'
    return f'{prolog}<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>'


BOX = '<rect id="box" width="4" height="3"/>'
BIG = '<rect width="40" height="30"/>'


@pytest.mark.parametrize(
    ("body", "area", "centre"),
    [
        (BOX, 12, (2, 1.5)),
        ('<rect width="4" height="4" rx="1"/>', 12 + pi, (2, 2)),
        ('<circle cx="1" cy="2" r="3"/>', 9 * pi, (1, 2)),
        ('<circle r="3e-9"/>', 9e-18 * pi, (0, 0)),
        ('<ellipse cy="1" rx="2" ry="1" transform="skewX(45)"/>', 2 * pi, (1, 1)),
        ('<polygon points="0,0 3.,0 3,3"/>', 4.5, (2, 1)),
        (
            '<path d="M-1 0A1 1 0 0 0 1 0a1 1 0 00-2 0" transform="matrix(2 0 1 -1 0 5)"/>',
            2 * pi,
            (0, 5),
        ),
        ('<path d="M-1 0Q0 2 1 0z"/>', 4 / 3, (0, 0.4)),
        ('<path d="M-1 0Q0 2 1 0S0 0 -1 0z"/>', 4 / 3, (0, 0.4)),
        ('<path d="M0 0c1 0 2 0 3e0 0t-3 3z"/>', 4.5, (1, 1)),
        ('<rect x="10%" width="50%" height="10%"/>', 45 * 9, (31.5, 4.5)),
        ('<ellipse rx="2"/>', 4 * pi, (0, 0)),
        (f'{BOX}<rect/><circle/><circle r="-9"/><rect width="-40" height="30"/>', 12, (2, 1.5)),
        (f'{BOX}<g fill="none">{BIG}</g><g opacity="0">{BIG}</g><g fill="#0000">{BIG}</g>', 12, (2, 1.5)),
        (f'{BOX}<g fill-opacity="0" stroke="red" stroke-width="0">{BIG}</g>', 12, (2, 1.5)),
        (f'{BOX}<g class="a">{BIG}</g><style>.a {{fill: none !important}}</style>', 12, (2, 1.5)),
        (f'<g transform="translate(10) scale(2)"><g transform="rotate(90)">{BOX}</g></g>', 48, (7, 4)),
        (f'<defs>{BOX}{BIG}</defs><use href="#box" x="1"/>', 12, (3, 1.5)),
        (f'<symbol id="s">{BOX}</symbol><use href="#s" y="1"/>', 12, (2, 2.5)),
        (f'<svg x="1" width="20" height="20" viewBox="0 0 10 10">{BOX}</svg>', 48, (5, 3)),
        (f'<svg x="1">{BOX}</svg>', 12, (3, 1.5)),
        (f'<style>/* a */ .off {{display: none}} rest</style>{BOX}<g class="off">{BIG}</g>', 12, (2, 1.5)),
        (
            f'{BOX}<mask>{BIG}</mask><g style="display:none">{BIG}</g><g visibility="hidden">{BIG}</g>',
            12,
            (2, 1.5),
        ),
    ],
)
def test_drawings(save, body, area, centre):
    curve = read_curve(save("a.svg", svg(body)))
    assert curve.area == pytest.approx(area, rel=1e-3, abs=0)
    assert curve.centroid == pytest.approx(centre, abs=1e-3)


def test_subpaths_are_outlines_and_open_lines_are_not(save):
    path = save("a.svg", svg('<path fill="none" stroke="red" d="M0 0h4v4h-4z m1 1h1v1z M0 0h50v50"/>'))
    with pytest.warns(CurvefemWarning, match="open lines"):
        curve, count = read_outlines(path, outline=2)
    assert (curve.points.tolist(), count) == ([[1, 1], [2, 1], [2, 2]], 2)


def test_percentages_in_a_wide_drawing(save):
    def read(body):
        return read_curve(save("a.svg", svg(body).replace("90 90", "70 10")))

    assert read('<circle r="10%"/>').area == pytest.approx(25 * pi, rel=1e-3)  # of sqrt((70² + 10²)/2) = 50
    assert read('<rect width="40" height="8" rx="10%" ry="10%"/>').area == pytest.approx(
        292 + 7 * pi, rel=1e-3
    )


def test_style_rules_that_are_not_applied(save):
    with pytest.warns(CurvefemWarning, match="style rules"):
        read_curve(save("a.svg", svg(f"<style>g > rect {{display: none}}</style>{BOX}")))


def test_illustrators_doctype_and_entities(save):
    prolog = '<!DOCTYPE svg SYSTEM "absent.dtd" [<!ENTITY ns "a name">]>'
    assert (
        read_curve(save("a.svgz", gzip.compress(svg(f'<g class="&ns;">{BOX}</g>', prolog).encode()))).area
        == 12
    )


USES = "".join(f'<g id="g{k}">' + f'<use href="#g{k + 1}"/>' * 10 + "</g>" for k in range(12))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (svg(USES), "limit"),
        (svg('<g id="g"><use href="#g"/></g>'), "limit"),
        (svg("&b;", '<!DOCTYPE svg [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'), "entities"),
        (svg("&a;", '<!DOCTYPE svg [<!ENTITY a SYSTEM "other.txt">]>'), "entities"),
        (svg('<use href="other.svg#a"/>'), "another file"),
        (svg('<path d="M0 0h4v4 NaN 1 h-4z"/>'), "not valid SVG"),
        (svg('<path d="M0 0h4v4L1"/>'), "not valid SVG"),
        (svg('<polygon points="0,0 4,0 4,3 0"/>'), "odd number"),
        (svg(f'<g transform="scale(2">{BOX}</g>'), "transform"),
        (svg("<text>outline</text>"), "no visible outline"),
        (svg(f'<g fill="none">{BOX}</g>'), "no visible outline"),
        (svg('<svg width="9" height="9"><circle r="50%"/></svg>'), "percent"),
        (svg('<circle style="r: 50%"/>'), "percent"),
        (svg(BOX)[:-3], "not valid SVG"),
    ],
    ids=lambda value: value[-25:],
)
def test_refused_drawings(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_curve(save("a.svg", text))


def test_geojson_rings_count_in_file_order(save):
    shapes = [
        {"type": "Point", "coordinates": [0, 0]},
        None,
        {"type": "MultiPolygon", "coordinates": [[(9 * SQUARE).tolist(), (SQUARE + 1).tolist()]]},
        {"type": "LineString", "coordinates": [[0, 0, 7], [4, 0, 7], [4, 3, 7], [0, 0, 7]]},
    ]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    path = save("a.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    assert [read_curve(path, outline=k).area for k in (1, 2, 3)] == [324, 4, 6]
    with pytest.raises(InputError, match="for tables"):
        read_curve(path, columns=(1, 2))


def test_a_ring_across_the_antimeridian(save):
    def read(*ring):
        return read_curve(
            save("a.geojson", json.dumps({"type": "Polygon", "coordinates": [[*ring, ring[0]]]}))
        )

    with pytest.warns(CurvefemWarning, match="antimeridian"):
        read([179, 0], [-179, 0], [-179, 2], [179, 2])
    assert read([-180, -90], [180, -90], [180, -80], [0, -80], [-180, -80]).area == 3600  # cut at the pole
    assert read([0, 0], [400, 0], [400, 3]).area == 600  # pixels


def test_an_open_line_is_closed_with_a_warning(save):
    with pytest.warns(CurvefemWarning, match="open line"):
        curve = read_curve(
            save("a.json", json.dumps({"type": "LineString", "coordinates": TRIANGLE.tolist()}))
        )
    assert curve.length == 12


@pytest.mark.parametrize(
    "text", ['{"a": 1}', "[" * 10**5, '{"type": "Polygon", "coordinates": [[[0, null]]]}'], ids=len
)
def test_refused_json(save, text):
    with pytest.raises(InputError, match=r"GeoJSON|position"):
        read_curve(save("a.json", text))


def polygon(points):
    roi = ImagejRoi.frompoints(points)
    roi.roitype = ROI_TYPE.POLYGON
    return roi.tobytes()


@pytest.mark.parametrize("points", [TRIANGLE - 2, TRIANGLE + 0.25])
def test_imagej_polygons(save, points):
    assert read_curve(save("a.roi", polygon(points))).points.tolist() == points.tolist()


@pytest.mark.parametrize(
    ("kind", "arc", "area"), [(ROI_TYPE.RECT, 0, 24), (ROI_TYPE.RECT, 2, 20 + pi), (ROI_TYPE.OVAL, 0, 6 * pi)]
)
def test_imagej_boxes(save, kind, arc, area):
    roi = ImagejRoi(roitype=kind, left=1, right=7, top=10, bottom=14, rounded_rect_arc_size=arc)
    curve = read_curve(save("a.roi", roi.tobytes()))
    assert curve.area == pytest.approx(area, rel=2e-4)
    assert curve.centroid == pytest.approx([4, 12])


def test_imagej_composites(save):
    path = np.array([0, 0, 0, 1, 4, 0, 1, 4, 3, 4, 0, 9, 9, 1, 10, 9, 1, 10, 10, 4], dtype=np.float32)
    roi = ImagejRoi(roitype=ROI_TYPE.RECT, shape_roi_size=len(path), multi_coordinates=path)
    assert [read_curve(save("a.roi", roi.tobytes()), outline=k).area for k in (1, 2)] == [6, 0.5]


def test_imagej_zips_and_refusals(tmp_path, save, monkeypatch):
    line = ImagejRoi(roitype=ROI_TYPE.LINE).tobytes()
    with zipfile.ZipFile(path := tmp_path / "RoiSet.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.roi", polygon(SQUARE) + bytes(10**4))
        archive.writestr("__MACOSX/._a.roi", "metadata")
        archive.writestr("line.roi", line)
        archive.writestr("b.roi", polygon(TRIANGLE))
    assert [read_curve(path, outline=k).area for k in (1, 2)] == [4, 6]
    with pytest.raises(InputError, match="area selection"):
        read_curve(save("a.roi", line))
    with pytest.raises(InputError, match="not valid ImageJ"):
        read_curve(save("a.roi", polygon(SQUARE)[:70]))
    monkeypatch.setattr(limits, "CURVE_FILE_BYTES", 5000)
    with pytest.raises(InputError, match="unzipped"):
        read_curve(path)


def test_limits(save, monkeypatch):
    monkeypatch.setattr(limits, "CURVE_FILE_BYTES", 1000)
    monkeypatch.setattr(limits, "NODES", 5)
    with pytest.raises(InputError, match="too large"):
        read_curve(save("a.csv", "1,2\n" * 300))
    with pytest.raises(InputError, match="unzipped"):
        read_curve(save("a.csv.gz", gzip.compress(b"1,2\n" * 300)))
    with pytest.raises(InputError, match="limit of 5 points"):
        read_curve(save("a.csv", "1,2\n" * 10))


def test_what_is_no_curve_file(tmp_path, save):
    causes = {
        tmp_path: "folder",
        tmp_path / "absent": "no such file",
        save("a.ods", "PK"): "sheet as .xlsx or CSV",
    }
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        causes[tmp_path / "pipe"] = "a pipe or a device"
    for path, cause in causes.items():
        with pytest.raises(InputError, match=cause) as refusal:
            read_curve(path)
        assert str(refusal.value).count(str(path)) == 1
