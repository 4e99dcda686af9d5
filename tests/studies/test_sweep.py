"""Sweeps, on local processes and on a Dask cluster of the test's own."""

import csv
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.common import COMMAND, EXAMPLES, contents

import curvefem as cf
from curvefem.studies import sweep as sweeps
from curvefem.studies.sweep_table import read_sweep

SWEEP = ["sweep", EXAMPLES / "coupled.toml", "--set", "time.end=0.01"]


def rows(folder):
    with (folder / "sweep.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        yield cluster


@pytest.fixture
def circles(tmp_path, monkeypatch):
    """A case with circles of the radii 1, 3 and 0.3. Its sweeps run in a thread, to start quickly."""
    monkeypatch.setattr(sweeps, "open_executor", lambda jobs, scheduler: ThreadPoolExecutor(1))
    rings = [[*cf.circle(radius, 48).points.tolist(), [radius, 0]] for radius in (1, 3, 0.3)]
    shapes = {"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]}
    (tmp_path / "circles.geojson").write_text(json.dumps(shapes))
    (tmp_path / "circles.toml").write_text(
        'curve = { file = "circles.geojson" }\ntime = { end = 0.1, step = 0.005 }\noutput = { frames = 1 }\n'
    )
    return tmp_path / "circles.toml"


@pytest.mark.slow
def test_processes_and_dask_give_the_same_results(cli, tmp_path, cluster):
    vary = ["--vary", "parameters.k=1,2.5", "--vary", "motion.forcing=k*c,max(k, c)/2"]
    study = ["converge", EXAMPLES / "coupled.toml", "--nodes", "8,16,32", "--set", "time.end=0.01", "--json"]
    cli(*SWEEP, *vary, "--out", "local", "--jobs", 2)
    cli(*SWEEP, *vary, "--out", "dask", "--scheduler", cluster.scheduler_address)
    on_dask = cli(*study, "--scheduler", cluster.scheduler_address).out
    assert json.loads(on_dask) == json.loads(cli(*study).out)
    table = rows(tmp_path / "local")
    assert table == rows(tmp_path / "dask")
    assert [(row["parameters.k"], row["status"]) for row in table] == [
        (k, "finished") for k in ("1", "1", "2.5", "2.5")
    ]
    for row in table:
        assert contents(tmp_path / "local" / row["folder"]) == contents(tmp_path / "dask" / row["folder"])
    cli("run", *SWEEP[1:], "--set", "parameters.k=2.5", "--set", "motion.forcing=k*c", "--out", "alone")
    assert float(table[2]["length"]) == cf.load("alone").curve.length


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.slow
def test_failed_and_killed_runs_stop_no_others_and_only_what_is_missing_is_repeated(cli, tmp_path):
    (tmp_path / "fragile.py").write_text(
        "import os, pathlib\n"
        "def source(k, t):\n"
        f"    if k == 3 and t > 0.005 and pathlib.Path({str(tmp_path / 'kill')!r}).exists():\n"
        "        os.kill(os.getpid(), 9)\n"
        "    return 0 * t / (k - 2)\n"
        "def model(built_in):\n"
        "    return built_in.add('c', source=source)\n"
    )
    (tmp_path / "kill").touch()
    arguments = [
        *SWEEP,
        "--model",
        "fragile.py",
        "--vary",
        "parameters.k=3,2,oops,1",
        "--out",
        "out",
        "--jobs",
        1,
    ]
    cli(*arguments, code=1)
    assert [row["status"] for row in rows(tmp_path / "out")] == ["failed", "diverged", "invalid", "finished"]
    written = {file: file.stat().st_mtime_ns for file in tmp_path.glob("out/k=[12]/**/*.*")}
    (tmp_path / "kill").unlink()
    cli(*arguments, code=1)
    assert [row["status"] for row in rows(tmp_path / "out")] == [
        "finished",
        "diverged",
        "invalid",
        "finished",
    ]
    assert {file: file.stat().st_mtime_ns for file in written} == written


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("time.stepp=1,2", "Did you mean 'step'"),
        ("parameters.K=1,2", "Did you mean 'k'"),
        ("time.end=1,,2", "gaps"),
        ("k=1,2", "Did you mean 'parameters.k'"),
        ("curve.outline=all", "comes from a file"),
    ],
)
def test_a_mistake_in_every_run_is_bad_input(cli, tmp_path, vary, message):
    assert message in cli(*SWEEP, "--vary", vary, "--out", "out", code=2).err
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
@pytest.mark.slow
def test_ctrl_c_stops_its_own_tasks_on_dask(cli, tmp_path, cluster):
    from distributed import Client, Event

    options = ["--vary", "parameters.k=1,2", "--out", "out", "--scheduler", cluster.scheduler_address]
    endless = [*COMMAND, *map(str, SWEEP), *options, "--set", "time.end=1000", "--engine", "skfem"]
    with Client(cluster) as client:
        bystander = client.submit(lambda: Event("go on").wait(300))
        with subprocess.Popen(endless, stderr=subprocess.PIPE, text=True) as process:
            while process.poll() is None and not (started := list(tmp_path.glob("out/*/frames/*.vtu"))):
                time.sleep(0.05)
            process.terminate()  # taken as Ctrl-C, which a shell may have switched off for the tests
            errors = process.communicate()[1]
        assert (process.returncode, errors.strip()) == (130, "")
        summary = json.loads((started[0].parents[1] / "summary.json").read_text())
        assert summary["status"] == "interrupted"
        assert "2 finished" in cli(*SWEEP, *options, "--overwrite").out
        Event("go on").set()
        assert bystander.result() is True


@pytest.mark.slow
def test_a_killed_worker_ends_a_convergence_study_with_a_message(cli, tmp_path):
    study = ["converge", EXAMPLES / "oscillating.toml", "--nodes", "8,16", "--jobs", 1]
    (tmp_path / "fatal.py").write_text(
        f"import os\nif os.getpid() != {os.getpid()}: os._exit(9)\nmodel = lambda m: m"
    )
    assert cli(*study, "--model", "fatal.py", code=1).err.startswith("Error: A worker process died")


def test_all_outlines_of_a_file_and_their_figure(cli, circles, tmp_path):
    cli("sweep", circles, "--vary", "curve.outline=all", "--out", "out")
    statuses = [(row["curve.outline"], row["status"]) for row in rows(tmp_path / "out")]
    assert statuses == [("1", "finished"), ("2", "finished"), ("3", "extinct")]
    diagnostic, *shapes = read_sweep(tmp_path / "out").plot(diagnostic="area").axes
    squares = np.array([1 - 0.2, 9 - 0.2, 0])  # R² = R₀² − 2t
    assert diagnostic.lines[0].get_xydata() == pytest.approx(np.c_[1:4, np.pi * squares], rel=0.01, abs=0.01)
    assert [text.get_text() for text in diagnostic.get_legend().get_texts()] == ["extinct"]
    for number, (axes, square) in enumerate(zip(shapes, squares, strict=True), start=1):
        assert axes.get_title() == f"outline = {number}"
        assert (axes.lines[1].get_xydata() ** 2).sum(axis=1) == pytest.approx(square, rel=0.01, abs=0.01)
        assert np.ptp(axes.get_xlim()) == pytest.approx(np.ptp(shapes[0].get_xlim()))
    assert "Did you mean 'area'" in cli("plot", "out", "--diagnostic", "aera", code=2).err
    assert "--diagnostic" in cli("plot", "out", "--field", "c", code=2).err
    assert "for a sweep" in cli("plot", "out", "--to", "sweep.gif", code=2).err
    assert "single run" in cli("plot", "out/curve.outline=1", "--diagnostic", "area", code=2).err
    cli("plot", "out")
    assert (tmp_path / "out/figure.png").read_bytes().startswith(b"\x89PNG")
    cli("sweep", circles, "--vary", "curve.outline=1", "--out", "out", "--overwrite")
    assert not (tmp_path / "out/figure.png").exists()


def test_a_sweep_from_python_warns_of_a_key_without_effect(circles, tmp_path):
    vary = {"motion.forcing": np.array([0, 1]), "time.min_edge": (1e-9, 1e-8)}
    with pytest.warns(cf.CurvefemWarning) as caught:
        found = cf.sweep(
            circles, vary, output=tmp_path / "out", settings={"curve.outline": 1, "time.end": 0.01}
        )
    (message,) = [str(warning.message) for warning in caught]
    assert message.startswith("All values of time.min_edge gave identical results")
    radii = [row["length"] / (2 * np.pi) for row in found.rows]
    assert radii == pytest.approx([0.99, 0.99, 1, 1], abs=1e-3)  # R′ = forcing − 1/R


def test_the_warnings_of_runs_are_shown_and_kept(cli, circles, tmp_path):
    arguments = ["sweep", circles, "--vary", "time.end=0.01", "--out", "out"]
    output = cli(*arguments)
    assert "\n  Warning: " in output.out
    assert output.out.count("taking the largest") == 1
    assert "1 of 1 runs gave warnings" in output.err
    file = tmp_path / "out/time.end=0.01/summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"warnings": ["From an earlier day."]}))
    cli(*arguments)
    (row,) = rows(tmp_path / "out")
    for column in ("warnings", "message"):
        assert row[column].count("From an earlier day.") == row[column].count("taking the largest") == 1
    assert read_sweep(tmp_path / "out").plot().get_suptitle() == "out (runs: 1 with warnings)"


@pytest.mark.parametrize(
    ("vary", "jobs", "message"),
    [
        ({}, 1, "at least one key"),
        ({"time.end": "1,2"}, 1, "must be a list"),
        ({"time.end": []}, 1, "is empty"),
        ({"time.end": [1]}, 0, "jobs must be"),
    ],
)
def test_bad_arguments_from_python_are_named(circles, tmp_path, vary, jobs, message):
    with pytest.raises(cf.InputError, match=message):
        cf.sweep(circles, vary, output=tmp_path / "out", jobs=jobs)


@pytest.mark.filterwarnings("ignore:.*runs gave warnings")
def test_a_spreadsheet_finds_no_formula_in_the_table(circles, tmp_path):
    formulas = ["-x+1", "=1+1", "+x", "@A1", " -1+1", "-1e3*x", "'=1"]
    others = [-1, -2.5e-7, "-1.5", "x-1", "'x"]
    cf.sweep(circles, {"motion.forcing": formulas + others}, output=tmp_path)
    cells = [row["motion.forcing"] for row in rows(tmp_path)]
    assert cells == [*(f"'{each}" for each in formulas), *map(str, others)]
    assert [row["motion.forcing"] for row in read_sweep(tmp_path).rows] == [*map(str, formulas + others)]


def test_a_table_with_bare_formulas_is_still_read(save, tmp_path):
    save("sweep.csv", "folder,motion.forcing,status,warnings,area\na,-x+1,finished,,-2.0\n")
    (row,) = read_sweep(tmp_path).rows
    assert (row["motion.forcing"], row["area"]) == ("-x+1", -2)
