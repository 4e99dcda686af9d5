"""Many curves beside one with as many nodes."""

import numpy as np
from timing import row, table

import curvefem as cf

NODES = 64


def _cells(count: int) -> list[cf.Curve]:
    places = 3.5 * np.column_stack(np.divmod(np.arange(count), int(count**0.5)))
    return [cf.Curve(cf.ellipse(1.5, 1, NODES).points + each) for each in places]


def _run(curves, **options):
    model = cf.Model(cf.motion(forcing="2*c - 1"), cf.field("c"))
    return cf.run(model, curves, initial={"c": 1}, frames=1, engine="compiled", check=False, **options)


def many_curves() -> None:
    table("µs per step", "One curve of 32,000 nodes", "500 curves of 64", "Ratio")
    for name, options in {
        "Fixed, first order": {},
        "Fixed, second order": {"order": 2},
        "Chosen": {"tolerance": 1e-4},
    }.items():
        rivals = cf.ellipse(1.5, 1, 500 * NODES), _cells(500)
        runs = [[_run(each, end=0.01, step=1e-4, **options) for each in rivals] for _ in range(3)]
        one, many = np.min([[run.stepping_seconds / run.steps for run in each] for each in runs], axis=0)
        row(name, f"{1e6 * one:.0f}", f"{1e6 * many:.0f}", f"{many / one:.1f}")
