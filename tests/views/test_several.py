"""The views of runs with many curves, and of networks."""

import ast
import json
from dataclasses import replace

import meshio
import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from PIL import Image
from support.networks import pushing, region_at
from support.views import crowd, disc, frame_with, grains, series_of

import curvefem as cf
from curvefem import views
from curvefem.frames import Event
from curvefem.results.vtk import write_frame
from curvefem.views import descent, paraview_fill, paraview_script, sweep
from curvefem.views.families import COLOURS, families
from curvefem.views.lines import Lines
from curvefem.views.members import field_names
from curvefem.views.paraview import script
from curvefem.views.paraview_script import FAMILIES, SIDES
from curvefem.views.sample import Sample

pytestmark = pytest.mark.filterwarnings("error")
WHITE = pytest.approx([1, 1, 1], abs=0.02)


def family(number):
    return pytest.approx((1 + np.array(to_rgb(FAMILIES[number]))) / 2, abs=0.02)


def drawn(figure):
    """The axes by their labels, and a function that gives the colour at a point of some axes."""
    canvas, panels = FigureCanvasAgg(figure), {}
    canvas.draw()
    for axes in figure.axes:
        panels.setdefault(axes.get_label(), []).append(axes)

    def colour(axes, *point):
        column, row = axes.transData.transform(point).astype(int)
        return np.asarray(canvas.buffer_rgba())[-1 - row, column, :3] / 255

    return panels, colour


def test_the_figure_shows_which_curve_came_from_which():
    panels, colour = drawn(views.figure(crowd()))
    first, second, third = panels["curve"]
    assert [colour(first, x, -0.7) for x in (0, 4, 8)] == [family(0), family(1), family(2)]
    assert [colour(second, 3, -1), colour(second, 8, 0.3)] == [family(0), family(2)]
    assert [colour(third, 1, -2.7), colour(third, 1, 0)] == [family(0), WHITE]
    assert [sorted(text.get_text() for text in axes.texts) for axes in (first, third)] == [[*"123"], [*"56"]]
    marks = {line.get_label(): line.get_xydata().tolist() for line in third.lines}
    assert marks == {"vanish": [[8, 1]], "split": [[1, 2]]}
    (tree,) = panels["descent"]
    rows = [label.get_text() for label in tree.get_yticklabels()]
    lives = {
        row: life[:, 0].tolist() for row, life in zip(rows, tree.collections[0].get_segments(), strict=True)
    }
    assert (lives["2"], lives["3"], lives["4"], lives["6"]) == ([0, 0.5], [0, 1.2], [0.5, 1.5], [1.5, 2])
    assert panels["curve_count"][0].lines[0].get_ydata().tolist() == [3, 2, 2]
    areas = [line[-1, 1] for line in panels["areas"][0].collections[0].get_segments()]
    assert areas == pytest.approx(np.pi * np.array([4, 1, 1, 9, 9, -1]), rel=0.02)


def test_neighbours_differ_in_colour_and_kin_lie_together():
    centres = np.indices((15, 15)).reshape(2, -1).T
    colours = np.reshape([*families(range(225), centres, [1] * 225, []).values()], (15, 15))
    assert np.diff(colours, axis=0).all() and np.diff(colours, axis=1).all()
    assert colours.max() + 1 == COLOURS == len(FAMILIES)
    events = [Event(0, "merge", 0, 0, (1, 3), (4,)), Event(1, "split", 0, 0, (2,), (5, 6))]
    assert descent.rows([1, 2, 3], events) == [1, 4, 3, 5, 2, 6]


def test_thinning_leaves_each_curve_its_shape_and_its_mean():
    discs = {k: disc(3 * k, 0, 1 if k % 2 else 0.2, 400) for k in range(1, 41)}
    lines = Lines.trace(frame_with(0, discs), ["c"], 100)
    assert len(lines.points) <= 16 * 100 + 2 * 40
    areas = [shapely.Polygon(ring).area for ring in np.split(lines.points, lines.starts[1:-1])]
    assert areas == pytest.approx([each.area for each in discs.values()], rel=0.1)
    assert lines.means("c") == pytest.approx(3 * lines.ids, abs=0.01)


def test_curves_that_are_about_to_vanish_do_not_take_the_colours():
    discs = {1: disc(0, 0, 1), 2: disc(4, 0, 2), 3: disc(8, 0, 1e-3)}
    sample = Sample.take(series_of([frame_with(0, discs)]), ["curvature"], frames=1, nodes=99)
    scale = sample.scales["curvature"]
    assert (scale.low, scale.high, scale.above) == (pytest.approx(0.5), pytest.approx(1), True)


def test_only_drops_on_a_wall_are_filled_among_open_curves():
    arch = np.array([[1, 0], [0, 1], [-1, 0]])
    curves = {1: cf.Curve(arch + 3, closed=False), 2: cf.Curve(arch, closed=False)}
    series = series_of([frame_with(0, curves)], walls=[np.array([[-9, 0], [9, 0]])])
    assert Sample.take(series, ["family"], frames=1, nodes=9).members[0].patches.owners.tolist() == [1]


def test_regions_are_filled_by_their_sides_above_the_whole_uncertainty():
    series = grains()
    figure = views.figure(replace(series, uncertainty={f"concentration_{k}": 2e-5 for k in range(8)}))
    assert [line.count(" ± 2e-05") for line in figure.get_supxlabel().split("\n")] == [3, 4, 1]
    panels, colour = drawn(figure)
    axes, regions = panels["curve"][0], series.frames[0].geometry.regions
    for x, y, sides in zip(regions["centroid_x"], regions["centroid_y"], regions["sides"], strict=True):
        assert colour(axes, x, y) == pytest.approx(to_rgb(SIDES[np.clip(sides, 3, 9) - 3]), abs=0.01)
    assert panels["mean_area"][0].lines[0].get_ydata() == pytest.approx([1 / 40, 1 / 10])
    assert panels["region_count"][0].lines[0].get_ydata().tolist() == [40, 10]


def test_a_field_of_the_user_wins_over_a_name_for_regions():
    assert field_names(grains("area")) == ["area", "sides", "curvature"]
    for name, fill in [("area", "sides"), ("c", "area")]:
        paint = Sample.take(grains(name), ["area"], frames=2, nodes=9).paints["area"]
        assert (paint.line, paint.fill) == (name, fill)


def test_the_animation_fills_and_the_surface_joins_a_curve_to_itself(tmp_path):
    views.save(crowd(), tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as animation:
        animation.seek(1)
        (second, green), (most, blue), _ = sorted(animation.convert("RGB").getcolors())[-3:]
    assert [np.array(blue) / 255, np.array(green) / 255] == [family(0), family(2)]
    assert most / second == pytest.approx(9, rel=0.15)
    frames = [
        frame_with(t, {9: disc(0, 0, 1, 50 + t), t + 1: disc(9, 0, 1), 5: disc(4, 0, 2)}) for t in (0, 1)
    ]
    views.save(series_of(frames), tmp_path / "run.vtu")
    mesh = meshio.vtu.read(tmp_path / "run.vtu")
    corners = mesh.cells_dict["triangle"].T
    a, b, c = mesh.points[corners]
    areas = np.bincount(
        mesh.point_data["curve"][corners[0]], np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    )
    assert areas == pytest.approx(np.bincount([5, 9], [4 * np.pi, 2 * np.pi]), rel=5e-3)


def test_a_sweep_shows_the_last_networks():
    runs = [sweep.Run({"seed": "1"}, "finished", True, False, 1.0, grains)]
    (axes,) = (axes for axes in sweep.draw("demo", runs, "length", 0).axes if axes.get_label() == "shape")
    areas = [shapely.Polygon(path.vertices).area for path in axes.collections[0].get_paths()]
    assert (len(areas), sum(areas)) == (10, pytest.approx(1))


def paraview_patches(folder, frame_file):
    mesh = meshio.vtu.read(frame_file)
    on_cells = {name: blocks[0] for name, blocks in mesh.cell_data.items()}
    return paraview_fill.patches(folder, mesh.points, mesh.cells[0].data, on_cells)


@pytest.mark.parametrize("kind", ["grains", "island", "free", "pieces"])
def test_paraview_finds_the_regions_that_the_network_has(kind, tmp_path):
    network = cf.voronoi(60)
    if kind == "pieces":  # of one label, where a nucleus has reached the wall
        network = cf.Network([disc(0, 0, 1)], border=[[-3, -2], [4, -2], [4, 2], [-3, 2]])
        model = cf.Model(cf.motion(forcing=pushing(region_at(network, 0, 0)), strength=0.1))
        network = (
            cf.run(model, network, end=1.5, remesh=True, tolerance=1e-3, check=False)
            .frames[-1]
            .geometry.network
        )
        assert len(network.regions()["region"]) == 3
    elif kind != "grains":
        box = [[-3, -3], [3, -3], [3, 3], [-3, 3]]
        network = cf.Network([disc(0, 0, 1), disc(0, 0, 2)], border=box if kind == "island" else None)
    write_frame(tmp_path / "frame.vtu", frame_with(0, network), 1)
    border = None if network.border is None else network.border.tolist()
    (tmp_path / "summary.json").write_text(json.dumps({"border": border}))
    found = [[*data.values()] for _, data in paraview_patches(tmp_path, tmp_path / "frame.vtu")]
    expected = np.column_stack([network.regions()[name] for name in ("region", "sides", "area")])
    assert sorted(row for row in found if row[2] > 0) == pytest.approx(np.array(sorted(expected.tolist())))


def test_a_real_run_has_its_families_in_paraview_and_no_kymograph(tmp_path):
    curves = [disc(0, 0, 2), disc(0, 0, 1, hole=True), disc(5, 0, 1)]
    cf.run(cf.Model(cf.motion()), curves, end=0.01, step=0.01, check=False, output=tmp_path)
    found = [data["family"] for _, data in paraview_patches(tmp_path, tmp_path / "frames/frame_000001.vtu")]
    assert (found, paraview_script.curve_count(tmp_path)) == (pytest.approx([0, np.nan, 2], nan_ok=True), 3)
    names = {}
    exec(script(), names)
    assert not any(getattr(node, "level", 0) for node in ast.walk(ast.parse(names["FILL"])))
    assert "def families" in names["FILL"]
    with pytest.raises(cf.InputError, match="follows one curve, and this run has several"):
        cf.load(tmp_path).kymograph()
