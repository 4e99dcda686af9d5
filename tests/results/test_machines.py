"""What differs on other machines: the locale, and a file system that refuses to replace an open file."""

import os
import subprocess
import sys
from pathlib import Path

import meshio
import pytest

import curvefem as cf
from curvefem import atomic

CASE = """
curve = { x = "cos(theta)", y = "sin(theta)", nodes = 8 }
fields = { "ρ" = { initial = 2.0 }, "é" = { initial = 3.0 } }
time = { end = 0.01, step = 0.01 }
"""
SCRIPT = """
import codecs, locale, sys
import curvefem as cf
from curvefem.studies.tables import write_csv
assert sys.platform != "linux" or codecs.lookup(locale.getencoding()).name == "ascii"
result = cf.run_case("case.toml", output="out")
result.plot("out/surface.vtu")
result.plot("out/page.html")
write_csv(result.folder / "table.csv", [result.frames[0].diagnostics()])
"""


def test_files_are_utf_8_in_any_locale(tmp_path):
    (tmp_path / "case.toml").write_text(CASE, "utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=ascii_only, check=True)
    out = tmp_path / "out"
    texts = {file.name: file.read_text("utf-8") for file in out.rglob("*.*") if file.suffix != ".npz"}
    assert all("ρ" in texts[name] for name in ("case.toml", "diagnostics.csv", "table.csv"))
    assert {name: values[0] for name, values in cf.load(out).frames[0].fields.items()} == {"ρ": 2, "é": 3}
    assert list(meshio.vtu.read(out / "surface.vtu").point_data) == ["ρ", "é", "curvature"]


@pytest.mark.parametrize(("refusals", "content"), [(5, "new"), (1000, "old")])
def test_replacing_waits_for_a_reader_but_not_for_ever(refusals, content, tmp_path, monkeypatch):
    replace, waits = Path.replace, []

    def as_on_windows(source, target):
        if len(waits) < refusals:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    (tmp_path / "file").write_text("old")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(atomic, "sleep", waits.append)
    if content == "new":
        atomic.write_text(tmp_path / "file", "new")
    else:
        with pytest.raises(PermissionError):
            atomic.write_text(tmp_path / "file", "new")
        assert 2 < sum(waits) < 30
    assert [file.read_text() for file in tmp_path.iterdir()] == [content]
