"""What the sections of the benchmark share: timing, and Markdown tables."""

import shutil
import subprocess
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
import peers

import curvefem as cf

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
DELTA = 1e-4
HAS_C = shutil.which("cc") is not None


def table(*header: str) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def agree(name: str, found: tuple, expected: tuple, tolerance: float = 1e-9) -> float:
    difference = max(np.abs(a - b).max() for a, b in zip(found[1:], expected[1:], strict=True))
    if not difference < tolerance:
        sys.exit(f"{name} differs by {difference:.1e}")
    return difference


def ours(
    engine: str, nodes: int, steps: int, delta: float, model: cf.Model | None = None, order: int = 1
) -> tuple:
    """The problem of the peers, with their signature."""
    points, c = peers.initial(nodes)
    model = model or cf.Model(cf.motion(forcing=peers.forcing), cf.field("c"))
    initial = dict.fromkeys(model.fields, c)
    options = {"end": steps * delta, "step": delta, "order": order, "frames": 1, "engine": engine}
    result = cf.run(model, cf.Curve(points), initial=initial, check=False, **options)
    return result.stepping_seconds, result.curve.points, result.fields["c"]


def best_per_step(rivals: dict, nodes: int, rounds: int = 5) -> dict[str, float]:
    """`rivals` maps each name to a function and its number of steps."""
    times = [
        {name: run(nodes, steps, DELTA)[0] / steps for name, (run, steps) in rivals.items()}
        for _ in range(rounds)
    ]
    return {name: min(each[name] for each in times) for name in rivals}


def command(*arguments: object) -> float:
    started = perf_counter()
    subprocess.run([sys.executable, "-m", "curvefem", *map(str, arguments)], check=True, capture_output=True)
    return perf_counter() - started
