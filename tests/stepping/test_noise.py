"""White noise in time and arc length. Bounds on a statistic are four of its standard deviations."""

import numpy as np
import pytest
from scipy import stats
from support.common import contents, gap

import curvefem as cf
from curvefem.stepping.noise import gaussian
from curvefem.symbolic.primitives import scramble

pytestmark = pytest.mark.filterwarnings("error::curvefem.CurvefemWarning")
STEPS = 1000
CASE = """\
seed = 3
[curve]
x = "cos(theta)"
y = "sin(theta)"
nodes = 21
[motion]
noise = 0.01
[fields.c]
initial = 1
noise = "0.1*c"
[time]
end = 0.1
step = 0.01
"""


def uneven(nodes, closed=True):
    """The unit circle, or half of it."""
    turn = 2 * np.pi if closed else np.pi

    def point(p):
        angle = turn * (p + 0.1 * np.sin(2 * np.pi * p))
        return np.cos(angle), np.sin(angle)

    return cf.Curve.from_function(point, nodes, closed=closed)


def increments(model, curve, column, step=1e-3):
    initial = dict.fromkeys(model.fields, 0)
    result = cf.run(
        model, curve, initial=initial, end=STEPS * step, step=step, frames=STEPS, engine="compiled"
    )
    assert result.uncertainty == {}
    return np.diff(result.diagnostics[column]) / np.sqrt(step)


def test_the_numbers_are_normal_and_independent():
    table = gaussian(scramble(scramble(np.arange(1024) / 1024) + scramble(np.arange(1024.0))[:, None]))
    assert stats.kstest(table.ravel(), "norm").pvalue > 1e-3
    assert table.var() == pytest.approx(1, abs=4 * np.sqrt(2) / 1024)
    for axis in (0, 1):
        assert abs(np.mean(table * np.roll(table, 1, axis))) < 4 / 1024


@pytest.mark.parametrize(("curve", "integral"), [(uneven(32), 4 * np.pi), (uneven(200, False), 2 * np.pi)])
def test_the_variance_of_a_mass_grows_by_the_integral_of_the_squared_strength(curve, integral):
    found = increments(cf.Model(cf.field("c", noise="2*x")), curve, "mass_c")
    assert found.var() == pytest.approx(integral, rel=4 * np.sqrt(2 / STEPS))
    assert abs(np.corrcoef(found[1:], found[:-1])[0, 1]) < 4 / np.sqrt(STEPS)


@pytest.mark.parametrize(("scheme", "nodes"), [("dziuk", 32), ("deturck", 100)])
def test_so_does_that_of_the_area(scheme, nodes):
    found = increments(cf.Model(cf.motion(noise=0.01, scheme=scheme)), uneven(nodes), "area", step=1e-6)
    assert found.var() == pytest.approx(2 * np.pi * 0.01**2, rel=4 * np.sqrt(2 / STEPS))


@pytest.mark.parametrize("reactions", ["explicit", "implicit"])
def test_multiplied_noise_is_itos_and_two_fields_have_their_own(reactions):
    """Each node is a geometric Brownian motion, whose logarithm drifts by −σ²/2m."""
    circle, options = cf.circle(nodes=4000), {"diffusivity": 0, "reaction": "0*t", "positive": True}
    sigma = np.sqrt(circle.edge_lengths[0])
    model = cf.Model(*(cf.field(name, noise=f"{sigma}*{name}", **options) for name in "ab"))
    options = {"end": 1, "step": 0.005, "frames": 1, "reactions": reactions, "engine": "compiled"}
    a, b = map(np.log, cf.run(model, circle, initial={"a": 1, "b": 1}, **options).fields.values())
    assert a.mean() == pytest.approx(-0.5, abs=4 / np.sqrt(4000))
    assert abs(np.corrcoef(a, b)[0, 1]) < 4 / np.sqrt(4000)


def test_the_engines_agree_also_on_a_short_last_step(save):
    case, settings = save("case.toml", CASE), {"time.end": 0.103, "motion.scheme": "bgn"}
    assert gap(*(cf.run_case(case, settings=settings, engine=each) for each in ("skfem", "compiled"))) < 1e-12


@pytest.mark.slow
def test_a_run_resumes_exactly_and_a_sweep_over_seeds_is_an_ensemble(cli, save, tmp_path):
    case = save("case.toml", CASE)
    cli("run", case, "--out", "parts", "--set", "time.end=0.05", "--engine", "compiled")
    assert "seed: was 3" in cli("run", case, "--out", "parts", "--resume", "--set", "seed=4", code=2).err
    cli("run", case, "--out", "parts", "--resume")
    cli("run", case, "--out", "whole", "--engine", "compiled")
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")
    one, other = (row["mass_c"] for row in cf.sweep(case, {"seed": [3, 4]}, output="all", jobs=1).rows)
    assert one == pytest.approx(cf.load("whole").diagnostics["mass_c"][-1], rel=1e-12)
    assert abs(one - other) > 1e-3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time.tolerance": 1e-3}, "fixed steps of first order"),
        ({"time.order": 2}, "fixed steps of first order"),
        ({"curve.remesh": True}, "fixed steps of first order"),
        ({"motion.law": "none"}, "takes no noise"),
        ({"fields.c.noise": "cc"}, "fields.c.noise: Unknown name"),
    ],
)
def test_what_noise_cannot_do_is_refused(save, settings, message):
    with pytest.raises(cf.InputError, match=message):
        cf.run_case(save("case.toml", CASE), settings=settings)


def test_studies_of_convergence_refuse_noise():
    model, options = cf.Model(cf.motion(noise=1)), {"nodes": [8, 16], "step": 0.1, "end": 0.1}
    with pytest.raises(cf.InputError, match="no exact solution"):
        cf.converge(model, exact={"x": "cos(theta)", "y": "sin(theta)"}, **options)
    with pytest.raises(cf.InputError, match="other noise"):
        cf.converge(model, cf.circle(), **options)
