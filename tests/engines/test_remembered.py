"""A program is traced once, and never taken for that of another problem."""

import numpy as np
import pytest
from support.common import EXAMPLES

import curvefem as cf
from curvefem.cases.build import build
from curvefem.cases.case import Case
from curvefem.engines.compiled.program import Program
from curvefem.engines.compiled.remembered import remembered
from curvefem.setup.prepare import prepare
from curvefem.stepping.schedule import Schedule


def growth(rate, radius=1, **options):
    model = cf.Model(cf.motion(forcing="k", strength=0), parameters={"k": rate})
    return cf.run(model, cf.circle(radius), step=0.01, engine="compiled", check=False, **options)


def test_other_parameters_curves_and_ends_need_no_new_trace(monkeypatch):
    growth(1, end=0.1)
    monkeypatch.setattr(Program, "__init__", None)
    radii = np.hypot(*growth(3, radius=2, end=0.5).curve.points.T)
    assert radii == pytest.approx(2 + 3 * 0.5, rel=1e-3)


def _problem(curves, stop=None, seed=0, remesh=False, step=None, order=1, **motion):
    model = cf.Model(cf.motion(**motion))
    schedule = Schedule(0.01, step, remesh=remesh, order=order)
    return prepare(
        model, curves, {}, schedule, stop=stop and cf.forms.coefficient.Coefficient(stop), seed=seed
    )


@pytest.mark.slow
def test_problems_that_differ_in_one_thing_get_their_own_programs():
    ring, line = cf.circle(), cf.Curve([[0, 0], [1, 1], [2, 0]], closed=False)
    other = cf.Curve(ring.points + 5)
    shapes = [ring, line, [ring, other], [other, line], cf.voronoi(4), cf.circle(nodes=30_000)]
    options = [{"remesh": True}, {"step": 0.001}, {"step": 0.001, "order": 2}, {"stop": "t > 1"}]
    options += [{"forcing": 1}, {"forcing": 2}, {"forcing": "x"}, {"keep_area": True}, {"collisions": "stop"}]
    options += [{"noise": 1, "step": 0.001, "seed": seed} for seed in (1, 2)]
    problems = [_problem(each) for each in shapes] + [_problem(ring, **each) for each in options]
    for problem in 2 * problems:
        kept, fresh = remembered(problem, 4), Program(problem, 4)
        assert (kept.source, kept.inputs({}).tolist()) == (fresh.source, fresh.inputs({}).tolist())


@pytest.mark.parametrize("name", ["dewetting", "drops", "crowd", "solute_drag", "foam", "pseudopods"])
def test_a_trace_reads_only_what_the_key_holds(monkeypatch, name):
    problem = build(Case.from_python(EXAMPLES / f"{name}.toml", {}, None)).problem
    remembered(problem, 4)  # which fills what the problem caches
    read = set()

    def note(self, name):
        read.add(name)
        return object.__getattribute__(self, name)

    with monkeypatch.context() as patch:
        for each in problem.mesh, problem.schedule:
            patch.setattr(type(each), "__getattribute__", note)
        Program(problem, 4)
    of_the_shape = {
        "closed",
        "ends",
        "is_single",
        "is_one_line",
        "has_junctions",
        "regions",
        "nodes",
        "curves",
    }
    on_the_way = {"p", "starts", "column", "is_ring", "is_joined", "__class__"}
    assert read <= {*of_the_shape, *on_the_way, "tolerance", "remesh"}
