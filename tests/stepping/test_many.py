"""Several curves in one run: each as if it were alone, and what couples them."""

import numpy as np
import pytest
import shapely
from scipy.integrate import solve_ivp
from skfem import BilinearForm, LinearForm
from support.common import drift, irregular, moved

import curvefem as cf
from curvefem import limits
from curvefem.forms import d, dot, inner, length_element, lumped, normal

ENGINES = ["skfem", "compiled"]
WALL = {"wall": "y", "angle": 60}


def circles(*radii, nodes=128):
    return [moved(cf.circle(radius, nodes), 4 * k) for k, radius in enumerate(radii)]


def arc(x, nodes):
    return cf.Curve.from_function(lambda p: (x - np.cos(np.pi * p), np.sin(np.pi * p)), nodes, closed=False)


def own_model():
    @BilinearForm
    def mass(u, v, w):
        return inner(u, v) * length_element(w.u)

    @BilinearForm
    def stiffness(u, v, w):
        return inner(d(u), d(v)) / length_element(w.u) * w.length

    @LinearForm
    def push(v, w):
        return (
            (w.c - w.mean(w.c**2) + w.area * w.side * w.orientation) * dot(normal(w), v) * length_element(w.u)
        )

    return cf.Model(
        cf.Equation("u", mass=lumped(mass), stiffness=stiffness, load=lumped(push)),
        cf.Equation("c", mass=mass, stiffness=stiffness, conserved=True),
    )


MIXED = [
    irregular(1),
    moved(irregular(2, 16, clockwise=True), 6),
    arc(12, 21),
    moved(cf.ellipse(2, 1, 300), -7),
]
FILMS = [arc(0, 21), arc(4, 8), cf.Curve(arc(8, 4).points[::-1], closed=False)]
POOL = [cf.field("c", reaction="m - c"), cf.ode("m", rate="-integral(m - c)/area")]
ALONE = {
    "pool": (cf.Model(cf.motion(forcing="c + area/length + max(c)"), *POOL), MIXED, "implicit"),
    "own forms": (own_model(), MIXED, "explicit"),
    "films": (
        cf.Model(
            cf.motion("surface-diffusion", first=WALL, last=WALL), cf.field("c", positive=True, first=1)
        ),
        FILMS,
        "explicit",
    ),
    "kept": (
        cf.Model(cf.motion(scheme="deturck", keep_area=True, forcing="c*x"), cf.field("c")),
        MIXED,
        "explicit",
    ),
    "clamped": (
        cf.Model(cf.motion("elastic", keep_length=True, first={"hold": "clamped"}), cf.field("c")),
        FILMS[:2],
        "explicit",
    ),
}


@pytest.mark.filterwarnings("ignore::curvefem.CurvefemWarning")  # the curves are coarse
@pytest.mark.parametrize("name", ALONE)
def test_curves_that_do_not_interact_give_the_numbers_of_separate_runs(name):
    model, curves, reactions = ALONE[name]
    initial = {"c": "1 + 0.3*sin(x)", **dict.fromkeys(model.globals, 2)}
    options = {
        "initial": initial,
        "end": 3e-4,
        "step": 1e-4,
        "order": 2,
        "reactions": reactions,
        "check": False,
    }
    alone = [cf.run(model, curve, engine="skfem", **options) for curve in curves]
    for engine in ENGINES:
        together = cf.run(model, curves, engine=engine, **options)
        table = together.table("curves")
        for (number, curve), own in zip(together.curves.items(), alone, strict=True):
            assert np.abs(curve.points - own.curve.points).max() < 1e-11
            assert np.abs(curve.columns["c"] - own.fields["c"]).max() < 1e-11
            for column in ("length", "area", "mass_c", "max_c", "centroid_x", "edge_ratio", *model.globals):
                assert table[column][table["curve"] == number] == pytest.approx(
                    own.diagnostics[column], abs=1e-9
                )


def lifetime(radius, step):
    """Fixed steps divide the radius by 1 + step/R²."""
    time, now = 0, radius
    while step and now > 1e-3 * radius:
        time, now = time + step, now / (1 + step / now**2)
    return time or radius**2 / 2


@pytest.mark.parametrize("step", [None, 5e-4])
def test_circles_vanish_one_by_one_and_take_their_mass_along(step):
    model = cf.Model(cf.motion(), cf.field("c"))
    result = cf.run(model, circles(0.7, 0.5, 1), initial={"c": [1, 2, 3]}, end=1, step=step, check=False)
    assert result.status == "extinct"
    assert [(each.kind, each.before, each.after) for each in result.events] == [
        ("vanish", (k,), ()) for k in (2, 1, 3)
    ]
    times = [lifetime(radius, step) for radius in (0.5, 0.7, 1)]
    assert [each.time for each in result.events] == pytest.approx(times, abs=1.1 * (step or 1e-4))
    assert [each.x for each in result.events] == pytest.approx([4, 0, 8], abs=1e-6)
    assert [each.lost["c"] for each in result.events[:2]] == pytest.approx([2 * np.pi, 1.4 * np.pi], rel=2e-4)
    masses = result.diagnostics["mass_c"]
    rounding = 1e-6 if step else 1e-10  # the last fixed step has δ/h² near 1e10
    assert masses[-1] + sum(each.lost["c"] for each in result.events[:2]) == pytest.approx(
        masses[0], rel=rounding
    )


def test_circles_ripen_under_a_kept_total_area():
    radii, curves = np.array([0.5, 0.7, 1.0]), circles(0.5, 0.7, 1.0)
    curves[1] = cf.Curve(curves[1].points[::-1])
    model = cf.Model(cf.motion(keep_area="total"))
    result = cf.run(model, curves, end=1, remesh=True, stop="curve_count < 2", monitors={"n": "curve_count"})

    def vanishes(t, squares):
        return squares[0] - 1e-12

    vanishes.terminal, times, squares = True, [0.0], radii**2
    while len(squares) > 1:
        found = solve_ivp(
            lambda t, s: 2 * (len(s) * np.sqrt(np.abs(s)) / np.sqrt(np.abs(s)).sum() - 1),
            (times[-1], 2),
            squares,
            events=vanishes,
            rtol=1e-10,
            atol=1e-13,
        )
        times, squares = [*times, found.t[-1]], found.y[1:, -1]
    assert (result.status, result.warnings) == ("stopped", [])
    assert [each.time for each in result.events] == pytest.approx(times[1:], rel=1e-3)
    assert abs(result.time - times[-1]) < 3 * result.uncertainty["time"]
    assert drift(result.diagnostics["area"]) < 1e-10
    assert result.curve.area == pytest.approx(np.pi * (radii**2).sum(), rel=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.slow
def test_total_couples_the_curves(engine):
    """c′ = total(c)/total(1) − c draws each curve's value to the mean of all."""
    model, curves = cf.Model(cf.field("c", reaction="total(c)/total(1) - c")), circles(1, 3, nodes=16)
    monitors = {"spread": "mean((c - mean(c))^2)", "top": "max(c)", "all": "length"}
    options = {"end": 1, "step": 0.01, "order": 2, "monitors": monitors, "engine": engine}
    result = cf.run(model, curves, initial={"c": [4, 0]}, **options)
    assert result.curves[1].columns["c"] == pytest.approx(1 + 3 / np.e, abs=1e-4)
    assert result.diagnostics["spread"][-1] == pytest.approx(3 / np.e**2, abs=1e-4)
    assert result.diagnostics["top"][-1] == pytest.approx(1 + 3 / np.e, abs=1e-4)
    assert result.diagnostics["all"][-1] == pytest.approx(sum(each.length for each in curves))
    assert result.table("curves")["spread"] == pytest.approx(0, abs=1e-20)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_gap_is_the_distance_to_the_nearest_other_curve(engine):
    random = np.random.default_rng(0)
    curves = [moved(irregular(k, 5 + 7 * k), *random.uniform(0, 14, 2)) for k in range(12)] + [arc(-3, 9)]
    model = cf.Model(cf.field("c", diffusivity=0, reaction="gap"))
    with pytest.warns(cf.CurvefemWarning, match="crosses another"):
        result = cf.run(model, curves, initial={"c": 0}, end=1, step=1, engine=engine, check=False)
    lines = [(shapely.LinearRing if each.closed else shapely.LineString)(each.points) for each in curves]
    for k, curve in enumerate(result.curves.values()):
        expected = shapely.distance(
            shapely.points(curve.points), shapely.union_all(lines[:k] + lines[k + 1 :])
        )
        assert curve.columns["c"] == pytest.approx(expected, abs=1e-12)


def test_a_short_range_keeps_growing_curves_apart():
    """At rest 1 = 3 exp(−gap/0.01), which a step that the curves alone would allow jumps over."""
    model = cf.Model(cf.motion(scheme="deturck", strength=0.01, forcing="1 - 3*exp(-gap/0.01)"))
    curves = [cf.circle(1), cf.Curve(cf.circle(3).points, hole=True)]
    result = cf.run(model, curves, end=2, monitors={"least": "min(gap)"}, check=False)
    assert result.warnings == []
    assert result.diagnostics["least"][-1] == pytest.approx(0.01 * np.log(3), rel=0.01)


def test_a_hole_has_a_negative_area_and_closes_under_an_outward_push():
    hole = cf.Curve(cf.circle(1).points, hole=True)
    result = cf.run(cf.Model(cf.motion(forcing=1, strength=0)), hole, end=0.5)
    assert result.diagnostics["area"][[0, -1]] == pytest.approx([-np.pi, -np.pi / 4], rel=1e-3)
    assert result.curve.curvature == pytest.approx(-2, rel=1e-3)
    assert result.curve.normals == pytest.approx(-result.curve.points / 0.5, abs=1e-3)


def test_each_curve_has_its_own_chance():
    model = cf.Model(cf.field("c", noise=1), cf.field("r", diffusivity=0))
    options = {"initial": {"c": 0, "r": "random()"}, "end": 0.01, "step": 1e-3}
    slow, fast = (cf.run(model, circles(1, 1), engine=engine, **options) for engine in ENGINES)
    for name in model.fields:
        assert abs(np.corrcoef(*(np.diff(each.columns[name]) for each in slow.curves.values()))[0, 1]) < 0.3
        assert fast.frames[-1].values[name] == pytest.approx(slow.frames[-1].values[name], abs=1e-12)


def test_a_users_name_wins_over_a_new_one():
    parameters = {"gap": 0.5, "total": 0.25, "curve_count": 0.25}
    model = cf.Model(cf.field("c", reaction="gap + total + curve_count"), parameters=parameters)
    result = cf.run(model, circles(1, 1, nodes=8), initial={"c": 0}, end=1, step=0.5)
    assert result.frames[-1].values["c"] == pytest.approx(1)


def test_a_frame_of_several_curves_says_what_to_use():
    result = cf.run(cf.Model(cf.motion()), circles(1, 2), end=1e-3, step=1e-3, check=False)
    for name in ("curve", "fields"):
        with pytest.raises(cf.InputError, match=r"there are 2 curves.*\.curves"):
            getattr(result, name)


RECONNECT = cf.Model(cf.motion(collisions="reconnect"))
EIGHT = cf.Curve.from_function(lambda p: (np.sin(2 * np.pi * p + 0.1), np.sin(4 * np.pi * p + 0.2)), 50)


@pytest.mark.parametrize(
    ("model", "curves", "options", "message"),
    [
        (RECONNECT, [cf.circle(), moved(cf.circle(), 1.5)], {"remesh": True}, "curves 1 and 2 overlap near"),
        (RECONNECT, [cf.circle(), cf.circle(0.5)], {"remesh": True}, "inside of curve 2 overlaps"),
        (RECONNECT, EIGHT, {"remesh": True}, "Curve 1 (crosses|touches)"),
        (RECONNECT, FILMS, {"remesh": True}, "open curves 2 and 3"),
        (RECONNECT, cf.circle(), {}, "Set curve.remesh"),
        (cf.Model(cf.motion()), [], {}, "from 1 to 100,000 curves, not 0"),
        (cf.Model(cf.motion()), [cf.circle()] * (limits.CURVES + 1), {}, "not 100,001"),
        (cf.Model(cf.motion()), [cf.circle(), 3], {}, "a list of them"),
        (cf.Model(cf.motion()), circles(1, 2), {"engine": "hand"}, "one curve"),
        (cf.Model(cf.motion(tension=2)), cf.circle(), {}, "belongs to a network"),
        (cf.Model(cf.motion(forcing="left_region")), circles(1, 2), {}, "belongs to a network"),
        (cf.Model(cf.motion(first={"wall": "y - 1"})), FILMS, {}, "Curve 1: The first end"),
        (cf.Model(cf.field("c")), circles(1, 2), {"initial": {"c": [1, 2, 3]}}, "3 entries, but there are 2"),
        (cf.Model(cf.field("c")), circles(1, 2), {"initial": {"c": "gap"}}, "only its own curve"),
    ],
)
def test_bad_input_is_refused(model, curves, options, message):
    with pytest.raises(cf.InputError, match=message):
        cf.run(model, curves, end=1, **options)
