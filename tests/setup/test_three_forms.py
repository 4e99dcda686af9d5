"""One problem, given as a curve, a list and a network, has the same result or the same refusal."""

import re

import numpy as np
import pytest
from skfem import BilinearForm, LinearForm
from support.common import FORMS, by_length, drift, gap, moved
from support.networks import SQUARE, line

import curvefem as cf
from curvefem.forms import d, dot, inner, length_element, lumped, normal

ELLIPSE = by_length(cf.ellipse(1.5, 1, 24))
ARC = cf.Curve.from_function(lambda p: (np.cos(np.pi * p), np.sin(np.pi * p)), 17, closed=False)
MASS = BilinearForm(lambda u, v, w: inner(u, v) * length_element(w.u))
STIFFNESS = BilinearForm(lambda u, v, w: inner(d(u), d(v)) / length_element(w.u))
PUSH = LinearForm(lambda v, w: (w.c + w.area) * dot(normal(w), v) * length_element(w.u))
SINGULAR = cf.Equation("c", stiffness=STIFFNESS, load=LinearForm(lambda v, w: v * length_element(w.u)))
FIELD, WALL = cf.field("c", reaction="1 - c*x"), {"wall": "y", "angle": 70}

PROBLEMS = {
    "deturck": (ELLIPSE, [cf.motion(scheme="deturck", forcing="c*x"), FIELD]),
    "dziuk with a source": (ELLIPSE, [cf.motion(scheme="dziuk", source=("-y", "x")), FIELD]),
    "kept area": (ELLIPSE, [cf.motion(scheme="deturck", keep_area=True), FIELD]),
    "kept length": (ELLIPSE, [cf.motion("elastic", keep_length=True, keep_area=True), FIELD]),
    "own motion": (ELLIPSE, [cf.Equation("u", mass=lumped(MASS), stiffness=STIFFNESS, load=PUSH), FIELD]),
    "pool": (
        ELLIPSE,
        [cf.motion(scheme="deturck"), cf.field("c", reaction="m"), cf.ode("m", rate="-mean(c)")],
    ),
    "fixed curve": (ELLIPSE, [FIELD]),
    "fixed ends": (ARC, [cf.motion(scheme="deturck"), cf.field("c", first=2, positive=True)]),
    "film": (ARC, [cf.motion("surface-diffusion", first=WALL, last=WALL), FIELD]),
    "clamp": (ARC, [cf.motion("elastic", first={"hold": "clamped"}), FIELD]),
}
STEPS = {"fixed": {"step": 1e-4, "order": 2}, "remeshed": {"tolerance": 1e-2, "remesh": True}}


@pytest.mark.parametrize("steps", ["fixed", pytest.param("remeshed", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_result_is_the_same(name, steps):
    curve, model = PROBLEMS[name][0], cf.Model(*PROBLEMS[name][1])
    options = {"initial": {"c": "2 + x", **dict.fromkeys(model.globals, 1)}, "end": 3e-4, **STEPS[steps]}
    alone, *others = (
        cf.run(model, form(curve), frames=1, engine="skfem", check=False, **options)
        for form in FORMS.values()
    )
    for other in others:
        assert (other.status, other.steps, other.warnings) == ("finished", alone.steps, alone.warnings)
        assert gap(alone, other) < 1e-9


@pytest.mark.parametrize(
    ("curve", "equations", "options", "reason"),
    [
        (ELLIPSE, [SINGULAR], {}, "is singular"),
        (ARC, [SINGULAR], {}, "is singular"),
        (ELLIPSE, [cf.field("c", first=1)], {}, "but the curve is closed"),
        (ARC, [cf.motion(first={"wall": "y - 1"}), FIELD], {}, "is not on its wall"),
        (cf.circle(), [cf.motion("elastic", keep_area=True, keep_length=True), FIELD], {}, "no freedom"),
        (ELLIPSE, [cf.field("c", reaction="sin(theta)")], {"remesh": True}, "reads 'theta'"),
        (ELLIPSE, [cf.field("c", diffusivity="x")], {}, "must not be negative"),
    ],
)
def test_the_refusal_is_the_same(curve, equations, options, reason):
    messages = set()
    for form in FORMS.values():
        with pytest.raises(cf.InputError, match=reason) as error:
            cf.run(cf.Model(*equations), form(curve), initial={"c": 1}, end=0.1, step=0.05, **options)
        messages.add(str(error.value).removeprefix("Curve 1: "))
    assert len(messages) == 1


@pytest.mark.parametrize("given", [[ELLIPSE, moved(ARC, 5)], cf.voronoi(5)], ids=["two curves", "grains"])
def test_a_singular_model_is_refused_on_any_mesh(given):
    with pytest.raises(cf.InputError, match="is singular"):
        cf.run(cf.Model(SINGULAR), given, initial={"c": 0}, end=0.1, step=0.05)


@pytest.mark.slow
def test_a_circle_takes_the_same_steps_and_nodes_and_vanishes_on_time():
    circle = cf.circle(nodes=64)
    alone, *others = (
        cf.run(cf.Model(cf.motion(scheme="deturck")), form(circle), end=1, remesh=True, times=[0.4])
        for form in FORMS.values()
    )
    for result in alone, *others:
        assert (result.status, result.warnings) == ("extinct", [])
        assert result.time == pytest.approx(circle.area / (2 * np.pi), rel=2e-4)
        assert result.diagnostics["area"][1] == pytest.approx(circle.area - 0.8 * np.pi, abs=3e-4)
        assert result.steps == pytest.approx(alone.steps, abs=2)
        assert result.diagnostics["nodes"] == pytest.approx(alone.diagnostics["nodes"], abs=1)
    assert [[(event.kind, event.before) for event in each.events] for each in others] == [
        [("vanish", (1,))]
    ] * 2


def test_an_island_among_grains_is_as_accurate_as_by_itself():
    island = moved(cf.circle(0.05, 32), 0.3, 0.5)
    network = cf.Network([island, line((0.7, 0), (0.7, 1))], border=SQUARE)
    options = {"end": 1e-3, "remesh": True, "frames": 1, "check": False, "engine": "compiled"}
    area = cf.run(cf.Model(cf.motion()), network, **options).curves[1].area
    assert area == pytest.approx(island.area - 2 * np.pi * 1e-3, rel=1e-3)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
@pytest.mark.parametrize("wall", ["y - 0.05*sin(pi*x)", "y + 0.02*sin(pi*x)^2"])
def test_two_drops_on_a_curved_wall_move_as_each_does_alone(wall, engine):
    model = cf.Model(cf.motion("surface-diffusion", first={"wall": wall}, last={"wall": wall, "angle": 80}))
    options = {"end": 3e-4, "step": 1e-4, "engine": engine, "check": False}
    alone, both = (cf.run(model, curves, **options) for curves in (ARC, [ARC, moved(ARC, 4)]))
    assert both.curves[1].points == pytest.approx(alone.curve.points, abs=1e-12)
    assert both.curves[2].points - [4, 0] == pytest.approx(alone.curve.points, abs=1e-12)


def test_a_mass_that_reads_all_curves_is_kept_on_each_through_remeshing():
    """The mass (1 + L/20) ∫c ds reads the length L of both."""
    mass = BilinearForm(lambda c, v, w: (1 + w.total("1") / 20) * c * v * length_element(w.u))
    model = cf.Model(cf.motion(scheme="deturck"), cf.Equation("c", mass=mass, conserved=True))
    options = {"end": 0.1, "tolerance": 1e-2, "remesh": True, "frames": 4, "check": False}
    result = cf.run(model, [cf.circle(1, 200), moved(cf.ellipse(2, 1, 200), 4)], initial={"c": 1}, **options)
    assert len(set(result.diagnostics["nodes"])) > 1
    for masses in result.table("curves")["mass_c"].reshape(-1, 2).T:
        assert drift(masses * (1 + result.diagnostics["length"] / 20)) < 1e-11


@pytest.mark.parametrize("given", [ELLIPSE, [ELLIPSE, moved(ELLIPSE, 4)], cf.voronoi(5)], ids=FORMS)
def test_a_hint_offers_the_names_that_the_run_has(given):
    def run(forcing):
        return cf.run(cf.Model(cf.motion(forcing=forcing)), given, end=1e-6, step=1e-6, check=False)

    with pytest.raises(cf.InputError, match="Unknown name") as error:
        run("left_regoin")
    offered = set(re.search(r"choices are: (.*)\.", str(error.value))[1].split(", "))
    names = offered - {"mean", "integral", "min", "max", "total"}
    assert run(" + ".join(f"0*{name}" for name in names)).status == "finished"
    for name in {"area", "gap", "left_region", "right_region", "region_count"} - offered:
        with pytest.raises(cf.InputError, match=f"'{name}' (belongs to a network|has no meaning)"):
            run(name)


def test_a_case_offers_the_names_that_its_run_has(save):
    case = save("grains.toml", 'curve.voronoi = 5\nmotion.forcing = "left_regoin"\ntime.end = 1')
    with pytest.raises(cf.InputError, match="Did you mean 'left_region'") as error:
        cf.run_case(case)
    assert not re.search(r"\b(area|gap)\b", str(error.value))
