"""The figure of a run: its curves over time, above the histories of its diagnostics."""

import textwrap
from collections.abc import Callable
from functools import partial
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ..errors import warn
from ..frames import Series
from . import descent, drawing, histories, labels
from .drawing import GREY, INK, WIDTH, PaperFigure
from .gallery import Gallery
from .members import SIDES, fill_names
from .sample import Sample, printable, title, uncertainty
from .timeline import time_texts

FRAMES = 400
SNAPSHOTS = 6
MONITORS = 12


class Panel(NamedTuple):
    """Something over time."""

    label: str
    caption: str
    draw: Callable[[Axes], None]


def draw(series: Series, field: str) -> PaperFigure:
    """The axes carry the labels curve and kymograph, and those of the panels."""
    frames = FRAMES
    if SIDES in fill_names(series):  # then only the pictures need frames, which are slow to read
        frames = Gallery(Sample.take(series, [field], frames=2, nodes=drawing.NODES), field).count
    sample = Sample.take(series, [field], frames=frames, nodes=drawing.NODES)
    gallery = Gallery(sample, field) if sample.members else None
    wide = sample.aspect > 1.8  # then a curve lies above its kymograph, and otherwise beside it
    heights = [0.75 * WIDTH / sample.aspect + 1.1, 1.7] if wide else [3.1]
    below = _histories(series, sample, field)
    columns = {2: 2, 4: 4 if gallery else 2}.get(len(below), 3)
    blocks = [(below, columns, 1.65 * -(-len(below) // columns))]
    if each := _of_each_curve(series, sample, field):
        blocks.insert(0, (each, len(each), 2.0))
    ratios = [gallery.height if gallery else sum(heights), *(height for *_, height in blocks)]
    with drawing.style():
        figure = PaperFigure(figsize=(WIDTH, sum(ratios) + 0.3), dpi=130, layout="constrained")
        grid = figure.add_gridspec(len(ratios), height_ratios=ratios)
        top, *parts = (figure.add_subfigure(grid[k]) for k in range(len(ratios)))
        figure.suptitle(title(series))
        if line := uncertainty(series):
            figure.supxlabel(_wrapped(line), color="#555555", fontsize="small")
        pictures = gallery.add_axes(top) if gallery else _curve_and_kymograph(top, sample, field, heights)
        lettered = pictures[:1] if gallery else [*pictures]
        for part, (panels, columns, _) in zip(parts, blocks, strict=True):
            grid = part.add_gridspec(-(-len(panels) // columns), columns)
            for k, panel in enumerate(panels):
                lettered.append(part.add_subplot(grid[k], label=panel.label, title=panel.caption))
                panel.draw(lettered[-1])
                if columns == 4 and sample.time_axis.knee is None:
                    lettered[-1].locator_params("x", nbins=3)
        for letter, axes in zip(ascii_lowercase, lettered, strict=False):
            axes.set_title(f"({letter}) {axes.get_title('left')}")
        for axes in (*pictures, *lettered):
            drawing.ticks(axes)
        if gallery:
            ConstrainedLayoutEngine().execute(figure)
            gallery.draw(pictures)
        else:
            _snapshots(figure, pictures[0], sample, field)
    return figure


def _wrapped(line: str) -> str:
    """In at most three lines, which part no name from its number."""
    glued = printable(line, len(line)).replace(" ± ", "\0±\0")
    return textwrap.fill(glued, 120, max_lines=3, placeholder=" …", break_on_hyphens=False).replace("\0", " ")


def _histories(series: Series, sample: Sample, field: str) -> list[Panel]:
    columns, monitors = series.diagnostics, series.monitor_names[:MONITORS]
    if len(series.monitor_names) > MONITORS:
        warn(f"The figure shows the first {MONITORS} of {len(series.monitor_names)} monitors.")

    def history(label: str, caption: str, values: np.ndarray | None = None) -> Panel:
        values = columns[label] if values is None else values
        return Panel(label, caption, partial(histories.history, times=columns["time"], columns=[values]))

    total = "total " * bool(sample.members)
    area = history("area", f"{total}area" if sample.closed or total else "area up to the chord")
    panels = [history("length", f"{total}length"), area]
    if sample.members:
        kind = "region" if sample.is_network else "curve"
        times, counts = columns["time"], columns.get(f"{kind}_count")
        if counts is None or f"{kind}_count" in series.monitor_names:
            times, counts = sample.times, np.array([len(each.ids) for each in sample.members])
        if sample.is_network:
            mean = columns["area"] / np.interp(columns["time"], times, counts.clip(min=1))
            panels = [history("mean_area", "mean area", mean), panels[0]]
        count = partial(histories.count, times=times, counts=counts)
        panels.insert(0, Panel(f"{kind}_count", f"number of {kind}s", count))
    if fields := list(series.field_names):
        if len(fields) > histories.MASSES:
            fields = [field if field in fields else fields[0]]
        caption = f"mass of {printable(fields[0], 16)}" if len(fields) == 1 else "mass"
        panels.append(Panel("mass", caption, partial(histories.masses, series=series, fields=fields)))
    panels = [panel for panel in panels if panel.label not in monitors or not sample.members]
    return [*panels, *(history(name, printable(name)) for name in monitors)]


def _of_each_curve(series: Series, sample: Sample, field: str) -> list[Panel]:
    """What takes the place of the kymograph if there are many curves."""
    if not sample.kin:
        return []

    def of_each(label: str, caption: str, values: list[np.ndarray], *within: float) -> Panel:
        return Panel(label, caption, lambda axes: descent.of_each(axes, sample, values, *within))

    panels = []
    if any(event.after for event in sample.events):
        panels.append(Panel("descent", "which came from which", partial(descent.tree, sample=sample)))
    if enclose := all(len(each.patches.owners) == len(each.ids) for each in sample.members):
        panels.append(of_each("areas", "area of each curve", [each.areas for each in sample.members]))
    if field in series.field_names:
        means, scale = [lines.means(field) for lines in sample.lines], sample.scales[field]
        panels.append(
            of_each("means", f"mean {printable(field, 10)} on each curve", means, scale.low, scale.high)
        )
    if len(panels) < 2 or not enclose:
        panels.append(of_each("lengths", "length of each curve", [each.lengths for each in sample.members]))
    return panels


def _curve_and_kymograph(part: SubFigure, sample: Sample, field: str, heights: list[float]) -> list[Axes]:
    wide = len(heights) > 1
    places = (
        part.add_gridspec(2, height_ratios=[heights[0] - 0.55, 1.15]) if wide else part.add_gridspec(1, 2)
    )
    curve = part.add_subplot(places[0], label="curve", title="curve over time")
    kymograph = part.add_subplot(places[1], label="kymograph", title=f"{printable(field)} along the curve")
    drawing.colour_bars([curve, kymograph], sample, field, aspect=9 * sum(heights))
    _kymograph(kymograph, sample, field)
    return [curve, kymograph]


def _snapshots(figure: PaperFigure, axes: Axes, sample: Sample, field: str) -> None:
    """Every curve that is drawn has a label, so one that would hide under another is left out."""
    drawing.plane(figure, axes, sample, margin=17)
    drawing.draw_walls(axes, sample.walls)
    shown = _choose_snapshots(axes, sample)
    for k in shown:
        drawing.draw_frame(axes, sample, field, k, 3.0 if k == shown[-1] else 1.5)
    avoid = list(sample.walls)
    if sample.closed and np.ptp(sample.track, axis=0).max() > 0.1 * np.ptp(sample.bounds, axis=0).max():
        axes.plot(*sample.track.T, color=GREY, linewidth=0.7)
        avoid.append(sample.track)
    start = sample.lines[-1].points[:1]
    axes.plot(*start.T, "o", ms=3.5, mfc="white", mec=INK, mew=0.7, zorder=4)
    avoid.append(np.concatenate([start, start]))
    texts = [f"t = {text}" for text in time_texts(sample.times[shown])]
    labels.label_curves(axes, [sample.lines[k].points for k in shown], texts, avoid)


def _choose_snapshots(axes: Axes, sample: Sample) -> list[int]:
    """Evenly spaced times. If most of their curves look alike, other times fill in."""
    even = sample.time_axis.spread(sample.times, SNAPSHOTS).tolist()
    finer = sample.time_axis.spread(sample.times, 4 * (SNAPSHOTS - 1) + 1).tolist()
    curves = {k: labels.Trace(axes, sample.lines[k].points) for k in {*even, *finer}}

    def gap(k: int) -> float:
        return min(curves[k].distance(curves[other]) for other in shown)

    shown = [even[-1]]
    for k in even[:-1]:
        if gap(k) > labels.APART:
            shown.append(k)
    while len(shown) < 4 and gap(furthest := max(finer, key=gap)) > labels.APART:
        shown.append(furthest)
    return sorted(shown)


def _kymograph(axes: Axes, sample: Sample, field: str) -> None:
    scale = sample.scales[field]
    limits = histories.set_time_axis(axes, sample.time_axis, ticks=6)
    axes.set(ylabel="arc length s / L", ylim=sample.arc_range, yticks=np.linspace(*sample.arc_range, 5))
    left, right = sample.time_axis.scaled(np.array(limits))
    axes.imshow(
        sample.kymograph(field, rows=600, columns=1200),
        extent=(left, right, *sample.arc_range),
        transform=axes.transLimits + axes.transAxes,  # the columns are already spaced as the axis is
        origin="lower",
        aspect="auto",
        cmap=scale.colour_map,
        vmin=scale.low,
        vmax=scale.high,
    )
