"""Meshes: chains of lines, boundaries of cells, and damaged files."""

import sys
from pathlib import Path

import meshio
import numpy as np
import pytest

from curvefem.errors import InputError
from curvefem.geometry.curve import circle
from curvefem.readers import read_curve, read_outlines, survey
from curvefem.readers.meshes import mesh
from curvefem.readers.outline import Reading

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = np.array([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0]], dtype=float)
HALVES = ("triangle", [[0, 1, 2], [0, 2, 3]])


def test_a_frame_reads_back_exactly(tmp_path):
    points = np.column_stack([circle(nodes=9).points[::-1], np.zeros(9)])
    nodes = np.arange(9)
    data = {"c": np.sqrt(nodes), "curvature": np.ones(9), "normal": points, "velocity": -points}
    cells = [("line", np.column_stack([nodes, np.roll(nodes, -1)]))]
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(points, cells, point_data=data))
    curve = read_curve(tmp_path / "a.vtu")
    assert curve.points.tolist() == points[:, :2].tolist()
    assert list(curve.columns) == ["c"]
    assert curve.columns["c"].tolist() == data["c"].tolist()


@pytest.mark.parametrize(
    ("name", "kind", "cells"),
    [
        ("shuffled.vtk", "vtk", [("line", [[0, 1], [3, 2], [0, 3], [2, 1]])]),
        ("partial.msh", "gmsh22", [("line", [[0, 1], [1, 2]]), HALVES]),
        ("cells.obj", "obj", [HALVES]),
        ("cells.dat", "tecplot", [("quad", [[0, 1, 2, 3]])]),
    ],
)
def test_lines_else_the_boundary(tmp_path, name, kind, cells):
    meshio.write(tmp_path / name, meshio.Mesh(SQUARE, cells), file_format=kind)
    curve = read_curve(tmp_path / name)
    assert (curve.nodes, curve.length, curve.signed_area) == (4, 8, 4)


@pytest.mark.parametrize("kind", ["line", "triangle"])
def test_cells_that_each_have_their_own_points(tmp_path, kind):
    cells = np.array([[2, 3], [1, 0], [1, 1], [3, 0], [1, 2]] if kind == "line" else HALVES[1])
    points = SQUARE[cells.ravel()] + np.random.default_rng(0).normal(size=(cells.size, 3)) * [1e-7, 1e-7, 0]
    own = np.arange(cells.size).reshape(cells.shape)
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(points, [(kind, own)]))
    curve = read_curve(tmp_path / "a.vtu")
    assert (curve.nodes, curve.area) == (4, pytest.approx(4))


@pytest.mark.parametrize(("tagged", "areas"), [([0], [4, 36]), ([4], [36, 4]), ([4, 0], [36, 4])])
def test_lines_that_mark_only_a_part_of_the_boundary(tmp_path, tagged, areas):
    sides = np.array([[0, 1], [1, 2], [2, 3], [3, 0]])
    cells = [
        ("line", np.vstack([sides + k for k in tagged])),
        ("quad", np.hstack([sides, sides[:, ::-1] + 4])),
    ]
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(np.vstack([SQUARE, 3 * SQUARE - [2, 2, 0]]), cells))
    found = survey(tmp_path / "a.vtu", 1, Reading())[1]
    assert [each.area for each in found] == areas


def test_second_order_cells_keep_their_middle_nodes(tmp_path):
    hexagon = np.column_stack([circle(nodes=6).points, np.ones(6)])
    cells = [("triangle6", [[0, 2, 4, 1, 3, 5], [6, 8, 10, 7, 9, 11]])]
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(np.vstack([hexagon, hexagon + 5]), cells))
    curve, count = read_outlines(tmp_path / "a.vtu", outline=1)
    assert (curve.points.tolist(), count) == (hexagon[:, :2].tolist(), 2)


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [(SQUARE[:, [0, 1, 1]], HALVES, "plane"), (SQUARE, ("line", [[0, 1], [1, 2]]), "no closed chain")],
)
def test_meshes_without_a_plane_loop(tmp_path, points, cells, cause):
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(points, [cells]))
    with pytest.raises(InputError, match=cause):
        read_curve(tmp_path / "a.vtu")


LEGACY = (
    "# vtk DataFile Version 3.0\n\nASCII\nDATASET {}\nPOINTS 5 double\n0 0 0 2 0 0 2 2 0 0 2 0 0 0 0\n{}\n"
)
SCALARS = "POINT_DATA 5\n" + "".join(
    f"SCALARS {name} float\nLOOKUP_TABLE default\n1 2 3 4 1\n" for name in "ab"
)
RAW = Path(__file__).parents[1] / "data" / "files/paraview_four_fields.vtu"


@pytest.mark.parametrize(
    ("kind", "cells"),
    [
        ("POLYDATA", "POLYGONS 1 5\n4 0 1 2 3"),
        ("UNSTRUCTURED_GRID", "CELLS 1 6\n5 0 1 2 3 4\nCELL_TYPES 1\n4"),
    ],
    ids=["a polygon", "a poly-line that ends on a copy of its first point"],
)
def test_what_only_vtk_reads(tmp_path, kind, cells):
    (tmp_path / "a.vtk").write_text(LEGACY.format(kind, cells) + SCALARS)
    curve = read_curve(tmp_path / "a.vtk")
    assert curve.points.tolist() == SQUARE[:, :2].tolist()
    assert {name: v.tolist() for name, v in curve.columns.items()} == {"a": [1, 2, 3, 4], "b": [1, 2, 3, 4]}


def test_raw_appended_data_that_is_cut_short(tmp_path):
    (tmp_path / "a.vtu").write_bytes(RAW.read_bytes()[:-1000])
    with pytest.raises(InputError, match="VTK cannot read"):
        read_curve(tmp_path / "a.vtu")


def test_without_vtk_the_refusal_names_the_command(monkeypatch):
    monkeypatch.setattr(mesh, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install vtk"):
        read_curve(RAW)


@pytest.mark.skipif(sys.platform != "linux", reason="the caps depend on the system")
@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("prose.vtu", "not a mesh", "meshio cannot read"),
        ("huge.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 900000000 1 9\n", "limit"),
        ("endless.off", "OFF\n", "does not end"),
        ("pieces.vtu", "<Piece /><Piece />", "several pieces"),
        ("polydata.vtk", "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\n", "VTK cannot read"),
    ],
)
def test_damaged_meshes_are_refused_in_silence(tmp_path, capfd, monkeypatch, name, text, cause):
    monkeypatch.setattr(mesh, "_SECONDS", 1)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_curve(tmp_path / name)
    assert capfd.readouterr() == ("", "")
