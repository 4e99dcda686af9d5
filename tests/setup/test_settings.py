"""What the user wrote is what runs: no setting is ignored in silence, and no name changes its meaning."""

import shutil
import warnings

import numpy as np
import pytest
from skfem import LinearForm
from support.common import ROOT, gap
from support.released import MODELS

import curvefem as cf

CASE = """
[curve]
x = "1.2*cos(theta)"
y = "sin(theta)"
nodes = 32
[fields.c]
initial = "2 + x"
[time]
end = 2e-4
step = 1e-4
"""
OWN = "from curvefem import *\nmodel = Model(motion(), field('c'))"
EXACT = {"x": "k*cos(theta)", "y": "sin(theta)", "c": "1"}
K = {"parameters": {"k": 2}}

pytestmark = pytest.mark.filterwarnings("ignore::curvefem.CurvefemWarning")  # they are read from the results


@pytest.fixture
def case(tmp_path):
    def run(settings, model=None):
        (tmp_path / "case.toml").write_text(CASE)
        (tmp_path / "own.py").write_text(model or "")
        return cf.run_case(tmp_path / "case.toml", settings=settings, model=model and tmp_path / "own.py")

    return run


def short_run(*equations, parameters=None, initial=None, **options):
    model = cf.Model(*equations, parameters=parameters)
    initial = initial or dict.fromkeys(model.fields, 1)
    return cf.run(model, cf.circle(1, 32), initial=initial, **{"end": 2e-4, "step": 1e-4} | options)


@pytest.mark.parametrize(
    ("settings", "model", "ignored"),
    [
        ({"motion.forcing": 50}, OWN, "motion.forcing"),
        ({"motion.strength": 2}, OWN, "motion.strength"),
        ({"motion.source": [1, 0]}, OWN, "motion.source"),
        ({"motion.scheme": "bgn"}, OWN, "motion.scheme"),
        ({"motion.law": "none"}, OWN, "motion.law"),
        ({"fields.c.diffusivity": 2}, OWN, "fields.c.diffusivity"),
        ({"fields.c.reaction": "c"}, OWN, "fields.c.reaction"),
        ({"fields.c.positive": True}, OWN, "fields.c.positive"),
        ({"motion.law": "none", "motion.strength": 2}, None, "motion.strength"),
        ({"motion.law": "none", "motion.keep_area": True}, None, "motion.keep_area"),
        ({"motion.law": "none", "time.min_edge": 0.1}, None, "time.min_edge"),
        ({"motion.alpha": 0.5}, None, "motion.alpha"),
        ({"motion.keep_area": True, "motion.forcing": 5}, None, "motion.forcing"),
        ({"motion.keep_area": True, "motion.forcing": "mean(c) - area"}, None, "motion.forcing"),
        ({"time.reactions": "implicit"}, None, "time.reactions"),
        ({"output.frames": 5, "output.times": [1e-4]}, None, "output.frames"),
        ({"seed": 1}, None, "seed"),
        (K, None, "The parameter 'k'"),
        ({"parameters": {"cos": 2}}, None, "The parameter 'cos'"),
    ],
)
def test_a_key_without_effect_draws_one_warning(case, settings, model, ignored):
    (warning,) = case(settings, model).warnings
    assert warning.startswith(f"{ignored} has no effect")


def test_keys_that_an_exact_solution_replaces_draw_warnings(case):
    found = case(K | {"exact": EXACT}).warnings
    assert [warning.split(" has no effect")[0] for warning in found] == [
        "curve.x",
        "curve.y",
        "fields.c.initial",
    ]


@pytest.mark.parametrize(
    ("settings", "model"),
    [
        ({"motion.forcing": "0", "fields.c.diffusivity": 1}, OWN),
        ({"motion.forcing": 2}, "def model(built_in): return built_in.add('c', source=1)"),
        (K, "def model(built_in): return built_in.add('c', source=built_in.parameters['k'])"),
        (K | {"curve.y": "k*sin(theta)/2"}, None),
        (K | {"fields.c.initial": "k"}, None),
        (K | {"motion.forcing": "mean(k*c)"}, None),
        (K | {"motion.source": ["k", 0], "motion.scheme": "bgn"}, None),
        (K | {"time.stop": "t > k"}, None),
        (K | {"output.monitors": {"top": "k*max(y)"}}, None),
        ({"motion.keep_area": True, "motion.forcing": "c - mean(c)"}, None),
        ({"motion.alpha": 0.5, "motion.scheme": "deturck"}, None),
        ({"seed": 1, "fields.c.initial": "1 + random()/1e6"}, None),
    ],
)
def test_a_key_with_effect_draws_none(case, settings, model):
    assert case(settings, model).warnings == []


def test_parameters_that_python_code_does_not_read():
    (misspelt,) = short_run(cf.field("c", reaction="k"), parameters={"k": 1, "K": 5}).warnings
    assert "'K' has no effect" in misspelt
    (hidden,) = short_run(cf.field("c", reaction=lambda c, k=2: k * c), parameters={"k": 1}).warnings
    assert "ignores the parameter 'k'" in hidden


def test_a_parameter_that_a_form_reads_only_later_is_read():
    late = LinearForm(lambda v, w: (w.k + w["j"] if w.t > 1.5e-4 else 0) * v)
    result = short_run(cf.field("c").plus(load=late), parameters={"k": 1, "j": 1})
    assert not any("no effect" in warning for warning in result.warnings)


def test_adding_to_u_beside_a_field_named_u():
    with pytest.warns(cf.CurvefemWarning, match='goes by "u_"'):
        cf.Model(cf.motion(), cf.field("u")).add("u", source=(1, 0))
    with pytest.raises(cf.InputError, match='goes by "u_"'):
        cf.Model(cf.field("u")).add("u", source=1)
    with warnings.catch_warnings(action="error"):
        cf.Model(cf.motion(), cf.field("u")).add("u_", source=1)


@pytest.mark.parametrize("option", [{"quadrature": "paper"}, {"derive_sources": False}])
def test_options_of_an_exact_solution_without_one(option):
    with pytest.warns(cf.CurvefemWarning, match=f"{next(iter(option))} has no effect"):
        cf.converge(cf.Model(cf.motion()), cf.circle(1, 16), nodes=[8, 16], step=0.01, end=0.01, **option)


@pytest.mark.parametrize("diffusivity", ["k", "x", "1 - 2*c", lambda k, c: k * c])
def test_a_diffusivity_that_starts_negative_is_refused(diffusivity):
    with pytest.raises(cf.InputError, match="diffusivity of 'c' must not be negative"):
        short_run(cf.field("c", diffusivity=diffusivity), parameters={"k": -1})


@pytest.mark.parametrize("options", [{"step": 0.1}, {"step": None, "engine": "compiled"}])
def test_a_diffusivity_that_turns_negative_ends_the_run(options):
    result = short_run(cf.field("c", diffusivity="1.55 - c", reaction=1), end=1, **options)
    assert result.status == "diverged"
    assert "diffusivity of 'c' turns negative" in result.message
    assert result.time == pytest.approx(0.5 if options["step"] else 0.55, abs=1e-3)


@pytest.mark.parametrize(
    ("motion", "field", "options"),
    [
        ({"forcing": 2}, {}, {}),
        ({"forcing": "1 + x"}, {}, {}),
        ({"forcing": lambda: 1}, {}, {}),
        ({"strength": 2}, {}, {}),
        ({"source": (1, 0)}, {}, {}),
        ({"keep_area": True}, {}, {}),
        ({}, {"diffusivity": 2}, {}),
        ({}, {"reaction": "2*c"}, {}),
        ({}, {"positive": True}, {}),
        ({}, {}, {"reactions": "implicit"}),
        ({}, {}, {"stop": "t > 1"}),
        ({}, {}, {"monitors": {"top": "max(y)"}}),
    ],
)
def test_resuming_from_python_refuses_another_model(tmp_path, motion, field, options):
    def run(motion, field, **options):
        equations = cf.motion(**{"forcing": 1} | motion), cf.field("c", **{"reaction": "c"} | field)
        return short_run(*equations, output=tmp_path / "out", **options)

    run({}, {})
    with pytest.raises(cf.InputError, match="not the run that the folder holds"):
        run(motion, field, end=3e-4, resume=True, **options)
    assert run({"forcing": "1.0"}, {"reaction": " c "}, end=3e-4, resume=True).steps == 3


def test_resuming_from_python_refuses_another_scheme(tmp_path):
    short_run(cf.motion(scheme="dziuk"), output=tmp_path / "out")
    with pytest.raises(cf.InputError, match="scheme: was 'dziuk', is now 'deturck'"):
        short_run(cf.motion(scheme="deturck"), output=tmp_path / "out", end=3e-4, resume=True)


def test_a_folder_that_the_first_release_wrote_from_python_opens_and_resumes(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format_1_python", tmp_path / "old")
    assert (cf.load(folder).status, cf.load(folder).steps) == ("finished", 2)
    arguments = MODELS["deturck"], cf.ellipse(1.5, 1, 5)
    options = {"initial": {"a": 1, "b": "1+p"}, "end": 0.004, "step": 1e-3, "frames": 1}
    resumed = cf.run(*arguments, output=folder, resume=True, **options)
    assert [frame.time for frame in resumed.frames] == [0, 0.002, 0.004]
    assert gap(resumed, cf.run(*arguments, **options)) < 1e-13


NEW_NAMES = [
    "speed",
    "integral",
    "normal_x",
    "normal_y",
    "random",
    "min",
    "max",
    "get",
    "wall",
    "seed",
    "nodes",
]


@pytest.mark.parametrize("role", ["field", "parameter", "column"])
@pytest.mark.slow
def test_a_users_name_wins_over_a_new_built_in_one(case, tmp_path, role):
    def final(name):
        settings = {"motion.forcing": f"max({name}, 1)", "fields.c.diffusivity": f"{name}^2"}
        if role == "field":
            settings |= {f"fields.{name}": {"initial": "2 + y", "reaction": f"mean({name})"}}
        elif role == "parameter":
            settings |= {"parameters": {name: 3}, "fields.c.initial": f"{name} + x"}
        else:
            (tmp_path / "curve.csv").write_text(f"x,y,{name}\n0,0,1\n1,0,2\n1,1,3\n0,1,5\n")
            settings = {"curve": {"file": "curve.csv"}, "fields.c.initial": f"2*{name}"}
        result = case(settings)
        return np.column_stack([result.curve.points, *result.fields.values()])

    expected = final("plain")
    for name in NEW_NAMES:
        assert np.array_equal(final(name), expected), name


@pytest.mark.parametrize("name", ["speed", "integral", "min", "get"])
def test_forms_and_callables_read_a_field_with_a_new_built_in_name(name):
    load = LinearForm(lambda v, w: (getattr(w, name) + w[name] + w.evaluate(name)) * v)
    equations = cf.field(name), cf.field("c", reaction=name).plus(load=load)
    result = short_run(
        *equations, initial={name: 2, "c": 0}, engine="compiled" if name == "speed" else "skfem"
    )
    assert result.fields["c"] == pytest.approx(2e-4 * (2 + 6 / result.curve.length))


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (cf.Model(cf.motion(), cf.field("c"), normal="left"), {}, "normal has no effect"),
        (cf.Model(cf.field("c", reaction=lambda c, t=0: t * c)), {}, "keeps that default"),
    ],
)
def test_further_settings_without_effect(model, options, cause):
    (warning,) = cf.run(model, cf.circle(1, 32), initial={"c": 1}, end=2e-4, step=1e-4, **options).warnings
    assert cause in warning


def test_a_form_from_code_without_a_module():
    namespace = {}
    exec("from skfem import LinearForm; load = LinearForm(lambda v, w: v)", namespace)
    model = cf.Model(cf.field("c")).add("c", load=namespace["load"])
    result = cf.run(model, cf.circle(), initial={"c": 1}, end=0.01, step=0.01)
    assert result.diagnostics["mass_c"][-1] == pytest.approx(result.curve.length + 0.01)
