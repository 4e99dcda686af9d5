"""Formulas that read the geometry, global terms, random numbers, the strength and the source."""

import numpy as np
import pytest
from scipy.special import ellipe
from support.common import gap, irregular

import curvefem as cf

pytestmark = pytest.mark.filterwarnings("ignore::curvefem.CurvefemWarning")  # coarse runs show the orders
SCHEMES = ["dziuk", "deturck", "bgn"]


def drifting_circle(scheme):
    """¾ V = −κ/2 + (0.3, 0.6)·n, so R² = 1 − 4t/3 about (0.4, 0.8) t. The reaction undoes the dilution."""
    forcing = "curvature/2 + speed/4 + 0.3*normal_x + 0.6*normal_y"
    c = cf.field("c", diffusivity="0.1*curvature*(1 + normal_x^2)", reaction="curvature*speed*c")
    return cf.Model(cf.motion(forcing=forcing, scheme=scheme), c)


def errors_of_the_drifting_circle(scheme, nodes, step):
    model, curve, end = drifting_circle(scheme), cf.circle(1, nodes), 0.2
    result = cf.run(model, curve, initial={"c": 1}, end=end, step=step, order=2, frames=1, engine="compiled")
    radii = np.hypot(*(result.curve.points - [0.4 * end, 0.8 * end]).T)
    return np.array([np.abs(radii - np.sqrt(1 - 4 * end / 3)).max(), np.abs(result.fields["c"] - 1).max()])


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_geometry_names_keep_the_second_order_in_space_and_time(scheme):
    coarse, fine = (errors_of_the_drifting_circle(scheme, nodes, 0.8 / nodes) for nodes in (256, 512))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)
    assert fine.max() < (2 * np.pi / 512) ** 2


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_the_engines_agree_on_every_new_name(scheme):
    forcing = "curvature/4 + normal_x - integral(c*normal_y^2)/9 + min(x)*max(c*y)/9"
    forcing += " + speed/5" if scheme == "dziuk" else ""  # which takes Newton's method, slow on skfem
    motion = cf.motion(forcing=forcing, strength="1 + c^2", source=("-y*c", "x"), scheme=scheme)
    c = cf.field("c", diffusivity=lambda c, max: max(c), reaction="speed*normal_y/9 + mean(curvature*c)")
    options = {"initial": {"c": "1 + random()"}, "end": 2e-4, "step": 1e-4, "frames": 1}
    runs = [
        cf.run(cf.Model(motion, c), irregular(1, 9), engine=each, **options) for each in ("skfem", "compiled")
    ]
    assert [run.status for run in runs] == ["finished", "finished"]
    assert gap(*runs) < 1e-10


def at_start(curve, definition, **options):
    model = cf.Model(cf.field("c"), **options)
    return cf.run(model, curve, initial={"c": definition}, end=1, step=1, frames=1).frames[0].fields["c"]


@pytest.mark.parametrize("direction", [1, -1])
def test_curvature_and_normal_of_an_ellipse_in_either_node_order(direction):
    errors = []
    for nodes in (64, 128):
        theta = direction * 2 * np.pi * np.arange(nodes) / nodes
        curve, q = (
            cf.Curve(np.c_[2 * np.cos(theta), np.sin(theta)]),
            np.hypot(2 * np.sin(theta), np.cos(theta)),
        )
        exact = {"curvature": 2 / q**3, "normal_x": np.cos(theta) / q, "normal_y": 2 * np.sin(theta) / q}
        errors.append([np.abs(at_start(curve, name) - values).max() for name, values in exact.items()])
    assert np.log2(np.divide(*errors)) == pytest.approx(2, abs=0.1)
    assert at_start(curve, "normal_x", normal="left")[0] == pytest.approx(-direction)


@pytest.mark.parametrize(
    ("definition", "exact"),
    [
        ("integral(1)", 8 * ellipe(0.75)),
        ("integral(curvature)", 2 * np.pi),
        ("integral(x*normal_x)", 2 * np.pi),
        ("mean(curvature)*length", 2 * np.pi),
        ("max(x + y)", np.sqrt(5)),
        ("min(curvature)", 0.25),
        ("max((x - min(x))^2) + min(2, 3)", 18),
        (lambda integral, curvature: integral(curvature), 2 * np.pi),
        (lambda mean, length: mean("y*normal_y") * length, 2 * np.pi),
        (lambda x, y, min, max: max(x) - min(y), 3),
    ],
)
def test_global_terms_on_an_ellipse(definition, exact):
    theta = 2 * np.pi * np.arange(512) / 512
    assert at_start(cf.Curve(np.c_[2 * np.cos(theta), np.sin(theta)]), definition) == pytest.approx(
        exact, 1e-4
    )


@pytest.mark.parametrize(
    "diffusivity",
    [
        "max(x) - min(y)",
        lambda x, y, min, max: max(x) - min(y),
        lambda x, integral: 2 * integral(x**2) / np.pi,
        lambda x, mean: 4 * mean(x**2),
    ],
)
def test_global_terms_in_a_diffusivity(diffusivity):
    """Each is 2 on the unit circle."""
    model = cf.Model(cf.field("c", diffusivity=diffusivity))
    result = cf.run(model, cf.circle(1, 256), initial={"c": "x"}, end=0.05, step=5e-3, order=2, frames=1)
    assert result.fields["c"][0] == pytest.approx(np.exp(-0.1), abs=1e-4)


def test_random_values_are_uniform_independent_and_set_by_the_seed():
    def draw(seed):
        model, initial = cf.Model(cf.field("a"), cf.field("b")), {"a": "random()", "b": "random() - random()"}
        return cf.run(model, cf.circle(1, 4000), initial=initial, end=1, step=1, seed=seed).frames[0].fields

    first, again, other = draw(1), draw(1), draw(2)
    assert np.array_equal(first["a"], again["a"])
    assert np.abs(np.sort(first["a"]) - np.linspace(0, 1, 4000)).max() < 0.03
    assert first["b"].var() == pytest.approx(1 / 6, rel=0.1)
    for values in (first["b"], other["a"], np.roll(first["a"], 1)):
        assert abs(np.corrcoef(first["a"], values)[0, 1]) < 0.06


def test_random_is_refused_outside_initial_values():
    with pytest.raises(cf.InputError, match="only be used in initial values"):
        cf.run(cf.Model(cf.motion(forcing="random()")), cf.circle(1, 8), end=0.1, step=0.1)


@pytest.mark.parametrize(
    ("law", "scheme", "power"),
    [
        *(("curvature", scheme, 2) for scheme in SCHEMES),
        ("surface-diffusion", "bgn", 4),
        ("elastic", "bgn", 4),
    ],
)
def test_a_run_in_metres_and_seconds_is_the_scaled_run(law, scheme, power):
    metres, seconds = 2e-8, 3600.0

    def run(size, time):
        motion = cf.motion(law, scheme=scheme, strength=size**power / time, forcing=size / time / 2)
        model = cf.Model(motion, cf.field("c", diffusivity=size**2 / time))
        curve = cf.Curve(size * cf.ellipse(1.5, 1, 24).points)
        return cf.run(
            model, curve, initial={"c": "2 + cos(theta)"}, end=0.03 * time, step=0.01 * time, order=2
        )

    plain, physical = run(1, 1), run(metres, seconds)
    assert physical.curve.points / metres == pytest.approx(plain.curve.points, abs=1e-9)
    assert physical.fields["c"] == pytest.approx(plain.fields["c"], abs=1e-9)


@pytest.mark.parametrize(
    ("law", "scheme", "exact"),
    [
        *(("curvature", scheme, lambda a, a_s, k, k_s, k_ss: -a * k) for scheme in SCHEMES),
        ("surface-diffusion", "bgn", lambda a, a_s, k, k_s, k_ss: a * k_ss + a_s * k_s),
        ("elastic", "bgn", lambda a, a_s, k, k_s, k_ss: a * (k_ss + k**3 / 2)),
    ],
)
def test_a_strength_that_varies_gives_the_normal_speed_of_its_law(law, scheme, exact):
    errors = []
    for nodes in (64, 128):
        x, y = cf.ellipse(1.2, 1, 2**14).resample(nodes).points.T
        cos, sin = np.array([x / 1.2, y]) / np.hypot(x / 1.2, y)  # evenly spaced, and exactly on the ellipse
        curve = cf.Curve(np.c_[1.2 * cos, sin])
        q = np.hypot(1.2 * sin, cos)
        k_s = -1.584 * sin * cos / q**6
        k_ss = -1.584 * ((cos**2 - sin**2) / q**7 - 2.64 * (sin * cos) ** 2 / q**9)
        model = cf.Model(cf.motion(law, scheme=scheme, strength="2 + y"))
        step = 1e-6 if law == "curvature" else 1e-8
        result = cf.run(model, curve, end=2 * step, step=step, frames=1)
        speed = np.sum(result.frames[-1].velocity * np.c_[cos / q, 1.2 * sin / q], axis=1)
        expected = exact(2 + sin, cos / q, 1.2 / q**3, k_s, k_ss)
        errors.append(np.abs(speed - expected).max() / np.abs(expected).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)
    assert errors[1] < 1e-2


ROTATION = """
[curve]
x = "cos(theta)"
y = "sin(theta)"
nodes = 64
[motion]
forcing = 1
source = ["-y", "x"]
[fields.c]
initial = "x"
diffusivity = 0
[time]
end = 1.0
step = 0.02
order = 2
[output]
frames = 1
"""


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_rigid_rotation_turns_a_field_by_its_angle(scheme, tmp_path):
    (tmp_path / "case.toml").write_text(ROTATION)
    errors = []
    for nodes in (256, 512):
        settings = {"motion.scheme": scheme, "curve.nodes": nodes, "time.step": 1 / nodes}
        result = cf.run_case(tmp_path / "case.toml", settings=settings, engine="compiled")
        errors.append(np.abs(result.fields["c"] - result.curve.points @ [np.cos(1), np.sin(1)]).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)
    assert errors[1] < (2 * np.pi / 512) ** 2


@pytest.mark.parametrize(
    ("options", "source", "centre"),
    [
        ({"scheme": "deturck", "forcing": 1}, (1, 0), [0.5, 0]),
        ({"scheme": "bgn", "forcing": 1}, (0, "0.8*t"), [0, 0.1]),
        ({"law": "surface-diffusion"}, (lambda: -1, 1), [-0.5, 0.5]),
    ],
)
def test_a_wind_carries_a_resting_circle_and_its_material(options, source, centre):
    model = cf.Model(cf.motion(**options), cf.field("c", diffusivity=0)).add("u", source=source)
    result = cf.run(model, cf.circle(1, 128), initial={"c": "y"}, end=0.5, step=0.025, order=2, frames=1)
    assert result.curve.centroid == pytest.approx(centre, abs=1e-3)
    assert result.fields["c"] == pytest.approx(result.curve.points[:, 1] - centre[1], abs=2e-3)
