"""The workloads, on this code and on the last release. Each runs in a process of its own."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from pathlib import Path

from timing import row, table

ROOT, RELEASE = Path(__file__).resolve().parents[1], "d11a6d4"
ROUNDS, PATIENCE = 3, 20  # a workload that takes more seconds has one round
Workload = tuple[str, int]


def _best(workloads: Iterable[Workload], codes: list[Path]) -> list[dict[Workload, dict[str, float]]]:
    """For each code, the least of each measure. They take turns."""
    found: list[dict] = [{} for _ in codes]
    for name, count in ROUNDS * [*workloads]:
        for code, best in zip(codes, found, strict=True):
            if (known := best.get((name, count), {})).get("seconds", 0) < PATIENCE:
                command = [sys.executable, ROOT / "benchmarks/workloads.py", name, str(count)]
                new = json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(code)}))
                new["step"] = new["stepping"] / new["steps"]
                best[name, count] = {key: min(value, known.get(key, value)) for key, value in new.items()}
    return found


def whole_runs() -> None:
    ripening, pseudopods, grains = ("ripening", 200), ("pseudopods", 1), ("grains", 200)
    bubbles, free = ("bubbles", 200), ("bubbles without keep_area", 200)
    cells, blind, solute = ("cells", 196), ("cells without gap", 196), ("grains with a field", 200)
    workloads = [ripening, bubbles, free, cells, blind, grains, solute, pseudopods]
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        subprocess.run(["git", "archive", "-o", archive, RELEASE, "curvefem"], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        new, old = _best(workloads, [ROOT, Path(folder)])
    table("Workload", "Seconds", "Steps", "ms per step", "The release: seconds", "Steps", "ms per step")
    for each in workloads:
        measures = [
            (f"{x['seconds']:.3g}", f"{x['steps']:,}", f"{1e3 * x['step']:.2g}")
            for x in (new[each], old[each])
        ]
        row(each[0], *measures[0], *measures[1])
    table("Ratio", "Now", "The release")
    for title, (one, key), (other, other_key) in [
        ("A step of the bubbles, with and without `keep_area`", (bubbles, "step"), (free, "step")),
        ("A step of the cells, with and without `gap`", (cells, "step"), (blind, "step")),
        ("The steps of the grains, with and without a field", (solute, "steps"), (grains, "steps")),
        (
            "The whole call of the pseudopods, and its steps",
            (pseudopods, "seconds"),
            (pseudopods, "stepping"),
        ),
    ]:
        row(title, *(f"{each[one][key] / each[other][other_key]:.1f}" for each in (new, old)))


def ten_times() -> None:
    table("Workload", "Count", "Seconds", "MB", "Ten times as many: seconds", "MB", "Ratio of the times")
    for name, count in ("ripening", 200), ("bubbles", 200), ("cells", 196), ("grains", 200), ("grains", 2000):
        few, many = _best([(name, count), (name, 10 * count)], [ROOT])[0].values()
        measures = [
            text for each in (few, many) for text in (f"{each['seconds']:.3g}", f"{each['memory']:,.0f}")
        ]
        row(name, f"{count:,}", *measures, f"{many['seconds'] / few['seconds']:.1f}")
