"""The experiments of Pozzi and Stinner (arXiv:1510.06173), beside the numbers that the paper prints."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..geometry.curve import circle
from ..models.fields import field
from ..models.model import Model
from ..models.motion import motion
from ..results.result import Result
from ..setup.prepare import prepare
from ..simulation.job import Job
from ..stepping.schedule import Schedule
from .convergence import converge
from .tables import aligned, order_text, write_csv

OSCILLATING = {
    "x": "(1 + sin(2*pi*t)/2) * cos(2*pi*p)",
    "y": "(1 - sin(2*pi*t)/2) * sin(2*pi*p)",
    "c": "t*cos(8*pi*p) + (1 - t)*sin(6*pi*p)",
}
ERRORS = ("E1", "E2", "E3", "E4", "E5")


class Table(NamedTuple):
    """Column k is printed times 10**scales[k]. An entry agrees if it is within one unit of its last printed
    digit, or within the column's relative tolerance.
    """

    title: str
    levels: list[tuple[int, float]]
    scales: tuple[int, ...]
    tolerances: tuple[float, ...]
    printed: str
    default_rows: int


TABLES = {
    "table1": Table(
        "Table 1: the oscillating solution, step = 1/nodes^2",
        [(nodes, 1 / nodes**2) for nodes in (21, 61, 121, 241, 401, 701, 1101)],
        (1, 2, 0, 2, 0),
        (0, 0, 0, 0.008, 0.002),
        """1.2912950  2.08142  1.15896  8.047392  25.488
           0.0228319  0.17548  0.04038  0.133915  2.3531
           0.0015801  0.04280  0.00637  0.009039  0.5707
           0.0001023  0.01066  0.00135  0.000581  0.1420
           0.0000134  0.00384  0.00047  0.000076  0.0511
           0.0000014  0.00126  0.00015  0.000008  0.0167
           0.0000002  0.00051  0.00006  0.000001  0.0068""",
        default_rows=6,
    ),
    "table2": Table(
        "Table 2: the oscillating solution, 2001 nodes",
        [(2001, 0.02 / 2**m) for m in range(8)],
        (1, 2, 0, 1, -1),
        (0, 0, 0, 0, 0),
        """1.23630  1.60499  1.32017  1.03219  1.08707
           0.45345  0.42590  0.46027  0.33786  0.38561
           0.14034  0.11195  0.14138  0.09858  0.11754
           0.03979  0.02900  0.04043  0.02689  0.03303
           0.01069  0.00746  0.01099  0.00705  0.00895
           0.00278  0.00196  0.00290  0.00181  0.00247
           0.00071  0.00057  0.00076  0.00046  0.00078
           0.00018  0.00022  0.00021  0.00012  0.00035""",
        default_rows=8,
    ),
}
RADIAL_NODES = (10, 20, 40, 80)
RADIAL_AT_ONE = {
    40: 1.1035180608,
    80: 1.1055248510,
}  # from an independent implementation; the paper has a plot


@dataclass(frozen=True)
class Report:
    """Each row has the key `agrees`."""

    text: str
    rows: list[dict[str, Any]]


def _verdict(agrees: bool) -> str:
    return "agrees" if agrees else "DIFFERS"


def table(name: str, rows: int | None, out: Path, engine: str, executor: Executor | None) -> Report:
    paper = TABLES[name]
    nodes, steps = zip(*paper.levels[: rows or paper.default_rows], strict=True)
    model = Model(motion(forcing="2*c"), field("c"), normal="left")
    options: dict[str, Any] = {
        "quadrature": "paper",
        "engine": engine,
        "executor": executor,
        "progress": True,
    }
    computed = converge(model, exact=OSCILLATING, nodes=nodes, step=steps, end=1, **options).rows

    lines, entries = [["nodes", "step", "error", "computed", "printed", "deviation", "eoc", ""]], []
    for row, line in zip(computed, paper.printed.splitlines(), strict=False):
        row |= {"printed": {}, "agrees": True}
        for error, text, scale, tolerance in zip(
            ERRORS, line.split(), paper.scales, paper.tolerances, strict=True
        ):
            digits, found, eoc = len(text.partition(".")[2]), row["errors"][error], row["eoc"][error]
            printed = row["printed"][error] = float(Decimal(text).scaleb(-scale))
            agrees = abs(found - printed) <= max(10.0 ** (-digits - scale), tolerance * printed)
            row["agrees"] &= agrees
            level = [str(row["nodes"]), f"{row['step']:.3g}"] if error == "E1" else ["", ""]
            numbers = [
                f"{found * 10**scale:.{digits + 1}f}",
                text + " ",
                f"{(found - printed) * 10**scale:+.1e}",
            ]
            lines.append(
                [*level, error + f" * 1e{scale}" * bool(scale), *numbers, order_text(eoc), _verdict(agrees)]
            )
            entry = {"error": error, "computed": found, "printed": printed, "deviation": found - printed}
            entries.append(
                {"nodes": row["nodes"], "step": row["step"], **entry, "eoc": eoc, "agrees": agrees}
            )
    write_csv(out / f"{name}.csv", entries)
    text = f"{paper.title}\n{aligned(lines)}"
    if left_out := paper.levels[len(computed) :]:
        names = ", ".join(f"{nodes} nodes with the step {step:.3g}" for nodes, step in left_out)
        text += f"\nLeft out: {names}. Use --rows {len(paper.levels)} for all."
    return Report(text, computed)


def _radial_run(engine: str, nodes: int) -> Result:
    model = Model(motion(forcing="2*c - 1"), field("c"))
    problem = prepare(model, circle(1.25, nodes), {"c": 0.8}, Schedule(5, 1 / nodes**2))
    return Job(problem, watch=False).run(engine)


def radial(rows: int | None, out: Path, engine: str, executor: Executor | None) -> Report:
    """A circle whose radius R and field B follow R′ = −1/R + 2B − 1 and (RB)′ = 0."""
    from scipy.integrate import solve_ivp

    from ..views.studies import draw_radial

    counts = RADIAL_NODES[:rows]
    results = (executor.map if executor else map)(partial(_radial_run, engine), counts)
    ode = solve_ivp(
        lambda _, r: -1 / r + 2 / r - 1, (0, 5), [1.25], rtol=1e-12, atol=1e-12, dense_output=True
    ).sol
    histories, found = {}, list[dict[str, Any]]()
    lines = [["nodes", "R(1)", "ODE", "deviation", "eoc", "reference", ""]]
    for nodes, result in zip(counts, results, strict=True):
        time, radius = result.diagnostics["time"], result.diagnostics["length"] / (2 * np.pi)
        histories[nodes] = time, radius, np.array([frame.fields["c"].mean() for frame in result.frames])
        value = float(np.interp(1, time, radius))
        exact = float(ode(1)[0])
        reference = RADIAL_AT_ONE.get(nodes)
        eoc = math.log2(abs(found[-1]["deviation"] / (value - exact))) if found else None
        agrees = abs(value - (reference or value)) < 1e-9 and abs((eoc or 2) - 2) < 0.1
        entry = {"R": value, "ode": exact, "deviation": value - exact, "eoc": eoc, "reference": reference}
        found.append({"nodes": nodes, "step": 1 / nodes**2, **entry, "agrees": agrees})
        numbers = [f"{value:.10f}", f"{exact:.10f}", f"{value - exact:+.2e}", order_text(eoc)]
        lines.append([str(nodes), *numbers, f"{reference:.10f}" if reference else "-", _verdict(agrees)])
    write_csv(out / "radial.csv", found)
    time = np.linspace(0, 5, 201)
    draw_radial(out / "radial.png", histories, (time, ode(time)[0], 1 / ode(time)[0]))
    return Report(
        f"The radial solution: R = length/(2 pi) at t = 1, step = 1/nodes^2\n{aligned(lines)}", found
    )
