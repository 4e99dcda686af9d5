"""The compiled engine equals scikit-fem's assembly, or says why it cannot."""

import math
import random
import signal
import sys

import numpy as np
import pytest
from scipy.special import erf
from skfem import BilinearForm, LinearForm
from skfem.helpers import ddot, grad, jump, mul, prod
from support.common import EXAMPLES, drift, gap, irregular, moved, paper_model

import curvefem as cf
from curvefem import native
from curvefem.engines.compiled.memory import CurveMemory
from curvefem.engines.compiled.program import Program
from curvefem.engines.compiled.solver import Solver
from curvefem.engines.selection import repays_compiling
from curvefem.forms import d, dot, length_element, tangent
from curvefem.setup.prepare import prepare
from curvefem.stepping.schedule import Schedule

START = {"initial": {"c": "1 + 0.3*sin(3*theta)"}}


def both(model, curve, **options):
    return [cf.run(model, curve, engine=engine, **options) for engine in ("compiled", "skfem")]


def source(model, nodes=16, step=0.1):
    return Program(
        prepare(model, cf.circle(1, nodes), dict.fromkeys(model.fields, 1), Schedule(1, step)), lanes=4
    ).source


@pytest.mark.parametrize("nodes", [3, 4, 5, 17, 31, 255, 256, 257, 513, 4099])
@pytest.mark.parametrize("lanes", [2, 4, 8])
@pytest.mark.slow
def test_every_size_of_mesh_with_every_width_of_vector(nodes, lanes, monkeypatch):
    monkeypatch.setattr(native, "vector_lanes", lambda: lanes)
    compiled, assembled = both(paper_model(), irregular(nodes, nodes), end=3.5e-5, step=1e-5, **START)
    assert gap(compiled, assembled) < 1e-12
    assert compiled.frames[-1].velocity == pytest.approx(assembled.frames[-1].velocity, abs=1e-8)


@pytest.mark.slow
def test_mass_holds_over_many_steps():
    result = cf.run(paper_model(), cf.ellipse(1.5, 1, 512), end=100, step=1e-3, **START)
    assert (result.engine, result.steps) == ("compiled", 100_000)
    assert drift(result.diagnostics["mass_c"]) < 1e-12


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1, 3e5)])
@pytest.mark.slow
def test_elastic_flow_with_a_field_at_second_order_in_any_units(scale, shift):
    def final(scale, shift, engine):
        model = cf.Model(
            cf.motion("elastic", forcing="k*c"),
            cf.field("c", diffusivity=scale**-2),
            parameters={"k": scale**-3},
        )
        curve = cf.Curve(scale * cf.ellipse(1.5, 1, 300).points + shift)
        result = cf.run(
            model, curve, end=0.0205 * scale**4, step=1e-3 * scale**4, order=2, engine=engine, **START
        )
        return np.column_stack([(result.curve.points - shift) / scale, result.fields["c"]])

    assert final(scale, shift, "compiled") == pytest.approx(final(1, 0, "skfem"), abs=1e-7 if shift else 1e-9)


def test_runs_end_in_the_same_way():
    circle = cf.circle(1, 32)
    thin = cf.Curve(cf.ellipse(3, 0.05, 4000).resample(64).points)
    cases = {"extinct": (circle, 1e-9), "degenerate": (thin, 0.5), "diverged": (circle, 1e200)}
    for status, (curve, c) in cases.items():
        compiled, assembled = both(paper_model(), curve, initial={"c": c}, end=1, step=4e-3, min_edge=0.01)
        assert (compiled.status, compiled.steps) == (assembled.status, assembled.steps)
        assert compiled.status == status


def test_numpy_as_users_write_it():
    @BilinearForm
    def anything(u, v, w):
        t = np.array([w.u.grad[0, 0], w.u.grad[1, 0]])
        weight = np.maximum(w.c, 1.1) + np.where((w.c > 1) & ~(w.x[0] < 0.5), np.abs(w.u[0]), np.hypot(*t))
        weight += np.clip(w.c, 0.9, 1.2) ** 1.7 + np.linalg.norm(w.u, axis=0) + w.h
        weight += np.sinc(w.c) + (w.u > 0).all(axis=0) + np.roll(w.u, 1, axis=0).mean(axis=0) ** 2
        return weight * ddot(grad(u), grad(v)) / np.linalg.norm(t, axis=0) + dot(mul(prod(t, t), u), v) / 100

    @LinearForm
    def load(v, w):
        total = np.zeros(w.c.shape)
        total += erf(w.c) + np.arctan2(*tangent(w.u)) + np.sin(w.t) * np.cos(2 * np.pi * w.p) + w.c % 0.3
        return (total + np.sum(w.velocity**2, axis=0) / 1e4 + w.mean("c") * w.lagged.area / w.length) * v

    reaction = "where(c > 1, exp(-c), log(c)) + sign(y)*floor(3*c)/9 + min(t, x)"
    model = (
        cf.Model(cf.motion(), cf.field("c", reaction=reaction))
        .add("u", stiffness=anything)
        .add("c", load=load)
    )
    assert gap(*both(model, irregular(7, 41), end=0.005, step=1e-3, **START)) < 1e-12


def test_a_system_that_needs_row_exchanges_is_still_solved():
    # On the cycle this matrix has a zero diagonal, and is regular for an odd number of nodes.
    neighbours = BilinearForm(lambda c, v, w: (c * v / 3 - w.h**2 * d(c) * d(v) / 9) / w.h)
    model = cf.Model(cf.Equation("c", stiffness=neighbours, source="cos(theta) + t"))
    compiled, assembled = both(model, cf.circle(1, 33), initial={"c": 0}, end=3, step=1)
    assert gap(compiled, assembled) < 1e-11
    assert np.abs(compiled.fields["c"]).max() > 1


def with_load(function):
    def strange(v, w):
        return function(w) * v * length_element(w.u)

    return paper_model().add("c", load=LinearForm(strange))


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda w: w.c.mean(), "reduces over all elements"),
        (lambda w: np.max(w.c), "reduces over all elements"),
        (lambda w: np.asarray(w.c).mean(), "disagrees with scikit-fem"),
        (lambda w: np.roll(w.c, 1, axis=0), "disagrees with scikit-fem"),
        (lambda w: np.random.default_rng().random(), "disagrees with scikit-fem"),
        (lambda w: 1.0 if w.t > 5 else 0.0, "branches on a value"),
        (lambda w: math.sin(w.t), "needs a plain float"),
        (lambda w: np.logaddexp(w.c, 0), "calls logaddexp"),
    ],
)
def test_what_cannot_be_compiled_is_named(function, reason):
    with pytest.raises(cf.InputError, match=f"'strange' .* cannot be compiled: .*{reason}"):
        cf.run(with_load(function), cf.circle(1, 16), initial={"c": 1}, end=1, step=0.1, engine="compiled")


def test_auto_falls_back_and_says_why(monkeypatch):
    monkeypatch.setattr("curvefem.engines.selection.repays_compiling", lambda problem: True)
    options = {"end": 0.01, "step": 1e-3, **START}
    with pytest.warns(cf.CurvefemWarning, match="'strange'.*'skfem' runs instead"):
        result = cf.run(with_load(lambda w: 0 * w.c.mean()), cf.circle(1, 16), **options)
    assert result.engine == "skfem"
    assert gap(result, cf.run(paper_model(), cf.circle(1, 16), engine="hand", **options)) < 1e-13


def test_auto_compiles_long_runs_only():
    short, long = (prepare(paper_model(), cf.circle(), {"c": 1}, Schedule(end, 1e-3)) for end in (0.1, 100))
    assert not repays_compiling(short)
    assert repays_compiling(long)


def test_structure_is_found_and_values_are_not_in_the_code():
    def model(k, diffusivity, alpha):
        motion = cf.motion(forcing="k*c", scheme="deturck", alpha=alpha)
        return cf.Model(motion, cf.field("c", diffusivity=diffusivity), parameters={"k": k})

    assert source(model(0, 1, 1)) == source(model(2.5, 0.3, 0.1), nodes=77, step=0.003)
    program = Program(prepare(paper_model(), cf.circle(), {"c": 1}, Schedule(1, 0.1)), lanes=4)
    assert list(program.solvers) == [
        Solver(1, loads=2, symmetric=True, lanes=4),
        Solver(1, loads=1, symmetric=True, lanes=4),
    ]
    code = source(cf.Model(cf.field("c", reaction="sin(7*theta)*exp(t)")))
    assert "sin(" not in code
    assert code.index("exp(") < code.index("for start in")


def test_the_generated_code_can_be_printed(cli):
    assert "def advance(" in cli("code", EXAMPLES / "coupled.toml").out


def written_to(s):
    s = s.copy()
    s[:5] = 0
    return s


HIDDEN = {  # at the start, a threshold hides each of these
    "roll": lambda s: np.maximum(np.roll(s, 16) - 5, 0),
    "roll of a plain array": lambda s: np.roll(np.asarray(s), 61) * (s > 5),
    "one node": lambda s: np.maximum(s[0] - 5, 0),
    "reversal": lambda s: np.maximum(s[::-1] - 5, 0),
    "running sum": lambda s: np.maximum(np.cumsum(s) - 500, 0),
    "differences": lambda s: np.maximum(np.diff(s, append=0) - 1, 0),
    "slice that is written to": lambda s: np.maximum(written_to(s) - 5, 0),
    "number of nodes": lambda s: np.maximum(s - len(s) / 8, 0),
    "new generator": lambda s: 0 * s + (np.random.default_rng().random() < 0.02),
    "old generator": lambda s, generator=np.random.default_rng(1): 0 * s + (generator.random() < 0.02),  # noqa: B008
    "global generator": lambda s: 0 * s + (np.random.rand() < 0.02),
    "generator of Python": lambda s: 0 * s + (random.random() < 0.02),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_what_one_element_cannot_stand_for_is_never_compiled(name):
    model = cf.Model(cf.field("s", reaction="10*(1 + x)"), cf.field("c", reaction=HIDDEN[name]))
    with pytest.raises(cf.InputError, match=r"cannot be compiled: .*(moves data|random|number of elements)"):
        cf.run(model, cf.circle(1, 32), initial={"s": 0, "c": 0}, end=1, step=0.01, engine="compiled")


def test_such_a_model_runs_on_skfem_and_is_right(monkeypatch):
    monkeypatch.setattr("curvefem.engines.selection.repays_compiling", lambda problem: True)
    signal = cf.field("s", diffusivity=0, reaction="10*(1 + x)")
    model = cf.Model(signal, cf.field("c", diffusivity=0, reaction=HIDDEN["roll"]))
    with pytest.warns(cf.CurvefemWarning, match="moves data"):
        result = cf.run(model, cf.circle(1, 32), initial={"s": 0, "c": 0}, end=1, step=0.0125, order=2)
    assert result.fields["c"][16] == pytest.approx(15 * 0.75 / 2, rel=1e-3)  # ∫ max(20t − 5, 0) dt


def test_w_is_a_mapping_as_in_scikit_fem():
    @LinearForm
    def load(v, w):
        assert "c" in w and "k" in w and "other" not in w and not hasattr(w, "other")
        assert {"u", "c", "k", "x", "h"} <= set(w.keys())
        (same,) = jump(w, v)
        truths = (w.c > 0) + (w.c > -1)  # True + True is True in NumPy
        return (w.get("k") + w.get("other", 2) + np.clip(w.t, 0, 1)) * truths * same * length_element(w.u)

    model = cf.Model(cf.field("c"), parameters={"k": 1}).add("c", load=load)
    for result in both(model, cf.circle(1, 8), initial={"c": 1}, end=2, step=0.5):
        assert result.fields["c"] == pytest.approx(1 + 2 * 3 + 0.5 * (0.5 + 1 + 1 + 1))


def test_a_form_that_pins_one_element_is_not_taken_for_singular():
    laplace = BilinearForm(lambda c, v, w: d(c) * d(v) + (np.abs(w.p - 0.5) < 3e-4) * c * v)
    model = cf.Model(cf.Equation("c", stiffness=laplace, source="sin(theta)"))
    assert gap(*both(model, cf.circle(1, 2000), initial={"c": 0}, end=1, step=1)) < 1e-6


@pytest.mark.parametrize(
    ("curves", "forcing"),
    [
        ([cf.circle(), moved(cf.circle(), 3)], "-exp(-gap)"),
        (cf.Network([cf.Curve([[0, 0], [k / 2, 1], [k, 2]], closed=False) for k in (-1, 0, 1)]), 0),
    ],
    ids=["gap", "junctions"],
)
def test_a_second_ctrl_c_on_entering_a_callback_ends_the_run(monkeypatch, tmp_path, curves, forcing):
    called_back, calls, dropped = CurveMemory._called_back, [], []

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 20:
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)
        return called_back(*arguments)

    monkeypatch.setattr(CurveMemory, "_called_back", interrupted)
    monkeypatch.setattr(sys, "unraisablehook", dropped.append)
    model = cf.Model(cf.motion(forcing=forcing))
    with pytest.raises(KeyboardInterrupt):
        cf.run(model, curves, end=0.01, step=1e-4, engine="compiled", output=tmp_path)
    assert (dropped, len(calls), cf.load(tmp_path).status) == ([], 20, "interrupted")
