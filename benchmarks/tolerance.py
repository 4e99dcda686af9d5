"""Draws docs/tolerance.png: the error at the end of three runs, against their tolerance.

python benchmarks/tolerance.py
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import curvefem as cf

TOLERANCES = np.logspace(-3, -6, 7)
NODES = 8192  # so many that the error in space does not show


def run(model, curve, tolerance, **options):
    return cf.run(model, curve, tolerance=tolerance, frames=1, engine="compiled", check=False, **options)


def radial(tolerance):
    """R′ = −1/R + 2c − 1 with c = 1/R."""
    model = cf.Model(cf.motion(forcing="2*c - 1"), cf.field("c"))
    result = run(model, cf.circle(1.25, NODES), tolerance, initial={"c": 0.8}, end=1)
    radius = solve_ivp(lambda _, r: 1 / r - 1, (0, 1), [1.25], rtol=1e-12, atol=1e-12).y[0, -1]
    return result.curve.length / (2 * np.pi * radius) - 1


def elastic(tolerance):
    """R = (1 + 2t)^¼."""
    result = run(cf.Model(cf.motion("elastic")), cf.circle(1, NODES), tolerance, end=2)
    return result.curve.length / (2 * np.pi * 5**0.25) - 1


def logistic(tolerance):
    """c′ = 1000 c (1 − c) from 10⁻⁸."""
    model = cf.Model(cf.field("c", reaction="1000*c*(1 - c)"))
    result = run(model, cf.circle(1, 3), tolerance, initial={"c": 1e-8}, end=0.02)
    return result.fields["c"][0] * (1 + (1e8 - 1) * np.exp(-20)) - 1


if __name__ == "__main__":
    figure = Figure(figsize=(5.6, 4), layout="constrained")
    axes = figure.subplots()
    axes.loglog(TOLERANCES, 10 * TOLERANCES, "--", color="0.4", linewidth=1, label="10 × tolerance")
    axes.loglog(TOLERANCES, TOLERANCES, ":", color="0.4", linewidth=1, label="tolerance")
    problems = {"logistic equation": logistic, "radial test": radial, "circle under elastic flow": elastic}
    for (name, error), marker in zip(problems.items(), "os^", strict=True):
        errors = np.abs([*map(error, TOLERANCES)])
        axes.loglog(TOLERANCES, errors, marker=marker, markersize=4, label=name)
        print(f"{name}: {(errors / TOLERANCES).round(2)} times the tolerance")
    axes.set(xlabel="tolerance", ylabel="relative error at the end of the run")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs/tolerance.png", dpi=150)
