"""Known faults, each as the test that passes once it is mended."""

import pytest

import curvefem as cf

pytestmark = [pytest.mark.xfail(strict=True), pytest.mark.filterwarnings("ignore::curvefem.CurvefemWarning")]


def test_a_stop_on_the_speed_waits_for_the_first_step():
    result = cf.run(
        cf.Model(cf.motion()), cf.circle(1, 32), end=2e-4, step=1e-4, stop="max(abs(speed)) < 0.1"
    )
    assert result.status == "finished"


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (cf.Model(cf.motion(), cf.field("c"), normal="left"), {}, "normal has no effect"),
        (cf.Model(cf.field("c")), {"min_edge": 0.1}, "min_edge has no effect"),
        (cf.Model(cf.field("c", reaction=lambda c, t=0: t * c)), {}, "keeps that default"),
    ],
)
def test_further_settings_without_effect(model, options, cause):
    (warning,) = cf.run(model, cf.circle(1, 32), initial={"c": 1}, end=2e-4, step=1e-4, **options).warnings
    assert cause in warning


def test_the_order_of_the_distance_on_levels_that_are_close():
    model = cf.Model(cf.motion())
    found = cf.converge(
        model, lambda nodes: cf.ellipse(1.3, 1, nodes), nodes=[32, 40, 100], step=0.01, end=0.1
    )
    assert found.rows[1]["eoc"]["distance"] == pytest.approx(2, abs=0.1)
