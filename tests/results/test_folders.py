"""Result folders: their format, and that nothing is lost."""

import errno
import itertools
import json
import random
import shutil
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from support.common import COMMAND, EXAMPLES, command, contents, gap, paper_model

import curvefem as cf
from curvefem.results import folder as folders
from curvefem.results import vtk
from curvefem.results.checkpoint import Checkpoint

COUPLED = EXAMPLES / "coupled.toml"
SHORT = ["--set", "time.end=0.02"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def small_run(output, **options):
    options = {"initial": {"c": "1 + p"}, "end": 0.02, "step": 1e-3, "frames": 4} | options
    return cf.run(paper_model(), cf.ellipse(1.5, 1, 16), output=output, **options)


def listed_frames(folder):
    """The times in series.pvd, once every frame that it lists has been read."""
    entries = list(ElementTree.parse(folder / "series.pvd").iter("DataSet"))
    for entry in entries:
        meshio.vtu.read(folder / entry.get("file"))
    return [float(entry.get("timestep")) for entry in entries]


@pytest.mark.parametrize("direction", [1, -1])
def test_what_a_folder_holds(tmp_path, direction):
    points = cf.circle(2, 12).points[::direction]
    model = cf.Model(cf.motion(), cf.field("ρ"))
    cf.run(model, cf.Curve(points), initial={"ρ": 3}, end=1 / 3, step=0.1, output=tmp_path)
    assert listed_frames(tmp_path) == [0, 0.1, 0.2, 3 * 0.1, 1 / 3]
    first, second = (meshio.read(tmp_path / f"frames/frame_00000{number}.vtu") for number in (0, 1))
    assert np.array_equal(first.points, np.column_stack([points, np.zeros(12)]))
    assert first.cells_dict["line"].tolist() == [[j, (j + 1) % 12] for j in range(12)]
    assert list(first.point_data) == ["ρ", "curvature", "normal", "velocity"]
    assert first.point_data["curvature"] == pytest.approx(0.5)
    assert first.point_data["normal"] == pytest.approx(first.points / 2)
    assert second.point_data["velocity"] == pytest.approx((second.points - first.points) / 0.1)

    header, row, *_ = (tmp_path / "diagnostics.csv").read_text("utf-8").splitlines()
    length = 48 * np.sin(np.pi / 12)
    assert header == "step,time,length,area,edge_ratio,mass_ρ,min_ρ,max_ρ,nodes,centroid_x,centroid_y"
    assert [*map(float, row.split(","))] == pytest.approx([0, 0, length, 12, 1, 3 * length, 3, 3, 12, 0, 0])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (
        summary.items()
        >= {"format": 4, "status": "finished", "time": 1 / 3, "steps": 4, "engine": "skfem"}.items()
    )
    assert summary["stepping_seconds"] > 0


def test_a_loaded_result_equals_the_one_in_memory(tmp_path):
    memory, disk = small_run(None), small_run(tmp_path)
    assert gap(memory, disk) == 0
    assert [frame.time for frame in disk.frames[1::2]] == [0.005, 0.015]
    assert all(np.array_equal(memory.diagnostics[name], values) for name, values in disk.diagnostics.items())


@pytest.mark.skipif(not shutil.which("pvpython"), reason="ParaView's pvpython is not on PATH")
@pytest.mark.slow
def test_real_paraview_opens_the_series_after_it_has_moved(tmp_path):
    result = small_run(tmp_path / "first", end=0.0205)
    shutil.move(tmp_path / "first", tmp_path / "somewhere else")
    (tmp_path / "look.py").write_text(
        "import json\n"
        "from paraview.simple import IntegrateVariables, PVDReader, servermanager\n"
        "reader = PVDReader(FileName='somewhere else/series.pvd')\n"
        "integral, lengths = IntegrateVariables(Input=reader), []\n"
        "for time in reader.TimestepValues:\n"
        "    integral.UpdatePipeline(time)\n"
        "    lengths.append(servermanager.Fetch(integral).GetCellData().GetArray('Length').GetValue(0))\n"
        "arrays = {name: array.GetNumberOfComponents() for name, array in reader.PointData.items()}\n"
        "open('seen.json', 'w').write(json.dumps([list(reader.TimestepValues), lengths, arrays]))\n"
    )
    subprocess.run(
        [shutil.which("pvpython"), "look.py"],
        cwd=tmp_path,
        check=True,
        env={"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)},
    )
    times, lengths, arrays = json.loads((tmp_path / "seen.json").read_text())
    assert times == [0, 0.005, 0.01, 0.015, 0.02, 0.0205]
    assert lengths == pytest.approx(result.diagnostics["length"], rel=1e-12)
    assert arrays == {"c": 1, "curvature": 1, "normal": 3, "velocity": 3}


def test_overwrite_is_asked_for_and_removes_only_our_files(cli, tmp_path):
    out = tmp_path / "out"
    cli("run", COUPLED, *SHORT, "--out", out)
    theirs = [out / "notes.txt", out / "curve.csv", out / "frames/mine.vtu"]
    for file in theirs:
        file.write_text("mine")
    before = contents(out)
    assert "--overwrite" in cli("run", COUPLED, "--out", out, code=2).err
    cli("run", COUPLED, "--out", out, "--overwrite", "--set", "time.step=-1", code=2)
    assert contents(out) == before
    cli("run", COUPLED, "--out", out, "--overwrite", "--set", "time.end=0.004")
    assert len(list(out.glob("frames/frame_*"))) == 3
    assert [file.read_text() for file in theirs] == ["mine"] * 3


@pytest.mark.parametrize("name", ["case.toml", "summary.json", "view.py"])
def test_a_file_of_someone_elses_is_never_replaced(cli, tmp_path, name):
    (tmp_path / name).write_text("{}")
    assert "in the way" in cli("run", COUPLED, "--out", ".", "--overwrite", code=2).err
    assert (tmp_path / name).read_text() == "{}"


def test_resume_refuses_another_case_and_says_where(cli, tmp_path):
    cli("run", COUPLED, *SHORT)
    before = contents(tmp_path / "output/coupled")
    for change, words in {
        "parameters.k=3": "parameters.k: was 2.0, is now 3.0",
        "time.end=0.01": "time.end: was",
    }.items():
        assert words in cli("run", COUPLED, *SHORT, "--set", change, "--resume", code=2).err
    assert "the engine" in cli("run", COUPLED, *SHORT, "--engine", "hand", "--resume", code=2).err
    cli("run", COUPLED, *SHORT, "--resume")
    assert contents(tmp_path / "output/coupled") == before


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("first_end", [0.009, 0.0095])
@pytest.mark.slow
def test_an_extended_run_ends_like_an_unbroken_one(tmp_path, order, first_end):
    small_run(tmp_path, order=order, end=first_end)
    extended = small_run(tmp_path, order=order, resume=True)
    assert gap(extended, small_run(None, order=order)) == 0
    assert first_end in extended.diagnostics["time"]
    assert (np.diff(listed_frames(tmp_path)) > 0).all()


def test_checkpoints_hold_no_pickle_and_are_checked(tmp_path):
    small_run(tmp_path)
    with np.load(tmp_path / "checkpoint.npz", allow_pickle=False) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].item())
    assert header["format"] == 4
    np.savez(tmp_path / "checkpoint.npz", **arrays | {"header": json.dumps(header | {"format": 5})})
    with pytest.raises(cf.InputError, match="Upgrade curvefem"):
        small_run(tmp_path, resume=True)
    (tmp_path / "checkpoint.npz").write_bytes(b"PK")
    with pytest.raises(cf.InputError, match="damaged"):
        small_run(tmp_path, resume=True)
    assert len(cf.load(tmp_path).frames) == 5


def test_resume_keeps_the_frames_of_a_folder_that_has_lost_its_series(tmp_path):
    small_run(tmp_path)
    (tmp_path / "series.pvd").unlink()
    with pytest.raises(cf.InputError, match=r"cannot be resumed.*series\.pvd"):
        small_run(tmp_path, resume=True)
    assert len(list(tmp_path.glob("frames/*"))) == 5


def test_the_series_is_valid_after_every_frame_at_a_linear_cost(tmp_path, monkeypatch):
    written, write = [], vtk.write_text
    monkeypatch.setattr(vtk, "write_text", lambda path, text: written.append(len(text)) or write(path, text))
    series = vtk.SeriesFile(tmp_path / "series.pvd", [])
    for number in range(3000):
        series.append(-1.2345678901234567e-100 * number)
        if number < 60:
            assert [time for time, _ in vtk.read_series(series.path)] == series.times
    assert sum(written) < 3000 * 4 * 128


@pytest.mark.parametrize("order", [1, 2])
def test_a_full_disk_loses_nothing(cli, tmp_path, monkeypatch, order):
    arguments = ["run", COUPLED, *SHORT, "--set", f"time.order={order}"]
    cli(*arguments, "--out", "whole")

    def until_full(path, *rest):
        if path.name > "frame_000005.vtu":
            raise OSError(errno.ENOSPC, "No space left on device")
        vtk.write_frame(path, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(folders, "write_frame", until_full)
        assert "No space left" in cli(*arguments, "--out", "cut", code=1).err
    assert len(listed_frames(tmp_path / "cut")) == 6
    assert cf.load("cut").status == "interrupted"
    cli(*arguments, "--out", "cut", "--resume")
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


def test_a_running_folder_has_a_recent_checkpoint(tmp_path, monkeypatch):
    clock = itertools.count(step=1000)
    monkeypatch.setattr("curvefem.simulation.observers.monotonic", lambda: next(clock))

    def photograph(t):
        if t > 0.099 and not (tmp_path / "copy").exists():
            shutil.copytree(tmp_path / "whole", tmp_path / "copy")
        return 0.0

    model, options = cf.Model(cf.motion(forcing=photograph)), {"end": 0.1, "step": 1e-3, "engine": "skfem"}
    cf.run(model, cf.circle(1, 8), output=tmp_path / "whole", **options)
    assert Checkpoint.load(tmp_path / "copy/checkpoint.npz").step > 75
    cf.run(model, cf.circle(1, 8), output=tmp_path / "copy", resume=True, **options)
    assert contents(tmp_path / "copy") == contents(tmp_path / "whole")


def start_and_wait_for_frames(arguments, folder, count):
    known = set(folder.glob("frames/frame_*"))
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    while process.poll() is None and len(set(folder.glob("frames/frame_*")) - known) < count:
        time.sleep(0.005)
    return process


@posix
@pytest.mark.parametrize(("engine", "order", "step"), [("skfem", 2, 2.5e-3), ("compiled", 1, 3e-6)])
@pytest.mark.slow
def test_a_run_killed_at_random_moments_resumes_bit_for_bit(cli, tmp_path, engine, order, step):
    arguments = [
        "run",
        COUPLED,
        "--engine",
        engine,
        "--set",
        f"time.order={order}",
        "--set",
        f"time.step={step}",
    ]
    cli(*arguments, "--out", "whole")
    folder, moments = tmp_path / "cut", random.Random(order)
    for number, stop in enumerate([signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM]):
        again = [*arguments, "--out", folder, *["--resume"] * (number > 0)]
        process = start_and_wait_for_frames(again, folder, moments.randint(2, 12))
        if number == 0:
            process.send_signal(signal.SIGSTOP)
            assert "busy" in cli(*arguments, "--out", folder, "--overwrite", code=2).err
            process.send_signal(signal.SIGCONT)
        time.sleep(moments.uniform(0, 0.02))
        process.send_signal(stop)
        _, error = process.communicate()
        assert (process.returncode, error) == (-stop if stop == signal.SIGKILL else 130, "")
        result = cf.load(folder)
        assert result.status == ("running" if stop == signal.SIGKILL else "interrupted")
        assert listed_frames(folder)[-1] == result.time
    command(*arguments, "--out", folder, "--resume")
    assert contents(folder) == contents(tmp_path / "whole")
