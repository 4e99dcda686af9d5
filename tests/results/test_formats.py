"""Folders of every format open, and resume."""

import shutil

import pytest
from support.common import ROOT, gap
from support.released import RUNS, run_as_released

import curvefem as cf
from curvefem.results.formats import FORMAT

DATA = ROOT / "tests/data"


def test_each_format_has_a_folder():
    assert all((DATA / f"format_{number}").is_dir() for number in range(1, FORMAT + 1))


def test_a_folder_of_format_1_opens_and_resumes(cli):
    shutil.copytree(DATA / "format_1", "old")
    assert [frame.time for frame in cf.load("old").frames] == [0, 0.002]
    for arguments in (["--out", "old", "--resume"], ["--out", "new"]):
        cli("run", DATA / "format_1/case.toml", "--set", "time.end=0.004", *arguments)
    assert gap(cf.load("old"), cf.load("new")) < 1e-12


def test_a_folder_of_format_2_opens_and_resumes(cli):
    case = DATA / "format_2/case.toml"
    shutil.copytree(case.parent, "old")
    assert list(cf.load("old").diagnostics["time"]) == [0, 0.05]
    for arguments in (["--out", "old", "--resume"], ["--out", "new", "--set", "output.frames=2"]):
        cli("run", case, "--set", "time.end=0.1", *arguments)
    old, new = cf.load("old"), cf.load("new")
    assert old.curve.area == pytest.approx(new.curve.area, rel=1e-2)
    assert old.diagnostics["mass_c"] == pytest.approx(old.diagnostics["mass_c"][0], rel=1e-13)


@pytest.mark.parametrize(("name", "end", "curves"), [("curves", 0.01, 2), ("network", 0.002, None)])
@pytest.mark.parametrize("format", [3, 4])
def test_a_folder_of_several_curves_opens_and_resumes(cli, format, name, end, curves):
    folder = shutil.copytree(DATA / f"format_{format}" / name, "old")
    old = cf.load(folder)
    assert list(old.diagnostics["time"]) == [0, end]
    assert len(old.curves) == (curves or old.diagnostics["curve_count"][-1])
    cli("run", "old/case.toml", "--set", f"time.end={2 * end}", "--out", folder, "--resume")
    new = cf.load(folder)
    assert (new.time, new.events[: len(old.events)]) == (2 * end, old.events)
    assert set(new.table("curves")["time"]) == {0, end, 2 * end}
    lost = sum(event.lost.get("c", 0) for event in new.events)
    assert new.diagnostics["mass_c"][-1] + lost == pytest.approx(old.diagnostics["mass_c"][0], rel=1e-12)


@pytest.mark.parametrize("name", ["foam", "fixed square"])
def test_a_folder_of_format_3_from_python_resumes_and_keeps_what_it_kept(tmp_path, name):
    folder = shutil.copytree(DATA / "format_3_python" / name.replace(" ", "_"), tmp_path / "old")
    end = RUNS[name][2]["end"]
    new = run_as_released(name, end=2 * end, frames=1, output=folder, resume=True)
    assert list(new.diagnostics["time"]) == [0, end, 2 * end]
    assert new.diagnostics["mass_c"] == pytest.approx(new.diagnostics["mass_c"][0], rel=1e-12)
    areas = new.table("regions")["area"].reshape(3, -1) if name == "foam" else new.diagnostics["area"]
    assert areas[-1] == pytest.approx(areas[0], rel=1e-9)
