"""view.py, in real ParaView."""

import json
import shutil
import subprocess
import sys
from unittest.mock import MagicMock

import numpy as np
import pytest
from PIL import Image
from support.views import assert_circle_shaded_upwards, drop, make_series, painted, travelling, vanishing

from curvefem.results.vtk import write_frame
from curvefem.views import paraview_script
from curvefem.views.colours import Scale
from curvefem.views.paraview import script


def write_folder(series, folder):
    (folder / "frames").mkdir(parents=True)
    entries = ""
    for index, frame in enumerate(series.frames):
        file = f"frames/{index}.vtu"
        write_frame(folder / file, frame, 1)
        entries += f'<DataSet timestep="{frame.time!r}" file="{file}"/>'
    (folder / "series.pvd").write_text(
        f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>'
    )
    table, header = np.column_stack(list(series.diagnostics.values())), ",".join(series.diagnostics)
    np.savetxt(folder / "diagnostics.csv", table, delimiter=",", header=header, comments="", encoding="utf-8")
    (folder / "summary.json").write_text(json.dumps({"fields": series.field_names}))
    (folder / "view.py").write_text(script(), "utf-8")


def pvbatch(*arguments, cwd):
    if not (shutil.which("pvbatch") and shutil.which("xvfb-run")):
        pytest.skip("needs pvbatch and xvfb-run on PATH")
    # ParaView connects to the display more than once, and fails if the server resets in between.
    command = ["xvfb-run", "-a", "-s", "-screen 0 640x480x24 -noreset", "pvbatch", *arguments]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "ERR|" not in done.stderr


def without_bar(path):
    with Image.open(path) as picture:
        return picture.convert("RGB").crop((0, 0, 0.86 * picture.width, picture.height))


@pytest.mark.slow
def test_picture_shows_the_first_field_over_its_whole_range(tmp_path):
    def state(theta, t):
        return 2e-4 + 1e-9 * (t + np.exp(1j * theta)), {"ρ": (1 - t / 8) * (1 + np.sin(theta)), "b": 7}

    write_folder(make_series(state, np.linspace(0, 4, 11)), tmp_path / "first")
    folder = (tmp_path / "first").rename(tmp_path / "moved here")
    with (folder / "diagnostics.csv").open("a") as file:
        file.write("11,4.4,6.2")
    pvbatch("moved here/view.py", "picture.png", cwd=tmp_path)
    picture = without_bar(tmp_path / "picture.png")
    centre, radius = assert_circle_shaded_upwards(*painted(picture), top=0.5)
    middle_row = np.asarray(picture)[picture.height // 2]
    rear_of_first_outline = np.flatnonzero(middle_row.min(axis=1) < 240)[0]
    assert (centre - rear_of_first_outline) / radius == pytest.approx(5, rel=0.01)


def test_fields_are_named_by_the_summary_or_in_format_1_by_the_columns(tmp_path):
    write_folder(drop(), tmp_path)
    (tmp_path / "summary.json").write_text('{"fields": []}')
    assert paraview_script.first_field(tmp_path) == ("curvature", [])
    (tmp_path / "summary.json").write_text("{}")
    assert paraview_script.first_field(tmp_path)[0] == "c"


@pytest.mark.parametrize(("low", "high", "ends"), [(1, 3, [1, 3]), (-1, 3, [-3, 3])])
def test_the_colours_are_those_of_the_figure_and_need_no_preset(low, high, ends):
    points = np.reshape(paraview_script.colour_points(low, high), (-1, 4))
    scale = Scale.fit(np.array([low]), np.array([high]))
    assert list(points[[0, -1], 0]) == ends
    assert points[:, 1:] == pytest.approx(scale.colour_map(scale.fraction(points[:, 0]))[:, :3], abs=0.01)
    assert "Preset" not in script()


def test_extinct_curve_is_shown_by_its_curvature_before_it_vanishes(tmp_path):
    series, reader = vanishing(), MagicMock()

    def update(time):
        radius = np.sqrt(1 - 2 * time)
        reader.GetDataInformation().GetBounds.return_value = (-radius, radius, -radius, radius, 0, 0)
        reader.PointData["curvature"].GetRange.return_value = (1 / radius, 1 / radius)

    reader.UpdatePipeline = update
    write_folder(series, tmp_path)
    assert paraview_script.first_field(tmp_path) == ("curvature", [])
    xs, _, curvatures, shown = paraview_script.survey(reader, list(series.diagnostics["time"]))
    assert (min(xs), max(xs), shown) == (-1, 1, 0.48)
    assert paraview_script.colour_range(curvatures, noise=1e-4) == pytest.approx((1, 5))
    assert paraview_script.colour_range([2, 2 + 1e-12], noise=1e-8) == pytest.approx((1.8, 2.2))


@pytest.mark.skipif(sys.platform == "win32", reason="there the script relies on the working directory")
@pytest.mark.parametrize("option", [["--script=my run/view.py"], ["--script", "my run/view.py", "--dr"]])
def test_script_finds_its_folder_without_being_told_its_file(option, tmp_path):
    """As in the application, which runs the text of the script with neither __file__ nor sys.argv."""
    write_folder(travelling(), tmp_path / "my run")
    code = "names = {}; exec(open('my run/view.py').read(), names); print(names['find_folder']())"
    found = subprocess.check_output([sys.executable, "-c", code, *option], cwd=tmp_path, text=True)
    assert found.strip() == str((tmp_path / "my run").resolve())
