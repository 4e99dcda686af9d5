"""Random networks and crowds under random forcings: each frame is possible, and each field keeps its mass."""

import numpy as np
import pytest
import shapely
from support.networks import SQUARE, assert_tiles, island

import curvefem as cf

pytestmark = pytest.mark.filterwarnings("ignore:.*has gone negative")
SEEDS = [0, *(pytest.param(each, marks=pytest.mark.slow) for each in range(1, 8))]


def islands(random, lines, most):
    taken, found = shapely.MultiLineString([*(each.points for each in lines), [*SQUARE, SQUARE[0]]]), []
    while len(found) < most:
        centre, radius = shapely.Point(random.uniform(0, 1, 2)), random.uniform(0.03, 0.15)
        if taken.distance(centre) > 1.1 * radius:
            found.append(island(radius, centre.x, centre.y, 24))
            taken = taken.union(centre.buffer(radius))
    return found


def run(random, curves, forcing, parameters, **motion):
    """The numbers are parameters, so that all seeds share their compiled code."""
    parameters |= {
        "k": random.uniform(3, 15),
        "m": random.uniform(3, 15),
        "a": 10 ** random.uniform(-2.5, -1.3),
    }
    motion |= {"forcing": f"{forcing}*(1 + 0.9*sin(k*x + m*y))", "strength": "a"}
    model = cf.Model(cf.motion(**motion), cf.field("c", diffusivity=0.1), parameters=parameters)
    options = {"remesh": True, "tolerance": 2e-3, "frames": 10, "check": False, "engine": "compiled"}
    result = cf.run(model, curves, initial={"c": "1 + x"}, end=0.15, **options)
    assert result.status == "finished"
    assert result.events
    lost = [
        sum(each.lost.get("c", 0) for each in result.events if each.time <= t)
        for t in result.diagnostics["time"]
    ]
    assert result.diagnostics["mass_c"] + lost == pytest.approx(result.diagnostics["mass_c"][0], rel=1e-10)
    return result


@pytest.mark.parametrize("seed", SEEDS)
def test_a_network_stays_a_tiling(seed):
    random = np.random.default_rng(seed)
    lines = cf.voronoi(int(random.integers(2, 7)), seed).curves if seed % 2 == 0 else []
    network = cf.Network([*lines, *islands(random, lines, 6)], border=None if seed % 4 == 3 else SQUARE)
    energies = random.uniform(0, 1, 20)
    energies[network.filling] = 1.5
    if seed % 4 == 1:  # only two labels, whose pieces merge
        network = network.replaced(
            sides=np.where(network.sides == network.filling, network.filling, 18 + network.sides % 2)
        )
    forcing = "(e(right_region) - e(left_region))"
    for frame in run(random, network, forcing, {"e": cf.Grid(energies)}, keep_area=seed == 4).frames:
        assert_tiles(frame.geometry.network)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_crowd_stays_the_outline_of_a_set(seed):
    random = np.random.default_rng(seed)
    for frame in run(random, islands(random, [], 8), "1", {}, collisions="reconnect").frames:
        shape = shapely.Polygon()
        for curve in sorted(frame.curves.values(), key=lambda each: -shapely.Polygon(each.points).area):
            ring = shapely.Polygon(curve.points)
            assert ring.is_valid
            assert shape.contains(ring) if curve.hole else shape.disjoint(ring)
            shape = shape.symmetric_difference(ring)
        assert frame.diagnostics()["area"] == pytest.approx(shape.area)
