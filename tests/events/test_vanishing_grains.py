"""Which sides a shrinking grain loses decides what is left."""

import re

import pytest

import curvefem as cf
from curvefem.simulation import uncertainty


def grown(seed, tolerance, check):
    model, grains = cf.Model(cf.motion()), cf.voronoi(30, seed)
    return cf.run(model, grains, end=0.03, remesh=True, tolerance=tolerance, frames=10, check=check)


@pytest.mark.parametrize("seed", [1, *(pytest.param(each, marks=pytest.mark.slow) for each in (12, 13, 15))])
def test_coarse_steps_find_the_topology_of_steps_that_resolve_each_swap(seed):
    coarse, fine = (grown(seed, tolerance, check=False).diagnostics for tolerance in (1e-3, 2e-5))
    assert coarse["length"][-1] == pytest.approx(fine["length"][-1], rel=0.01)
    assert coarse["region_count"][-1] == fine["region_count"][-1]


@pytest.mark.slow
def test_a_close_call_is_warned_of_and_the_advice_settles_it():
    """With this seed, a grain loses two sides at nearly the same time."""
    with pytest.warns(cf.CurvefemWarning, match="the area of a region is likely off") as given:
        doubted = grown(37, 1e-3, check=True)
    settled = grown(37, float(re.findall(r"time.tolerance = (\S+)\.", str(given[0].message))[0]), check=True)
    assert settled.warnings == []
    gap = abs(doubted.diagnostics["length"][-1] - settled.diagnostics["length"][-1])
    assert 0.01 * settled.diagnostics["length"][-1] < gap < 3 * doubted.uncertainty["length"]
    assert doubted.uncertainty["region_count"] >= 1


@pytest.mark.slow
def test_many_grains_need_no_finer_twin(monkeypatch):
    factors, make = [], uncertainty.make_twin
    monkeypatch.setattr(uncertainty, "make_twin", lambda *given: (factors.append(given[2]), make(*given))[1])
    result = cf.run(
        cf.Model(cf.motion()), cf.voronoi(200, 2), end=0.007, remesh=True, tolerance=1e-3, frames=10
    )
    assert (result.warnings, factors) == ([], [3])
