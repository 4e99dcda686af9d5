"""Times curvefem beside its peers, checks that they agree, and prints the ratios as Markdown tables.

    python benchmarks/run.py [SECTION ...]

Each ratio compares times from this one run. Rivals take turns, and the best of several rounds counts.
"""

import os
import re
import runpy
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import peers
from beside_the_release import ten_times, whole_runs
from check import check
from extensions import extensions
from features import against_solve_ivp, features
from many_curves import many_curves
from networks import networks, topology
from timing import DELTA, EXAMPLES, HAS_C, agree, best_per_step, command, ours, row, table

import curvefem as cf
from curvefem.geometry.crossings import find_crossing
from curvefem.studies.paper import TABLES


def paper_model() -> None:
    slow = {"plain_skfem": peers.plain_skfem, "skfem": partial(ours, "skfem")}
    slow |= {"plain_ngsolve": peers.plain_ngsolve} if find_spec("ngsolve") else {}
    slow |= {"hand_numpy": peers.hand_numpy, "hand": partial(ours, "hand")}
    fast = ({"hand_c": peers.hand_c} if HAS_C else {}) | {"compiled": partial(ours, "compiled")}
    times = {}
    for nodes, steps in ((128, 100), (1024, 100), (16384, 10)):
        for name, run in (slow | fast).items():
            agree(name, run(nodes, steps, DELTA), peers.hand_numpy(nodes, steps, DELTA))
        rivals = {name: (run, steps) for name, run in slow.items()}
        times[nodes] = best_per_step(
            rivals | {name: (run, 10**7 // nodes) for name, run in fast.items()}, nodes
        )
    table("µs per step", *(f"N = {nodes}" for nodes in times))
    for name in slow | fast:
        row(f"`{name}`", *(f"{1e6 * each[name]:,.1f}" for each in times.values()))
    for a, b in (("plain_skfem", "skfem"), ("plain_skfem", "compiled"), ("compiled", "hand_c")):
        if b in slow | fast:
            row(f"**`{a}` / `{b}`**", *(f"**{each[a] / each[b]:,.2f}**" for each in times.values()))


def models() -> None:
    motions = {scheme: {"scheme": scheme} for scheme in ("dziuk", "deturck", "bgn")}
    motions |= {law: {"law": law} for law in ("surface-diffusion", "elastic")}
    motions["deturck, keep_area"] = {"scheme": "deturck", "keep_area": True}
    found = {
        name: cf.Model(cf.motion(forcing=peers.forcing, **o), cf.field("c")) for name, o in motions.items()
    }
    found["none"] = cf.Model(cf.field("c", reaction="c*(1 - c)"))
    for example in ("anisotropic", "cahn_hilliard"):
        change = runpy.run_path(str(EXAMPLES / f"{example}.py"))["model"]
        found[f"{example}.py"] = change(found["deturck"]).with_parameters(k=4, beta=0.05, epsilon=0.08)
    table("Model", "Order", "`compiled`, µs per step", "`skfem` / `compiled`", "Difference")
    for name, model in found.items():
        for order in (1, 2):
            slow, fast = (partial(ours, engine, model=model, order=order) for engine in ("skfem", "compiled"))
            difference = agree(name, fast(1024, 50, DELTA), slow(1024, 50, DELTA))
            times = best_per_step({"slow": (slow, 10), "fast": (fast, 1000)}, 1024, rounds=3)
            row(
                name,
                order,
                f"{1e6 * times['fast']:.0f}",
                f"{times['slow'] / times['fast']:.0f}",
                f"{difference:.0e}",
            )


def _large_run(nodes: int) -> tuple[float, float]:
    steps = 5 * 10**7 // nodes
    seconds = ours("compiled", nodes, steps, DELTA)[0]
    status = Path("/proc/self/status").read_text()  # getrusage would count the parent's memory too
    return seconds / steps, 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def scaling() -> None:
    def alone(nodes: int) -> tuple[float, float]:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            return pool.submit(_large_run, nodes).result()

    table("N", "ns per node and step", "Peak memory, MB", "`compiled` / `hand_c`")
    rounds = [{nodes: alone(nodes) for nodes in (10**5, 10**6)} for _ in range(7)]
    for nodes in rounds[0]:
        seconds, memory = min(each[nodes] for each in rounds)
        peer = min(peers.hand_c(nodes, 20, DELTA)[0] / 20 for _ in range(3)) if HAS_C else np.nan
        row(
            f"{nodes:,}",
            f"{1e9 * seconds / nodes:.1f}",
            f"{memory / 1e6:.0f}",
            f"{seconds / peer:.2f}",
        )


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "airfoil.csv"), peers.airfoil(), delimiter=",")
        airfoil = Path(folder, "airfoil.toml")
        airfoil.write_text(
            'curve = {file = "airfoil.csv", remesh = true}\nmotion.law = "surface-diffusion"\ntime.end = 0.02'
        )
        out = ["--out", Path(folder, "out"), "--overwrite"]
        one_step = ["run", EXAMPLES / "coupled.toml", "--set", "time.end=2e-3", *out]
        commands = {
            "One step of the paper's model on `skfem`": [*one_step, "--engine", "skfem"],
            "The same, compiled": [*one_step, "--engine", "compiled"],
            "An airfoil under surface diffusion, tolerance 10⁻⁴, 100 frames": ["run", airfoil, *out],
            "`curvefem --help`": ["--help"],
        }
        seconds = np.min([[command(*each) for each in commands.values()] for _ in range(7)], axis=0)
    table("Whole command", "Seconds", "Ratio to the first")
    for name, each in zip(commands, seconds, strict=True):
        row(name, f"{each:.2f}", f"{each / seconds[0]:.2f}")


def tables() -> None:
    if not HAS_C:
        return
    levels = [level for paper in TABLES.values() for level in paper.levels]
    peer = sum(peers.hand_c(nodes, round(1 / delta), delta)[0] for nodes, delta in levels)
    with tempfile.TemporaryDirectory() as folder:
        seconds = sum(command("paper", name, "--rows", 8, "--out", folder) for name in TABLES)
    table("Both tables, every row, with compiling", "`hand_c`, the bare steps", "Ratio")
    row(f"{seconds:.0f} s", f"{peer:.0f} s", f"{seconds / peer:.1f}")


def sweep() -> None:
    def seconds(jobs: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            settings = ["--set", "curve.nodes=1024", "--set", "time.step=4e-6", "--set", "output.frames=10"]
            vary = ["--vary", "parameters.k=1.5,1.6,1.7,1.8,1.9,2.0,2.1,2.2"]
            return command(
                "sweep", EXAMPLES / "coupled.toml", *settings, *vary, "--out", folder, "--jobs", jobs
            )

    one, two = np.min([(seconds(1), seconds(2)) for _ in range(2)], axis=0)
    table("Eight runs, one worker", "Two workers", "Ratio")
    row(f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}")


def reading() -> None:
    def seconds(file: Path) -> float:
        started = perf_counter()
        find_crossing(cf.read_curve(file))
        return perf_counter() - started

    with tempfile.TemporaryDirectory() as folder:
        files = {nodes: Path(folder, f"{nodes}.csv") for nodes in (10**5, 10**6)}
        for nodes, file in files.items():
            np.savetxt(file, cf.ellipse(1.5, 1, nodes).points, delimiter=",", header="x,y", comments="")
        small, large = np.min([[*map(seconds, files.values())] for _ in range(4)], axis=0)
    table("Reading a CSV and checking for crossings, 10⁵ points", "10⁶ points", "Ratio")
    row(f"{small:.2f} s", f"{large:.2f} s", f"{large / small:.1f}")


SECTIONS = {
    each.__name__: each
    for each in (
        paper_model,
        models,
        features,
        extensions,
        many_curves,
        networks,
        whole_runs,
        ten_times,
        topology,
        check,
        against_solve_ivp,
        scaling,
        start_up,
        tables,
        sweep,
        reading,
    )
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", cf.CurvefemWarning)  # the runs are timed, and their accuracy is not used
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"Unknown section {unknown.pop()}. The choices are: {', '.join(SECTIONS)}.")
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
