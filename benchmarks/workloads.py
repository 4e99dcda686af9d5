"""Whole runs that people bring. This file uses only the public API, so that a release can run it too.

    python benchmarks/workloads.py NAME COUNT

It compiles on a small run, and prints the best of some large ones as JSON.
"""

import json
import re
import sys
import warnings
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

import curvefem as cf

PATIENCE, ROUNDS = 3, 5  # seconds after which no further round begins, and the most rounds
OPTIONS = {"frames": 1, "check": False, "engine": "compiled"}


def _on_a_grid(curves: list[cf.Curve], spacing: float) -> list[cf.Curve]:
    places = spacing * np.column_stack(np.divmod(np.arange(len(curves)), int(len(curves) ** 0.5)))
    return [cf.Curve(curve.points + place) for curve, place in zip(curves, places, strict=True)]


def ripening(count: int):
    """Circles that share their area, until half are gone."""
    circles = _on_a_grid([cf.circle(r, 64) for r in np.random.default_rng(0).uniform(0.5, 1.5, count)], 6)
    model = cf.Model(cf.motion(keep_area="total"), parameters={"half": count // 2})
    return partial(cf.run, model, circles, end=20, remesh=True, stop="curve_count <= half", **OPTIONS)


def bubbles(count: int, keep_area: bool = True):
    """Voronoi cells that relax."""
    model = cf.Model(cf.motion(keep_area=keep_area))
    return partial(cf.run, model, cf.voronoi(count, 1), end=1 / count, tolerance=1e-3, remesh=True, **OPTIONS)


def cells(count: int, push: str = "exp(-gap/0.1)"):
    """Ellipses of 64 nodes under the paper's model, which push each other away."""
    model = cf.Model(cf.motion(forcing=f"2*c - 1 - {push}"), cf.field("c"))
    curves = _on_a_grid(count * [cf.ellipse(1.5, 1, 64)], 3.5)
    return partial(cf.run, model, curves, initial={"c": 1}, end=0.2, step=1e-3, **OPTIONS)


def grains(count: int, fields: str = "", tolerance: float = 1e-3, frames: int = 1):
    """Voronoi grains, until half are gone."""
    model = cf.Model(cf.motion(), *map(cf.field, fields), parameters={"half": count // 2})
    options = OPTIONS | {"end": 4 / count, "tolerance": tolerance, "remesh": True, "frames": frames}
    initial = dict.fromkeys(fields, "1 + x")
    return partial(
        cf.run, model, cf.voronoi(count, 1), initial=initial, stop="region_count <= half", **options
    )


def pseudopods(_: int):
    settings = {"curve.remesh": True, "time.step": 1, "output.frames": 10, "time.check": False}
    case = Path(__file__).resolve().parents[1] / "examples/pseudopods.toml"
    return partial(cf.run_case, case, settings=settings, engine="compiled")


WORKLOADS = {each.__name__: each for each in (ripening, bubbles, cells, grains, pseudopods)} | {
    "bubbles without keep_area": partial(bubbles, keep_area=False),
    "cells without gap": partial(cells, push="0"),
    "grains with a field": partial(grains, fields="c"),
}


def measure(name: str, count: int) -> dict[str, float]:
    WORKLOADS[name](9)()
    run, rounds = WORKLOADS[name](count), []
    while len(rounds) < ROUNDS and sum(seconds for seconds, _ in rounds) < PATIENCE:
        started, result = perf_counter(), run()
        rounds.append((perf_counter() - started, result.stepping_seconds))
        assert result.status in ("finished", "stopped")
    seconds, stepping = np.min(rounds, axis=0)
    memory = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3
    return {"seconds": seconds, "stepping": stepping, "steps": result.steps, "memory": memory}


if __name__ == "__main__":
    warnings.simplefilter("ignore", cf.CurvefemWarning)
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]))))
