"""Vector unknowns."""

import meshio
import numpy as np
import pytest
from skfem import BilinearForm
from support.common import contents, drift, gap

import curvefem as cf
from curvefem.forms import d, dot, length_element, perp

pytestmark = pytest.mark.filterwarnings("error::curvefem.CurvefemWarning")
CASE = """\
[curve]
x = "1.5*cos(theta)"
y = "sin(theta)"
remesh = true
[motion]
forcing = "m_x*normal_x"
[fields.m]
initial = ["1 + y", 0.5]
[time]
end = 0.2
tolerance = 1e-3
step = 0.02
[output]
times = [0.1]
"""
MODEL = """\
from skfem import BilinearForm
import curvefem as cf
from curvefem.forms import d, dot, length_element
mass = BilinearForm(lambda m, v, w: dot(m, v) * length_element(w.u))
stiffness = BilinearForm(lambda m, v, w: dot(d(m), d(v)) / length_element(w.u))
polarity = cf.Equation(cf.Vector("m"), mass=mass, stiffness=stiffness, conserved=True)
model = lambda given: given.replace(polarity)
"""


@BilinearForm
def mass(m, v, w):
    return dot(m, v) * length_element(w.u)


@BilinearForm
def turning(m, v, w):
    """m diffuses, and turns to the left at the rate 1."""
    q = length_element(w.u)
    return dot(d(m), d(v)) / q - dot(perp(m), v) * q


def polarity(**options):
    return cf.Equation(cf.Vector("m"), mass=mass, stiffness=turning, **{"conserved": True, **options})


def test_a_vector_turns_and_decays_as_its_fourier_mode_does():
    circle = cf.circle()
    result = cf.run(cf.Model(polarity()), circle, initial={"m": circle.points}, end=1, frames=1)
    exact = np.exp(-1 + 1j) * (circle.points @ [1, 1j])
    assert np.abs(result.fields["m"] @ [1, 1j] - exact).max() < result.uncertainty["m"] < 1e-3
    assert result.diagnostics["max_m"][-1] == pytest.approx(np.exp(-1), rel=1e-3)


@pytest.mark.parametrize(("closed", "conserved"), [(True, True), (False, False)])
def test_a_manufactured_vector_converges_at_second_order(closed, conserved):
    ends = {} if closed else {"first": {"m": [0, 0]}}
    model = cf.Model(cf.motion(forcing="m_x*m_y", scheme="deturck"), polarity(conserved=conserved, **ends))
    angle = "theta" if closed else "2*p"
    exact = {"x": f"(1 + t)*cos({angle})", "y": f"sin({angle})", "m": ["sin(theta + t)", "t*cos(theta)"]}
    options = {"nodes": [32, 64], "step": "h/4", "order": 2, "engine": "skfem"}
    study = cf.converge(model, exact=exact, end=0.125, closed=closed, **options)
    assert study.rows[-1]["eoc"]["E1"] == pytest.approx(4, abs=0.2)  # of the squared error
    assert study.rows[-1]["errors"]["E1"] < 1e-5


@pytest.mark.slow
def test_the_engines_agree_on_an_implicit_vector_with_remeshing():
    growth = BilinearForm(lambda m, v, w: (dot(w.m, w.m) - 1) * dot(m, v) * length_element(w.u))
    model = cf.Model(cf.motion(scheme="deturck"), polarity(implicit=True).plus(stiffness=growth))
    options = {"initial": {"m": ("x", lambda y: y)}, "end": 0.02, "tolerance": 1e-2, "remesh": True}
    options |= {"frames": 1, "check": False}
    results = [cf.run(model, cf.ellipse(2, 0.5), engine=each, **options) for each in ("skfem", "compiled")]
    assert results[0].curve.nodes != results[0].frames[0].curve.nodes
    assert gap(*results) < 1e-8


def test_a_case_keeps_each_component_writes_vectors_and_resumes(cli, save, tmp_path):
    run = ["run", save("case.toml", CASE), "--model", save("polar.py", MODEL), "--engine", "compiled"]
    cli(*run, "--out", "parts", "--set", "time.end=0.1")
    cli(*run, "--out", "parts", "--resume")
    cli(*run, "--out", "whole")
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")
    result = cf.load("whole")
    assert np.ptp(result.diagnostics["nodes"]) > 0
    assert max(drift(result.diagnostics[name]) for name in ("mass_m_x", "mass_m_y")) < 1e-12
    written = meshio.read("whole/frames/frame_000002.vtu").point_data["m"]
    assert np.array_equal(written, np.pad(result.fields["m"], [(0, 0), (0, 1)]))
    assert result.kymograph("m")[-1, 0] == pytest.approx(np.hypot(*result.fields["m"][0]))
    cli("plot", "whole", "--to", "whole.html")


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: cf.run(cf.Model(polarity()), cf.circle(), initial={"m": "xy"}, end=1), "two components"),
        (lambda: cf.run(cf.Model(polarity()), cf.circle(), initial={"m": 1}, end=1), "two components"),
        (lambda: cf.Model(polarity(), cf.field("m_x")), "'m_x' is a component of the vector 'm'"),
        (lambda: polarity(positive=True), "no sign"),
    ],
)
def test_a_mistake_is_named(attempt, message):
    with pytest.raises(cf.InputError, match=message):
        attempt()


def test_a_pair_without_a_vector_is_refused(save):
    with pytest.raises(cf.InputError, match="needs a model file"):
        cf.run_case(save("case.toml", CASE))
