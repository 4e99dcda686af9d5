"""A state that no motion without a collision leads to is mended, or warned of, whatever the frames are."""

import numpy as np
import pytest
import shapely
from scipy.integrate import solve_ivp

import curvefem as cf


def disc(radius, x=0, y=0, **options):
    return cf.Curve(np.add(cf.circle(radius, 128).points, [x, y]), **options)


def pushing(region):
    return f"(abs(left_region - {region}) < 0.5) - (abs(right_region - {region}) < 0.5)"


def run_and_expect_a_warning(motion, curves, end):
    with pytest.warns(cf.CurvefemWarning, match="has passed through another"):
        cf.run(cf.Model(motion), curves, end=end, remesh=True, tolerance=1e-3, frames=1, check=False)


def test_a_ring_that_is_etched_through_between_two_frames():
    ring = [disc(1.05), disc(0.95, hole=True)]
    run_and_expect_a_warning(cf.motion(forcing=-1, strength=1e-3, scheme="deturck"), ring, 0.2)


def test_a_disc_that_swallows_another():
    motion = cf.motion(forcing="length > 1", strength=1e-4, scheme="deturck")
    run_and_expect_a_warning(motion, [disc(1), disc(0.1, 1.5)], 1)


def test_a_nucleus_that_grows_out_of_its_wall():
    network = cf.Network([disc(0.2, 0.5, 0.5)], border=[(0, 0), (1, 0), (1, 1), (0, 1)])
    regions = network.regions()
    nucleus = regions["region"][regions["area"].argmin()]
    run_and_expect_a_warning(cf.motion(forcing=pushing(nucleus), strength=0.01), network, 2)


def test_a_front_that_passes_an_island():
    front = cf.Curve(np.linspace((0, 0.2), (1, 0.2), 9), closed=False)
    network = cf.Network([front, disc(0.03, 0.5, 1.05)], border=[(0, 0), (1, 0), (1, 3), (0, 3)])
    regions = network.regions()
    below = regions["region"][regions["centroid_y"].argmin()]
    run_and_expect_a_warning(cf.motion(forcing=pushing(below), strength=1e-4), network, 2)


TWO = [(-1.1, 0), (1.1, 0)]
NINE = [(2.2 * i + 0.07 * j, 2.25 * j) for i in range(3) for j in range(3)]


@pytest.mark.filterwarnings("ignore:.*has a corner")
@pytest.mark.parametrize("strength", [0.1, 1e-3, 1e-4, 0])
@pytest.mark.parametrize("centres", [TWO, pytest.param(NINE, marks=pytest.mark.slow)], ids=["two", "nine"])
def test_growing_discs_merge_into_their_union(centres, strength):
    model = cf.Model(cf.motion(forcing=1, strength=strength, collisions="reconnect"))
    discs = [disc(1, *each) for each in centres]
    result = cf.run(
        model, discs, end=1, remesh=True, tolerance=1e-3, frames=10, check=False, engine="compiled"
    )
    radius = solve_ivp(lambda t, r: 1 - strength / r, (0, 1), [1.0], rtol=1e-9).y[0, -1]
    union = shapely.union_all([shapely.Point(each).buffer(radius, 256) for each in centres])
    assert (result.status, len(result.curves)) == ("finished", 1)
    assert result.diagnostics["area"][-1] == pytest.approx(union.area, rel=0.01)
