"""`inspect` and `init`."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import meshio
import pytest

BOX = "x,y\n0,0\n4,0\n4,3\n0,3\n"


def test_inspect_lists_all_outlines(cli):
    Path("a.csv").write_text("cell,x,y\na,0,0\na,4,0\na,4,3\nb,0,0\nb,8,0\nb,8,6\n")
    facts = json.loads(cli("inspect", "a.csv", "--json").out)
    assert (facts["outlines"], facts["area"]) == (2, 24)
    assert facts["all_outlines"] == [
        {"outline": 1, "name": "cell a", "nodes": 3, "length": 12, "area": 6, "x": 2, "y": 1.5},
        {"outline": 2, "name": "cell b", "nodes": 3, "length": 24, "area": 24, "x": 4, "y": 3},
    ]
    assert " ".join(cli("inspect", "a.csv").out.splitlines()[-1].split()) == "2 3 24 24 4 3 cell b"


def test_inspect_an_open_curve_that_only_its_chord_would_cross(cli):
    Path("a.csv").write_text("0,0\n3,4\n6,0\n6,-2\n9,2\n")
    assert not json.loads(cli("inspect", "a.csv", "--json").out)["simple"]
    facts = json.loads(cli("inspect", "a.csv", "--open", "--json").out)
    assert (facts["simple"], facts["length"], facts["all_outlines"][0]["length"]) == (True, 17, 17)


def test_the_case_leaves_nodes_steps_and_scheme_to_the_run(cli):
    Path("a.csv").write_text(BOX)
    case = tomllib.loads(cli("init", Path("a.csv").absolute(), "--columns", "y,1", "--outline", 1).out)
    assert case["curve"] == {"file": "a.csv", "outline": 1, "columns": ["y", 1], "remesh": True}
    assert case["time"] == {"end": 0.5, "tolerance": 1e-4}  # a quarter of 12/2π, rounded
    assert "scheme" not in case["motion"]
    assert tomllib.loads(cli("init").out)["curve"].keys() == {"x", "y", "remesh"}


def test_out_is_utf8_names_the_curve_from_its_folder_and_replaces_nothing(cli):
    Path("ρ µ.csv").write_text(BOX)
    cli("init", "ρ µ.csv", "--out", "cases/new.toml")
    written = Path("cases/new.toml").read_bytes()
    assert tomllib.loads(written.decode("utf-8"))["curve"]["file"] == "../ρ µ.csv"
    assert "exists already" in cli("init", "--out", "cases/new.toml", code=2).err
    assert "not a folder" in cli("init", "--out", "cases/new.toml/a.toml", code=2).err
    assert "no such file" in cli("init", "absent.csv", "--out", "cases/other.toml", code=2).err
    assert {path.name: path.read_bytes() for path in Path("cases").iterdir()} == {"new.toml": written}


@pytest.mark.skipif(sys.platform == "win32", reason="links need special rights there")
def test_out_in_a_linked_folder(cli):
    Path("a.csv").write_text(BOX)
    Path("deep/down").mkdir(parents=True)
    Path("link").symlink_to("deep/down")
    cli("init", "a.csv", "--out", "link/new.toml")
    assert Path("link", tomllib.loads(Path("link/new.toml").read_text())["curve"]["file"]).samefile("a.csv")


def test_open_curves(cli):
    Path("a.csv").write_text("0,0\n5,0\n")
    assert tomllib.loads(cli("init", "a.csv", "--open").out)["curve"]["closed"] is False
    assert "need a curve file" in cli("init", "--open", code=2).err

    points, lines = [[0.0, 0, 0], [1, 1, 0], [2, 0, 0]], [("line", [[0, 1], [1, 2]])]
    data = {name: [1.0, 2, 3] for name in ("c", "curvature", "area")}
    meshio.write("frame.vtu", meshio.Mesh(points, lines, point_data=data))
    case = tomllib.loads(cli("init", "frame.vtu").out)
    assert (case["curve"]["closed"], list(case["fields"])) == (False, ["c"])


def test_init_loads_no_engine_and_no_reader_that_it_does_not_need(tmp_path):
    (tmp_path / "a.csv").write_text(BOX)
    script = "import sys; from curvefem.cli import execute; execute(['init', 'a.csv']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
    assert "curvefem.readers" in modules
    assert not {"curvefem.engines", "PIL", "openpyxl", "vtkmodules", "meshio", "svgelements"} & set(modules)
