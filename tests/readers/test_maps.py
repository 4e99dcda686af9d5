"""Maps of labels in archives, tables, VTK images and HDF5 files, and the keys that choose among them."""

import json
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import tifffile
from support.common import contents

from curvefem import CurvefemWarning, InputError, load, read_curve, read_curves, read_network

pytestmark = pytest.mark.filterwarnings("error")

MAP = np.repeat(np.repeat([[5, 5, 9], [2, 3, 9]], [3, 5], axis=0), [2, 4, 6], axis=1)  # 8 rows, 12 columns
COUNTS = {2: 10, 3: 20, 5: 18, 9: 48}
ROWS, COLUMNS = np.indices(MAP.shape).reshape(2, -1)
X, Y = 10.25 + COLUMNS / 2, -1.875 + ROWS / 4  # the centres of pixels in a box from (10, −2) to (16, 0)


def areas(network):
    return dict(zip(*(network.regions()[name].tolist() for name in ("region", "area")), strict=True))


def assert_placed(network):
    assert areas(network) == pytest.approx({label: count / 8 for label, count in COUNTS.items()})
    assert network.border == pytest.approx(np.array([[10, -2], [16, -2], [16, 0], [10, 0]]))
    first = [network.regions()[f"centroid_{axis}"][0] for axis in "xy"]
    assert first == pytest.approx([10.5, -0.625])


def table(header, *columns, separator=",", order=slice(None)):
    rows = np.column_stack(np.broadcast_arrays(*columns))[order]
    return "\n".join([header, *(separator.join(f"{value:g}" for value in row) for row in rows)])


def test_an_archive_of_arrays(tmp_path):
    path = tmp_path / "a.npz"
    np.savez_compressed(path, np.where((ROWS * COLUMNS).reshape(MAP.shape) == 77, -2, MAP))
    with pytest.warns(CurvefemWarning, match="1.0% of"):
        assert areas(read_network(path)) == COUNTS
    np.savez(path, grain_ids=MAP, phase=MAP % 2 + 1, angles=MAP / 7, notes=np.array({}), step=0.5)
    assert areas(read_network(path)) == COUNTS
    assert areas(read_network(path, labels="Phase")) == {1: 10, 2: 86}
    with pytest.raises(InputError, match="Did you mean 'phase'"):
        read_network(path, labels="phases")
    np.savez(path, before=MAP, after=MAP + 1)
    with pytest.raises(InputError, match=r"'before' or 'after'.*--labels"):
        read_network(path)
    np.savez(path, points=np.ones((9, 2)))
    with pytest.raises(InputError, match=r"no map of labels.*list of points"):
        read_curve(path)


SHUFFLED = np.random.default_rng(0).permutation(MAP.size)
LABELS = MAP.ravel()
EULER = "# phi1 PHI phi2 x y z FeatureId PhaseId Symmetry"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("x,y,grainId", X, Y, LABELS), {}),
        (table("Grain ID;Y (µm);X (µm)", LABELS, Y, X, separator=";", order=SHUFFLED).replace(".", ","), {}),
        (table("", X, Y, LABELS, separator=" ", order=SHUFFLED), {}),
        (table(EULER, LABELS / 7, 0.5, 0.25, X, Y, 0, LABELS, 1 + LABELS % 2, 43, separator=" "), {}),
        (table("", 0, 0, 0, X, Y, 0, LABELS, 1, 43), {"columns": [4, 5], "labels": 7}),
        (table("x,y,a,b", X, Y, 1 + LABELS % 2, LABELS), {"labels": "b"}),
        (table("x,y,z,label", *np.tile([X, Y], 2), np.repeat([3, 1], 96), [*LABELS, *X // 1]), {"page": 2}),
    ],
    ids=range(7),
)
def test_a_table_of_points_on_a_grid(save, text, options):
    assert_placed(read_network(save("a.csv", text), **options))


def test_a_grid_in_a_workbook_and_in_an_array(tmp_path):
    book, rows = openpyxl.Workbook(), np.column_stack([X, Y, LABELS])
    for row in [["x", "y", "grain"], *rows.tolist()]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    np.save(tmp_path / "a.npy", rows)
    for name in "a.xlsx", "a.npy":
        assert_placed(read_network(tmp_path / name))


def test_rounded_coordinates_and_rows_that_are_missing(save):
    text = table("x,y,grain", (COLUMNS / 3).round(2), (ROWS / 3).round(2), LABELS, order=slice(-1))
    with pytest.warns(CurvefemWarning, match=r"\(1\), which are 1.0%"):
        found = areas(read_network(save("a.csv", text), scale=3))
    assert found == pytest.approx(COUNTS, rel=0.005 * (1 / 3.67 + 1 / 2.33))  # half a digit on both sides


def test_the_outlines_of_a_table_of_labels(save):
    with pytest.warns(CurvefemWarning, match="touches the image's border"):
        curves = read_curves(save("a.csv", table("x,y,grain", X, Y, LABELS)))
    assert [each.area for each in curves] == [(count - 0.5) / 8 for count in COUNTS.values()]
    assert curves[0].centroid.tolist() == pytest.approx([10.5, -0.625])


def test_the_corners_of_separate_squares_are_no_map(save):
    corners = [
        (2 * i + x, 2 * j + y) for i, j in np.ndindex(3, 3) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]
    ]
    text = table("cell,x,y", np.arange(36) // 4, *np.transpose(corners))
    assert [each.area for each in read_curves(save("a.csv", text))] == [1] * 9


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("x,y,grain", X, Y, LABELS) + "\n10.25,-1.875,7", r"\(10.25, -1.875\) is listed with two"),
        (table("x,y,grain", X, Y, LABELS).replace(",-1.625,5", ",-1.625,five", 1), "line 14 has 'five'"),
        (table("x,y,grain", X, Y, LABELS).replace("10.75,-1.625", ",-1.625"), "line 15 has ''"),
        (table("x,y,grain", 1.4**COLUMNS, Y, LABELS), "steps of x are uneven"),
        (table("x,y,grain", X + ROWS % 2 / 4, Y, LABELS), "hexagonal"),
        (table("x,y,phi1", X, Y, LABELS / 7), "no map of labels.*EBSD"),
        (table("x,y,a,b", X, Y, LABELS, LABELS % 2), "'a' or 'b'"),
    ],
    ids=range(7),
)
def test_a_table_that_is_no_sound_map(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_network(save("a.csv", text))


def test_a_matrix_with_the_numbers_of_its_columns(save):
    text = "\n".join(",".join(map(str, row)) for row in [range(12), *MAP])
    with pytest.warns(CurvefemWarning, match="first row, which only counts"):
        assert areas(read_network(save("a.csv", text))) == COUNTS


def test_a_matrix_below_a_title_and_beside_the_numbers_of_its_rows(save):
    rows = [["", *range(12)], *([k, *row] for k, row in enumerate(MAP))]
    text = "\n".join(["Grains", *(",".join(map(str, row)) for row in rows)])
    with pytest.warns(CurvefemWarning, match="first column, which only counts"):
        assert areas(read_network(save("a.csv", text))) == COUNTS
    with pytest.raises(InputError, match="line 6 has 'two'"):
        read_network(save("a.csv", text.replace("3,2,", "3,two,")))


def vti(home, extent, origin, spacing, name, values):
    return (
        f'<VTKFile type="ImageData"><ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">'
        f'<Piece Extent="{extent}"><{home}><DataArray type="Int32" Name="{name}" format="ascii">'
        f"{' '.join(map(str, values))}</DataArray></{home}></Piece></ImageData></VTKFile>"
    )


def test_vtk_images_of_cells_and_of_points(save):
    cells = vti("CellData", "0 12 0 8 0 1", "10 -2 0", "0.5 0.25 1", "material", LABELS)
    points = vti("PointData", "2 13 0 0 0 7", "9.25 0 -1.875", "0.5 1 0.25", "ids", LABELS)  # in x and z
    legacy = (
        "# vtk DataFile Version 2.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 13 9 2\nORIGIN 10 -2 0\n"
        f"SPACING 0.5 0.25 1\nCELL_DATA 96\nSCALARS FeatureIds int\nLOOKUP_TABLE default{table('', LABELS)}\n"
    )
    for path in save("a.vti", cells), save("b.vti", points), save("c.vtk", legacy):
        assert_placed(read_network(path))


def test_materials_count_from_0(save):
    path = save("a.vti", vti("CellData", "0 12 0 8 0 1", "0 0 0", "1 1 1", "material", LABELS - 2))
    with pytest.warns(CurvefemWarning, match="1 more than in the file"):
        assert areas(read_network(path)) == {label - 1: count for label, count in COUNTS.items()}


@pytest.mark.parametrize("version", [6, 7])
def test_dream3d(tmp_path, version):
    grid = {
        "DIMENSIONS": [12, 8, 2],
        "ORIGIN": np.float32([10, -2, 0]),
        "SPACING": np.float32([0.5, 0.25, 1]),
    }
    with h5py.File(path := tmp_path / "a.dream3d", "w") as file:
        geometry = file.create_group("DataContainers/Image" if version == 6 else "DataStructure/Image")
        for name, values in grid.items():
            if version == 6:
                geometry[f"_SIMPL_GEOMETRY/{name}"] = values
            else:
                geometry.attrs[f"_{name}"] = values
        geometry["CellData/FeatureIds"] = np.array([MAP + 1, MAP], "i4")[..., None]
        geometry["CellData/Phases"] = np.array([MAP % 2 + 1] * 2, "i4")[..., None]
        geometry["CellData/EulerAngles"] = np.ones((2, 8, 12, 3), "f4")
        geometry["CellFeatureData/Neighbors"] = np.arange(60).reshape(10, 6)
    assert_placed(read_network(path, page=-1))
    assert areas(read_network(path, page=1, labels="Phases")) == {1: 10 / 8, 2: 86 / 8}
    with pytest.raises(InputError, match="--page"):
        read_network(path)


def test_any_hdf5_file_and_one_without_h5py(tmp_path, monkeypatch):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["exported_data"] = MAP[..., None]
    assert areas(read_network(path)) == COUNTS
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="pip install h5py"):
        read_network(path)


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.ang", "0.1 0.2 0.3 0 0", "MTEX.*DREAM.3D"),
        ("a.txt", "Channel Text File\nPrj a.cpr", "MTEX.*DREAM.3D"),
        ("a.tess", "***tess", "neper -M"),
        ("a.czi", "ZISRAWFILE", "Fiji"),
        ("a.dream3d", "text", "not valid HDF5"),
    ],
)
def test_advice_for_what_is_not_read(save, name, content, advice):
    with pytest.raises(InputError, match=advice):
        read_network(save(name, content))


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.npy", {"page": 2}, "no page 2.*the only one"),
        ("a.npy", {"page": 0}, "no page 0"),
        ("a.npy", {"page": 1.0}, "`page` must be a whole number"),
        ("a.npy", {"boundary_value": "white"}, "`boundary_value` must be a whole number"),
        ("a.npy", {"labels": "grains"}, "`labels` needs|`labels` is for"),
        ("a.csv", {"labels": ["a"]}, "`labels` must be a name"),
        ("a.csv", {"labels": "c"}, "fill a grid"),
        ("a.csv", {"page": 1}, "`page` is for images"),
    ],
)
def test_keys_that_do_not_fit(tmp_path, save, name, options, cause):
    np.save(tmp_path / "a.npy", MAP)
    save("a.csv", "x,y,c\n0,0,1\n1,0,2\n0,1,3\n")
    with pytest.raises(InputError, match=cause):
        read_curve(tmp_path / name, **options)


def test_a_page_goes_from_the_command_to_the_run_and_its_folder(cli):
    tifffile.imwrite("a.tif", np.array([MAP + 10, MAP], "u1"))
    facts = json.loads(cli("inspect", "a.tif", "--network", "--page", -1, "--json").out)
    assert {row["region"]: row["area"] for row in facts["all_regions"]} == COUNTS
    cli("init", "a.tif", "--network", "--page", 2, "--boundary-value", 0, "--out", "a.toml")
    assert tomllib.loads(Path("a.toml").read_text())["curve"].items() >= {("page", 2), ("boundary_value", 0)}
    brief = ["--engine", "skfem", "--set", "time.end=1e-6", "--set", "time.check=false"]
    cli("run", "a.toml", "--out", "first", "--set", "output.frames=1", *brief)
    cli("run", "first/case.toml", "--out", "second", *brief)
    assert load("first").frames[0].geometry.regions["area"] == pytest.approx([*COUNTS.values()])
    assert contents(Path("first")) == contents(Path("second"))
