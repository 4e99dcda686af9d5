"""Known faults, each as the test that passes once it is mended."""

import pytest

import curvefem as cf

pytestmark = [pytest.mark.xfail(strict=True), pytest.mark.filterwarnings("ignore::curvefem.CurvefemWarning")]


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (cf.Model(cf.motion(), cf.field("c"), normal="left"), {}, "normal has no effect"),
        (cf.Model(cf.field("c", reaction=lambda c, t=0: t * c)), {}, "keeps that default"),
    ],
)
def test_further_settings_without_effect(model, options, cause):
    (warning,) = cf.run(model, cf.circle(1, 32), initial={"c": 1}, end=2e-4, step=1e-4, **options).warnings
    assert cause in warning
