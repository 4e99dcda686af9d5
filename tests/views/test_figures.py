"""The figure, the animation and the surface, on runs that are given by formulas."""

import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import meshio
import numpy as np
import pytest
from PIL import Image, ImageSequence
from support.views import (
    AWKWARD_NAME,
    assert_circle_shaded_upwards,
    make_series,
    painted,
    travelling,
    vanishing,
)

from curvefem import views
from curvefem.errors import CurvefemWarning, InputError
from curvefem.frames import Series
from curvefem.views import studies, surface
from curvefem.views.sample import Sample

pytestmark = pytest.mark.filterwarnings("error")


def panels(series, field=None):
    return {axes.get_label(): axes for axes in views.figure(series, field).axes}


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 2e-4)])
def test_figure_shows_the_whole_run_at_equal_aspect(scale, shift):
    axes = panels(travelling(scale, shift))["curve"]
    for snapshot, time in zip(axes.collections, np.linspace(0, 4, 6), strict=True):
        x, y = ((np.mean(snapshot.get_segments(), axis=1) - [shift, 0]) / scale).T
        assert np.hypot(x - time, y) == pytest.approx(1, abs=2e-3)
        assert snapshot.get_array().data == pytest.approx((1 - time / 8) * (1 + y))
        assert snapshot.get_clim() == pytest.approx((0, 2))
    assert {text.get_text() for text in axes.texts} == {f"t = {t}" for t in (0, 0.8, 1.6, 2.4, 3.2, 4)}
    axes.figure.figure.draw_without_rendering()
    corners = axes.transData.transform(scale * np.array([[-1, -1], [5, 1]]) + [shift, 0])
    width, height = corners[1] - corners[0]
    assert width / height == pytest.approx(3, rel=1e-6)
    assert axes.bbox.count_contains(corners) == 2
    assert width > 0.7 * axes.bbox.width


def test_kymograph_and_histories():
    axes = panels(travelling(), "b")
    (image,) = axes["kymograph"].images
    assert (image.origin, list(image.get_extent())) == ("lower", [0, 4, -0.5, 0.5])
    values = image.get_array().data
    wave = 1 + np.sin(2 * np.pi * np.linspace(-0.5, 0.5, len(values)))
    for column, time in [(0, 0), (values.shape[1] // 2, 2), (-1, 4)]:
        assert values[:, column] == pytest.approx(3 - (1 - time / 8) * wave, abs=0.01)
    assert axes["length"].lines[0].get_ydata() == pytest.approx(2 * np.pi, rel=2e-3)
    assert axes["area"].lines[0].get_ydata() == pytest.approx(np.pi, rel=2e-3)
    a, b, total = axes["mass"].lines
    assert a.get_ydata() == pytest.approx(2 * np.pi * (1 - a.get_xdata() / 8), rel=2e-3)
    assert total.get_ydata() == pytest.approx(6 * np.pi, rel=2e-3)
    assert [line.get_label() for line in (a, b, total)] == ["∫ a ds", "∫ b ds", "sum"]


def test_kymograph_runs_along_arc_length_not_node_number():
    def crowded(theta, t):
        angle = theta + 0.8 * np.sin(theta)
        return np.exp(1j * angle), {"c": np.cos(angle)}

    sample = Sample.take(make_series(crowded, [0], nodes=100_000), ["c"], frames=5, nodes=500)
    assert len(sample.lines[0].points) <= 501
    expected = np.cos(2 * np.pi * np.linspace(-0.495, 0.495, 100))
    assert sample.kymograph("c", rows=100, columns=1)[:, 0] == pytest.approx(expected, abs=1e-3)


def test_rounding_is_not_blown_up():
    def still(theta, t):
        return 2e5 + np.exp(1j * (theta + t)), {"c": 5 + 1e-14 * np.sin(7 * theta + t)}

    sample = Sample.take(make_series(still, range(4), nodes=2000), ["c", "curvature"], frames=4, nodes=500)
    for field, value in [("c", 5), ("curvature", 1)]:
        assert sample.scales[field].fraction(value * np.array([0.95, 1])) == pytest.approx(
            [0.25, 0.5], abs=1e-3
        )
        assert {np.ptp(line.values[field]) for line in sample.lines} == {0}
    axes = panels(
        make_series(lambda theta, t: (np.exp(1j * (theta + t)), {"c": np.sin(theta + t)}), range(4))
    )
    assert axes["length"].get_ylim() == pytest.approx((1.99 * np.pi, 2.01 * np.pi), rel=1e-3)
    assert axes["mass"].get_ylim() == pytest.approx((-0.01 * np.pi, 0.01 * np.pi), rel=1e-3)


def test_small_real_variation_keeps_its_contrast():
    series = make_series(lambda theta, t: (np.exp(1j * theta), {"c": 1 + 1e-6 * np.cos(theta)}), [0, 1])
    scale = Sample.take(series, ["c"], frames=5, nodes=64).scales["c"]
    assert scale.high - scale.low == pytest.approx(2e-6)


def test_extinction_does_not_flatten_the_colours():
    axes = panels(vanishing())
    assert "mass" not in axes
    low, high = axes["kymograph"].images[0].get_clim()
    assert low == pytest.approx(1)
    assert 3 < high <= 5.001  # the curvature is 5 in the frame before the last, and 1e6 in the last
    assert axes["area"].figure.figure.get_suptitle() == "demo (extinct)"


def test_a_million_frames_are_not_all_read(tmp_path):
    class Frames(Sequence):
        def __len__(self):
            return 10**6

        def __getitem__(self, index):
            read.append(index)
            return frame

    read, frame = [], vanishing().frames[0]
    columns = {"time": np.arange(1e6), "length": np.ones(10**6), "area": np.ones(10**6)}
    views.save(Series("long", "finished", Frames(), columns), tmp_path / "run.html")
    assert len(read) < 500
    assert (min(read), max(read)) == (0, 10**6 - 1)


HARD_RUNS = {
    "point": lambda: make_series(lambda theta, t: (0j * theta, {}), [0], status="degenerate"),
    "fine and extinct": lambda: make_series(
        lambda theta, t: (1e-6**t * np.exp(1j * theta), {}), [0, 1], 100_000, status="extinct"
    ),
    "many fields diverge": lambda: make_series(
        lambda theta, t: (np.exp(1j * theta), {f"_φ_{k}": 1e306**t * np.cos(theta) for k in range(100)}),
        [0, 1],
        nodes=3,
        status="diverged",
    ),
}


@pytest.mark.parametrize(("name", "picture"), list(zip(HARD_RUNS, ["PNG", "pdf", "svg"], strict=True)))
@pytest.mark.slow
def test_hard_runs_are_drawn_without_warnings(name, picture, tmp_path):
    series, endings = HARD_RUNS[name](), {picture, "gif", "html", "vtu"}
    tmp_path /= "new"
    for ending in endings:
        views.save(series, tmp_path / f"run.{ending}")
    assert {path.name for path in tmp_path.iterdir()} == {f"run.{ending}" for ending in endings}
    assert picture.lower().encode() in (tmp_path / f"run.{picture}").read_bytes()[:100].lower()
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames == len(series.frames)
    assert "NaN" not in (tmp_path / "run.html").read_text(encoding="utf-8")
    assert (tmp_path / "run.html").stat().st_size < 1e6
    assert len(meshio.vtu.read(tmp_path / "run.vtu").points) == sum(f.curve.nodes for f in series.frames)


def test_names_stay_plain_text_whatever_the_users_settings(tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        before = dict(matplotlib.rcParams.copy())
        views.save(travelling(name=AWKWARD_NAME + "\x07", status="interrupted"), tmp_path / "run.svg")
        assert dict(matplotlib.rcParams.copy()) == before
    assert f"{AWKWARD_NAME}  (interrupted)" in ElementTree.parse(tmp_path / "run.svg").getroot().itertext()


def test_animation_moves_and_keeps_one_colour_scale(tmp_path):
    views.save(travelling(), tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as animation:
        assert (animation.n_frames, animation.info["loop"]) == (11, 0)
        pictures = [picture.convert("RGB") for picture in ImageSequence.Iterator(animation)]
    centres = []
    for picture, time in zip(pictures[::5], [0, 2, 4], strict=True):
        without_bar = picture.crop((0, 0, 0.88 * picture.width, picture.height))
        centre, radius = assert_circle_shaded_upwards(*painted(without_bar), top=1 - time / 8)
        centres.append(centre / radius)
    assert np.diff(centres) == pytest.approx([2, 2], abs=0.06)


def test_surface_of_a_growing_circle_is_a_cone(tmp_path):
    def cone(theta, t):
        return (1 + t) * np.exp(1j * theta), {"φ": t * np.cos(theta)}

    views.save(make_series(cone, [0, 0.1, 0.5, 1], nodes=200), tmp_path / "run.vtu")
    mesh = meshio.vtu.read(tmp_path / "run.vtu")
    x, y, t = mesh.points.T
    assert np.hypot(x, y) == pytest.approx(1 + t)
    assert mesh.point_data["φ"] == pytest.approx(t * x / (1 + t))
    assert mesh.point_data["curvature"] == pytest.approx(1 / (1 + t))
    a, b, c, d = mesh.points[mesh.cells_dict["quad"].T]
    normals = np.cross(c - a, d - b) / 2
    assert np.linalg.norm(normals, axis=1).sum() == pytest.approx(3 * np.pi * np.sqrt(2), rel=2e-4)
    assert ((normals * a)[:, :2].sum(axis=1) > 0).all()


def test_surface_says_when_it_is_thinned(tmp_path, monkeypatch):
    monkeypatch.setattr(surface, "NUMBERS", 6 * 11 * 16)
    with pytest.warns(CurvefemWarning, match="11 of 11 frames, and at most 16 of 64 nodes"):
        views.save(travelling(), tmp_path / "run.vtu")
    x, y, t = meshio.vtu.read(tmp_path / "run.vtu").points.T
    assert np.hypot(x - t, y) == pytest.approx(np.ones(11 * 16))


@pytest.mark.parametrize(
    ("name", "field", "message"),
    [
        ("run.htm", None, r"Did you mean '\.html'\? The choices are: \.png, \.pdf"),
        ("run", None, "Unknown file ending"),
        ("run.png", "c", "The choices are: a, b, curvature"),
        ("run.png", None, "no frames"),
    ],
)
def test_bad_requests_are_refused_before_any_work(name, field, message, tmp_path):
    with pytest.raises(InputError, match=message):
        views.save(replace(travelling(), frames=[]), tmp_path / "new" / name, field)
    assert not list(tmp_path.iterdir())


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, mesh, **options):
        path.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr(meshio.vtu, "write", fill_the_disk)
    (tmp_path / "run.vtu").write_text("old")
    with pytest.raises(OSError, match="No space"):
        views.save(travelling(), tmp_path / "run.vtu")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("variable", "names", "texts"),
    [
        ("h", ["E1", "E2", "E3", "E4", "E5"], ["E1, field", "E2, tangent", "E4, velocity", "slope 2"]),
        ("tolerance", ["distance", "field_c"], ["distance between", "difference in c", "slope 2"]),
    ],
)
def test_the_convergence_plot_says_what_it_shows(variable, names, texts, monkeypatch):
    figures = []
    monkeypatch.setattr(studies, "save_figure", lambda figure, path: figures.append(figure))
    studies.draw_convergence(None, variable, [0.1, 0.01], {name: [3e-2, 3e-4] for name in names})
    legend = " ".join(text.get_text() for text in figures[0].legends[0].get_texts())
    assert [text for text in texts if text not in legend] == []


def test_matplotlib_loads_late_and_pyplot_never():
    code = """
import sys, curvefem.views.paraview
assert "matplotlib" not in sys.modules
import curvefem.views.overview, curvefem.views.animation, curvefem.views.page
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
