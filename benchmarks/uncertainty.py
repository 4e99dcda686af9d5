"""Draws docs/uncertainty.png: the estimated error against the true one, for tests/support/known.py."""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
known = import_module("support.known")

figure = Figure(figsize=(5.2, 4.2), dpi=130, layout="constrained")
axes = figure.add_subplot(xscale="log", yscale="log", xlim=(5e-7, 0.3), ylim=(5e-7, 0.3))
axes.set(xlabel="true error, over the quantity's size", ylabel="estimated error, over its size")
span = np.array([1e-8, 1])
axes.fill_between(span, span / 3, 30 * span, color="0.93", label="from 1/3 to 30 times")
axes.plot(span, span, color="0.6", linewidth=0.8, label="equal")
points: dict[bool, list] = {False: [], True: []}
for problem in known.PROBLEMS.values():
    result, errors = problem()
    for name, error in errors.items():
        pair = np.array([error, result.uncertainty[name]]) / known.size_of(result, name)
        points[bool(result.warnings)].append(pair)
axes.plot(*np.transpose(points[False]), "o", ms=4.5, color="#1f6fb2", label="the run is silent")
axes.plot(*np.transpose(points[True]), "^", ms=5.5, color="#d9730d", label="the run warns")
axes.legend(loc="lower right", frameon=False)
axes.spines[["top", "right"]].set_visible(False)
figure.savefig(ROOT / "docs/uncertainty.png")
