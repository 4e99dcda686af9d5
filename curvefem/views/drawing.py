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
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ..frames import Event
from ..geometry.arrays import Array
from .colours import Scale
from .lines import Lines, Patches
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
MANY_PIECES = 2000
MARKERS = {"vanish": "x", "split": "D", "merge": "o", "swap": "s"}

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


def draw_frame(axes: Axes, sample: Sample, field: str, index: int, width: float) -> list[Artist]:
    """One frame of the sample. Among many curves the lines are thinner than `width`, as far as they must."""
    lines, paint = sample.lines[index], sample.paints[field]
    scale, edge = sample.scales.get(paint.line), 0.6
    artists: list[Artist] = []
    if sample.members:
        members = sample.members[index]
        artists.append(fill(axes, members.patches, members.fills[paint.fill], sample.fill_scale(paint)))
        width = line_width(axes, members.spacing, width) / (1 if sample.shows_numbers(paint) else 2)
        edge = min(edge, width / 3)
    if not scale or scale.signed:  # values near 0 are pale, and need an edge
        artists += axes.plot(
            *lines.broken.T, color=INK, linewidth=width + edge * bool(scale), solid_capstyle="round", zorder=3
        )
    if scale:
        pieces, values = _pieces(lines, paint.line, scale)
        coloured = LineCollection(
            pieces,
            array=values,
            cmap=scale.colour_map,
            norm=Normalize(scale.low, scale.high),
            linewidths=width,
            capstyle="round",
            zorder=3,
        )
        artists.append(axes.add_collection(coloured, autolim=False))
    for artist in artists:
        artist.set_rasterized(len(lines.points) > 10 * MANY_PIECES)
    return artists


def line_width(axes: Axes, spacing: float, widest: float) -> float:
    """In points, for curves that are about `spacing` apart in the plane."""
    return float(np.clip(0.35 * (spacing * magnification(axes)) ** 0.65, 0.1, widest))


def magnification(axes: Axes) -> float:
    """The points on paper for a unit of length."""
    return float(axes.bbox.width / np.ptp(axes.get_xlim()) * 72 / axes.figure.dpi)


def _pieces(lines: Lines, name: str, scale: Scale) -> tuple[list[Array], Array]:
    """Short lines, and the value at the middle of each. If they are many, those of one shade are one line."""
    arc = lines.arc + 2 * lines.owners
    splits = np.linspace(0, 1, min(PIECES, 10 * MANY_PIECES // len(lines.ids)) + 1)
    places = np.union1d(arc, 2 * np.arange(len(lines.ids))[:, None] + splits)
    x, y, values = (np.interp(places, arc, column) for column in (*lines.points.T, lines.values[name]))
    first = np.flatnonzero(np.diff(places // 2) == 0)
    pieces = np.column_stack([x, y])[np.column_stack([first, first + 1])]
    values = (values[first] + values[first + 1]) / 2
    if len(pieces) <= MANY_PIECES:
        return list(pieces), values
    shades = np.rint(127 * scale.fraction(values))
    pieces, used = np.pad(pieces, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan), np.unique(shades)
    middles = scale.low + used / 127 * (scale.high - scale.low)
    return [pieces[shades == shade].reshape(-1, 2) for shade in used], middles


def fill(axes: Axes, patches: Patches, values: Array, scale: Scale) -> Artist:
    """`values` has one for each curve or region."""
    polygons = PolyCollection(
        [patches.points[start:stop] for start, stop in patches.spans.tolist()],
        array=patches.spread(values),
        cmap=scale.colour_map.with_extremes(bad="white"),
        norm=Normalize(scale.low, scale.high),
        linewidths=0,
        closed=False,  # which is quicker, and fills the same
        zorder=0.9,
    )
    return axes.add_collection(polygons, autolim=False)


def mark_events(
    axes: Axes, events: Sequence[Event], places: Array | None = None, size: float = 4
) -> list[Artist]:
    """A line of markers for each kind: where they happened, or else at these places."""
    places = np.array([(event.x, event.y) for event in events]) if places is None else places
    kinds = np.array([event.kind for event in events], dtype=str)
    look: dict[str, Any] = {"ms": size, "mec": INK, "mfc": "white", "mew": size / 6, "ls": "", "zorder": 5}
    return [
        axes.plot(*places[kinds == kind].T, marker=marker, label=kind, scalex=False, scaley=False, **look)[0]
        for kind, marker in MARKERS.items()
        if kind in kinds
    ]


def colour_bars(beside: list[Axes], sample: Sample, field: str, aspect: float) -> None:
    """One for the lines and one for the regions, as far as their colours stand for numbers."""
    paint = sample.paints[field]
    if sample.shows_numbers(paint):
        _colour_bar(beside, paint.line, sample.scales[paint.line], aspect)
    if sample.is_network:
        _colour_bar(beside, paint.fill, sample.fill_scale(paint), aspect)


def _colour_bar(beside: list[Axes], field: str, scale: Scale, aspect: float) -> None:
    """An end of the bar is pointed where the field passes beyond it."""
    bar = beside[0].figure.colorbar(
        ScalarMappable(Normalize(scale.low, scale.high), scale.colour_map),
        ax=beside,
        extend=("neither", "min", "max", "both")[scale.below + 2 * scale.above],
        aspect=aspect,
        pad=0.02,
    )
    if scale.ticks:
        bar.set_ticks([value for value, _ in scale.ticks], labels=[text for _, text in scale.ticks])
    if len(field) <= 3 or scale.ticks:
        bar.ax.set_title(field, loc="center", pad=12 if scale.above else 6)
    else:
        bar.set_label(printable(field))
    ticks(bar.ax)
