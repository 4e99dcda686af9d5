"""What a global unknown, measured data and noise add to a step."""

import numpy as np
from features import timed_run
from timing import row, table

import curvefem as cf


def _model(forcing="2*c - 1", reaction="1 - c", noise=0.0, jitter=0.0, pool=False):
    x = np.linspace(-4, 4, 512)
    data = {"signal": cf.Grid(1 + np.sin(x) * np.cos(x[:, None]) / 10, origin=-4, spacing=x[1] - x[0])}
    return cf.Model(
        cf.motion(forcing=forcing, noise=jitter),
        cf.field("c", reaction=reaction, noise=noise),
        *[cf.ode("pool", rate="-integral(pool - c)/area")] * pool,
        parameters=data if "signal" in forcing else {},
    )


def extensions() -> None:
    models = {
        "The paper's model with a reaction": _model(),
        "With a pool that the field exchanges with": _model(reaction="pool - c", pool=True),
        "With an image of 512 × 512 pixels in the forcing": _model(forcing="2*c - signal(x, y)"),
        "With noise in the field": _model(noise="0.1*c"),
        "With noise in the normal speed": _model(jitter=0.01),
    }
    runs = [[timed_run(model) for model in models.values()] for _ in range(9)]
    times = np.min([[run.stepping_seconds / run.steps for run in each] for each in runs], axis=0)
    table("Compiled, N = 1024", "µs", "Ratio")
    for name, time in zip(models, times, strict=True):
        row(name, f"{1e6 * time:.1f}", f"{time / times[0]:.2f}")
