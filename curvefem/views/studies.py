"""The figures of studies: errors on logarithmic axes, and the paper's radial solution."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..atomic import replacing
from ..geometry.curve import Array

History = tuple[Array, Array, Array]


def _save(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=150)


def draw_convergence(
    path: Path, variable: str, sizes: Sequence[float], errors: Mapping[str, Sequence[float]]
) -> None:
    """Each error over the mesh size or the step, with a dashed line for each whole order that is near."""
    figure = Figure(figsize=(6.4, 4.6), layout="constrained")
    axes, x = figure.subplots(), np.array(sizes)
    lowest: dict[int, float] = {}
    for name, values in errors.items():
        y = np.array(values)
        if (y > 0).all():
            axes.plot(x, y, "o-", label=name)
            order = (
                round(np.log(y[-2] / y[-1]) / np.log(x[-2] / x[-1])) if len(x) > 1 and x[-2] != x[-1] else 0
            )
            lowest[order] = min(lowest.get(order, np.inf), (y / (x / x[-1]) ** order).min())
    dashes = [(4, 2), (1, 2), (6, 2, 1, 2), (10, 3)]
    for index, order in enumerate(sorted(order for order in lowest if order > 0)):
        guide = lowest[order] / 2 * (x / x[-1]) ** order
        axes.plot(x, guide, color="0.4", linewidth=1, dashes=dashes[index % 4], label=f"slope {order}")
    axes.set(
        xscale="log", yscale="log", xlabel="h = 1/nodes" if variable == "h" else "time step", ylabel="error"
    )
    axes.set_xticks(x, [f"1/{1 / size:.0f}" if variable == "h" else f"{size:.3g}" for size in x])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.25)
    if lowest:
        figure.legend(loc="outside right upper", frameon=False)
    _save(figure, path)


def draw_radial(path: Path, histories: Mapping[int, History], ode: History) -> None:
    """Time, R and B for each number of nodes, and of the ordinary differential equation."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for column, (axes, name) in enumerate(
        zip(figure.subplots(1, 2), ("radius R", "field B"), strict=True), start=1
    ):
        for nodes, history in histories.items():
            axes.plot(history[0], history[column], label=f"N = {nodes}", linewidth=1.3)
        axes.plot(ode[0], ode[column], "k--", label="ODE", linewidth=1.1)
        axes.set(xlabel="time t", ylabel=name, xlim=(0, ode[0][-1]))
        axes.grid(alpha=0.25)
    figure.axes[0].legend(frameon=False)
    _save(figure, path)
