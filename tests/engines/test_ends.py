"""Open curves in both engines, in studies of convergence, and from the command line."""

import csv

import numpy as np
import pytest
from scipy.special import erf
from support.common import EXAMPLES, contents, drift, gap
from support.ends import between_walls, cap_height, height, quiet

import curvefem as cf
from curvefem import native
from curvefem.simulation.observers import FolderWriter
from curvefem.views.paraview_script import wall_pieces

EXACT = {"x": "p*(1 + t)", "y": "sin(2*p + t)", "c": "cos(3*p + t)"}


@pytest.mark.filterwarnings("ignore::curvefem.errors.CurvefemWarning")
@pytest.mark.parametrize("nodes", [3, 4, 9, 256, 257, 258, 513])
@pytest.mark.parametrize("lanes", [2, 4, 8])
@pytest.mark.slow
def test_every_size_of_mesh_with_every_width_of_vector(nodes, lanes, monkeypatch):
    monkeypatch.setattr(native, "vector_lanes", lambda: lanes)
    random = np.random.default_rng(nodes)
    p, angle = (
        (np.arange(nodes) + np.pad(random.uniform(-0.3, 0.3, nodes - 2), 1)) / (nodes - 1) for _ in "pa"
    )
    curve = cf.Curve(np.column_stack([np.cos(np.pi * angle), np.sin(np.pi * angle)]), p=p, closed=False)
    model = cf.Model(cf.motion(forcing="c", last={"wall": "x + 2*y + 1"}), cf.field("c", first="2 + t"))
    options = {"initial": {"c": "1 + x"}, "end": 2e-5, "step": 1e-5, "frames": 1}
    assert gap(*(cf.run(model, curve, engine=engine, **options) for engine in ("compiled", "skfem"))) < 1e-12


def test_a_manufactured_solution_with_contact_angles():
    exact = {"x": "2*p - 1", "y": "t + (2*p - 1)^2/sqrt(12)", "c": "cos(3*p + t)"}
    model = cf.Model(between_walls(60), cf.field("c", first=0), normal="left")
    study = cf.converge(
        model, exact=exact, closed=False, nodes=[41, 81], step="h^2", end=0.1, engine="compiled"
    )
    orders = study.rows[-1]["eoc"]
    assert [orders[name] for name in ("E1", "E2", "E5")] == pytest.approx([4, 2, 2], abs=0.15)


def test_an_exact_curve_must_stay_on_its_walls():
    with pytest.raises(cf.InputError, match="last end must stay on its wall"):
        model = cf.Model(cf.motion(last={"wall": "x - 1"}), cf.field("c"))
        cf.converge(model, exact=EXACT, closed=False, nodes=[9, 17], step=0.1, end=0.1)


@pytest.mark.slow
def test_converge_from_a_case(cli, tmp_path):
    exact = "\n".join(f'{name} = "{formula}"' for name, formula in EXACT.items())
    (tmp_path / "case.toml").write_text(
        '[curve]\nclosed = false\nnodes = 9\n[motion]\nforcing = "c"\nnormal = "left"\n'
        f"[fields.c]\nfirst = 0\n[time]\nend = 0.1\nstep = 0.01\n[exact]\n{exact}"
    )
    cli("converge", "case.toml", "--nodes=41,81", "--step=h^2", "--engine=compiled", "--out", "study")
    *_, row = csv.DictReader((tmp_path / "study" / "convergence.csv").read_text().splitlines())
    assert [float(row[f"eoc_E{number}"]) for number in (1, 2, 5)] == pytest.approx([4, 2, 2], abs=0.15)


@quiet
def test_init_then_run(cli, tmp_path):
    x = np.linspace(0, 1, 40)
    np.savetxt(tmp_path / "bow.csv", np.column_stack([x, 0.01 * np.sin(np.pi * x)]), delimiter=",")
    cli("init", "bow.csv", "--open", "--out", "case.toml")
    cli("run", "case.toml", "--engine", "compiled", "--out", "out")
    result = cf.load("out")
    assert (result.status, result.warnings, result.curve.closed) == ("finished", [], False)
    assert height(result) == pytest.approx(0.01 * np.exp(-(np.pi**2) * result.time), rel=2e-3)


def test_the_dewetting_example_ends_as_a_cap_of_the_same_area(cli):
    cli("run", EXAMPLES / "dewetting.toml", "--set=output.frames=10", "--set=time.end=150", "--out", "out")
    result = cf.load("out")
    assert (result.status, result.warnings) == ("finished", [])
    assert drift(result.diagnostics["area"]) < 2e-4
    assert height(result) == pytest.approx(cap_height(135, result.diagnostics["area"][0]), rel=1e-3)
    widths = np.array([np.ptp(frame.curve.points[[0, -1], 0]) for frame in result.frames])
    assert (np.diff(result.diagnostics["length"] + np.sqrt(0.5) * widths) < 1e-4).all()  # L − cos θ width


def test_the_solute_drag_example_ends_straight_with_its_solute_spread(cli):
    cli("run", EXAMPLES / "solute_drag.toml", "--set", "output.frames=8", "--out", "out")
    result = cf.load("out")
    assert (result.status, result.warnings, result.engine) == ("finished", [], "compiled")
    mass = 0.75 * np.sqrt(np.pi) * erf(4)
    assert result.diagnostics["mass_c"] == pytest.approx(mass, rel=1e-4)
    assert drift(result.diagnostics["mass_c"]) < 1e-12
    left, right = (np.reshape(piece, (-1, 3)) for piece in wall_pieces(result.folder, [0, 2], [0, 3]))
    assert [*left[:, 0], *(right[:, 0] - 2)] == pytest.approx([0] * (len(left) + len(right)), abs=1e-12)
    early = result.frames[1].curve.points
    assert early[0, 1] < early[-1, 1] - 0.3
    before, after = (np.trapezoid(*frame.curve.points.T[::-1]) / 2 for frame in result.frames[-2:])
    assert after - before == pytest.approx(1 - mass / 2, rel=2e-3)


def test_resuming_is_exact(cli, tmp_path, monkeypatch):
    arguments = ["run", EXAMPLES / "solute_drag.toml", "--set", "time.end=1", "--set", "output.frames=5"]
    arguments += ["--engine", "compiled", "--out"]
    cli(*arguments, "whole")
    update = FolderWriter.update

    def interrupt(self, state):
        update(self, state)
        if state.time > 0.3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(FolderWriter, "update", interrupt)
        cli(*arguments, "parts", code=130)
    cli(*arguments, "parts", "--resume")
    assert len(set(cf.load("whole").diagnostics["nodes"][2:])) > 1
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")
