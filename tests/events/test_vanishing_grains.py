"""Which sides a shrinking grain loses decides what is left."""

import pytest

import curvefem as cf


def grown(seed, tolerance, check):
    model, grains = cf.Model(cf.motion()), cf.voronoi(30, seed)
    return cf.run(model, grains, end=0.03, remesh=True, tolerance=tolerance, frames=10, check=check)


@pytest.mark.parametrize("seed", [1, *(pytest.param(each, marks=pytest.mark.slow) for each in (12, 13, 15))])
def test_coarse_steps_find_the_topology_of_steps_that_resolve_each_swap(seed):
    coarse, fine = (grown(seed, tolerance, check=False).diagnostics for tolerance in (1e-3, 2e-5))
    assert coarse["length"][-1] == pytest.approx(fine["length"][-1], rel=0.01)
    assert coarse["region_count"][-1] == fine["region_count"][-1]
