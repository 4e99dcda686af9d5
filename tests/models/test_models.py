"""Further schemes and laws, many fields, second order, and users' own forms."""

from copy import copy

import numpy as np
import pytest
import shapely
from skfem import BilinearForm, LinearForm
from support.common import drift, gap, irregular, paper_model

import curvefem as cf
from curvefem.forms import d, dot, length_element, lumped, normal
from curvefem.geometry.distance import differences

SCHEMES = ["dziuk", "deturck", "bgn"]
MOTIONS = [{"scheme": scheme} for scheme in SCHEMES] + [{"law": "surface-diffusion"}, {"law": "elastic"}]


def exchange(motion):
    rate = "b*(0.1 + a^2/(1 + a^2)) - a"
    a, b = cf.field("a", diffusivity="0.1 + b^2", reaction=rate), cf.field("b", reaction=f"-({rate})")
    return cf.Model(motion, a, b)


@pytest.mark.slow
def test_the_schemes_converge_to_one_solution_but_only_with_transport():
    def final(model, nodes):
        curve = cf.ellipse(1.5, 0.8, 4096).resample(nodes)
        options = {"initial": {"c": "1 + 0.5*x"}, "end": 0.2, "order": 2, "engine": "compiled"}
        return cf.run(model, curve, step=0.4 / nodes, **options).frames[-1]

    def model(scheme, slides=True):
        motion = copy(cf.motion(forcing="2*c - 1", scheme=scheme))
        motion.slides &= slides
        return cf.Model(motion, cf.field("c", diffusivity=0.1))

    reference = {nodes: final(model("dziuk"), nodes) for nodes in (80, 160)}
    for scheme in ("deturck", "bgn"):
        coarse, fine = (differences(final(model(scheme), nodes), reference[nodes]) for nodes in reference)
        for name in ("distance", "field_c"):
            assert fine[name] < min(coarse[name] / 3, 3e-3)
        assert differences(final(model(scheme, slides=False), 80), reference[80])["field_c"] > 0.05


@pytest.mark.parametrize("options", MOTIONS, ids=str)
@pytest.mark.slow
def test_second_order_in_time_with_reactions_and_a_shorter_last_step(options):
    model = exchange(cf.motion(forcing="a + sin(3*t)", **options))
    curve, initial = cf.ellipse(1.2, 1, 2000).resample(96), {"a": "1 + 0.5*x", "b": "1 + 0.3*y"}
    steps = [0.1 / (count - 0.5) for count in (30, 60, 120)]  # the last one is half as long
    run = {"initial": initial, "end": 0.1, "order": 2, "frames": 1, "engine": "compiled"}
    frames = [cf.run(model, curve, step=step, **run).frames[-1] for step in steps]
    for quantity in (
        lambda frame: frame.curve.area,
        lambda frame: frame.curve.integrate(frame.fields["a"] ** 2),
    ):
        changes = np.abs(np.diff([quantity(frame) for frame in frames]))
        assert np.log2(changes[-2] / changes[-1]) > 1.8
        assert changes[-1] < 1e-4


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("options", MOTIONS, ids=str)
@pytest.mark.slow
def test_mass_and_area_are_kept(options, order):
    model = exchange(cf.motion(forcing="a", keep_area=True, **options))
    curve = cf.Curve(cf.ellipse(1.5, 1, 40).points[:: 3 - 2 * order] + 5)
    result = cf.run(model, curve, initial={"a": "1 + sin(theta)", "b": 2}, end=0.0205, step=1e-3, order=order)
    assert result.status == "finished"
    assert drift(result.diagnostics["mass_a"] + result.diagnostics["mass_b"]) < 1e-12
    assert drift(result.diagnostics["area"]) < 1e-12
    assert drift(result.diagnostics["mass_a"]) > 1e-3
    assert drift(result.diagnostics["length"]) > 1e-4


@pytest.mark.parametrize(("nodes", "published"), [(320, 5.61e-4), (640, 3.34e-4), (1280, 1.81e-4)])
@pytest.mark.slow
def test_bgn_has_the_errors_of_jiang_su_and_zhang(nodes, published):
    result = cf.run(
        cf.Model(cf.motion(scheme="bgn")), cf.circle(1, nodes), end=0.05, step=0.5 / nodes, engine="skfem"
    )
    disc = shapely.Polygon(cf.circle(np.sqrt(0.9), 100_000).points)
    assert disc.symmetric_difference(shapely.Polygon(result.curve.points)).area == pytest.approx(
        published, abs=1e-6
    )


@pytest.mark.parametrize("scheme", SCHEMES[:2])
@pytest.mark.slow
def test_second_order_also_for_a_field_that_is_solved_before_the_curve(scheme):
    model = cf.Model(cf.field("c", diffusivity=0.1), cf.motion(forcing="c", scheme=scheme, alpha=1))
    options = {"initial": {"c": "1 + x/2"}, "end": 0.3, "order": 2}
    c = [
        cf.run(model, cf.ellipse(1.5, 1, 24), step=0.3 / count, **options).fields["c"]
        for count in (20, 40, 80)
    ]
    changes = np.abs(np.diff(c, axis=0)).max(axis=1)
    assert np.log2(changes[0] / changes[1]) > 1.8


def test_the_elastic_circle_grows_by_its_law():
    model = cf.Model(cf.motion("elastic"))
    result = cf.run(model, cf.circle(1, 400), end=0.5, step=0.01, order=2)
    assert np.hypot(*result.curve.points.T) == pytest.approx(2**0.25, rel=1e-4)


def test_elastic_flow_warns_of_corners_that_its_step_cannot_follow():
    square = cf.Curve([[0, 0], [1, 0], [1, 1], [0, 1]]).resample(400)
    with pytest.warns(cf.CurvefemWarning, match="below 4e-08"):  # κ = √2 / 0.01 at a corner
        cf.run(cf.Model(cf.motion("elastic")), square, end=1e-4, step=1e-4)


def test_a_thin_shape_collapses_the_papers_scheme_but_not_deturck():
    def drop(p):
        return np.cos(2 * np.pi * p), 0.15 * np.sin(2 * np.pi * p) * np.sin(np.pi * p)

    curve = cf.Curve.from_function(drop, 4000).resample(256)
    curve = cf.Curve(curve.points * np.sqrt(np.pi / curve.area))
    paper, spread = (
        cf.run(cf.Model(cf.motion(scheme=s)), curve, end=0.25, step=5e-4, engine="skfem") for s in SCHEMES[:2]
    )
    assert paper.status == "degenerate"
    assert "deturck" in paper.message
    assert spread.status == "finished"
    assert spread.curve.area == pytest.approx(np.pi / 2, rel=3e-3)


def test_a_mode_decays_on_a_fixed_circle():
    curve = cf.circle(2, 256)
    model = cf.Model(cf.field("u", diffusivity=0.5))  # the name that reaction-diffusion texts use
    result = cf.run(model, curve, initial={"u": "cos(3*theta)"}, end=1, step=0.01, order=2)
    assert np.array_equal(result.curve.points, curve.points)
    assert result.fields["u"] == pytest.approx(np.exp(-0.5 * 9 / 4) * np.cos(6 * np.pi * curve.p), abs=3e-4)


def test_global_terms_in_formulas_callables_and_forms():
    rectangle = cf.Curve([[0, 0], [0, 1], [3, 1], [3, 0]], columns={"height": [1, 1, 3, 7]})
    mean = (1 * 1 + 3 * 2 + 1 * 5 + 3 * 4) / 8
    form = LinearForm(lambda v, w: (w.length + 10 * w.area + 100 * w.mean("c")) * v * length_element(w.u))
    model = cf.Model(
        cf.field("c", diffusivity=0),
        cf.field("a", reaction="length + 10*area + 100*mean(c)"),
        cf.field("b", reaction=lambda length, area, mean: length + 10 * area + 100 * mean("c")),
        cf.field("e"),
    ).add("e", load=form)
    result = cf.run(model, rectangle, initial={"c": "height", "a": 0, "b": 0, "e": 0}, end=1, step=1)
    for name in "abe":
        assert result.fields[name] == pytest.approx(8 + 10 * 3 + 100 * mean)


def test_an_added_form_equals_the_built_in_forcing():
    push = lumped(LinearForm(lambda phi, w: (w.k * w.c - 1) * dot(normal(w), phi) * length_element(w.u)))
    model = cf.Model(cf.motion(), cf.field("c"), parameters={"k": 2}).add("u", load=push)
    options = {"initial": {"c": "1 + p"}, "end": 0.01, "step": 1e-3}
    assert gap(*(cf.run(each, irregular(4), **options) for each in (model, paper_model()))) < 1e-13


def test_an_unsymmetric_form_carries_the_field_the_right_way():
    model = cf.Model(cf.field("c", diffusivity=0)).add("c", stiffness=BilinearForm(lambda c, v, w: d(c) * v))
    result = cf.run(model, cf.circle(1, 200), initial={"c": "sin(theta)"}, end=1, step=0.01, order=2)
    assert result.fields["c"] == pytest.approx(np.sin(2 * np.pi * result.curve.p - 1), abs=5e-4)


def test_a_field_that_is_not_conserved_stays_with_the_material_while_nodes_slide():
    label = cf.Equation("c", mass=BilinearForm(lambda c, v, w: c * v * length_element(w.u)))
    uneven = cf.Curve.from_function(
        lambda p: (np.cos(a := 2 * np.pi * p + 0.4 * np.sin(2 * np.pi * p)), np.sin(a)), 128
    )
    model = cf.Model(cf.motion(forcing=1, scheme="deturck"), label)  # the unit circle is at rest
    result = cf.run(model, uneven, initial={"c": "x"}, end=0.1, step=1e-3, order=2)
    assert np.abs(result.curve.points - uneven.points).max() > 0.2
    assert result.fields["c"] == pytest.approx(result.curve.points[:, 0], abs=2e-3)


@BilinearForm
def unsummed(u, v, w):
    return u * v


@LinearForm
def misspelt(v, w):
    return w.cc * v


@BilinearForm
def laplace(c, v, w):
    return d(c) * d(v) / length_element(w.u)


@pytest.mark.parametrize("engine", ["skfem", "compiled"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda model: model.add("u", stiffness=unsummed),
            r"'unsummed' \(stiffness of .* u\).*shape \(2, 23, 2\)",
        ),
        (lambda model: model.add("c", load=misspelt), "'misspelt'.*Unknown name 'cc'. Did you mean 'c'"),
        (lambda model: model.replace(cf.Equation("c", stiffness=laplace)), "for c is singular.*laplace"),
        (lambda model: model.add("c", load=laplace), "'laplace'.*must be a scikit-fem LinearForm"),
        (lambda model: model.add("c", source=lambda k: k), "'source'.*Unknown name 'k'"),
    ],
)
def test_a_faulty_form_is_named_with_its_cause(change, message, engine, tmp_path):
    with pytest.raises(cf.InputError, match=message):
        model = change(paper_model())
        cf.run(
            model, irregular(5), initial={"c": 1}, end=1, step=0.01, engine=engine, output=tmp_path / "out"
        )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("options", MOTIONS, ids=str)
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1, 3e5)])
@pytest.mark.slow
def test_units_and_position_do_not_matter(options, scale, shift):
    def shape(scale, shift):
        time = scale ** (4 if "law" in options else 2)
        motion = cf.motion(forcing=f"{scale / time}*c", keep_area=True, **options)
        model = cf.Model(motion, cf.field("c", diffusivity=scale**2 / time))
        curve = cf.Curve(scale * cf.ellipse(1.5, 1, 64).points + shift)
        result = cf.run(model, curve, initial={"c": "1 + sin(theta)"}, end=0.04 * time, step=2e-3 * time)
        return np.column_stack([(result.curve.points - shift) / scale, result.fields["c"]])

    assert shape(scale, shift) == pytest.approx(shape(1, 0), abs=1e-7)
