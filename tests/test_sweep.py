"""Sweeps, on local processes and on a Dask cluster of the test's own."""

import csv
import json
import sys

import pytest
from conftest import EXAMPLES, contents

import curvefem as cf

SWEEP = ["sweep", EXAMPLES / "coupled.toml", "--set", "time.end=0.01"]


def rows(folder):
    with (folder / "sweep.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_processes_and_dask_give_the_same_results(cli, tmp_path):
    from distributed import LocalCluster

    vary = ["--vary", "parameters.k=1,2.5", "--vary", "motion.forcing=k*c,max(k, c)/2"]
    study = ["converge", EXAMPLES / "coupled.toml", "--nodes", "8,16,32", "--set", "time.end=0.01", "--json"]
    cli(*SWEEP, *vary, "--out", "local", "--jobs", 2)
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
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
    ],
)
def test_a_mistake_in_every_run_is_bad_input(cli, tmp_path, vary, message):
    assert message in cli(*SWEEP, "--vary", vary, "--out", "out", code=2).err
    assert not (tmp_path / "out").exists()
