"""Cases with several curves or a network: their keys, their folders, `init`, `inspect` and the studies."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support.common import contents, moved

import curvefem as cf
from curvefem import limits
from curvefem.readers.copies import as_copy

CIRCLES = """
[curve]
x = ["cos(theta)", "4 + r*cos(theta)"]
y = ["sin(theta)", "r*sin(theta)"]
nodes = [16, 24]
[parameters]
r = 2.0
[fields.c]
initial = [1, "1 + r"]
[time]
end = 0.01
step = 0.005
check = false
"""
TIMES = "[time]\nend = 0.01\nstep = 0.005\ncheck = false\n[output]\nframes = 2\n"


def start(path, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return cf.run_case(path, settings=settings).frames[0]


@pytest.fixture
def files(save, tmp_path):
    y, x = np.indices((24, 40))
    np.save(
        tmp_path / "cells.npy", (abs(np.hypot(x - 11, y - 11) - 7) < 3) + 2 * (np.hypot(x - 30, y - 9) < 5)
    )
    np.save(tmp_path / "grains.npy", np.where(x < 16 + y / 3, 7, np.where(y < 2 + x / 3, 3, 5)))
    save("cells.csv", "cell,x,y,c\na,0,0,1.5\na,4,3,2.5\na,4,0,3.5\nb,5,0,0.5\nb,7,0,0.5\nb,5,3,0.5\n")


def test_lists_of_formulas(save):
    path = save("a.toml", CIRCLES)
    first, second = start(path).curves.values()
    assert (first.length, second.length) == pytest.approx([32 * np.sin(np.pi / 16), 96 * np.sin(np.pi / 24)])
    assert (first.columns["c"].tolist(), second.columns["c"].tolist()) == ([1] * 16, [3] * 24)
    curves = start(
        path, curve__x=["cos(theta)", "4 + r*p"], curve__y="sin(theta)", curve__closed=[True, False]
    ).curves
    assert [each.closed for each in curves.values()] == [True, False]


def test_the_new_names_give_way_to_a_users(save):
    monitors = {"a": "curve_count", "b": "total(c)", "d": "min(gap)"}
    path = save("a.toml", CIRCLES)
    found = cf.run_case(path, settings={"output.monitors": monitors}).diagnostics
    assert [found[name][0] for name in "abd"] == pytest.approx([2, found["mass_c"][0], 1])
    own = {"output.monitors": monitors, "parameters.gap": 7.0, "parameters.curve_count": 5.0}
    found = cf.run_case(path, settings=own).diagnostics
    assert (found["a"][0], found["d"][0]) == (5, 7)


def test_a_users_motion_shares_the_area_if_the_case_says_so(save):
    model = save("model.py", "import curvefem as cf\nmodel = lambda m: m.replace(cf.motion(keep_area=True))")
    path, settings = save("a.toml", CIRCLES), {"motion.keep_area": "total"}
    own, built_in = (cf.run_case(path, settings=settings, model=each) for each in (model, None))
    assert own.curves[1].area == built_in.curves[1].area < 0.999 * own.frames[0].curves[1].area


def test_each_outline_gets_the_keys_and_a_hole_stays_one(save, files):
    path = save(
        "a.toml", '[curve]\nfile = "cells.npy"\noutlines = "all"\nsmooth = 1.0\nscale = 0.5\n' + TIMES
    )
    read = cf.read_curves(path.with_name("cells.npy"))
    curves = start(path, curve__nodes=[50, 60, 70]).curves.values()
    assert [(each.nodes, each.hole) for each in curves] == [(50, False), (60, False), (70, True)]
    assert [each.area for each in curves] == pytest.approx([each.area / 4 for each in read], rel=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        'file = "cells.npy"\noutlines = [2, 1]\nsmooth = 1.0\nscale = 0.5',
        'file = "cells.csv"\noutlines = "all"\ncolumns = ["y", "x"]\n[fields.c]',
        'file = "grains.npy"\nnetwork = true\nborder = "free"\nscale = [0.3, 0.7]\nsmooth = 1.0',
        'file = "grains.npy"\nnetwork = true\nsmooth = 2.0\nnodes = 6',
        "voronoi = 3\nnodes = 5",
    ],
)
def test_a_folder_runs_again_and_resumes_without_the_first_file(cli, save, files, keys):
    save("a.toml", f"[curve]\n{keys}\n{TIMES}".replace("frames = 2", "times = [0.005]"))
    cli("run", "a.toml", "--out", "whole")
    cli("run", "a.toml", "--out", "half", "--set", "time.end=0.005")
    for file in Path().glob("*.???"):
        file.unlink()
    cli("run", "whole/case.toml", "--out", "again")
    cli("run", "half/case.toml", "--out", "half", "--resume", "--set", "time.end=0.01")
    assert contents(Path("whole")) == contents(Path("again")) == contents(Path("half"))


def test_a_frame_keeps_its_labels_its_wall_and_its_holes(files, tmp_path):
    model, options = cf.Model(cf.field("c")), {"initial": {"c": "x"}, "end": 1, "step": 1, "check": False}
    network = cf.read_network(tmp_path / "grains.npy")
    cf.run(model, network, output=tmp_path / "a", **options)
    again = cf.read_network(frame := tmp_path / "a/frames/frame_000000.vtu")
    assert all((again.regions()[name] == column).all() for name, column in network.regions().items())
    assert again.columns["c"] == pytest.approx(network.points[:, 0])
    with pytest.raises(cf.InputError, match="may have a wall"):
        cf.read_network(frame.rename(tmp_path / "moved.vtu"))
    curves = [cf.circle(3), cf.circle(2), cf.Curve(cf.circle(1).points, hole=True)]
    cf.run(model, curves, output=tmp_path / "b", **options)
    assert [each.hole for each in cf.read_curves(tmp_path / "b/frames/frame_000000.vtu")] == [
        False,
        False,
        True,
    ]


def test_too_few_nodes_for_a_network_draw_a_warning(save, files):
    path = save("a.toml", '[curve]\nfile = "cells.npy"\nnetwork = true\nborder = "free"\nnodes = 5\n' + TIMES)
    np.save(path.with_name("cells.npy"), [[1, 1, 2, 2, 2]] * 3)
    with pytest.warns(cf.CurvefemWarning, match="changed a region's area"):
        start(path)


def test_voronoi_cells_follow_the_seed(save):
    frame = start(save("a.toml", "seed = 3\n[curve]\nvoronoi = 4\nnodes = 4\n" + TIMES))
    assert frame.geometry.regions["area"] == pytest.approx(cf.voronoi(4, seed=3).regions()["area"])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("x = [1, 2]\ny = [1, 2, 3]", "curve.x has 2 entries, and curve.y has 3"),
        ("x = []\ny = 1", "one entry for each curve, from 1 to 100,000"),
        ('x = ["p", "q"]\ny = "p"\nnodes = 9\nclosed = false', "Curve 2: curve.x: Unknown name 'q'"),
        ('x = ["p", "p"]\ny = 1\nnodes = [9, 2]', "curve.nodes: .* greater than or equal to 3"),
        ('x = "p"\ny = 1\nnodes = [9, 9]', "curve.nodes must be one value"),
        (
            'file = "cells.npy"\noutlines = "all"\nnodes = [9, 9]\nsmooth = 2',
            "outlines and their holes are 3",
        ),
        ('file = "cells.npy"\noutlines = "all"\nsmooth = 99', "would leave nothing"),
        ('file = "cells.npy"\noutlines = 2', 'curve.outlines: It must be "all", or a list'),
        (
            'file = "cells.npy"\noutlines = "all"\noutline = 1',
            "curve.outline does not go with curve.outlines",
        ),
        ('file = "cells.npy"\noutlines = "all"\nnetwork = true', "does not go with curve.network"),
        ('file = "cells.npy"\nvoronoi = 5', "curve.file does not go with curve.voronoi"),
        ('file = "cells.npy"\nborder = "wall"', "belongs to a network"),
        ('file = "cells.csv"\noutlines = "all"\n[fields.c]\ninitial = [1, 2, 3]', "3 .* 2 curves"),
        ("network = true", "needs curve.file"),
        ('voronoi = 5\nborder = "open"', '"wall" or "free"'),
        ('voronoi = 5\n[motion]\nkeep_area = "each"', 'or "total"'),
        ('voronoi = 5\n[motion]\ntension = "left_regin"', "Did you mean 'left_region'"),
    ],
)
def test_bad_keys(save, files, keys, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.run_case(save("a.toml", f"[curve]\n{keys}\n{TIMES}"))


def test_inspect_describes_a_network(cli, files):
    facts = json.loads(cli("inspect", "grains.npy", "--network", "--json").out)
    assert [facts[key] for key in ("regions", "curves", "junctions", "border", "area")] == [
        3,
        3,
        1,
        "wall",
        960,
    ]
    assert [each["region"] for each in facts["all_regions"]] == [3, 5, 7]
    assert "`init` sets `smooth`" in cli("inspect", "grains.npy", "--network", "--border", "free").out
    assert "needs --network" in cli("inspect", "grains.npy", "--border", "free", code=2).err
    assert "does not go with" in cli("init", "grains.npy", "--network", "--outlines", "all", code=2).err


@pytest.mark.parametrize("options", [["grains.npy", "--network"], ["cells.npy", "--outlines", "all"]])
def test_init_writes_a_case_that_shows_something(cli, files, options):
    cli("init", *options, "--out", "a.toml")
    assert tomllib.loads(Path("a.toml").read_text())["curve"]["smooth"] == 2
    assert not cli("run", "a.toml", "--set", "time.check=false", "--set", "output.frames=2").err
    lengths = cf.load("output/a").diagnostics["length"]
    assert 0.3 < lengths[-1] / lengths[0] < 0.97


def test_several_curves_converge_as_the_worst_one_does():
    model, options = cf.Model(cf.motion()), {"nodes": [8, 16, 32], "step": "h^2", "end": 1 / 32}
    both = cf.converge(model, lambda n: [cf.circle(3, n), cf.circle(1, n)], **options)
    alone = cf.converge(model, lambda n: cf.circle(1, n), **options)
    assert [row["nodes"] for row in both.rows] == [8, 16]
    assert both.rows[1]["eoc"]["distance"] == pytest.approx(2, abs=0.15)
    assert both.rows[1]["errors"]["distance"] >= alone.rows[1]["errors"]["distance"]


def test_a_sweep_takes_several_curves_and_compare_refuses_them(cli, save):
    save("a.toml", CIRCLES)
    rows = cf.sweep("a.toml", {"parameters.r": [1.0, 2.0]}, output="sweep", jobs=1).rows
    assert [(row["status"], row["curve_count"]) for row in rows] == [("finished", 2)] * 2
    assert "single curve" in cli("compare", "a.toml", code=2).err


@pytest.mark.parametrize("source", ["file", "formulas", "voronoi"])
@pytest.mark.parametrize(
    ("key", "value"), [("curve.smooth", 1e-3), ("time.tolerance", 1e-6), ("time.tolerance", 1e-10)]
)
def test_the_limit_on_nodes_holds_for_all_curves_together(save, monkeypatch, source, key, value):
    """With the first two values, each curve alone keeps within the limit."""
    monkeypatch.setattr(limits, "NODES", 20_000)
    rings = [[[3 * k, 0], [3 * k + 1, 0], [3 * k + 1, 1], [3 * k, 1], [3 * k, 0]] for k in range(20)]
    save("a.geojson", json.dumps({"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]}))
    keys = {
        "file": 'file = "a.geojson"\noutlines = "all"',
        "formulas": f'x = {[f"{3 * k} + cos(theta)" for k in range(20)]}\ny = "sin(theta)"',
        "voronoi": "voronoi = 400",
    }
    case = save("a.toml", f"[curve]\n{keys[source]}\nremesh = true\n[time]\nend = 1e-9")
    with pytest.raises(cf.InputError, match=f"{key}.*20,000 nodes|20,000 nodes.*{key}"):
        cf.run_case(case, settings={key: value})


def test_the_nodes_that_fields_need_count_for_a_list_from_python(monkeypatch):
    monkeypatch.setattr(limits, "NODES", 10_000)
    options = {"initial": {"c": "sin(30*theta)"}, "end": 1e-9, "tolerance": 1e-3, "remesh": True}
    with pytest.raises(cf.InputError, match="tolerance needs more than 10,000 nodes"):
        cf.run(cf.Model(cf.field("c")), [moved(cf.circle(), 3 * k) for k in range(20)], **options)


def test_a_column_of_an_edited_copy_gets_a_plain_name(tmp_path):
    square = cf.Curve([[0, 0], [1, 0], [1, 1], [0, 1]], columns={"=1+1": [1, 2, 3, 4]})
    (tmp_path / "curve.npz").write_bytes(as_copy([square])[0])
    assert [*cf.read_curve(tmp_path / "curve.npz").columns] == ["column_1_1"]
