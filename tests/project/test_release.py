"""Programs of the releases keep their numbers.

These are the only tests whose expected values come from our own code, on the engine `skfem`. In tests/data,
release.json holds what `final_values` gave at the commit f9c254e, and release_3.json the runs of d11a6d4.
"""

import json

import numpy as np
import pytest
from support.common import ROOT, irregular
from support.released import MODELS, run_as_released

import curvefem as cf


def final_values(name, order, engine):
    model, curve = MODELS[name], irregular(3, nodes=9, clockwise=order == 2)
    initial = {
        field: f"1 + 0.{number + 2}*sin(theta + {number})" for number, field in enumerate(model.fields)
    }
    result = cf.run(model, curve, initial=initial, end=0.0045, step=1e-3, order=order, engine=engine)
    return np.column_stack([result.curve.points, *result.fields.values()])


@pytest.mark.filterwarnings("ignore::curvefem.CurvefemWarning")  # nine nodes are too few to be accurate
@pytest.mark.parametrize("engine", ["skfem", "compiled"])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("name", MODELS)
def test_the_numbers_of_the_release(name, order, engine):
    pinned = json.loads((ROOT / "tests/data/release.json").read_text())[f"{name}, order {order}"]
    assert final_values(name, order, engine) == pytest.approx(np.array(pinned), abs=1e-12)


PINNED = json.loads((ROOT / "tests/data/release_3.json").read_text())


@pytest.mark.parametrize("engine", ["skfem", pytest.param("compiled", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PINNED)
def test_the_numbers_of_lists_networks_and_seeds(name, engine):
    last = run_as_released(name, engine=engine).frames[-1]
    found = np.column_stack([last.geometry.points, last.values["c"]])
    assert found == pytest.approx(np.array(PINNED[name]), abs=1e-11)
