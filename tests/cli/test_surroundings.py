"""What a run does to the terminal, and what a failing Dask cluster does to a sweep."""

import io
import os
import subprocess
import sys

import pytest
from support.common import COMMAND, EXAMPLES

from curvefem.simulation import progress


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_bar_leaves_a_redirected_standard_output_alone(monkeypatch):
    screen, terminal = os.openpty()
    with (
        os.fdopen(screen, "rb", 0) as shown,
        os.fdopen(terminal, "w") as errors,
        monkeypatch.context() as patch,
    ):
        patch.setenv("TERM", "xterm")
        patch.setattr(sys, "stderr", errors)
        patch.setattr(sys, "stdout", log := io.StringIO())
        patch.setattr(progress, "monotonic", iter([0, 2]).__next__)
        bar = progress.ProgressBar(0, 1)
        bar.update(0.5)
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
