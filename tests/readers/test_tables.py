"""Tables as people save them. Most hold the triangle with the sides 3, 4 and 5."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curvefem.errors import CurvefemWarning, InputError
from curvefem.geometry.curve import circle
from curvefem.readers import read_curve, read_outlines

pytestmark = pytest.mark.filterwarnings("error")

TRIANGLE = [[0.5, -1.25], [4.5, -1.25], [4.5, 1.75]]


def rows(template, points=TRIANGLE):
    return "".join(template.format(x=x, y=y, i=i) + "\n" for i, (x, y) in enumerate(points, 1))


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "outline.txt"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


PLAIN = rows("{x},{y}")
QUIRKS = {
    "commas": PLAIN,
    "commas and spaces": rows("{x}, {y}"),
    "tabs": rows("{x}\t{y}"),
    "aligned": rows("  {x:8}   {y:8}  "),
    "tabs and spaces": "0.5\t-1.25\n4.5 -1.25\n4.5\t\t1.75",
    "bars": "| x | y |\n|---|---|\n" + rows("| {x} | {y} |"),
    "decimal commas, semicolons": rows("{x};{y}").replace(".", ","),
    "decimal commas, tabs": rows("{x}\t{y}").replace(".", ","),
    "decimal commas, spaces": rows("{x} {y}").replace(".", ","),
    "decimal commas, quotes": rows('"{x}","{y}"').replace(".", ","),
    "Fortran exponents": rows("{x}D+00 {y}d0"),
    "typeset minus": PLAIN.replace("-", "−"),
    "trailing separators": "x,y,,\n" + rows("{x},{y},,") + ",,,\n",
    "empty rows": "\n\nx,y\n\n" + rows("{x},{y}\n"),
    "comments": "# 1,2\n" + rows("{x},{y} # point {i}\n% 7,8"),
    "title and notes": "NACA 2412\n" + rows("{x} {y}") + "\nTraced 3 times, in 2024.\nScale 0.5\n",
    "title with tabs": "HN-032\tF3F\t\t A. Name\n" + rows("{x}\t{y}\t\t"),
    "title with a comma": "NACA 2412, drawn 04.2001\n" + PLAIN,
    "title that ends in y": "Clark Y\n" + rows("{x} {y}"),
    "count": "3\n" + rows("{x} {y}"),
    "separator hint": "sep=;\nx;y\n" + rows("{x};{y}"),
    "y first": "Y,X\n" + rows("{y},{x}"),
    "header in a comment": "# y x\n" + rows("{y} {x}"),
    "header with another separator": "# y, x\n" + rows("{y} {x}"),
    "units": '"Y (µm)","X [µm]"\n' + rows("{y},{x}"),
    "units between spaces": "y (mm) x (mm)\n" + rows("{y} {x}"),
    "units below": "y,x\nmm,mm\n" + rows("{y},{x}"),
    "wrapped header": '"Y\n(mm)","X\n(mm)"\n' + rows("{y},{x}"),
    "long names": "Time,Position Y,Position X,vx,vy\n" + rows("7,{y},{x},{i},0"),
    "longitude": "lat,lon\n" + rows("{y},{x}"),
    "ParaView": "u,Points:0,Points:1,Points:2\n" + rows("{i},{x},{y},0"),
    "ImageJ results": " \tArea\tX\tY\tXM\tYM\n" + rows("{i}\t0\t{x}\t{y}\t1\t{i}"),
    "index named #": "#,Y,X\n" + rows("{i},{y},{x}"),
    "R row names": '"y" "x"\n' + rows('"{i}" {y} {x}'),
    "unnamed data frame": ",0,1\n" + rows("{i},{x},{y}"),
    "text column": "name,x,y,note\n" + rows('"point {i}, left",{x},{y},'),
    "index without header": rows("{i} {x} {y}"),
    "constant z without header": rows("{x} {y} 2.5"),
    "closing point": PLAIN + "0.5,-1.25\n",
    "duplicates": rows("{x},{y}\n{x},{y}"),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_quirks(save, quirk):
    assert read_curve(save(QUIRKS[quirk])).points.tolist() == TRIANGLE


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.slow
def test_encodings_and_line_ends(save, encoding, ending):
    text = "y (µm),x (µm),Länge\n" + rows("{y},{x},{i}")
    curve = read_curve(save(text.replace("\n", ending).encode(encoding)))
    assert curve.points.tolist() == TRIANGLE
    assert list(curve.columns) == ["Länge"]


@pytest.mark.parametrize("text", ['"1,000.5",0\n"2,000",0\n0,1.5', "1.000,5;0\n2.000;0\n0;1,5"])
def test_thousands(save, text):
    assert read_curve(save(text)).points.tolist() == [[1000.5, 0], [2000, 0], [0, 1.5]]


@pytest.mark.parametrize(
    "broken", ["2.5", "2.5,", ",0", "2.5,nan", "O.5,2.5", "#N/A,#N/A", "1_0,2.5", "1,5,2.5"]
)
@pytest.mark.parametrize("header", ["x,y", "# outline"])
@pytest.mark.parametrize("line", [2, 3, 5])
@pytest.mark.slow
def test_a_broken_row_is_refused_with_its_line(save, broken, header, line):
    lines = [header, *PLAIN.split()]
    lines.insert(line - 1, broken)
    with pytest.raises(InputError, match=rf"outline\.txt: line {line} "):
        read_curve(save("\n".join(lines)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("x,y\n", "no table of numbers"),
        ("0,0\n1,1\n2,2\n", "not on one line"),
        ("about 1.5 2.5\n" + rows("{x} {y}"), "line 1 "),
        ("i,x,y\n" + rows("{i},{x},{y}") + "centre,3,0\n", "line 5 "),
        ("r,theta\n" + PLAIN, "--columns"),
        ("r,theta,note\n" + rows("{x},{y},"), "--columns"),
        ("x,y\n" + PLAIN.replace(".", ","), "2 names for 4 columns"),
        ("x,y,z\n" + rows("{x},0,{y}"), "constant.*--columns"),
        ("ch01\tch02\n" + rows("{x}\t{y}"), "--columns"),
        (PLAIN + '"#N/A","#N/A"\n', "line 4 "),
        ("0|0\n#¡DIV/0!|1\n4|0\n4|3", "line 2 "),
        ("0 0\n#ЗНАЧ! #ЗНАЧ!\n4 0\n4 3", "line 2 "),
        ("r theta\n" + rows("{x} {y}"), "--columns"),
        ("x1,y1,x2,y2\n" + rows("{x},{y},{y},{x}"), "--columns"),
        ("a,b,vx,vy\n" + rows("{x},{y},{y},{x}"), "--columns"),
        (rows("{x},{y},{x}"), "--columns"),
        ("1,000\t0\n987\t5\n0\t1", "decimals or thousands"),
        ("0,1\n" + rows("{x},{y}", 100 + np.array(TRIANGLE)), "line 1 seems to"),
        ("1," * 60_000, "limit"),
        ("1\0\0,2", "binary"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_curve(save(text))


@pytest.mark.parametrize("columns", [("east side", "B"), (3, 2), ["East side (m)", 2]])
def test_the_columns_setting(save, columns):
    curve = read_curve(save("A,B,East side (m)\n" + rows("{i},{y},{x}")), columns=columns)
    assert curve.points.tolist() == TRIANGLE


@pytest.mark.parametrize("columns", [("x", "q"), (0, 1), (1, 3), (1, "x"), "xy", (1,), (True, 2)])
def test_a_wrong_columns_setting(save, columns):
    with pytest.raises(InputError, match="column"):
        read_curve(save("x,y\n" + PLAIN), columns=columns)


def test_further_columns_get_names_for_formulas(save):
    curve = read_curve(save("x,y,Actin (a.u.),pH value,2nd,lambda,Actin\n" + rows("{x},{y},{i},7,0,1,2")))
    assert list(curve.columns) == ["Actin", "pH_value", "column_2nd", "lambda_", "Actin_2"]
    assert curve.columns["Actin"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("x,y,c\n0.5,-1.25,1\n4.5,-1.25,\n4.5,1.75,2", "column 'c', which has no number in line 3"),
        ("x (mm),y (cm)\n" + PLAIN, "different units"),
        (PLAIN + "left,top", "line 4 for a note"),
        ("X,Y,Z\n" + rows("{x},{y},{i}"), "projection"),
        ("label,x,y\n" + rows("a,{x},{y}") + "Mean,3,0\nSD,2,1", "summary rows from line 5"),
    ],
)
def test_remarks(save, text, remark):
    with pytest.warns(CurvefemWarning, match=remark):
        assert read_curve(save(text)).points.tolist() == TRIANGLE


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1, 1e3)])
def test_a_closing_point_that_differs_by_rounding(save, dtype, scale, shift):
    angle = np.linspace(0, 2 * np.pi, 17, dtype=dtype)
    points = scale * np.column_stack([np.cos(angle), np.sin(angle)]).astype(float) + shift
    assert read_curve(save(rows("{x},{y}", points))).nodes == 16


def test_two_surfaces_from_nose_to_tail(save):
    text = "KITE\n3. 3.\n\n0 0\n0.5 0.1\n1 0\n\n0 0\n0.5 -0.1\n1 0\n"
    assert read_curve(save(text)).points.tolist() == [[1, 0], [0.5, 0.1], [0, 0], [0.5, -0.1]]


@pytest.mark.parametrize(
    ("first", "between", "second"), [("{x},{y}", "\n", "{x},{y}"), ("{x},{y},1", "", "{x},{y},2")]
)
def test_several_outlines(save, first, between, second):
    header = "x,y\n" if between else "x,y,contour\n"
    path = save(header + rows(first) + between + rows(second, 2 * np.array(TRIANGLE) + 50))
    with pytest.warns(CurvefemWarning, match="2 outlines; taking the largest, number 2"):
        curve, count = read_outlines(path)
    assert (curve.area, count) == (24, 2)
    assert read_curve(path, outline=1).area == 6
    with pytest.raises(InputError, match="from 1 to 2"):
        read_curve(path, outline=3)


def test_points_out_of_order(save):
    points = circle(nodes=101).points
    halves = np.vstack([points[:50], points[:49:-1]])
    for wrong in np.random.default_rng(0).permutation(points), points[points[:, 0].argsort()], halves:
        with pytest.warns(CurvefemWarning, match="out of order"):
            read_curve(save(rows("{x},{y}", wrong)))


def test_stars_and_figures_of_eight_are_in_order(save):
    points = circle(nodes=40).points
    star = points * np.tile([1, 0.2], 20)[:, None]
    eight = np.column_stack([points[:, 0], points.prod(axis=1)])
    for shape in star, eight:
        assert read_curve(save(rows("{x},{y}", shape))).nodes == 40


NAMES = ["n", "z", "id", "a", "X", "Y", "mean", "nan", "e1", "lat", "lon", "_c", "µ"]
NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(0, 2).map(float)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.dictionaries(st.sampled_from(NAMES), st.lists(NUMBERS, min_size=7, max_size=7), max_size=4))
def test_a_written_table_reads_back_bit_for_bit(save, columns):
    points = circle(1e-9, nodes=7).points
    table = np.column_stack([points, *columns.values()]).tolist()
    text = "\n".join([",".join(["x", "y", *columns]), *(",".join(map(repr, row)) for row in table)])
    with warnings.catch_warnings(action="ignore", category=CurvefemWarning):
        curve = read_curve(save(text))
    assert curve.points.tobytes() == points.tobytes()
    assert {name: values.tolist() for name, values in curve.columns.items()} == columns


CELLS = st.sampled_from(
    [
        *"0123xyz#\"'",
        "",
        "1.5",
        "-2,5",
        "1,000",
        "1e999",
        "1e-320",
        "nan",
        "Mean",
        "id",
        "(m)",
        "٣",
        "²",
        "1 2",
    ]
)
TABLES = st.builds(
    lambda table, separator: "\n".join(map(separator.join, table)),
    st.lists(st.lists(CELLS | st.floats().map(repr), max_size=4), max_size=9),
    st.sampled_from(",;\t |"),
)
DAMAGED = st.builds(
    lambda text, at, cut, patch: text[:at] + patch + text[at + cut :],
    st.sampled_from(list(QUIRKS.values())),
    st.integers(0, 60),
    st.integers(0, 5),
    CELLS | st.text(max_size=3),
)


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(TABLES | DAMAGED | st.binary(max_size=60), st.sampled_from([None, None, (1, 2), ("x", 3)]))
def test_any_input_gives_a_curve_or_a_refusal(save, content, columns):
    path = save(content)
    try:
        with warnings.catch_warnings(action="ignore", category=CurvefemWarning):
            assert read_curve(path, columns=columns).length > 0
    except InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize("separator", ",;\t| ")
@pytest.mark.parametrize("title", ['"Actin ""raw""\n(a.u.)"', '"\nActin raw"', '"Actin\n""raw"""'])
def test_a_title_with_quotes_and_a_line_break_shifts_no_column(save, separator, title):
    text = f"x,y,{title},Myosin\n0,0,1,2\n4,0,2,3\n4,3,3,1\n0,3,1,1\n".replace(",", separator)
    curve = read_curve(save(text))
    assert (curve.area, [*curve.columns]) == (12, ["Actin_raw", "Myosin"])


def test_a_missing_last_title_is_not_that_of_row_names(save):
    with pytest.raises(InputError, match="3 names for 4 columns"):
        read_curve(save("x,y,a\n0,0,1,2\n4,0,2,3\n4,3,3,1\n0,3,1,1\n"))
