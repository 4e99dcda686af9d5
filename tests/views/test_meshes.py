"""The views of runs whose nodes change, whose frames are uneven in time, or whose curve is open."""

from itertools import pairwise

import meshio
import numpy as np
import pytest
from PIL import Image
from support.views import drop, frame_of, make_series, painted, remeshed, series_of

from curvefem import views
from curvefem.results.result import make_result
from curvefem.results.vtk import read_frame, write_frame
from curvefem.views.colours import Scale
from curvefem.views.lines import Lines
from curvefem.views.sample import Sample, nearby
from curvefem.views.timeline import TimeAxis, time_texts

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def panels():
    figure = views.figure(drop())
    figure.draw_without_rendering()
    return {axes.get_label(): axes for axes in figure.axes}


def test_an_open_curve_has_no_chord_and_its_wall_sets_no_limits(panels):
    axes = panels["curve"]
    radii = []
    for snapshot in axes.collections:
        x, y = np.mean(snapshot.get_segments(), axis=1).T
        radii.append(np.hypot(x, y).mean())
        assert np.hypot(x, y) == pytest.approx(radii[-1], rel=1e-4)
        assert snapshot.get_array().data == pytest.approx(1 + y / radii[-1], abs=1e-3)
    assert radii == pytest.approx([1, 1.1, 2], rel=1e-4)  # the radius 1.01 would hide behind 1
    left, right = axes.get_xlim()
    assert -2.5 < left < -2 < 2 < right < 2.5
    x, y = axes.lines[0].get_data()
    assert x.min() < left < right < x.max()
    assert not y.any()


def test_each_time_label_is_tied_to_its_own_curve(panels):
    axes = panels["curve"]
    boxes = [label.get_window_extent() for label in axes.texts]
    leaders = [line.get_xydata() for line in axes.lines[-3:]]
    for label, box, (start, tip) in zip(axes.texts, boxes, leaders, strict=True):
        time = float(label.get_text().removeprefix("t = "))
        assert np.hypot(*start) == pytest.approx(1 + 10 * time, rel=1e-3)
        assert box.padded(5).contains(*axes.transData.transform(tip))
        assert box.count_overlaps(boxes) == 1


def test_monitors_get_panels_and_are_not_taken_for_fields(panels):
    assert panels["mass"].get_title("left") == "(e) mass of c"
    assert panels["mass_total"].lines[0].get_ydata() == pytest.approx([3, 3.001, 3.01, 3.1])
    assert panels["min_gap"].lines[0].get_ydata() == pytest.approx([np.nan, 1000, 100, 10], nan_ok=True)


def test_uneven_times_get_equal_room_on_a_logarithmic_axis(panels):
    axes = panels["kymograph"]
    places = axes.transData.transform([[time, 0] for time in (0, 0.001, 0.01, 0.1)])[:, 0]
    assert places == pytest.approx(np.linspace(*axes.bbox.intervalx, 4))
    assert axes.images[0].get_window_extent().bounds == pytest.approx(axes.bbox.bounds)
    assert axes.get_ylim() == (0, 1)
    series = make_series(lambda theta, t: (np.exp(1j * theta), {"c": t}), [0, 0.001, 0.01, 0.1])
    (row,) = Sample.take(series, ["c"], frames=9, nodes=64).kymograph("c", rows=1, columns=600)
    assert [np.sum(row == time) for time in (0, 0.001, 0.01, 0.1)] == [100, 200, 200, 100]


def test_early_frames_survive_the_choice_of_a_few():
    times = np.array([0, *np.logspace(-4, 0, 401)])
    assert times[TimeAxis.fit(times).spread(times, 6)] == pytest.approx([0, 1e-4, 1e-3, 0.01, 0.1, 1])
    assert time_texts(np.array([0, 0.49999, 0.499999])) == ["0", "0.49999", "0.5"]


def test_the_kymograph_of_an_open_curve_does_not_join_its_ends():
    x = np.array([0, 0.1, 2])
    sample = Sample.take(series_of([frame_of(0, x + 0j, {"c": x}, closed=False)]), ["c"], frames=1, nodes=9)
    assert sample.kymograph("c", 100, 1)[:, 0] == pytest.approx(np.linspace(0.01, 1.99, 100), abs=0.0101)


def test_thinning_keeps_corners_and_narrow_peaks():
    """A square with a needle, on 50,001 graded nodes. Three nodes carry a peak of the field."""
    corners = np.array([0, 0.4, 0.40001 - 0.1j, 0.40002, 1, 1 + 1j, 1j, 0])
    grading = np.linspace(0, 1, 7143, endpoint=False) ** 3
    z = np.concatenate([a + grading * (b - a) for a, b in pairwise(corners)])
    c = np.where(abs(np.arange(len(z)) - 33_333) <= 1, 5.0, 1.0)
    frame = frame_of(0, z, {"c": c})
    line = Lines.trace(frame, ["c"], 200)
    assert len(line.points) <= 201
    assert np.abs(line.points @ [1, 1j] - corners[:, None]).min(axis=1).max() < 2e-4
    assert np.trapezoid(line.values["c"] - 1, line.arc) * frame.curve.length == pytest.approx(
        frame.curve.integrate(c - 1)
    )
    assert Sample.take(series_of([frame]), ["c"], frames=1, nodes=200).kymograph("c", 50, 1).max() == 5


def test_only_the_near_parts_of_walls_are_kept():
    there_and_back = np.array([[-1e9, 0], [1e9, 0], [1e9, 1], [-1e9, 1]])
    pieces = nearby([there_and_back, there_and_back + 1e6], np.array([[0, 0], [1, 1]]))
    assert sorted(sorted(piece.tolist()) for piece in pieces) == [[[-4, 0], [5, 0]], [[-4, 1], [5, 1]]]


def test_signed_values_diverge_from_zero():
    scale = Scale.fit(np.array([-1.0]), np.array([3.0]))
    cold, neutral, warm = scale.colour_map(scale.fraction(np.array([-1, 0, 3])))[:, :3]
    assert (scale.low, scale.high) == (-3, 3)
    assert (cold.argmax(), warm.argmax()) == (2, 0)
    assert np.ptp(neutral) < 0.01
    assert not Scale.fit(np.array([-1e-3]), np.array([1.0])).signed


def test_animation_of_an_open_curve_on_a_wall(tmp_path):
    views.save(drop(), tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as animation:
        animation.seek(3)
        picture = animation.convert("RGB").crop((0, 0, 0.88 * animation.width, animation.height))
    x, y, _ = painted(picture)
    middle, floor = (x.min() + x.max()) // 2, y.max() - 4
    assert np.hypot(x - middle, y - floor) == pytest.approx(np.ptp(x) / 2 - 4, abs=8)
    assert np.asarray(picture)[floor - 3 : floor + 4, middle].min() < 100


@pytest.mark.parametrize("closed", [True, False])
def test_surface_joins_frames_with_different_nodes(closed, tmp_path):
    views.save(remeshed(closed, times=[0, 0.03, 0.1]), tmp_path / "run.vtu")
    mesh = meshio.vtu.read(tmp_path / "run.vtu")
    a, b, c = mesh.points[mesh.cells_dict["triangle"].T] * [1, 1, 10]  # a cone between the radii 1 and 2
    normals = np.cross(b - a, c - a) / 2
    assert normals[:, 2].sum() == pytest.approx(-3 * np.pi * (1 if closed else 0.5), rel=1e-3)
    assert np.linalg.norm(normals, axis=1).sum() == pytest.approx(-np.sqrt(2) * normals[:, 2].sum(), rel=0.15)
    assert len(a) == 300 + 2 * 470 + 640 - 4 * (not closed)


@pytest.mark.parametrize("closed", [True, False])
def test_a_field_as_one_array_over_time_and_arc_length(closed):
    series = remeshed(closed)
    facts = dict.fromkeys(
        ["name", "status", "time", "steps", "engine", "stepping_seconds", "message", "errors"]
    )
    result = make_result(facts | {"fields": ["c"]}, series.frames, [{"time": 0}], None, {}, ())
    angle = 2 * np.pi * np.arange(9) / 9 if closed else np.linspace(0, np.pi, 9)
    assert result.kymograph("c", points=9) == pytest.approx(np.tile(1 + np.sin(angle), (4, 1)), abs=1e-3)
    assert result.kymograph("curvature")[:, 50] == pytest.approx(1 / np.array([1, 1.01, 1.1, 2]), rel=1e-3)
    with pytest.raises(ValueError, match="points must be a whole number"):
        result.kymograph(points=1)


@pytest.mark.parametrize(("height", "side"), [(0.3, 1), (-0.3, 1), (0, -1), (0.3, -1)])
def test_an_open_frame_keeps_its_ends_and_its_outward_side_on_disk(height, side, tmp_path):
    x = np.linspace(1, -1, 21)
    frame = frame_of(0, x + 1j * height * (1 - x**2), {"c": x}, closed=False)
    frame.curve.orientation = side
    write_frame(tmp_path / "frame.vtu", frame, 1)
    assert meshio.vtu.read(tmp_path / "frame.vtu").cells[0].data.tolist() == [[j, j + 1] for j in range(20)]
    curve = read_frame(tmp_path / "frame.vtu", 0).curve
    assert not curve.closed
    assert curve.normals[10] == pytest.approx([0, side])
    assert curve.curvature[10] == pytest.approx(2 * height * side, abs=1e-2)
