"""Bad input for open curves names its cause, and a run that leaves its model says so."""

import numpy as np
import pytest
from skfem import BilinearForm, LinearForm
from support.ends import DIFFUSION, between_walls, cap, film, line, on_wall, run

import curvefem as cf
from curvefem.forms import at_first, d

FLUX = at_first(LinearForm(lambda v, w: v))
TAILS = cf.Curve([[-2, 0], [-1, 0], [0, 1], [1, 0]], closed=False)


@pytest.mark.parametrize(
    ("equation", "curve", "cause"),
    [
        (lambda: on_wall(wall="y - 0.1"), cap(60), "first end.* not on its wall y-0.1 = 0, but about 0.1"),
        (lambda: on_wall(wall="y^2"), film(2), "must pass through 0 there with a finite slope"),
        (lambda: on_wall(wall="sqrt(y)"), film(2), "must pass through 0 there with a finite slope"),
        (lambda: on_wall(wall="1"), cap(60), "needs x or y"),
        (lambda: on_wall(wall="y - t"), cap(60), "name in the wall of the first end 't'"),
        (on_wall, TAILS, "first end.* lies along its wall"),
        (lambda: on_wall(angle=0), cap(60), "between 0 and 180"),
        (lambda: on_wall(angle=180), cap(60), "between 0 and 180"),
        (lambda: on_wall(angle=np.nan), cap(60), "between 0 and 180"),
        (lambda: on_wall(angle="60"), cap(60), "between 0 and 180"),
        (lambda: cf.motion(first={"angle": 60}), cap(60), "an angle but no wall"),
        (lambda: cf.motion(first={"wal": "y"}), cap(60), "key of first 'wal'"),
        (lambda: cf.motion(first="y"), cap(60), "first must look like"),
        (lambda: on_wall(angle=60, scheme="dziuk"), cap(60), "'dziuk' cannot follow"),
        (lambda: on_wall("elastic"), cap(60), "hinged"),
        (lambda: between_walls(keep_area=True), line(), "fixed ends, or one flat wall"),
        (on_wall, cf.circle(), "the curve is closed"),
        (lambda: cf.field("c", last=1), cf.circle(), "the curve is closed"),
        (lambda: cf.field("c").plus(load=FLUX), cf.circle(), "the curve is closed"),
        (lambda: cf.motion(forcing=1), line(), "left"),
        (lambda: between_walls(60), line(), "left"),
        (lambda: cf.field("c", first="k"), line(), "first value of c.*'k'"),
        (lambda: cf.field("c").plus(mass=at_first(BilinearForm(lambda c, v, w: c * v))), line(), "only a"),
        (lambda: cf.field("c").plus(load=at_first(LinearForm(lambda v, w: d(v)))), line(), "cannot take d"),
        (lambda: cf.Equation("c", first={"b": 1}), line(), "key of first 'b'"),
        (lambda: cf.Equation("c", first=1), line(), "maps unknowns to their values"),
        (lambda: cf.Equation("u", first={"u": 1}), line(), "needs 2 component"),
        (lambda: cf.Equation("u", first={"u": (0, 0), "wall": "y"}), line(), "not both"),
    ],
)
def test_bad_input(equation, curve, cause):
    with pytest.raises(cf.InputError, match=cause):
        model = cf.Model(equation())
        cf.run(model, curve, initial=dict.fromkeys(model.fields, 1), end=1e-3, step=1e-3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('closed = false\n[motion.first]\nwall = "y"\nangle = 200', "motion.first.angle"),
        ('closed = false\n[motion.last]\nwall = "z"', "motion.last.wall"),
        ('remesh = true\n[motion.last]\nwall = "y"', "closed = false"),
    ],
)
def test_bad_input_in_a_case(keys, cause, tmp_path):
    path = tmp_path / "case.toml"
    path.write_text(f'[time]\nend = 1\n[curve]\nx = "cos(pi*p)"\ny = "sin(pi*p)"\nnodes = 9\n{keys}')
    with pytest.raises(cf.InputError, match=cause):
        cf.run_case(path)


def test_an_end_that_is_nearly_on_its_wall_is_put_there():
    result = run(cf.Model(on_wall(wall="y - 1e-5")), cap(90), end=1e-3, step=1e-3, engine="skfem")
    assert result.frames[0].curve.points[[0, -1], 1] == pytest.approx(1e-5, abs=1e-16)


def test_a_large_turn_to_the_contact_angle_needs_remeshing():
    with pytest.warns(cf.CurvefemWarning, match="starts at 19.7° to its wall, and must turn to 170°"):
        run(cf.Model(on_wall(angle=170)), cap(20), end=1e-9, step=1e-9, engine="skfem")


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ({"source": [1, 0]}, True),
        ({"source": [0, "t"], "first": {"wall": "y"}, "last": {"wall": "y"}}, True),
        ({"source": [1, 0], "first": {"wall": "y"}, "last": {"wall": "y"}}, False),
        ({"source": ["y", 0]}, False),
        ({"source": [1, 0], "scheme": "deturck"}, False),
    ],
)
@pytest.mark.filterwarnings("ignore:The source moves")
def test_a_source_that_flows_past_an_end_needs_sliding_nodes(keys, warns):
    result = run(cf.Model(cf.motion(**keys)), cap(90), end=1e-6, step=1e-6, engine="skfem")
    assert ["end cannot go with them" in text for text in result.warnings] == [True] * warns


@pytest.mark.parametrize("speed", ["max(0, t - 2e-6)", "where(c > 1, 1, 0)", lambda t: t > 2e-6])
def test_a_source_that_reaches_an_end_only_later(speed):
    model = cf.Model(cf.motion(source=[speed, 0]), cf.field("c", reaction=1))
    with pytest.warns(cf.CurvefemWarning, match="end cannot go with them") as found:
        run(model, line(), initial={"c": 1 - 2e-6}, end=4e-6, step=1e-6, engine="skfem")
    assert sum("cannot go with them" in str(each.message) for each in found) == 1


def test_a_film_that_pinches_off_between_two_frames():
    """At 135° a film does so from about 100 times its height. It comes back, and ends as a single cap."""
    with pytest.warns(cf.CurvefemWarning, match="passes through its wall"):
        result = run(
            cf.Model(on_wall(DIFFUSION, 135)), film(200), end=2e4, frames=1, remesh=True, tolerance=1e-3
        )
    assert all(frame.curve.points[:, 1].min() > -1e-12 for frame in result.frames)
    assert len(result.warnings) == 1


def test_a_curve_that_starts_on_both_sides_of_its_wall():
    curve = cf.Curve([[0, 0], [0, 2], [1, -1], [2, 2], [2, 0]], closed=False)
    with pytest.warns(cf.CurvefemWarning) as found:
        run(cf.Model(on_wall()), curve, end=1e-9, step=1e-9, engine="skfem")
    assert "The curve passes through its wall near (1, -1) at the start." in [str(w.message) for w in found]


def test_ends_that_meet():
    with pytest.warns(cf.CurvefemWarning) as found:
        run(cf.Model(on_wall(angle=175)), cap(178), end=0.2, frames=1, remesh=True)
    assert any("ends that have met" in str(warning.message) for warning in found)
