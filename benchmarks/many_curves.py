"""Many curves beside one with as many nodes, and how time and memory grow with their number."""

import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import process_time

import numpy as np
from timing import row, table

import curvefem as cf

NODES = 64
MODELS = {
    "Nothing": ({}, {"step": 1e-3}),
    "`gap`": ({"forcing": "2*c - 1 - exp(-gap/0.1)"}, {"step": 1e-3}),
    "Collisions, with remeshing": ({"collisions": "reconnect"}, {"remesh": True, "tolerance": 1e-3}),
}


def _cells(count: int) -> list[cf.Curve]:
    places = 3.5 * np.column_stack(np.divmod(np.arange(count), int(count**0.5)))
    return [cf.Curve(cf.ellipse(1.5, 1, NODES).points + each) for each in places]


def _run(curves, motion, **options):
    model = cf.Model(cf.motion(**{"forcing": "2*c - 1"} | motion), cf.field("c"))
    return cf.run(model, curves, initial={"c": 1}, frames=1, engine="compiled", check=False, **options)


def _whole_run(name: str, count: int) -> tuple[float, float]:
    motion, options = MODELS[name]
    _run(_cells(2), motion, end=0.01, **options)
    started = process_time()
    _run(_cells(count), motion, end=0.1, **options)
    return process_time() - started, int(
        re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    ) / 1e3


def many_curves() -> None:
    table("µs per step", "One curve of 32,000 nodes", "500 curves of 64", "Ratio")
    for name, options in {
        "Fixed, first order": {},
        "Fixed, second order": {"order": 2},
        "Chosen": {"tolerance": 1e-4},
    }.items():
        rivals = cf.ellipse(1.5, 1, 500 * NODES), _cells(500)
        runs = [[_run(each, {}, end=0.01, step=1e-4, **options) for each in rivals] for _ in range(3)]
        one, many = np.min([[run.stepping_seconds / run.steps for run in each] for each in runs], axis=0)
        row(name, f"{1e6 * one:.0f}", f"{1e6 * many:.0f}", f"{many / one:.1f}")
    table("Coupled by", "200 curves", "2,000 curves", "Ratio of the times", "Of the memory")
    for name in MODELS:
        found = []
        for count in (200, 2000):
            with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
                found.append(pool.submit(_whole_run, name, count).result())
        cells = [f"{seconds:.2g} s, {memory:.0f} MB" for seconds, memory in found]
        row(name, *cells, *(f"{ratio:.1f}" for ratio in np.divide(found[1], found[0])))
