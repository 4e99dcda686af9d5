"""Measured data: tables, images and stacks."""

import shutil

import numpy as np
import openpyxl
import pytest
import tifffile
from PIL import Image
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq
from skfem import LinearForm
from support.common import contents, gap

import curvefem as cf
from curvefem.forms import length_element

pytestmark = pytest.mark.filterwarnings("error::curvefem.CurvefemWarning")
CASE = """\
[curve]
x = "2 + cos(theta)"
y = "3 + sin(theta)"
nodes = 32
[motion]
law = "none"
[data.signal]
file = "{file}"
[fields.c]
initial = 0
diffusivity = 0
reaction = "{reaction}"
[time]
end = 1
step = 0.125
order = 2
check = false
"""
RAMP = (np.arange(5) + 10 * np.arange(7)[:, None]).astype(np.uint8)  # x + 10 y


def sampled(function, spacing=0.05, reach=3):
    x = np.arange(-reach, reach + spacing / 2, spacing)
    return cf.Grid(function(x, x[:, None]), origin=-reach, spacing=spacing)


@pytest.fixture
def run_with(save):
    def run(file, reaction="signal(x, y)", settings=None, **options):
        case = save("case.toml", CASE.format(file=file, reaction=reaction))
        return cf.run_case(case, settings=settings, **options)

    return run


def test_an_image_is_the_spline_through_its_pixels():
    random = np.random.default_rng(0)
    values, columns, rows = random.normal(size=(6, 9)), 1 + 0.5 * np.arange(9), -2 + 2.0 * np.arange(6)
    grid = cf.Grid(values, origin=[1, -2], spacing=[0.5, 2])
    x, y = np.append(columns, random.uniform(1, 5, 20)), np.append(rows, random.uniform(-2, 8, 20))
    for function, by_x, by_y in ((grid, 0, 0), (grid.derivative("x"), 1, 0), (grid.derivative("y"), 0, 1)):
        along_x = make_interp_spline(columns, values, k=2, axis=1)(x, by_x)
        assert function(x, y[:, None]) == pytest.approx(make_interp_spline(rows, along_x, k=2)(y, by_y))
    assert grid(-50, np.inf) == pytest.approx(values[-1, 0])
    assert grid.derivative("x")(-50, 0) == 0
    assert np.isnan(grid(np.nan, 0))


@pytest.mark.parametrize("rows", [2, 3, 4, 5, 18])
def test_a_table_is_linear_between_its_rows(rows):
    random = np.random.default_rng(rows)
    times, values = np.cumsum(random.uniform(0.1, 1, rows)), random.normal(size=rows)
    t = np.append(times, np.linspace(-1, times[-1] + 1, 200))
    assert cf.Grid(np.c_[times, values])(t) == pytest.approx(np.interp(t, times, values))
    assert cf.Grid(values, origin=1, spacing=2)(t) == pytest.approx(
        np.interp(t, 1 + 2 * np.arange(rows), values)
    )


@pytest.mark.parametrize("options", [{"step": 0.02}, {"remesh": True}], ids=str)
@pytest.mark.slow
def test_a_circle_settles_in_a_sampled_well(options):
    well = sampled(lambda x, y: -np.exp(-4 * (np.hypot(x, y) - 1.5) ** 2))
    motion = cf.motion(forcing="-(well_x(x, y)*normal_x + well_y(x, y)*normal_y)", scheme="deturck")
    result = cf.run(cf.Model(motion, parameters={"well": well}), cf.circle(2), end=5, frames=5, **options)
    radius = brentq(lambda r: 1 / r + 8 * (r - 1.5) * np.exp(-4 * (r - 1.5) ** 2), 1.2, 1.5)
    assert np.hypot(*result.curve.points.T) == pytest.approx(radius, rel=5e-4)


def test_the_engines_agree_on_data_in_forms_functions_and_newtons_method():
    image, law = sampled(lambda x, y: np.sin(x) * y), cf.Grid([[-9, 5], [0.7, 1], [1.1, -2], [9, -3]])
    movie = cf.Grid(np.random.default_rng(0).random((3, 4, 5)), origin=[-2, -3, 0], spacing=[1, 2, 0.1])
    load = LinearForm(lambda zeta, w: w.movie(*w.u, w.t) * zeta * length_element(w.u))
    model = cf.Model(
        cf.motion(forcing=image), cf.field("c", reaction=lambda c: law(c)), parameters={"movie": movie}
    )
    options = {
        "initial": {"c": "1 + x/2"},
        "end": 0.15,
        "step": 0.05,
        "reactions": "implicit",
        "check": False,
    }
    results = [
        cf.run(model.add("c", load=load), cf.circle(1, 21), engine=e, **options)
        for e in ("skfem", "compiled")
    ]
    assert gap(*results) < 1e-10


def test_a_manufactured_solution_reads_data():
    model = cf.Model(cf.motion(forcing="f(x, y)"), parameters={"f": sampled(lambda x, y: x * y**2)})
    exact = {"x": "(1 + t)*cos(theta)", "y": "sin(theta)"}
    study = cf.converge(model, exact=exact, nodes=[16, 32], step="h^2", end=1 / 32, engine="compiled")
    assert study.rows[-1]["eoc"]["E4"] == pytest.approx(4, abs=0.2)  # of the squared error


def test_chosen_steps_and_nodes_find_a_pulse_and_a_spot():
    pulse = cf.Grid([[0, 0], [6.3, 0], [6.32, 50], [6.34, 0], [10, 0]])
    spot = sampled(lambda x, y: np.exp(-((x - 0.6) ** 2 + (y - 0.8) ** 2) / 0.02**2), 0.005, 1.1)
    model = cf.Model(cf.field("c", reaction=spot), cf.ode("dose", rate=pulse))
    result = cf.run(
        model, cf.circle(), initial={"c": 0, "dose": 1}, end=10, remesh=True, frames=1, check=False
    )
    assert result.diagnostics["dose"][-1] == pytest.approx(2, rel=5e-3)
    assert result.diagnostics["mass_c"][-1] == pytest.approx(10 * 0.02 * np.sqrt(np.pi), rel=5e-3)


@pytest.mark.parametrize(
    ("reaction", "options", "outside"),
    [
        ("f(x + 3*sin(pi*t), y)", {}, "x from -3 to 3"),  # and back again, between the frames
        ("f(x, y)", {"initial": {"c": "f(x, 4*y)"}}, "y from -3 to 3"),
        ("f(x, y)", {"monitors": {"far": "f(4*t, 0)"}}, "x from -3 to 3"),
    ],
)
def test_a_run_that_leaves_the_data_warns_once(reaction, options, outside):
    model = cf.Model(cf.field("c", reaction=reaction), parameters={"f": sampled(np.hypot, 1)})
    options = {"initial": {"c": 0}, "end": 1, "step": 1e-3, "frames": 1, "check": False, **options}
    with pytest.warns(cf.CurvefemWarning, match=f"'f' is read outside.*{outside}") as caught:
        result = cf.run(model, cf.circle(), engine="compiled", **options)
    assert len(caught) == len(result.warnings) == 1


def save_with_palette(path):
    image = Image.fromarray(255 - RAMP)
    image.putpalette(np.repeat(255 - np.arange(256), 3).tolist())
    image.save(path)


@pytest.mark.parametrize(
    ("file", "write"),
    [
        ("a.npy", lambda path: np.save(path, RAMP)),
        ("a.tif", lambda path: tifffile.imwrite(path, RAMP.astype(np.float32))),
        ("a.png", lambda path: Image.fromarray(RAMP).convert("RGB").save(path)),
        ("palette.png", save_with_palette),
        ("a.txt", lambda path: np.savetxt(path, RAMP, delimiter="\t")),
    ],
)
def test_rows_are_y_in_every_format(tmp_path, run_with, file, write):
    write(tmp_path / file)
    result = run_with(file, "signal(x, y) + 100*signal_y(x, y)")
    assert result.fields["c"] == pytest.approx(result.curve.points @ [1, 10] + 1000)


def test_tables_are_read_from_text_and_workbooks(tmp_path, save, run_with):
    save("t.csv", "time (s);value\n0;1,5\n0,25;1,5\n2;1,5\n")
    save("turned.csv", "value,t\n1.5,0\n1.5,2\n")
    book = openpyxl.Workbook()
    for row in (["time", "value"], [0, 1.5], [2, 1.5]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    for file in ("t.csv", "turned.csv", "t.xlsx"):
        assert run_with(file, "signal(t)").fields["c"] == pytest.approx(1.5)


def test_the_folder_keeps_a_stack_and_knows_when_it_has_changed(tmp_path, run_with):
    stack = np.array([RAMP, 3 * RAMP], dtype=np.float32)
    tifffile.imwrite(tmp_path / "s.tif", stack, imagej=True, metadata={"axes": "TYX"})
    settings = {"data.signal.spacing": [2, 1, 4], "data.signal.origin": [-1, 0, 0]}
    settings |= {"fields.c.reaction": 0, "fields.c.initial": "signal(x, y, 1)"}
    result = run_with("s.tif", settings=settings, output=tmp_path / "out")
    assert result.fields["c"] == pytest.approx(1.5 * (result.curve.points @ [0.5, 10] + 0.5))
    tifffile.imwrite(tmp_path / "s.tif", stack + 1, imagej=True, metadata={"axes": "TYX"})
    with pytest.raises(cf.InputError, match=r"data.signal.file \(its values\)"):
        run_with("s.tif", settings=settings, output=tmp_path / "out", resume=True)
    shutil.move(tmp_path / "out", tmp_path / "moved")
    cf.run_case(tmp_path / "moved" / "case.toml", output=tmp_path / "again")
    assert contents(tmp_path / "again") == contents(tmp_path / "moved")
    cf.run_case(tmp_path / "moved" / "case.toml", output=tmp_path / "moved", overwrite=True)


@pytest.mark.parametrize(
    ("file", "reaction", "settings", "message"),
    [
        ("none.tif", "signal(x, y)", {}, "data.signal: .*no such file"),
        ("nan.npy", "signal(x, y)", {}, r"is nan at the index \[0, 3\]"),
        ("gap.csv", "signal(t)", {}, "line 3 has 'NaN'"),
        ("falls.csv", "signal(t)", {}, "must rise, but 1 follows 2"),
        ("wide.csv", "signal(t)", {}, "3 columns"),
        ("colour.png", "signal(x, y)", {}, "has colours"),
        ("channels.tif", "signal(x, y, t)", {}, "several channels"),
        ("a.npy", "signal(t)", {}, r"'signal' takes 2 argument\(s\), \(x, y\), not 1"),
        ("a.npy", "2*signal", {}, "must be called"),
        ("a.npy", "signl(x, y)", {}, "Did you mean 'signal'"),
        ("t.csv", "signal(t)", {"data.signal.origin": 1}, "takes no origin"),
        ("t.csv", "signal_x(t)", {}, "no derivative by x"),
        ("a.npy", "signal(x, y)", {"data.signal.spacing": 0}, "must be positive"),
        ("a.npy", "signal(x, y)", {"data.signal.origin": [0, 0, 0]}, r"one for each of \(x, y\)"),
        ("a.npy", "signal(x, y)", {"data.c.file": "a.npy"}, "that name too"),
        ("a.npy", "signal(x, y)", {"data.sin.file": "a.npy"}, "built-in function"),
    ],
)
def test_bad_data_is_named(tmp_path, save, run_with, file, reaction, settings, message):
    np.save(tmp_path / "a.npy", RAMP)
    np.save(tmp_path / "nan.npy", np.where(RAMP == 3, np.nan, RAMP))
    Image.fromarray(np.dstack([RAMP, RAMP, 2 * RAMP])).save(tmp_path / "colour.png")
    tifffile.imwrite(tmp_path / "channels.tif", np.array([RAMP, RAMP]), imagej=True, metadata={"axes": "CYX"})
    for name, rows in {"t": "1,2", "gap": "1,NaN", "falls": "2,1\n1,1"}.items():
        save(f"{name}.csv", f"t,f\n0,1\n{rows}\n3,1\n")
    save("wide.csv", "t,f,g\n0,1,2\n1,2,3\n")
    with pytest.raises(cf.InputError, match=message):
        run_with(file, reaction, settings)


def test_bad_data_from_python_is_named():
    with pytest.raises(cf.InputError, match="limit of 33,554,432 samples"):
        cf.Grid(np.broadcast_to(0.0, (6000, 6000)))
    for forcing, message in {
        "2*f": "'f' is data, and must be called",
        "sinn(x)": "Did you mean 'sin'",
    }.items():
        with pytest.raises(cf.InputError, match=message):
            cf.run(cf.Model(cf.motion(forcing=forcing), parameters={"f": cf.Grid(RAMP)}), cf.circle(), end=1)
