"""The figures of studies: errors on logarithmic axes, and the paper's radial solution."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

from ..geometry.arrays import Array
from . import drawing, save_figure
from .drawing import COLOURS, WIDTH, PaperFigure
from .timeline import power_text

History = tuple[Array, Array, Array]

_VARIABLES = {"h": "h = 1/nodes", "step": "time step δ", "tolerance": "tolerance"}
_MEANINGS = {
    "E1": r"E1, field: $\max_t \int |c - c_h|^2$",
    "E2": r"E2, tangent: $\max_t \int |\tau - \tau_h|^2$",
    "E3": r"E3, length element: $\max_t \int (q - q_h)^2$",
    "E4": r"E4, velocity: $\Sigma\, \delta \int |u_t - D u_h|^2$",
    "E5": r"E5, field's derivative: $\Sigma\, \delta \int |c_p - c_{h,p}|^2$",
    "distance": "distance between the curves",
    "length": "difference in length",
    "area": "difference in area",
}
_MARKERS = "os^Dv<>"
_DASHES = [(4, 2), (1, 2), (6, 2, 1, 2), (10, 3)]


def draw_convergence(
    path: Path, variable: str, sizes: Sequence[float], errors: Mapping[str, Sequence[float]]
) -> None:
    """Each error over the `variable`, which is "h", "step" or "tolerance", with lines to compare with."""
    x = np.array(sizes)
    drawn = {name: np.array(values) for name, values in errors.items() if min(values) > 0}
    squared = "E2" in errors
    with drawing.style():
        figure = PaperFigure(figsize=(WIDTH, 3.8), layout="constrained")
        axes = figure.add_subplot(xscale="log", yscale="log", xlabel=_VARIABLES[variable])
        axes.set_ylabel(
            "squared error against the exact solution" if squared else "error, in the units of the case"
        )
        for k, (name, y) in enumerate(drawn.items()):
            meaning = _MEANINGS.get(name, name.replace("field_", "largest difference in ", 1))
            colour, marker = COLOURS[k % len(COLOURS)], _MARKERS[k % len(_MARKERS)]
            axes.plot(x, y, color=colour, marker=marker, ms=4, label=meaning)
        _slopes(axes, x, list(drawn.values()))
        axes.set_xticks(x, _tick_texts(variable, x))
        axes.xaxis.set_minor_locator(NullLocator())
        _powers_of_ten(axes)
        axes.grid(alpha=0.25)
        drawing.ticks(axes)
        if axes.lines:
            legend = figure.legend(loc="outside right upper", labelspacing=0.8)
            for text in legend.get_texts():
                text.set_parse_math(True)
    save_figure(figure, path)


def _tick_texts(variable: str, sizes: Array) -> list[str]:
    if variable == "h":
        return [f"1/{1 / size:.0f}" for size in sizes]
    if np.allclose(np.log10(sizes), np.log10(sizes).round()):
        return [power_text(size) for size in sizes]
    return [f"{size:.3g}" for size in sizes]


def _powers_of_ten(axes: Axes) -> None:
    """Whole decades, labelled in plain text."""
    low, high = np.log10(axes.get_ylim())
    if high - low < 2:
        axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: power_text(value)))
    axes.yaxis.set_minor_locator(NullLocator())


def _slopes(axes: Axes, x: Array, errors: list[Array]) -> None:
    """A dashed line for each whole order that the last two levels show, below the errors of that order."""
    if len(x) < 2 or x[-2] == x[-1]:
        return
    lowest: dict[int, float] = {}
    for y in errors:
        order = round(np.log(y[-2] / y[-1]) / np.log(x[-2] / x[-1]))
        lowest[order] = min(lowest.get(order, np.inf), (y / (x / x[-1]) ** order).min())
    for k, order in enumerate(sorted(order for order in lowest if order > 0)):
        guide = lowest[order] / 2 * (x / x[-1]) ** order
        axes.plot(x, guide, color="0.4", linewidth=0.9, dashes=_DASHES[k % 4], label=f"slope {order}")


def draw_radial(path: Path, histories: Mapping[int, History], ode: History) -> None:
    """Time, R and B for each number of nodes, and of the ordinary differential equation."""
    with drawing.style():
        figure = PaperFigure(figsize=(WIDTH, 2.8), layout="constrained")
        for column, name in [(1, "radius R"), (2, "field B")]:
            axes = figure.add_subplot(1, 2, column, xlabel="time t", ylabel=name, xlim=(0, ode[0][-1]))
            axes.set_prop_cycle(color=COLOURS)
            for nodes, history in histories.items():
                axes.plot(history[0], history[column], label=f"N = {nodes}")
            axes.plot(ode[0], ode[column], "k--", label="ODE", linewidth=1)
            axes.grid(alpha=0.25)
            drawing.ticks(axes)
        figure.axes[0].legend()
    save_figure(figure, path)
