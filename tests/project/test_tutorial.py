"""The tutorial, run as it is written, gives what it says."""

import csv
import re
import tomllib
from pathlib import Path

import meshio
import numpy as np
import pytest
from PIL import Image
from support.common import drift
from support.pages import BLOCK, TUTORIAL, run_page

import curvefem as cf

pytestmark = pytest.mark.slow
TEXT = TUTORIAL.read_text("utf-8")


def stated(pattern):
    """The numbers that stand in the page where the pattern has a #."""
    found = re.search(re.escape(pattern).replace(r"\#", r"(\d+(?:\.\d+)?)"), " ".join(TEXT.split()))
    assert found, pattern
    return [float(number) for number in found.groups()]


def check_what_is_read(listing, areas):
    shown = next(code for _, _, code in BLOCK.findall(TEXT) if code.startswith("outline"))
    assert shown in listing
    assert [float(line.split()[3]) for line in shown.splitlines()[1:]] == areas


def check_the_first_case(area):
    case = tomllib.loads(Path("first.toml").read_text("utf-8"))
    assert (case["time"]["tolerance"], case["curve"]["remesh"], case["curve"]["smooth"]) == (1e-4, True, 2)
    assert "step" not in case["time"]
    assert "nodes" not in case["curve"]

    history = cf.load("output/first").diagnostics
    assert history["area"] == pytest.approx(area - 2 * np.pi * history["time"], rel=1e-4)
    expected = [history["time"][-1], area, history["area"][-1]]
    assert stated("at t = #, the area is # − 200π = #") == pytest.approx(expected, abs=0.05)

    # Smoothing brings the length near that of the shape from which the mask was drawn.
    angle = np.linspace(0, 2 * np.pi, 10_000)
    shape = (30 + 6 * np.cos(3 * angle) + 3 * np.sin(2 * angle)) * np.exp(1j * angle)
    assert history["length"][0] == pytest.approx(np.abs(np.diff(shape)).sum(), rel=0.01)
    lengths = [cf.read_curve("cells.png", outline=1).length, history["length"][0]]
    assert stated("takes the length from # to #") == pytest.approx(lengths, abs=0.5)


def check_the_cell(area):
    result = cf.load("output/cell")
    history = result.diagnostics
    assert (result.status, result.time, result.warnings) == ("finished", 300, [])
    assert history["area"] == pytest.approx(area, rel=1e-11)
    assert drift(history["mass_c"]) < 1e-12
    assert history["mass_c"][0] == pytest.approx(history["length"][0])  # the mean of c is 1

    way = history["centroid_x"] - history["centroid_x"][0]
    assert stated("moves about # pixels to the right") == pytest.approx([way[-1]], abs=0.5)
    assert (np.diff(np.diff(way) / np.diff(history["time"])) < 0).all()
    assert (np.diff(history["max_c"] - history["min_c"]) < 0).all()
    roundness = 4 * np.pi * area / history["length"] ** 2
    assert history["roundness"] == pytest.approx(roundness)
    assert stated("roundness rises from # to #") == pytest.approx(roundness[[0, -1]], abs=0.005)


def check_the_figure():
    assert Path("output/cell/figure.png").exists()
    panels = {axes.get_label(): axes for axes in cf.load("output/cell").plot().axes}
    assert "roundness" in panels
    for name in ("area", "mass"):
        heights = panels[name].lines[0].get_ydata()
        assert np.ptp(heights) < 1e-6 * np.ptp(panels[name].get_ylim())


def check_the_errors():
    with Path("output/cell-convergence/convergence.csv").open(encoding="utf-8-sig") as file:
        coarse, fine = csv.DictReader(file)
    assert float(fine["tolerance"]) == 1e-4
    limits = {"distance": stated("is below # pixels"), "field_c": stated("differs by less than #")}
    for name, (limit,) in limits.items():
        assert float(fine[name]) < min(limit, float(coarse[name]) / 3)


def check_the_files_for_paraview():
    folder = Path("output/cell")
    compile((folder / "view.py").read_text("utf-8"), "view.py", "exec")
    frames = re.findall(r'file="([^"]+)"', (folder / "series.pvd").read_text("utf-8"))
    assert len(frames) > 51
    assert "c" in meshio.read(folder / frames[-1]).point_data


def test_the_tutorial_gives_what_it_says(cli):
    """One test, so that the page runs once however the tests are shared among processes."""
    printed = run_page(TUTORIAL, cli)
    mask = np.asarray(Image.open("cells.png"))
    areas = [(mask == label).sum() - 0.5 for label in (1, 2)]  # four more corners are cut than are filled
    check_what_is_read(printed["curvefem inspect cells.png --outline 1"].out, areas)
    check_the_first_case(areas[0])
    check_the_cell(areas[0])
    check_the_figure()
    check_the_errors()
    check_the_files_for_paraview()
