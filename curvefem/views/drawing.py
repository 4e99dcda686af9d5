"""What the figure and the animation share: the style, the plane, the coloured curve and its bar."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ..geometry.curve import Array
from .sample import COLOUR_MAP, Sample, Scale, shorten

INK = "#222222"
GREY = "#8c8c8c"
NODES = 1000
PIECES = 400  # a coarser curve has its edges split, so that the colour varies along them

_STYLE: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 5),
    "figure.titlesize": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
}


def style() -> AbstractContextManager[None]:
    """Our settings in place of the user's, until the block ends."""
    return matplotlib.style.context(["default", _STYLE])


def ticks(axes: Axes) -> None:
    """Set on the axes themselves, since ticks are made at drawing time, when the style may have ended."""
    axes.tick_params(labelsize=7.5, length=2.5, width=0.6)


def plane(figure: Figure, axes: Axes, sample: Sample, margin: float) -> None:
    """Fill the axes with the whole run at equal aspect, `margin` points away from the frame.

    This measures the axes, so call it when the rest of the figure is there.
    """
    centre, size = sample.bounds.mean(axis=0), np.ptp(sample.bounds, axis=0)

    def show(half: Array) -> None:
        axes.set(xlim=centre[0] + half[0] * np.array([-1, 1]), ylim=centre[1] + half[1] * np.array([-1, 1]))

    axes.set(xlabel="x", ylabel="y")
    ticks(axes)
    show(np.full(2, size.max() or 1.0))
    ConstrainedLayoutEngine().execute(figure)
    room = np.array(axes.bbox.size) * 72 / figure.dpi
    show(room / 2 * ((size / (room - 2 * margin)).max() or 0.01))
    axes.set_aspect("equal")


def closed(nodal: Array) -> Array:
    return np.concatenate([nodal, nodal[:1]])


def coloured_curve(sample: Sample, field: str, index: int, width: float) -> LineCollection:
    """One frame of the sample as short lines, each in the colour of the field at its middle."""
    nodal = closed(np.column_stack([sample.points[index], sample.values[field][index]]))
    edges = len(nodal) - 1
    places = np.linspace(0, edges, edges * -(-PIECES // edges) + 1)
    fine = np.column_stack([np.interp(places, np.arange(edges + 1), column) for column in nodal.T])
    scale = sample.scales[field]
    return LineCollection(
        list(np.stack([fine[:-1, :2], fine[1:, :2]], axis=1)),
        array=(fine[:-1, 2] + fine[1:, 2]) / 2,
        cmap=COLOUR_MAP,
        norm=Normalize(scale.low, scale.high),
        linewidths=width,
        capstyle="round",
        zorder=3,
    )


def colour_bar(beside: list[Axes], field: str, scale: Scale, aspect: float) -> None:
    """An end of the bar is pointed where the field passes beyond it."""
    bar = beside[0].figure.colorbar(
        ScalarMappable(Normalize(scale.low, scale.high), COLOUR_MAP),
        ax=beside,
        extend=("neither", "min", "max", "both")[scale.below + 2 * scale.above],
        aspect=aspect,
        pad=0.02,
    )
    if len(field) <= 3:
        bar.ax.set_title(field, loc="center", pad=12 if scale.above else 6)
    else:
        bar.set_label(shorten(field))
    ticks(bar.ax)
