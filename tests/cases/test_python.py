"""Case files from Python, and results in a real Jupyter kernel."""

import io
import sys
import tomllib
from base64 import b64decode

import numpy as np
import pytest
from PIL import Image
from support.common import EXAMPLES, ROOT

import curvefem as cf

CIRCLE = """
curve = { x = "radius*cos(theta)", y = "radius*sin(theta)", nodes = 64 }
parameters = { radius = 1.0 }
time = { end = 0.1, step = 0.01, order = 2 }
output = { frames = 2 }
"""
CELL = """
import matplotlib
import curvefem as cf
before = dict.copy(matplotlib.rcParams)
result = cf.run(cf.Model(cf.motion()), cf.circle(nodes=16), end=0.1, step=0.05, progress=True)
figure = result.plot()
figure.savefig("mine.svg")
figure.savefig("mine.pdf")
figure
"""


@pytest.fixture
def circle(tmp_path):
    (tmp_path / "circle.toml").write_text(CIRCLE)
    return tmp_path / "circle.toml"


def test_a_case_file_runs_from_python(circle, tmp_path):
    settings = {"parameters.radius": np.float32(2), "curve.nodes": np.int64(128)}
    result = cf.run_case(str(circle), settings=settings)
    assert (result.folder, result.name, result.curve.nodes, result.warnings) == (None, "circle", 128, [])
    assert np.hypot(*result.curve.points.T) == pytest.approx(np.sqrt(4 - 2 * 0.1), rel=1e-4)
    cf.run_case(circle, output=tmp_path / "out")
    later = cf.run_case(circle, settings={"time.end": 0.2}, output=tmp_path / "out", resume=True)
    assert np.hypot(*later.curve.points.T) == pytest.approx(np.sqrt(1 - 2 * 0.2), rel=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resume": True}, "needs the output folder"),
        ({"settings": ["time.end=2"]}, "must map keys to values"),
        ({"settings": {"radius": 2}}, "Did you mean 'parameters.radius'"),
        ({"model": cf.Model(cf.motion())}, "must name a Python file"),
    ],
)
def test_bad_arguments_are_named(circle, options, message):
    with pytest.raises(cf.InputError, match=message):
        cf.run_case(circle, **options)


@pytest.mark.parametrize(
    ("name", "content"), [("cell.csv", b"x,y\n0,0\n1,0\n0,1\n"), ("cell.png", b"\x89PNG\0")]
)
def test_a_curve_file_in_the_place_of_a_case_points_to_init(cli, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert f"curvefem init {name}" in cli("run", name, code=2).err


def test_a_bare_parameter_points_to_its_key(cli):
    assert "'parameters.push'" in cli("run", EXAMPLES / "crawling_cell.toml", "--set", "push=2", code=2).err


def test_overwriting_removes_the_old_figure_and_resuming_does_not(circle, tmp_path):
    figure = cf.run_case(circle, output=tmp_path / "out").folder / "figure.png"
    figure.touch()
    cf.run_case(circle, output=figure.parent, resume=True)
    assert figure.exists()
    cf.run_case(circle, output=figure.parent, overwrite=True)
    assert not figure.exists()


def test_version():
    assert cf.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]


@pytest.mark.slow
def test_a_fresh_kernel_shows_the_bar_and_the_figure(tmp_path, monkeypatch):
    pytest.importorskip("ipykernel")
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import KernelManager

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    # Without installed kernels, the manager starts one with this interpreter.
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    assert manager.kernel_spec.argv[0] == sys.executable
    manager.start_kernel(cwd=str(tmp_path))
    client, messages = manager.blocking_client(), []
    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        for code in (CELL, "assert dict.copy(matplotlib.rcParams) == before"):
            reply = client.execute_interactive(code, output_hook=messages.append, timeout=120)["content"]
            assert reply["status"] == "ok", reply
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)

    def shown(kind):
        return [message["content"]["data"] for message in messages if message["msg_type"] == kind]

    assert "<progress" in shown("display_data")[0]["text/html"]
    texts = [each["text/plain"] for each in shown("update_display_data")]
    assert texts[-1] == "checking, t = 0.1, 100%"
    (figure,) = shown("execute_result")
    assert Image.open(io.BytesIO(b64decode(figure["image/png"]))).width > 600
    assert "curve over time</text>" in (tmp_path / "mine.svg").read_text("utf-8")
    assert b"/Type3" not in (tmp_path / "mine.pdf").read_bytes()
