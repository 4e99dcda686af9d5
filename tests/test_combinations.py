"""Every combination of the main options agrees between the engines, or is refused with a reason."""

from functools import cache
from itertools import product

import llvmlite.binding as llvm
import pytest
import tomli_w
from conftest import gap

import curvefem as cf
from curvefem.engines.compiled import native

OPTIONS = {
    "shape": ["closed", "open"],
    "law": ["none", "curvature", "surface-diffusion", "elastic"],
    "scheme": ["dziuk", "deturck", "bgn"],
    "reactions": ["explicit", "implicit"],
    "steps": ["fixed", "chosen"],
    "nodes": ["kept", "remeshed"],
}
STEP, TOLERANCE = 1e-4, 0.02
_load = cache(native.load.__wrapped__)


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    """Two steps show it all if the first is long and remeshing follows it. Optimising would not repay."""
    monkeypatch.setattr("curvefem.stepping.problem.FIRST_STEP", 1)
    monkeypatch.setattr("curvefem.stepping.schedule.TOLERANCE", TOLERANCE)
    monkeypatch.setattr("curvefem.simulation.loop.steps_between_checks", lambda tolerance: 1)
    machine = llvm.Target.create_target_machine
    monkeypatch.setattr(llvm.Target, "create_target_machine", lambda *a, **k: machine(*a, **k | {"opt": 0}))
    monkeypatch.setattr(llvm.ModulePassManager, "run", lambda *_: None)
    monkeypatch.setattr(native, "load", _load)


def case(shape, law, scheme, reactions, steps, nodes):
    """Remeshing has work: a moving curve has more nodes than it needs, and on a fixed one c roughens."""
    angle = "theta" if shape == "closed" else "pi*p"
    curve = {"x": f"1.2*cos({angle})", "y": f"sin({angle})", "closed": shape == "closed"}
    curve |= {"nodes": 7} if nodes == "kept" else {"nodes": 17 if law == "none" else 48, "remesh": True}
    motion = {"law": law, "scheme": scheme}
    if shape == "open" and law in ("curvature", "surface-diffusion"):
        motion["first"] = {"wall": "y", "angle": 90 if scheme == "dziuk" else 80}
    field = {"initial": "2 + x", "reaction": "-c^2"}
    if law == "none":
        field = {"initial": "10 + 0.3*sin(7*x)", "reaction": "1500*(c - 10) - c^2"}
    time = {"step": STEP, "end": 2 * STEP, "reactions": reactions}
    time |= {"tolerance": TOLERANCE} if steps == "chosen" else {}
    return {"curve": curve, "motion": motion, "fields": {"c": field}, "time": time, "output": {"frames": 1}}


@pytest.mark.filterwarnings("ignore::curvefem.errors.CurvefemWarning")
@pytest.mark.parametrize(list(OPTIONS), list(product(*OPTIONS.values())))
def test_the_engines_agree(shape, law, scheme, reactions, steps, nodes, tmp_path):
    path = tmp_path / "case.toml"
    path.write_text(tomli_w.dumps(case(shape, law, scheme, reactions, steps, nodes)))
    if law in ("surface-diffusion", "elastic") and scheme != "bgn":
        with pytest.raises(cf.InputError, match=f"'{law}' uses the scheme 'bgn', not '{scheme}'"):
            cf.run_case(path)
        return
    compiled, assembled = (cf.run_case(path, engine=engine) for engine in ("compiled", "skfem"))
    assert compiled.status == assembled.status == "finished"
    assert compiled.steps == assembled.steps
    assert gap(compiled, assembled) < 1e-11
    assert (compiled.curve.nodes != compiled.frames[0].curve.nodes) == (nodes == "remeshed")
