"""The figure of a run: the curve over time, a kymograph, and the histories of length, area and mass."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ..frames import Series
from ..geometry.curve import Array
from . import drawing
from .drawing import GREY, INK
from .sample import COLOUR_MAP, CURVATURE, LARGEST, Sample, field_names, shorten, spread, title

WIDTH = 7.2  # inches: two columns of a journal
FRAMES = 400
SNAPSHOTS = 6
MASS_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # distinct also to colour-blind readers


def write(series: Series, path: Path, field: str) -> None:
    with drawing.style():
        draw(series, field).savefig(path, dpi=300)


def draw(series: Series, field: str) -> Figure:
    """The axes carry the labels curve, kymograph, length, area and, if there are fields, mass."""
    sample = Sample.take(series, [field], frames=FRAMES, nodes=drawing.NODES)
    fields = field_names(series)[:-1]
    histories = ["length", "area", "mass"] if fields else ["length", "area"]
    with drawing.style():
        figure, axes = _layout(sample, field, histories)
        figure.suptitle(title(series))
        _kymograph(axes["kymograph"], sample, field)
        times = series.diagnostics["time"]
        for name in ("length", "area"):
            _history(axes[name], times, [series.diagnostics[name]])
        if fields:
            few = len(fields) <= len(MASS_COLOURS)
            _masses(axes["mass"], series, fields if few else [fields[0] if field == CURVATURE else field])
        captions = ["curve over time", f"{shorten(field)} along the curve", *histories]
        for letter, panel, caption in zip("abcde", axes.values(), captions, strict=False):
            panel.set_title(f"({letter}) {caption}")
            drawing.ticks(panel)
        _snapshots(figure, axes["curve"], sample, field)
    return figure


def _layout(sample: Sample, field: str, histories: list[str]) -> tuple[Figure, dict[str, Axes]]:
    """A wide run lies above its kymograph, any other beside it."""
    wide = sample.aspect > 1.8
    heights = [0.75 * WIDTH / sample.aspect + 1.0, 1.7] if wide else [3.1]
    figure = Figure(figsize=(WIDTH, sum(heights) + 2.0), dpi=130, layout="constrained")
    rows = figure.add_gridspec(2, height_ratios=[sum(heights), 1.75])
    top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    panels: Any = [["curve"], ["kymograph"]] if wide else [["curve", "kymograph"]]
    axes = top.subplot_mosaic(panels, height_ratios=[heights[0] - 0.55, 1.15] if wide else None)
    drawing.colour_bar(list(axes.values()), field, sample.scales[field], aspect=9 * sum(heights))
    panels = [histories]
    return figure, axes | bottom.subplot_mosaic(panels)


def _snapshots(figure: Figure, axes: Axes, sample: Sample, field: str) -> None:
    drawing.plane(figure, axes, sample, margin=15)
    shown = spread(sample.times, SNAPSHOTS)
    curves = [drawing.coloured_curve(sample, field, k, 3.6 if k == shown[-1] else 1.6) for k in shown]
    for curve in curves:
        axes.add_collection(curve, autolim=False)
    if np.ptp(sample.centroids, axis=0).max() > 0.1 * np.ptp(sample.bounds, axis=0).max():
        axes.plot(*sample.centroids.T, color=GREY, linewidth=0.7, marker="o", ms=2, markevery=list(shown))
    axes.plot(*sample.points[-1, 0], "o", ms=3.5, mfc="white", mec=INK, mew=0.7, zorder=4)
    _label_times(axes, sample.times[shown], [np.array(curve.get_segments())[:, 0] for curve in curves])


def _label_times(axes: Axes, times: Array, curves: list[Array]) -> None:
    """Write each time above or below its curve where nothing else is, the last and the first time first."""
    pixels = [axes.transData.transform(curve) for curve in curves]
    obstacles, taken = np.concatenate(pixels), list[Bbox]()
    for index in dict.fromkeys([len(times) - 1, *range(len(times))]):
        if index < len(times) - 1 and np.abs(_corners(pixels[index]) - _corners(pixels[-1])).max() < 4:
            continue  # hidden under the last curve
        top, bottom = (curves[index][end(curves[index][:, 1])] for end in (np.argmax, np.argmin))
        for place, shift in [(top, 7.5), (bottom, -7.5), (top, -11), (bottom, 11)]:
            text = f"t = {times[index]:.4g}"
            label = axes.annotate(
                text, place, (0, shift), textcoords="offset points", ha="center", va="center", size=7
            )
            box = label.get_window_extent().padded(2)
            if not box.count_contains(obstacles) and not box.count_overlaps(taken):
                taken.append(box)
                break
            label.remove()


def _corners(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _kymograph(axes: Axes, sample: Sample, field: str) -> None:
    scale = sample.scales[field]
    axes.imshow(
        sample.kymograph(field, rows=600, columns=1200),
        extent=(*_time_axis(axes, sample.times), -0.5, 0.5),
        origin="lower",
        aspect="auto",
        cmap=COLOUR_MAP,
        vmin=scale.low,
        vmax=scale.high,
    )
    axes.set(ylabel="arc length s / L", yticks=[-0.5, -0.25, 0, 0.25, 0.5])


def _time_axis(axes: Axes, times: Array) -> tuple[float, float]:
    start, end = float(times[0]), float(times[-1])
    if start == end:
        axes.set_xticks([start])
        start, end = start - (abs(start) or 1), end + (abs(end) or 1)
    axes.set(xlabel="time t", xlim=(start, end))
    return start, end


def _history(axes: Axes, times: Array, columns: list[Array], size: float = 0.0) -> None:
    """The axis spans at least 1 % of the values, or of `size`, so that what is conserved looks flat."""
    table = np.clip(np.nan_to_num(columns), -LARGEST, LARGEST)
    for values in table:
        axes.plot(times, values, color=INK, marker="o" if len(times) == 1 else "", ms=3)
    low, high = table.min(), table.max()
    half = max(0.56 * (high - low), 0.005 * max(-low, high, size)) or 1.0
    axes.set_ylim((low + high) / 2 - half, (low + high) / 2 + half)
    axes.spines[["top", "right"]].set_visible(False)
    _time_axis(axes, times)


def _masses(axes: Axes, series: Series, fields: list[str]) -> None:
    """The mass of each field, and their sum if the fields only exchange mass."""
    columns = series.diagnostics
    # A mass that cancels to zero is as noisy as that of the field's magnitude.
    magnitude = max(float(np.abs(columns[f"{end}_{name}"][0])) for name in fields for end in ("min", "max"))
    size = min(magnitude * float(columns["length"][0]), LARGEST)
    masses = {name: columns[f"mass_{name}"] for name in fields}
    with np.errstate(all="ignore"):
        total = np.sum(list(masses.values()), axis=0)
        exchanged = np.ptp(total) < 1e-3 * max(np.ptp(mass) for mass in masses.values())
    _history(axes, columns["time"], [*masses.values(), *([total] if exchanged else [])], size)
    for line, name, colour in zip(axes.lines, masses, MASS_COLOURS, strict=False):
        line.set(color=colour, label=f"∫ {shorten(name, 12)} ds")
    if exchanged:
        axes.lines[-1].set(label="sum", linestyle=(0, (4, 2)), linewidth=0.9)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7, handlelength=1.4, borderpad=0)
