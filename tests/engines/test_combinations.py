"""Every combination of the main options agrees between the engines and the forms, or is refused."""

from itertools import product

import llvmlite.binding as llvm
import pytest
import tomli_w
from support.common import FORMS, by_length, gap

import curvefem as cf
from curvefem import native
from curvefem.cases import build as building
from curvefem.cases.case import Case

pytestmark = pytest.mark.slow
OPTIONS = {
    "form": ["curve", "list", "network"],
    "shape": ["closed", "open"],
    "law": ["none", "curvature", "surface-diffusion", "elastic"],
    "scheme": ["dziuk", "deturck", "bgn"],
    "reactions": ["explicit", "implicit"],
    "steps": ["fixed", "chosen"],
    "nodes": ["kept", "remeshed"],
}
STEP, TOLERANCE = 1e-4, 0.1


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    """Two steps show it all if the first is long and remeshing follows it."""
    monkeypatch.setattr("curvefem.stepping.problem.FIRST_STEP", 1)
    monkeypatch.setattr("curvefem.stepping.schedule.TOLERANCE", TOLERANCE)
    monkeypatch.setattr("curvefem.stepping.sizing.Sizing.steps_between_looks", 1)


@pytest.fixture(autouse=True)
def unoptimised(monkeypatch):
    """Only here is LLVM's optimisation off, which would double the time for all these programs."""
    machine = llvm.Target.create_target_machine
    monkeypatch.setattr(llvm.Target, "create_target_machine", lambda *a, **k: machine(*a, **k | {"opt": 0}))
    monkeypatch.setattr(llvm.ModulePassManager, "run", lambda *_: None)
    monkeypatch.setattr(native, "load", native.load.__wrapped__)  # and no other test gets this code


def case(shape, law, scheme, reactions, steps, nodes):
    """Remeshing has work: a moving curve has more nodes than it needs, and on a fixed one c roughens."""
    angle = "theta" if shape == "closed" else "pi*p"
    curve = {"x": f"1.2*cos({angle})", "y": f"sin({angle})", "closed": shape == "closed"}
    curve |= {"nodes": 7} if nodes == "kept" else {"nodes": 17 if law == "none" else 64, "remesh": True}
    motion = {"law": law, "scheme": scheme}
    if shape == "open" and law in ("curvature", "surface-diffusion"):
        motion["first"] = {"wall": "y", "angle": 85 if scheme == "deturck" else 90}
    field = {"initial": "2 + x", "reaction": "-c^2"}
    time = {"step": STEP, "end": STEP if nodes == "kept" else 2 * STEP, "reactions": reactions}
    time |= {"tolerance": TOLERANCE} if steps == "chosen" else {}
    if (law, steps, nodes) == ("none", "chosen", "remeshed"):
        field = {"initial": 10, "reaction": "400*sin(40*x) - c", "diffusivity": 0.01}
        time |= {"tolerance": 0.005, "end": 12 * STEP}
    return {"curve": curve, "motion": motion, "fields": {"c": field}, "time": time, "output": {"frames": 1}}


@pytest.mark.filterwarnings("ignore::curvefem.errors.CurvefemWarning")
@pytest.mark.parametrize(list(OPTIONS), list(product(*OPTIONS.values())))
def test_the_engines_agree(form, shape, law, scheme, reactions, steps, nodes, tmp_path, monkeypatch):
    path = tmp_path / "case.toml"
    path.write_text(tomli_w.dumps(case(shape, law, scheme, reactions, steps, nodes)))
    build_curves = building.build_curves

    def give_as(form):
        monkeypatch.setattr(building, "build_curves", lambda *a: FORMS[form](by_length(build_curves(*a))))

    give_as(form)
    if law in ("surface-diffusion", "elastic") and scheme != "bgn":
        with pytest.raises(cf.InputError, match=f"'{law}' uses the scheme 'bgn', not '{scheme}'"):
            cf.run_case(path)
        return
    if steps == "fixed" and nodes == "remeshed":  # is the combination with chosen steps
        schedule = building.build(Case.read(path)).problem.schedule
        assert (schedule.tolerance, schedule.step) == (TOLERANCE, STEP)
        return
    if law == "none" and scheme != "dziuk":  # is that with the first scheme
        assert "motion.scheme has no effect" in building.build(Case.read(path)).warnings[0]
        return
    compiled = cf.run_case(path, engine="compiled")
    give_as("curve")
    assembled = cf.run_case(path, engine="skfem")
    assert compiled.status == assembled.status == "finished"
    assert compiled.steps == assembled.steps
    assert gap(compiled, assembled) < 1e-11
    assert (compiled.curve.nodes != compiled.frames[0].curve.nodes) == (nodes == "remeshed")
