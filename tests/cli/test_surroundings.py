"""What a run does to the terminal, and what a failing Dask cluster does to a sweep."""

import io
import json
import os
import re
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from itertools import count

import pytest
from support.common import COMMAND, EXAMPLES

import curvefem as cf
from curvefem import progress
from curvefem.cli import execute


@contextmanager
def on_a_terminal(monkeypatch):
    """Standard error goes to one, and two seconds pass between any two looks at the clock."""
    screen, terminal = os.openpty()
    with (
        os.fdopen(screen, "rb", 0) as shown,
        os.fdopen(terminal, "w") as errors,
        monkeypatch.context() as patch,
    ):
        patch.setenv("TERM", "xterm")
        patch.setattr(sys, "stderr", errors)
        patch.setattr(progress, "monotonic", count(0, 2).__next__)
        yield patch, shown


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_bar_leaves_a_redirected_standard_output_alone(monkeypatch):
    with on_a_terminal(monkeypatch) as (patch, shown):
        patch.setattr(sys, "stdout", log := io.StringIO())
        bar = progress.Reporter()
        bar.report()
        print("a result")
        bar.close()
        assert log.getvalue() == "a result\n"
        assert shown.read(1)


@pytest.mark.slow
def test_a_scheduler_that_has_no_workers_and_then_stops(tmp_path):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        options = ["--vary", "parameters.k=1,2", "--out", tmp_path, "--scheduler", cluster.scheduler_address]
        sweep = [*COMMAND, "sweep", EXAMPLES / "coupled.toml", *options]
        process = subprocess.Popen(sweep, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        try:
            assert "has no workers" in process.stderr.readline()
            cluster.close()
            output, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 1
    assert "scheduler has stopped" in output + errors
    assert "Traceback" not in errors


def test_a_label_stays_text_in_the_terminal_and_in_python(cli, save):
    shapes = [{"label": "\x1b[31m[bold]\x9b\u202e\nError: µ", "points": [[0, 0], [4, 0], [4, 3]]}]
    path = save("a.json", json.dumps({"shapes": [*shapes, {"points": [[9, 0], [10, 0], [10, 1]]}]}))
    spelt = r"\u001b[31m[bold]\u009b\u202e\nError: µ"
    (line,) = cli("inspect", path).err.splitlines()
    assert spelt in line
    with pytest.warns(cf.CurvefemWarning, match=re.escape(spelt)):
        cf.read_curve(path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs control characters in the names of files")
def test_names_of_files_and_keys_stay_text(cli, save):
    name = "\x1b]0;title\a\r\x9b"
    curve = save(f"{name}.csv", "0,0\n4,0\n4,3\n")
    save("key.toml", '"\\u001b[2J\\nWarning: none" = 1')
    outputs = [
        cli("init", curve),
        cli("init", curve, "--out", f"{name}.toml"),
        cli("run", f"{name}.toml", "--set", "time.end=1e-6", "--set", "output.frames=1"),
        cli("inspect", f"{name}\nWarning: none", code=2),
        cli("inspect", curve, name, code=2),
        cli("run", "key.toml", code=2),
    ]
    for output in outputs:
        assert (output.out + output.err).replace("\n", "").isprintable()
        assert "\nWarning" not in output.err
    assert tomllib.loads(outputs[0].out)["curve"]["file"].endswith(curve.name)
    with pytest.raises(cf.InputError, match=r"^\\u001b"):
        cf.read_curve(name)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_bar_of_a_command_still_steers_the_terminal(monkeypatch, tmp_path):
    with on_a_terminal(monkeypatch) as (patch, shown):
        patch.setattr(progress, "BEAT", 1e-3)
        settings = ["--set", "time.end=1e-4", "--set", "output.frames=1", "--set", "time.check=false"]
        assert execute(["run", str(EXAMPLES / "coupled.toml"), *settings, "--out", str(tmp_path)]) == 0
        assert shown.read(2) == b"\x1b["
