"""Global unknowns: pools, multipliers, and the kept length."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from skfem import BilinearForm, LinearForm
from support.common import contents, drift, gap

import curvefem as cf
from curvefem.forms import at_last, d, length_element

pytestmark = pytest.mark.filterwarnings("error::curvefem.CurvefemWarning")
LINE = cf.Curve.from_function(lambda p: (p, 0), 65, closed=False)
POOL = """\
[curve]
x = "1.5*cos(theta)"
y = "sin(theta)"
remesh = true
[motion]
keep_area = true
keep_length = true
law = "elastic"
[fields.c]
initial = "pool*(1 + x/2)"
reaction = "pool - c^2"
[globals.pool]
initial = 2.0
rate = "-integral(pool - c^2)/area"
[globals.spent]
initial = "integral(c)"
[time]
end = 0.2
tolerance = 1e-3
[output]
times = [0.1]
monitors = { total = "integral(c) + pool*area" }
"""


@BilinearForm
def capacity(c, m, zeta, eta, w):
    return c * zeta * length_element(w.u) + m * eta


@BilinearForm
def exchange(c, m, zeta, eta, w):
    q = length_element(w.u)
    return d(c) * d(zeta) / q + w.k * (c - m) * (zeta - eta) * q


def pooled(k=1.0, **options):
    equation = cf.Equation(
        ("c", cf.Global("m")), mass=capacity, stiffness=exchange, conserved=True, **options
    )
    return cf.Model(equation, parameters={"k": k})


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
def test_a_pool_in_the_forms_follows_its_linear_system_at_second_order(engine):
    circle, errors = cf.circle(nodes=32), []
    exact = expm(0.3 * np.array([[-1, 1], [circle.length, -circle.length]])) @ [1, 3]
    for step in (0.01, 0.005):
        options = {"end": 0.3, "step": step, "order": 2, "engine": engine, "check": False}
        result = cf.run(pooled(), circle, initial={"c": "1 + x", "m": 3}, **options)
        errors.append(abs(result.diagnostics["m"][-1] - exact[1]))
        assert drift(result.diagnostics["m"] + result.diagnostics["mass_c"]) < 1e-13
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)
    assert errors[1] < 3e-4


def test_a_stiff_exchange_is_solved_together_with_the_field():
    circle = cf.circle(nodes=32)
    result = cf.run(pooled(1e9), circle, initial={"c": 1, "m": 3}, end=1, step=0.5, check=False)
    assert result.diagnostics["m"][-1] == pytest.approx((circle.length + 3) / (circle.length + 1), rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [{"step": 0.02}, {"tolerance": 1e-2, "remesh": True}, {"step": 0.1, "reactions": "implicit"}],
    ids=str,
)
@pytest.mark.slow
def test_an_exchange_with_a_rate_keeps_the_total_on_both_engines(options):
    model = cf.Model(
        cf.motion(forcing="c", scheme="deturck"),
        cf.field("c", reaction="pool/area - c^2"),
        cf.ode("pool", rate="-integral(pool/area - c^2)"),
    )
    options = {"initial": {"c": "1 + x/2", "pool": 9}, "end": 0.2, "frames": 4, "check": False, **options}
    one, other = (cf.run(model, cf.ellipse(2, 0.5, 24), engine=e, **options) for e in ("skfem", "compiled"))
    assert gap(one, other) < 1e-9
    for result in (one, other):
        assert drift(result.diagnostics["pool"]) > 0.01
        assert drift(result.diagnostics["pool"] + result.diagnostics["mass_c"]) < 1e-13


@pytest.mark.parametrize("options", [{"step": 0.25}, {"tolerance": 1e-3}], ids=str)
def test_stiff_rates_of_two_pools_reach_their_balance(options):
    model = cf.Model(
        cf.field("c", reaction="1e6*(a - c + b - c^2)"),
        cf.ode("a", rate="-1e6*integral(a - c)"),
        cf.ode("b", rate="-1e6*length*mean(b - c^2)"),
    )
    circle, initial = cf.circle(nodes=16), {"c": "1 + x/3", "a": 2, "b": 1}
    options = {
        "end": 1,
        "frames": 1,
        "reactions": "implicit",
        "engine": "compiled",
        "check": False,
        **options,
    }
    c = np.roots([1, 1 + circle.length, -3 - circle.length]).max()  # the total, with a = c and b = c²
    assert cf.run(model, circle, initial=initial, **options).fields["c"] == pytest.approx(c, rel=1e-12)


def test_a_global_sets_the_steps_and_has_an_uncertainty():
    model = cf.Model(cf.ode("a", rate="b"), cf.ode("b", rate=lambda a: -np.sin(a)))
    result = cf.run(model, cf.circle(nodes=8), initial={"a": 2, "b": 0}, end=3, frames=1)
    exact = solve_ivp(lambda t, z: (z[1], -np.sin(z[0])), (0, 3), [2, 0], rtol=1e-11, atol=1e-11).y[0, -1]
    assert abs(result.diagnostics["a"][-1] - exact) < result.uncertainty["a"] < 3e-3


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
@pytest.mark.parametrize("curve", [cf.circle(), LINE], ids=["closed", "open"])
def test_a_multiplier_fixes_the_constant_of_a_poisson_problem(curve, engine):
    @BilinearForm
    def stiffness(c, m, zeta, eta, w):
        q = length_element(w.u)
        return d(c) * d(zeta) / q + (m * zeta + c * eta) * q

    load = LinearForm(lambda zeta, eta, w: (3 + np.cos(w.theta)) * zeta * length_element(w.u))
    model = cf.Model(cf.Equation(("c", cf.Global("m")), stiffness=stiffness, load=load))
    result = cf.run(model, curve, initial={"c": 0}, end=1, step=1, engine=engine, check=False)
    exact = np.cos(2 * np.pi * curve.p) * (curve.length / (2 * np.pi)) ** 2
    assert result.fields["c"] == pytest.approx(exact, abs=1e-6)
    assert result.diagnostics["m"][-1] == pytest.approx(3)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
def test_newton_finds_an_eigenvalue_as_a_global(engine):
    @BilinearForm
    def stiffness(c, m, zeta, eta, w):
        return d(c) * d(zeta) + w.c * (c * eta - m * zeta)

    unknowns, ends = ("c", cf.Global("m")), {"first": {"c": 0}, "last": {"c": 0}}
    load = LinearForm(lambda zeta, eta, w: eta / 2)
    model = cf.Model(cf.Equation(unknowns, stiffness=stiffness, load=load, implicit=True, **ends))
    initial, h = {"c": "4*p*(1 - p)", "m": 8}, 1 / 64
    result = cf.run(model, LINE, initial=initial, end=1, step=1, engine=engine, check=False)
    discrete = 6 / h**2 * (1 - np.cos(np.pi * h)) / (2 + np.cos(np.pi * h))  # of linear elements
    assert result.diagnostics["m"][-1] == pytest.approx(discrete, rel=1e-10)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
def test_a_tank_at_an_end_takes_what_the_rod_loses(engine):
    leak = at_last(BilinearForm(lambda c, m, zeta, eta, w: 5 * (c - m) * (zeta - eta)))
    model = pooled(0.0).add("c", stiffness=leak)
    result = cf.run(model, LINE, initial={"c": 3, "m": 1}, end=100, step=2, engine=engine, check=False)
    assert [result.diagnostics["m"][-1], *result.fields["c"]] == pytest.approx([2] * 66, rel=1e-10)


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.slow
def test_a_manufactured_solution_with_globals_converges_at_second_order(closed):
    model = cf.Model(
        cf.motion(forcing="m*r", scheme="deturck"),
        *pooled().equations,
        cf.ode("r", rate="m - r^2"),
        parameters={"k": 1},
    )
    angle = "theta" if closed else "2*p"
    exact = {"x": f"(1 + t)*cos({angle})", "y": f"sin({angle})", "c": "2 + sin(theta + t)"}
    exact |= {"m": "cos(3*t)", "r": "1 + t^2"}
    options = {"nodes": [32, 64], "step": "h/4", "order": 2, "engine": "skfem"}
    study = cf.converge(model, exact=exact, end=0.125, closed=closed, **options)
    assert study.rows[-1]["eoc"]["E1"] == pytest.approx(4, abs=0.2)  # of the squared error
    assert study.rows[-1]["errors"]["E1"] < 1e-5


def test_a_case_with_globals_resumes_exactly(cli, save, tmp_path):
    case = save("pool.toml", POOL)
    cli(
        "run",
        case,
        "--out",
        "parts",
        "--set",
        "time.end=0.1",
        "--set",
        "time.step=0.02",
        "--engine",
        "compiled",
    )
    cli("run", case, "--out", "parts", "--set", "time.step=0.02", "--resume")
    cli("run", case, "--out", "whole", "--set", "time.step=0.02", "--engine", "compiled")
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")
    columns = cf.load("whole").diagnostics
    assert max(drift(columns[name]) for name in ("total", "length", "area")) < 1e-12
    assert columns["spent"] == pytest.approx(2 * columns["length"][0])
    assert {"pool", "spent"} <= cf.load("whole").uncertainty.keys()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"globals.pool.rate": "c"}, "rate of 'pool'.*one number for the whole curve"),
        ({"globals.pool.rate": "pol"}, "globals.pool.rate: Unknown name 'pol'"),
        ({"globals.pool.speed": 1}, "choices are: initial, rate"),
        ({"globals.spent.initial": "x"}, "globals.spent.initial.*one number"),
        ({"globals.other.rate": 1}, "'other' has no initial value"),
        ({"globals.c.initial": 1}, "both a global unknown and a field"),
        ({"globals.nodes.initial": 1}, "Give the global unknown another name"),
        ({"output.monitors.pool": 1}, "Give the monitor another name"),
        ({"curve.x": "cos(theta)"}, "no freedom"),
        ({"curve.x": "1.02*cos(theta)"}, "Set time.tolerance below"),
        ({"curve.x": "p", "curve.y": 0, "curve.closed": False, "motion.keep_area": False}, "straight curve"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_mistake_in_a_case_is_named(save, settings, message):
    with pytest.raises(cf.InputError, match=message):
        cf.run_case(save("pool.toml", POOL), settings=settings)


def test_a_mistake_in_an_equation_is_named():
    with pytest.raises(cf.InputError, match="has no first value"):
        pooled(first={"m": 1})
    idle = cf.Equation(("c", cf.Global("m")), mass=BilinearForm(lambda c, m, zeta, eta, w: (c + m) * zeta))
    with pytest.raises(cf.InputError, match="'m' has no equation"):
        cf.run(cf.Model(idle), cf.circle(), initial={"c": 1, "m": 1}, end=1)
    unweighted = pooled().add("m", load=LinearForm(lambda zeta, eta, w: w.c * eta))
    with pytest.raises(cf.InputError, match="per arc length"):
        cf.run(unweighted, cf.circle(), initial={"c": 1, "m": 1}, end=1, remesh=True)


@pytest.mark.parametrize("keep_area", [False, True])
@pytest.mark.parametrize(
    "options",
    [{"scheme": "dziuk"}, {"scheme": "deturck"}, {"law": "surface-diffusion"}, {"law": "elastic"}],
    ids=str,
)
@pytest.mark.slow
def test_every_law_keeps_the_length_and_the_area_through_remeshing(options, keep_area):
    model = cf.Model(cf.motion(keep_length=True, keep_area=keep_area, forcing="x^2 + 2*x*y", **options))
    result = cf.run(model, cf.ellipse(2, 0.5), end=0.3, remesh=True, engine="compiled", check=False)
    assert result.status == "finished"
    assert np.ptp(result.diagnostics["nodes"]) > 0
    assert drift(result.diagnostics["length"]) < 1e-12
    assert (drift(result.diagnostics["area"]) < 1e-12) == keep_area


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
@pytest.mark.parametrize("scheme", ["dziuk", "deturck", "bgn"])
def test_a_high_pressure_blows_a_thread_up_to_the_circle_of_its_length(scheme, engine):
    start, model = cf.ellipse(1.2, 1, 64), cf.Model(cf.motion(forcing=50, keep_length=True, scheme=scheme))
    result = cf.run(model, start, end=0.2, step=0.004, engine=engine, check=False)
    assert np.hypot(*result.curve.points.T) == pytest.approx(start.length / (2 * np.pi), rel=1e-3)


def test_a_rectangle_is_not_taken_for_the_circle_through_its_corners():
    model = cf.Model(cf.motion("elastic", keep_length=True, keep_area=True))
    rectangle = cf.Curve([[0, 0], [2, 0], [2, 1], [0, 1]])
    result = cf.run(model, rectangle, end=0.01, tolerance=1e-3, remesh=True, frames=1, check=False)
    assert (result.time, result.curve.length, result.curve.area) == pytest.approx((0.01, 6, 2), rel=1e-12)


def test_a_thread_under_compression_draws_a_warning():
    model = cf.Model(cf.motion(keep_length=True, forcing=-3))
    with pytest.warns(cf.CurvefemWarning, match="compresses the curve"):
        cf.run(model, cf.ellipse(2, 1), end=0.01, step=1e-3, check=False)


def test_a_ring_that_cannot_stretch_relaxes_at_the_rate_of_linear_theory():
    """The mode n of a unit ring decays at the rate (n² − 1)². With a free length, that is 10 for n = 2."""
    ring = cf.ellipse(1.01, 0.99, 256).resample(256)
    model, monitors = cf.Model(cf.motion("elastic", keep_length=True)), {"mode": "mean(x^2 - y^2)"}
    mode = cf.run(
        model, ring, end=0.1, step=2e-3, order=2, frames=1, engine="compiled", monitors=monitors, check=False
    ).diagnostics["mode"]
    assert np.log(mode[0] / mode[-1]) / 0.1 == pytest.approx(9, rel=2e-3)
