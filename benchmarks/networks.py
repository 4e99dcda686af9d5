"""Grain growth until half the grains are gone: beside Surface Evolver.

The error is the median of that in von Neumann's law dA/dt = (π/3)(n − 6), over π/3, for grains that keep
their n sides between two looks. Evolver's grains fill the unit torus, and ours the unit square, where those
at the wall do not count.
"""

import os
import shutil
import subprocess
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
from scipy.spatial import Voronoi
from timing import row, table
from workloads import grains

import curvefem as cf

SEED, TOLERANCES = 1, (1e-3, 2e-3)
WINDOW = 0.02  # between two looks, times the first mean area. That is 20 of Evolver's steps
# Evolver's settings are the best of those tried that complete. Finer ones blew up, or took minutes.
COMMANDS = """quiet on
effective_area on
while max(edge, length) > autochop_length do refine edge where length > autochop_length
at_start := facet_count
report := {{ printf "\\nT %.10g\\n", total_time;
  foreach facet ff do {{ px := 0; py := 0; ar := 0; ns := 0;
    foreach ff.edge ee do {{
      ar += (px*ee.y - py*ee.x)/2; px += ee.x; py += ee.y; ns += (ee.vertex[1].valence > 2) }};
    printf "G %d %.14g %d\\n", ff.id, ar, ns }} }}
while facet_count > at_start/2 and total_time < {limit} do {{ g 4; if {reports} then report }}
q
q
"""


def _median_error(times: list[float], looks: list[dict]) -> float:
    """Each look maps grains to their areas and sides. Five make a window. The first two do not count."""
    misses = [
        (looks[k + 5][grain][0] - area) / (times[k + 5] - times[k]) / (np.pi / 3) - (sides - 6)
        for k in range(10, len(times) - 5, 5)
        for grain, (area, sides) in looks[k].items()
        if all(grain in look and look[grain][1] == sides for look in looks[k : k + 6])
    ]
    return float(np.median(np.abs(misses)))


def _datafile(count: int) -> str:
    seeds = np.random.default_rng(SEED).random((count, 2))
    cells = Voronoi(np.concatenate([seeds + np.array([i, j]) for i in (0, -1, 1) for j in (0, -1, 1)]))
    owners, numbers, edges, faces = defaultdict(list), {}, {}, []
    for point, region in enumerate(cells.point_region):
        for vertex in cells.regions[region]:
            owners[vertex].append(point % count)
    for seed, region in zip(seeds, cells.point_region, strict=False):
        corners, face = [], []
        for vertex in sorted(
            cells.regions[region], key=lambda v: np.angle((cells.vertices[v] - seed) @ [1, 1j])
        ):
            wrap, place = np.divmod(cells.vertices[vertex], 1)
            corners.append(
                (numbers.setdefault(tuple(sorted(owners[vertex])), (len(numbers) + 1, place))[0], wrap)
            )
        for (a, wrap_a), (b, wrap_b) in zip(corners, corners[1:] + corners[:1], strict=True):
            forth, back = (a, b, *(wrap_b - wrap_a)), (b, a, *(wrap_a - wrap_b))
            face.append(-edges[back] if back in edges else edges.setdefault(forth, len(edges) + 1))
        faces.append(" ".join(map(str, face)))
    sign = {0: "*", 1: "+", -1: "-"}
    lines = ["STRING\nSPACE_DIMENSION 2\nTORUS\nPERIODS\n1 0\n0 1\nautopop\narea_normalization"]
    lines += [f"autochop {0.212 * count**-0.5}", f"scale {WINDOW / 20 / count} fixed"]
    lines += ["VERTICES", *(f"{k} {x:.17g} {y:.17g}" for k, (x, y) in numbers.values())]
    lines += ["EDGES", *(f"{k} {a} {b} {sign[i]} {sign[j]}" for (a, b, i, j), k in edges.items())]
    lines += ["FACES", *(f"{k} {face}" for k, face in enumerate(faces, 1))]
    return "\n".join([*lines, "BODIES", *(f"{k} {k}" for k in range(1, count + 1)), ""])


def _evolver(count: int, reports: bool) -> tuple[float, str]:
    """Its processor time, and what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "grains.fe")).write_text(_datafile(count))
        commands, started = COMMANDS.format(reports=int(reports), limit=4 / count), os.times()
        done = subprocess.run(["evolver", path], input=commands, capture_output=True, text=True, timeout=600)
    return sum(os.times()[2:4]) - sum(started[2:4]), done.stdout


def _evolvers_error(count: int) -> float:
    times, looks = [], []
    for words in map(str.split, _evolver(count, reports=True)[1].splitlines()):
        if words[:1] == ["T"]:
            times.append(float(words[1]))
            looks.append({})
        if words[:1] == ["G"]:
            looks[-1][words[1]] = float(words[2]), float(words[3])
    return _median_error(times, looks)


def _halve(count: int, tolerance: float = TOLERANCES[0], frames: int = 1) -> tuple[float, cf.Result]:
    """The processor time of the whole run, and its result."""
    run = grains(count, tolerance=tolerance, frames=frames)
    started, result = process_time(), run()
    assert (result.status, result.warnings) == ("stopped", [])
    return process_time() - started, result


def _our_error(count: int, tolerance: float) -> float:
    """Frames shorten steps. So there is one in each window, and it stands for all five looks."""
    frames, looks = _halve(count, tolerance, round(4 / WINDOW))[1].frames, []
    for frame in frames:
        regions = frame.geometry.regions
        columns = [regions[name][regions["wall_length"] == 0] for name in ("region", "area", "sides")]
        looks += 5 * [{grain: (area, sides) for grain, area, sides in zip(*columns, strict=True)}]
    return _median_error(np.repeat([frame.time for frame in frames], 5).tolist(), looks)


def networks() -> None:
    names = {f"curvefem, tolerance {each:g}": each for each in TOLERANCES}
    errors = {name: _our_error(200, each) for name, each in names.items()}  # these runs also compile
    rivals = [partial(_halve, 200, each) for each in TOLERANCES]
    if shutil.which("evolver"):
        errors["Surface Evolver"] = _evolvers_error(200)
        rivals.append(partial(_evolver, 200, reports=False))
    seconds = np.min([[run()[0] for run in rivals] for _ in range(5)], axis=0)
    table("200 grains until half are gone", "Seconds", "Median error in von Neumann's law")
    for (name, error), time in zip(errors.items(), seconds, strict=True):
        row(name, f"{time:.2f}", f"{error:.4f}")


def _grown(seed: int, tolerance: float, check: bool) -> cf.Result:
    options = {"end": 0.03, "tolerance": tolerance, "remesh": True, "frames": 10, "engine": "compiled"}
    return cf.run(cf.Model(cf.motion()), cf.voronoi(30, seed), check=check, **options)


def topology() -> None:
    """How often 30 grains end with a wrong length, and whether they say so. It takes a quarter of an hour."""
    errors, warned = np.zeros(100), np.zeros(100, bool)
    for k in range(100):
        coarse, fine = _grown(k + 1, 1e-3, check=True), _grown(k + 1, 1e-5, check=False)
        errors[k] = abs(coarse.diagnostics["length"][-1] / fine.diagnostics["length"][-1] - 1)
        warned[k] = bool(coarse.warnings)
    table("Of 100 seeds, runs that warn", "Over 1% off", "Largest error without a warning", "Median error")
    row(warned.sum(), (errors > 0.01).sum(), f"{errors[~warned].max():.2%}", f"{np.median(errors):.2%}")
