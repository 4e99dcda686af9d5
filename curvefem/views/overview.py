"""The figure of a run: the curve over time, a kymograph, and the histories of its diagnostics."""

from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes

from ..errors import warn
from ..frames import Series
from . import drawing, histories, labels
from .drawing import GREY, INK, WIDTH, PaperFigure
from .sample import CURVATURE, Sample, nearby, printable, title
from .timeline import time_texts

FRAMES = 400
SNAPSHOTS = 6
MONITORS = 12


def draw(series: Series, field: str) -> PaperFigure:
    """The axes carry the labels curve, kymograph, length, area, mass (with fields), and each monitor's."""
    sample = Sample.take(series, [field], frames=FRAMES, nodes=drawing.NODES)
    fields, monitors = list(series.field_names), list(series.monitor_names[:MONITORS])
    if len(series.monitor_names) > MONITORS:
        warn(f"The figure shows the first {MONITORS} of {len(series.monitor_names)} monitors.")
    built_in = ["length", "area", "mass"] if fields else ["length", "area"]
    times = series.diagnostics["time"]
    with drawing.style():
        figure, curve, kymograph, panels = _layout(sample, field, [*built_in, *monitors])
        figure.suptitle(title(series))
        if line := series.describe_uncertainty():
            figure.supxlabel(printable(line, 110), color=GREY, fontsize="small")
        _kymograph(kymograph, sample, field)
        for panel, name in zip([*panels[:2], *panels[len(built_in) :]], built_in[:2] + monitors, strict=True):
            histories.history(panel, times, [series.diagnostics[name]])
        if len(fields) > histories.MASSES:
            fields = [fields[0] if field == CURVATURE else field]
        if fields:
            histories.masses(panels[2], series, fields)
        captions = ["curve over time", f"{printable(field)} along the curve", *built_in]
        if not sample.closed:
            captions[3] = "area up to the chord"
        if len(fields) == 1:
            captions[-1] = f"mass of {printable(fields[0], 16)}"
        captions += map(printable, monitors)
        for letter, panel, caption in zip(
            ascii_lowercase, [curve, kymograph, *panels], captions, strict=False
        ):
            panel.set_title(f"({letter}) {caption}")
            drawing.ticks(panel)
        _snapshots(figure, curve, series, sample, field)
    return figure


def _layout(sample: Sample, field: str, names: list[str]) -> tuple[PaperFigure, Axes, Axes, list[Axes]]:
    """A wide run lies above its kymograph, any other beside it. The histories follow in rows."""
    wide = sample.aspect > 1.8
    heights = [0.75 * WIDTH / sample.aspect + 1.1, 1.7] if wide else [3.1]
    columns = 2 if len(names) in (2, 4) else 3
    rows = -(-len(names) // columns)
    figure = PaperFigure(figsize=(WIDTH, sum(heights) + 1.65 * rows + 0.3), dpi=130, layout="constrained")
    parts = figure.add_gridspec(2, height_ratios=[sum(heights), 1.65 * rows])
    top, bottom = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
    places = top.add_gridspec(2, height_ratios=[heights[0] - 0.55, 1.15]) if wide else top.add_gridspec(1, 2)
    curve, kymograph = (
        top.add_subplot(places[0], label="curve"),
        top.add_subplot(places[1], label="kymograph"),
    )
    drawing.colour_bar([curve, kymograph], field, sample.scales[field], aspect=9 * sum(heights))
    grid = bottom.add_gridspec(rows, columns)
    return figure, curve, kymograph, [bottom.add_subplot(grid[k], label=name) for k, name in enumerate(names)]


def _snapshots(figure: PaperFigure, axes: Axes, series: Series, sample: Sample, field: str) -> None:
    """Every curve that is drawn has a label, so one that would hide under another is left out."""
    drawing.plane(figure, axes, sample, margin=17)
    walls = nearby(series.walls, sample.bounds)
    drawing.draw_walls(axes, walls)
    shown = _choose_snapshots(axes, sample)
    for k in shown:
        drawing.draw_curve(axes, sample, field, k, 3.0 if k == shown[-1] else 1.5)
    avoid = list(walls)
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
