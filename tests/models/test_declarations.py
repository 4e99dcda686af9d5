"""A user's equation declares what it needs as the built-in ones do, and gets the same."""

import numpy as np
import pytest
from skfem import BilinearForm
from support.known import RING, run

import curvefem as cf
from curvefem.forms import d, length_element, lumped

MASS = lumped(BilinearForm(lambda c, v, w: c * v * length_element(w.u)))
DIFFUSION = BilinearForm(lambda c, v, w: d(c) * d(v) / length_element(w.u))


def own(**declarations):
    return cf.Model(cf.Equation("c", mass=MASS, stiffness=DIFFUSION, conserved=True, **declarations))


def test_a_positive_unknown_ends_the_run_where_it_is_driven_below_zero():
    result = run(own(source=-2, positive=True), RING, initial={"c": 1}, end=1)
    assert (result.status, result.time) == ("diverged", pytest.approx(0.5, rel=1e-3))
    assert "declared positive" in result.message


def test_a_coefficient_that_must_not_be_negative_is_named():
    result = run(own(source=1, nonnegative={"the room": "2 - c"}), RING, initial={"c": 1}, end=2)
    assert (result.status, result.time) == ("diverged", pytest.approx(1, rel=1e-3))
    assert "the room turns negative" in result.message


def test_a_reaction_can_be_made_implicit():
    model = own(source="1e9*(2 - c)", reacts=True)
    result = run(model, RING, initial={"c": 1}, end=1, step=0.1, reactions="implicit")
    assert result.fields["c"] == pytest.approx(np.full(32, 2.0))
