"""The paper's scheme: its matrices, its two engines, and the ways in which a run ends."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skfem import BilinearForm, LinearForm
from support.common import drift, gap, irregular, paper_model

import curvefem as cf
from curvefem.engines.skfem import Spaces
from curvefem.forms import d, dot, inner, length_element, lumped, perp
from curvefem.forms.snapshot import Snapshot
from curvefem.geometry.mesh import Mesh
from curvefem.setup.prepare import prepare
from curvefem.stepping import banded
from curvefem.stepping.numeric import NumericBackend
from curvefem.stepping.schedule import Schedule
from curvefem.stepping.systems import System


def dense(local):
    size, nodes = len(local) // 2, local.shape[-1]
    matrix = np.zeros((size * nodes, size * nodes))
    for element in range(nodes):
        dofs = (size * element + np.arange(2 * size)) % (size * nodes)
        matrix[np.ix_(dofs, dofs)] += local[:, :, element]
    return matrix


def tridiagonal(below, diagonal, above):
    shift = np.roll(np.eye(len(diagonal)), 1, axis=1)
    return np.diag(diagonal) + above[:, None] * shift + below[:, None] * shift.T


@pytest.mark.parametrize("nodes", [3, 4, 11])
def test_matrices_have_the_papers_entries_across_the_seam_too(nodes):
    curve = irregular(1, nodes)
    c = np.linspace(0.5, 2, nodes)
    model = cf.Model(cf.motion(forcing="c^2"), cf.field("c", reaction="sin(theta)"), normal="left")
    problem = prepare(model, curve, {"c": c}, Schedule(1, 1))
    backend = NumericBackend(problem.mesh, problem.setting, Spaces(problem.mesh).assemble)
    state = Snapshot(backend, problem.start.values, 0.0)

    def assembled(equation):
        system = System(backend, equation, state, state, state.values, 1)
        return system.matrix(equation.mass), system.matrix(equation.stiffness), system.vector(equation.load)

    u = curve.points
    q = np.linalg.norm(u - np.roll(u, 1, axis=0), axis=1)
    ahead = np.roll(q, -1)
    laplacian = tridiagonal(-1 / q, 1 / q + 1 / ahead, -1 / ahead)
    consistent = tridiagonal(q / 6, (q + ahead) / 3, ahead / 6)

    mass, stiffness, load = assembled(model.equations[0])
    chord = np.roll(u, -1, axis=0) - np.roll(u, 1, axis=0)
    assert dense(mass) == pytest.approx(np.kron(np.diag(q + ahead) / 2, np.eye(2)), abs=1e-13)
    assert dense(stiffness) == pytest.approx(np.kron(laplacian, np.eye(2)), abs=1e-13)
    assert banded.gather(curve.mesh, load) == pytest.approx(
        c**2 / 2 * np.array([-chord[:, 1], chord[:, 0]]), abs=1e-13
    )

    mass, stiffness, load = assembled(model.equations[1])
    assert dense(mass) == pytest.approx(consistent, abs=1e-13)
    assert dense(stiffness) == pytest.approx(laplacian, abs=1e-13)
    assert banded.gather(curve.mesh, load)[0] == pytest.approx(
        consistent @ np.sin(2 * np.pi * curve.p), abs=1e-13
    )


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("nodes", [3, 4, 5, 40])
def test_cyclic_solver_matches_a_dense_one_on_unsymmetric_blocks(size, nodes):
    random = np.random.default_rng(size * nodes)
    local, loads = random.normal(size=(2 * size, 2 * size, nodes)), random.normal(size=(2, size, nodes))
    expected = np.linalg.solve(dense(local), loads.swapaxes(1, 2).reshape(2, -1).T)
    found = banded.solve(Mesh.even(nodes), local, loads).swapaxes(1, 2).reshape(2, -1).T
    assert found == pytest.approx(expected, rel=1e-8)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(5, 60), st.booleans(), st.sampled_from(["outward", "left"]))
@pytest.mark.slow
def test_forms_and_hand_assembly_agree(seed, nodes, clockwise, normal):
    sources = (lambda p, t: np.cos(2 * np.pi * p + t), lambda x, t: t * np.sin(x))
    motion = cf.motion(forcing=lambda c: np.tanh(c) + c**2, source=sources)
    model = cf.Model(motion, cf.field("c", reaction=lambda theta, t: np.sin(2 * theta) + t), normal=normal)
    options = {
        "initial": {"c": np.random.default_rng(seed).uniform(0, 1, nodes)},
        "end": 0.0105,
        "step": 1e-3,
    }
    forms, hand = (
        cf.run(model, irregular(seed, nodes, clockwise), engine=e, **options) for e in ("skfem", "hand")
    )
    assert forms.status == hand.status == "finished"
    assert gap(forms, hand) < 1e-10


def test_the_model_written_as_plain_vector_forms_is_the_papers():
    mass = BilinearForm(lambda u, v, w: inner(u, v) * length_element(w.u))
    stiffness = BilinearForm(lambda u, v, w: inner(d(u), d(v)) / length_element(w.u))
    forcing = LinearForm(lambda v, w: (2 * w.c - 1) * dot(perp(d(w.u)), v))
    model = cf.Model(
        cf.Equation("u", mass=lumped(mass), stiffness=stiffness, load=lumped(forcing)),
        cf.Equation("c", mass=mass, stiffness=stiffness, conserved=True),
    )
    curve, options = irregular(2, clockwise=True), {"initial": {"c": "1 + p"}, "end": 0.02, "step": 1e-3}
    assert (
        gap(cf.run(model, curve, **options), cf.run(paper_model(), curve, engine="hand", **options)) < 1e-12
    )


def test_the_reference_mesh_does_not_matter():
    curve, options = irregular(3), {"initial": {"c": "2 + sin(x)"}, "end": 0.02, "step": 1e-3}
    assert gap(*(cf.run(paper_model(), each, **options) for each in (curve, cf.Curve(curve.points)))) < 1e-13


@pytest.mark.parametrize("engine", ["skfem", "hand"])
@pytest.mark.slow
def test_radial_value_and_conservation(engine):
    result = cf.run(
        paper_model(), cf.circle(1.25, 40), initial={"c": 0.8}, end=1, step=1 / 1600, engine=engine
    )
    assert result.curve.length / (2 * np.pi) == pytest.approx(1.1035180608, abs=1e-10)
    assert drift(result.diagnostics["mass_c"]) < 1e-12


@pytest.mark.parametrize("scheme", ["dziuk", "deturck", "bgn"])
@pytest.mark.parametrize(
    ("normal", "direction", "speed"),
    [("outward", 1, 3), ("outward", -1, 3), ("left", 1, -3), ("left", -1, 3)],
)
def test_forcing_follows_the_chosen_normal(scheme, normal, direction, speed):
    model = cf.Model(cf.motion(forcing=3, scheme=scheme), normal=normal)
    result = cf.run(model, cf.Curve(cf.circle(1, 200).points[::direction]), end=1e-4, step=1e-4)
    assert (np.hypot(*result.curve.points.T) - 1) / 1e-4 == pytest.approx(speed - 1, rel=0.01)


def test_a_curve_without_area_must_choose_a_side_for_its_forcing():
    eight = cf.Curve.from_function(lambda p: (np.cos(2 * np.pi * p), np.sin(4 * np.pi * p)), 50)
    options = {"end": 0.002, "step": 1e-3}
    for engine in ("skfem", "hand", "compiled"):
        with pytest.raises(cf.InputError, match='normal = "left"'):
            cf.run(cf.Model(cf.motion(forcing=1)), eight, engine=engine, **options)
    assert cf.run(cf.Model(cf.motion(forcing=1), normal="left"), eight, **options).status == "finished"
    assert cf.run(cf.Model(cf.motion(scheme="bgn")), eight, **options).status == "finished"


@pytest.mark.parametrize("scheme", ["dziuk", "deturck", "bgn"])
@pytest.mark.slow
def test_the_unit_circle_ends_extinct_near_one_half(scheme):
    result = cf.run(cf.Model(cf.motion(scheme=scheme)), cf.circle(1, 48), end=1, step=2e-3)
    assert result.status == "extinct"
    assert result.time == pytest.approx(0.5, abs=0.02)
    assert result.frames[-1].time == result.time
    assert result.frames[25].curve.area == pytest.approx(np.pi * (1 - 2 * 0.25), rel=0.015)


def test_a_curve_that_is_pushed_through_its_centre_is_extinct():
    result = cf.run(cf.Model(cf.motion(forcing=-40)), cf.circle(1, 20), end=1, step=0.01)
    assert (result.status, result.steps) == ("extinct", 2)


def test_a_short_edge_stops_the_run_before_its_first_step_at_any_scale():
    square = np.array([[0, 0], [1e-4, 0], [1, 0], [1, 1], [0, 1]])
    for scale in (1e-6, 1e6):
        options = {"end": 1e-3 * scale**2, "step": 1e-3 * scale**2}
        model, curve = cf.Model(cf.motion()), cf.Curve(scale * square)
        assert cf.run(model, curve, **options).status == "finished"
        stopped = cf.run(model, curve, min_edge=1e-3, **options)
        assert (stopped.status, stopped.steps, len(stopped.frames)) == ("degenerate", 0, 1)


def test_blow_up_ends_diverged_with_the_last_finite_state():
    result = cf.run(
        cf.Model(cf.field("c", reaction="c^2")), cf.circle(1, 8), initial={"c": 1}, end=3, step=0.01
    )
    assert result.status == "diverged"
    assert 1 < result.time < 1.2  # the solution 1/(1 - t) ends at t = 1
    assert np.isfinite(result.fields["c"]).all()
    assert "time.step" in result.message


def test_the_end_is_hit_exactly():
    model = cf.Model(cf.field("c", reaction=1))
    for end, step, steps in ((0.3, 0.1, 3), (0.25, 0.1, 3), (0.01, 5.0, 1)):
        result = cf.run(model, cf.circle(1, 5), initial={"c": 0}, end=end, step=step)
        assert (result.time, result.steps) == (end, steps)
        assert result.fields["c"] == pytest.approx(end, rel=1e-13)


def test_a_crossing_that_arises_is_reported_with_its_place():
    def peanut(p):
        return 4 * np.cos(2 * np.pi * p), np.sin(2 * np.pi * p) * (0.1 + 2 * np.cos(2 * np.pi * p) ** 2)

    with pytest.warns(cf.CurvefemWarning, match=r"crosses itself.* near \(.*\) by t = 0\.0"):
        result = cf.run(
            cf.Model(cf.motion(forcing=-3)), cf.Curve.from_function(peanut, 90), end=0.06, step=0.005
        )
    assert result.status == "finished"
