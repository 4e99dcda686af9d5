"""Case files and the commands around them."""

import json
import shutil
import tomllib

import numpy as np
import pytest
from support.common import EXAMPLES, contents

import curvefem as cf

CASE = """\
[curve]
x = "1.5*cos(theta)"
y = "sin(theta)"
nodes = 24
[parameters]
k = 2
[motion]
forcing = "k*c - 1"
[fields.c]
initial = "1 + p"
[time]
end = 0.01
step = 1e-3
"""


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


def outline(path, points, **columns):
    table = np.column_stack([points, *columns.values()])
    np.savetxt(path, table, delimiter=",", header=",".join(["x", "y", *columns]), comments="")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("step =", "stepp =", ["'time.stepp'", "Did you mean 'step'"]),
        ("[motion]", "[moton]", ["'moton'", "Did you mean 'motion'"]),
        ("nodes = 24", "nodes = 24\nscheme = 'bgn'", ["curve.scheme", "belongs under [motion]"]),
        ("[motion]", "[motion]\nscheme = 'deturk'", ["motion.scheme", "Did you mean 'deturck'"]),
        ("[motion]", "[motion]\nlaw = 'elastik'", ["motion.law", "Did you mean 'elastic'"]),
        ("[motion]", "[motion]\nlaw = 'elastic'\nscheme = 'dziuk'", ["motion.scheme", "'bgn'"]),
        ("[motion]", "[motion]\nlaw = 'none'", ["motion.forcing", "fixed"]),
        ("k*c", "kk*c", ["motion.forcing", "Did you mean 'k'"]),
        ("k*c", "mean(cc)", ["motion.forcing", "Unknown name 'cc'"]),
        ("k*c", "__import__('os')", ["motion.forcing", "not allowed"]),
        ("1e-3", "-1e-3", ["time.step", "greater than 0"]),
        ("1e-3", "'fast'", ["time.step", "number"]),
        ("1e-3", "nan", ["time.step", "finite"]),
        ("1e-3", "1e-300", ["limit"]),
        ("1e-3", "1e-3\norder = true", ["time.order"]),
        ("end = 0.01", "", ["'time.end' is missing"]),
        ("24", "2", ["curve.nodes", "3"]),
        ("24", "24.5", ["curve.nodes", "integer"]),
        ("24", "10000000000", ["curve.nodes", "5000000"]),
        ("[time]", "[output]\nframes = 10000000\n[time]", ["output.frames", "1000000"]),
        ('y = "sin(theta)"', "", ["curve.y"]),
        ('"sin(theta)"', '"1/sin(theta)"', ["curve.y", "not finite at p = 0"]),
        ('x = "1.5*cos(theta)"\ny = "sin(theta)"', 'file = "gone.csv"', ["curve.file", "gone.csv"]),
        ('y = "sin(theta)"', 'file = "gone.csv"', ["curve.x", "curve.file"]),
        ("1 + p", "log(p)", ["fields.c.initial", "not finite"]),
        ("1 + p", "c", ["fields.c.initial", "Unknown name 'c'"]),
        ('initial = "1 + p"', "", ["fields.c.initial", "missing"]),
        ("[fields.c]", "[fields.c]\ndiffusivity = -1", ["diffusivity", "negative"]),
        ("[fields.c]", "[fields.curvature]", ["fields.curvature", "built-in"]),
        ("[fields.c]", '[fields."<b>,"]', ["fields.<b>,", "letters"]),
        ("k = 2", "k = 2\nt = 1", ["parameters.t", "built-in"]),
        ("k = 2", "k = 2\nc = 1", ["both a parameter and a field"]),
        ("k = 2", "k = 2,5", ["line 6", "k = 2,5"]),
        ("k = 2", "k = " + "[" * 5000, ["not valid TOML"]),
        ("k = 2", "k = " + "9" * 400, ["parameters.k"]),
        ("k = 2", "k." * 200_000 + "k = 2", ["too many dots"]),
        ("k = 2", "#" * 2**21, ["case.toml", "limit"]),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_bad_case_is_refused_before_any_work(cli, case, old, new, words):
    case.write_text(CASE.replace(old, new))
    error = cli("run", case, code=2).err
    assert [word for word in words if word not in error] == []
    assert [file.name for file in case.parent.iterdir()] == ["case.toml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--engine", "compild"], "Did you mean 'compiled'"),
        (["--set", "time.end"], "KEY=VALUE"),
        (["--set", "time.end.x=1"], "not a table"),
        (["--set", "parameters.kk=1"], "Did you mean 'k'"),
        (["--engine", "hand", "--set", "time.order=2"], "lacks: order = 2"),
        (["--overwrite", "--resume"], "Choose one"),
        (["--resume"], "no run to resume"),
        (["--model", "gone.py"], "gone.py"),
        (["--out", "case.toml"], "file is in the way"),
    ],
)
def test_bad_options_are_refused(cli, case, arguments, message):
    assert message in cli("run", case, *arguments, code=2).err
    assert [file.name for file in case.parent.iterdir()] == ["case.toml"]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("cp1252", "\r")])
def test_a_case_in_any_encoding(cli, case, encoding, newline):
    case.write_bytes(
        ("# in µm\n" + CASE.replace("k =", '"k" =').replace("k", "é")).replace("\n", newline).encode(encoding)
    )
    assert "finished" in cli("run", case).out


def test_the_folder_repeats_its_run_with_overrides_curve_and_model(cli, case, tmp_path):
    curve = cf.ellipse(2, 1, 30)
    outline(tmp_path / "cell.csv", curve.points, signal=1 + curve.points[:, 0] ** 2)
    case.write_text(
        CASE.replace('x = "1.5*cos(theta)"\ny = "sin(theta)"', 'file = "cell.csv"').replace("1 + p", "signal")
    )
    (tmp_path / "decay.py").write_text(
        "def model(built_in):\n    return built_in.add('c', source=lambda c, k: -k*c)"
    )
    cli(
        "run",
        case,
        "--model",
        "decay.py",
        "--set",
        "parameters.k=3",
        "--set",
        "motion.forcing=k*sin(c)",
        "--out",
        "first",
    )
    result = cf.load("first")
    start = result.frames[0]
    assert start.fields["c"] == pytest.approx(1 + start.curve.points[:, 0] ** 2, abs=0.05)
    assert result.diagnostics["mass_c"][-1] == pytest.approx(result.diagnostics["mass_c"][0] * 0.997**10)

    shutil.move("first", "moved")
    (tmp_path / "cell.csv").unlink()
    assert "--model" in cli("run", "moved/case.toml", code=2).err
    cli("run", "moved/case.toml", "--model", "moved/model.py", "--out", "second")
    assert contents(tmp_path / "moved") == contents(tmp_path / "second")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("\n1/0", "bad.py, line 2: ZeroDivisionError"),
        ("model = 3", "must define `model`"),
        ("def (", "SyntaxError"),
    ],
)
def test_a_faulty_model_file(cli, case, code, message):
    case.with_name("bad.py").write_text(code)
    assert message in cli("run", case, "--model", "bad.py", code=2).err


def test_a_column_cannot_clash_with_a_built_in_name_unnoticed(cli, case, tmp_path):
    outline(tmp_path / "cell.csv", cf.circle(1, 9).points, t=np.linspace(1, 2, 9))
    case.write_text(
        CASE.replace('x = "1.5*cos(theta)"\ny = "sin(theta)"', 'file = "cell.csv"').replace("1 + p", "t")
    )
    assert "'t' is a column of the curve" in cli("run", case, code=2).err


def test_arclength_spacing_stays_on_the_curve(cli, case):
    cli("run", case, "--set", "curve.spacing=arclength", "--set", "curve.nodes=200")
    curve = cf.load("output/case").frames[0].curve
    assert np.hypot(*(curve.points / [1.5, 1]).T) == pytest.approx(1, abs=1e-14)
    assert np.ptp(curve.edge_lengths) < 1e-3 * curve.edge_lengths.mean()


def test_how_a_run_ends_decides_its_exit_code(cli, case):
    output = cli("run", case, "--set", "motion.forcing=0", "--set", "time.end=1", "--set", "time.step=0.01")
    assert "extinct" in output.out
    assert "series.pvd" in output.out.splitlines()[-1]
    output = cli("run", case, "--overwrite", "--set", "fields.c.reaction=log(-c)", code=1)
    assert "diverged" in output.err
    assert cf.load("output/case").status == "diverged"


def test_inspect(cli, tmp_path):
    outline(tmp_path / "box.csv", [[0, 0], [0, 1], [3, 1], [3, 0], [0, 0]])
    facts = {"nodes": 4, "length": 8, "area": 3, "orientation": "clockwise", "simple": True, "outlines": 1}
    assert json.loads(cli("inspect", "box.csv", "--json").out).items() >= (facts | {"columns": []}).items()
    outline(tmp_path / "bow.csv", [[0, 0], [2, 2], [2, 0], [0, 2]])
    output = cli("inspect", "bow.csv")
    assert "near (1, 1)" in output.err
    assert "simple       no" in output.out


@pytest.mark.parametrize("shape", ["default", "metres", "eight"])
@pytest.mark.slow
def test_init_gives_a_case_that_runs(cli, tmp_path, shape):
    angle = np.linspace(0, 2 * np.pi, 50, endpoint=False)
    points = np.column_stack([np.cos(angle), np.sin(angle * (1 + (shape == "eight")))])
    outline(tmp_path / 'a "cell".csv', 1e-6 * points + 0.1)
    text = cli("init", *['a "cell".csv'] * (shape != "default")).out
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases/new.toml").write_text(text)
    settings = tomllib.loads(text)
    assert (settings["curve"]["remesh"], settings["time"]["tolerance"]) == (True, 1e-4)
    cli("run", "cases/new.toml")
    result = cf.load("output/new")
    assert result.status == "finished"
    if shape != "eight":
        areas = result.diagnostics["area"]
        assert areas[0] - areas[-1] == pytest.approx(2 * np.pi * result.time, rel=1e-3, abs=0)
        assert 0.15 < 1 - areas[-1] / areas[0] < 0.4


def test_a_frame_is_a_start_with_its_fields(cli, tmp_path):
    cli("run", EXAMPLES / "coupled.toml", "--set", "time.end=0.004")
    (tmp_path / "next.toml").write_text(cli("init", "output/coupled/frames/frame_000002.vtu").out)
    cli("run", "next.toml", "--set", "time.end=1e-4")
    first, second = cf.load("output/coupled"), cf.load("output/next")
    assert second.diagnostics["mass_c"][0] == pytest.approx(first.diagnostics["mass_c"][-1], rel=1e-3)
    assert np.array_equal(second.frames[0].curve.points[0], first.curve.points[0])


@pytest.mark.slow
def test_plot_command_and_notebook_figure(cli, case, tmp_path):
    cli("run", case)
    cli("plot", "output/case")
    assert (tmp_path / "output/case/figure.png").read_bytes().startswith(b"\x89PNG")
    assert cf.load("output/case")._repr_png_().startswith(b"\x89PNG")
    assert "not a result folder" in cli("plot", "output", code=2).err
