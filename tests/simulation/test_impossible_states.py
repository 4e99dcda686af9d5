"""A state that no motion without a collision leads to is mended, or warned of, whatever the frames are."""

import numpy as np
import pytest
import shapely
from scipy.integrate import solve_ivp

import curvefem as cf


def disc(radius, x=0, y=0, **options):
    return cf.Curve(np.add(cf.circle(radius, 128).points, [x, y]), **options)


def run_and_expect_a_warning(motion, curves, end):
    with pytest.warns(cf.CurvefemWarning, match="has passed through another"):
        cf.run(cf.Model(motion), curves, end=end, remesh=True, tolerance=1e-3, frames=1, check=False)


def test_a_ring_that_is_etched_through_between_two_frames():
    ring = [disc(1.05), disc(0.95, hole=True)]
    run_and_expect_a_warning(cf.motion(forcing=-1, strength=1e-3, scheme="deturck"), ring, 0.2)


def test_a_disc_that_swallows_another():
    motion = cf.motion(forcing="length > 1", strength=1e-4, scheme="deturck")
    run_and_expect_a_warning(motion, [disc(1), disc(0.1, 1.5)], 1)


@pytest.mark.parametrize("options", [{"tolerance": 1e-3}, {"step": 1}])
def test_two_discs_that_pass_through_each_other_and_part_again(options):
    motion = cf.motion(strength=0, source=("4*(length > 4) - 4*(length < 4)", 0))
    with pytest.warns(cf.CurvefemWarning, match="has passed through another"):
        cf.run(cf.Model(motion), [disc(1, -2), disc(0.5, 2)], end=1, frames=1, check=False, **options)


def test_discs_that_only_come_near_each_other_draw_no_warning():
    motion = cf.motion(strength=0, source=("4*(length > 4) - 4*(length < 4)", 0))
    assert cf.run(cf.Model(motion), [disc(1, -2), disc(0.5, 2, 1.51)], end=1, frames=1).warnings == []


TWO = [(-1.1, 0), (1.1, 0)]
NINE = [(2.2 * i + 0.07 * j, 2.25 * j) for i in range(3) for j in range(3)]


@pytest.mark.parametrize("strength", [0.1, 1e-3, 1e-4, 0])
@pytest.mark.parametrize("centres", [TWO, pytest.param(NINE, marks=pytest.mark.slow)], ids=["two", "nine"])
def test_growing_discs_merge_into_their_union(centres, strength):
    model = cf.Model(cf.motion(forcing=1, strength=strength, collisions="reconnect"))
    discs = [disc(1, *each) for each in centres]
    result = cf.run(model, discs, end=1, remesh=True, tolerance=1e-3, frames=10, engine="compiled")
    radius = solve_ivp(lambda t, r: 1 - strength / r, (0, 1), [1.0], rtol=1e-9).y[0, -1]
    union = shapely.union_all([shapely.Point(each).buffer(radius, 256) for each in centres])
    assert (result.status, len(result.curves)) == ("finished", 1)
    assert result.diagnostics["area"][-1] == pytest.approx(union.area, rel=0.01)
