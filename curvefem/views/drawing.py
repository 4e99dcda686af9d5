"""What the pictures share: the style, the plane, the walls, and the coloured curve with its bar."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from io import BytesIO
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ..geometry.curve import Array
from .colours import Scale
from .sample import Sample, printable

INK = "#222222"
GREY = "#8c8c8c"
WALL = "#444444"
COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)  # distinct to colour-blind readers
WIDTH = 7.2  # inches: two columns of a journal
NODES = 1000
PIECES = 400  # long edges are split, so that the colour varies along them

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
}


class PaperFigure(Figure):
    """A figure that keeps its text as text whoever saves it, and shows in a notebook without pyplot."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        with style():
            self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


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


def draw_walls(axes: Axes, walls: Sequence[Array]) -> None:
    """Behind the curves. The limits of the axes stay as they are."""
    for wall in walls:
        axes.plot(*wall.T, color=WALL, linewidth=1.6, zorder=1, scalex=False, scaley=False)


def draw_curve(axes: Axes, sample: Sample, field: str, index: int, width: float) -> list[Artist]:
    """One frame of the sample as short lines, each in the colour of the field at its middle."""
    line, scale = sample.lines[index], sample.scales[field]
    places = np.union1d(line.arc, np.linspace(0, 1, PIECES + 1))
    x, y, values = (np.interp(places, line.arc, column) for column in (*line.points.T, line.values[field]))
    points = np.column_stack([x, y])
    pieces = LineCollection(
        list(np.stack([points[:-1], points[1:]], axis=1)),
        array=(values[:-1] + values[1:]) / 2,
        cmap=scale.colour_map,
        norm=Normalize(scale.low, scale.high),
        linewidths=width,
        capstyle="round",
        zorder=3,
    )
    artists: list[Artist] = []
    if scale.signed:  # values near 0 are pale, and need an edge
        artists += axes.plot(
            *line.points.T, color=INK, linewidth=width + 0.6, solid_capstyle="round", zorder=3
        )
    return [*artists, axes.add_collection(pieces, autolim=False)]


def colour_bar(beside: list[Axes], field: str, scale: Scale, aspect: float) -> None:
    """An end of the bar is pointed where the field passes beyond it."""
    bar = beside[0].figure.colorbar(
        ScalarMappable(Normalize(scale.low, scale.high), scale.colour_map),
        ax=beside,
        extend=("neither", "min", "max", "both")[scale.below + 2 * scale.above],
        aspect=aspect,
        pad=0.02,
    )
    if len(field) <= 3:
        bar.ax.set_title(field, loc="center", pad=12 if scale.above else 6)
    else:
        bar.set_label(printable(field))
    ticks(bar.ax)
