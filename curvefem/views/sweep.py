"""The figure of a sweep: a diagnostic against what was varied, above the final shapes."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy

from ..frames import Series
from ..geometry.arrays import Array
from . import drawing
from .drawing import COLOURS, GREY, INK, WIDTH, PaperFigure
from .histories import value_limits
from .sample import Sample, corners, nearby, printable

SHAPES = 24
LEGEND = 12  # entries, at most
_EARLY_MARKERS = {True: "o", False: "x"}  # for runs that end early, by whether that is a success


@dataclass(frozen=True)
class Run:
    """A run that has ended: its varied keys as text, and its last value of the diagnostic, if any."""

    settings: Mapping[str, str]
    status: str
    succeeded: bool
    warned: bool
    value: float | None
    series: Callable[[], Series]


def draw(name: str, runs: Sequence[Run], diagnostic: str, missing: int) -> PaperFigure:
    """The axes carry the labels diagnostic and shape. `missing` counts the runs that gave no result."""
    keys = list(runs[0].settings)
    keys = [key for key in keys if len({run.settings[key] for run in runs}) > 1] or keys[:1]
    ordered = [run for group in _groups(runs, keys[1:]) for run in group]
    shown = [ordered[k] for k in np.linspace(0, len(runs) - 1, min(len(runs), SHAPES)).round().astype(int)]
    rows = math.ceil(len(shown) / 6)
    columns = math.ceil(len(shown) / rows)
    height = rows * (min(WIDTH / columns, 1.7) + 0.13 * len(keys)) + 0.4
    with drawing.style():
        figure = PaperFigure(figsize=(WIDTH, 2.9 + height), dpi=130, layout="constrained")
        parts = figure.add_gridspec(2, height_ratios=[2.6, height])
        top, bottom = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
        counts = {"without a result": missing, "with warnings": sum(run.warned for run in runs)}
        doubts = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
        figure.suptitle(printable(name, 40) + (f" (runs: {doubts})" if doubts else ""))
        _diagnostic(top.add_subplot(label="diagnostic"), runs, keys, diagnostic)
        some = f" of {len(shown)} of the {len(runs)} runs" if len(shown) < len(runs) else ""
        key = _shapes(bottom, shown, keys, rows, columns)
        bottom.suptitle(f"(b) final shapes{some}, at one scale{key}", x=0.01, ha="left", size=8.5)
    return figure


def _groups(runs: Sequence[Run], keys: list[str]) -> list[list[Run]]:
    """The runs that share their values of these keys."""
    groups = defaultdict(list)
    for run in runs:
        groups[tuple(run.settings[key] for key in keys)].append(run)
    return list(groups.values())


def _number(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None


def _short(text: str) -> str:
    number = _number(text)
    return printable(text, 16) if number is None else f"{number:.6g}"


def _setting(run: Run, key: str) -> str:
    """The key goes without the name of its table, which leaves push, scheme or c.diffusivity."""
    return f"{printable(key.split('.', 1)[-1], 18)} = {_short(run.settings[key])}"


def _diagnostic(axes: Axes, runs: Sequence[Run], keys: list[str], diagnostic: str) -> None:
    """The first key is on the axis, and each combination of the others has a line."""
    places, joined = _horizontal_axis(axes, keys[0], [run.settings[keys[0]] for run in runs])
    groups = _groups(sorted(runs, key=lambda run: places[run.settings[keys[0]]]), keys[1:])
    many = colormaps["viridis"](np.linspace(0, 0.9, len(groups)))
    colours = COLOURS if len(groups) <= len(COLOURS) else [tuple(colour) for colour in many]
    for group, colour in zip(groups, colours, strict=False):
        x = np.array([places[run.settings[keys[0]]] for run in group])
        y = np.array([run.value for run in group], dtype=float)
        axes.plot(
            x,
            np.where([run.succeeded for run in group], y, np.nan),
            color=colour,
            linestyle="-" if joined else "",
            marker="o",
            ms=4,
            label=", ".join(_setting(group[0], key) for key in keys[1:]),
        )
        for run, point in zip(group, zip(x, y, strict=True), strict=True):
            if run.status != "finished":
                axes.plot(*point, _EARLY_MARKERS[run.succeeded], ms=4, color=colour, mfc="white")
    # A run that broke down may end with any value, which must not flatten the others.
    trusted = [run for run in runs if run.succeeded] or runs
    axes.set_ylim(value_limits(np.array([run.value for run in trusted], dtype=float)))
    axes.set(ylabel=printable(diagnostic), title=f"(a) {printable(diagnostic)} at the end of each run")
    axes.spines[["top", "right"]].set_visible(False)
    drawing.ticks(axes)
    _legend(axes, runs)


def _horizontal_axis(axes: Axes, key: str, texts: list[str]) -> tuple[dict[str, float], bool]:
    """Gives each value's place on the axis, and whether a line between places has a meaning."""
    axes.set_xlabel(printable(key, 60))
    numbers = {text: number for text in texts if (number := _number(text)) is not None}
    if len(numbers) < len(set(texts)):
        places = {text: float(place) for place, text in enumerate(dict.fromkeys(texts))}
        axes.set_xticks(list(places.values()), map(_short, places), rotation=45 if len(places) > 6 else 0)
        axes.set_xlim(-0.5, len(places) - 0.5)
        return places, False
    values = np.unique(list(numbers.values()))
    if key == "curve.outline":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        return numbers, False
    if len(values) > 2 and values[0] > 0 and values[-1] >= 8 * values[0] and _even(np.log(values), values):
        axes.set_xscale("log")
        ticks = values[:: math.ceil(len(values) / 8)]
        axes.set_xticks(ticks, [f"{value:.4g}" for value in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    return numbers, True


def _even(places: Array, others: Array) -> bool:
    """Whether these places are more evenly spaced than the others."""
    return bool(np.diff(places).min() / np.ptp(places) > np.diff(others).min() / np.ptp(others))


def _legend(axes: Axes, runs: Sequence[Run]) -> None:
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_")]
    handles = lines[:: math.ceil(len(lines) / LEGEND) or 1]
    for succeeded, marker in _EARLY_MARKERS.items():
        statuses = {run.status for run in runs if run.succeeded == succeeded} - {"finished"}
        if statuses:
            label = " or ".join(sorted(statuses))
            handles.append(Line2D([], [], color=INK, ls="", marker=marker, ms=4, mfc="white", label=label))
    if handles:
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)


def _shapes(part: SubFigure, runs: Sequence[Run], keys: list[str], rows: int, columns: int) -> str:
    """Gives what the caption must explain."""
    samples = [Sample.take(run.series(), [""], frames=2, nodes=drawing.NODES) for run in runs]
    # The scale is that of the runs that succeeded, since one that broke down may have any size.
    boxes = [
        sample.bounds if run.succeeded or sample.border is not None else corners(sample.lines[0].points)
        for run, sample in zip(runs, samples, strict=True)
    ]
    size = np.max([np.ptp(box, axis=0) for box in boxes], axis=0)
    half = 0.56 * np.maximum(size, size.max() / 3 or 1.0)
    grid = part.add_gridspec(rows, columns)
    for k, (run, sample, box) in enumerate(zip(runs, samples, boxes, strict=True)):
        axes = part.add_subplot(grid[k], label="shape", aspect="equal", anchor="N")
        low, high = box.mean(axis=0) - half, box.mean(axis=0) + half
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.set_axis_off()
        drawing.draw_walls(axes, nearby(sample.all_walls, box) if sample.border is None else sample.walls)
        if sample.shows_start:
            axes.plot(*sample.lines[0].broken.T, color=GREY, linewidth=0.7, linestyle=(0, (4, 3)))
        last = sample.lines[-1].points
        if sample.members:
            drawing.draw_frame(axes, sample, "", -1, 2.0)
        else:
            dot = np.ptp(last, axis=0).max() < 0.02 * half.max()
            axes.plot(*last.T, color=INK, marker="o" if dot else "", ms=2, markevery=[0])
        axes.set_title("\n".join(_setting(run, key) for key in keys), loc="center", size=7)
        notes = [] if run.status == "finished" else [run.status]
        if run.warned:
            notes.append("warning")
        if notes:
            text = f"({', '.join(notes)})"
            axes.annotate(text, (0.5, 0), xycoords="axes fraction", ha="center", va="top", size=7)
        if k == (rows - 1) * columns:
            _ruler(axes, low, half)
    if samples[0].is_network:
        return "; blue regions have fewer than six sides, and red ones more"
    return "; the initial ones are dashed" * any(sample.shows_start for sample in samples)


def _ruler(axes: Axes, corner: Array, half: Array) -> None:
    """A bar of a round length below the axes."""
    power = 10.0 ** math.floor(math.log10(half[0]))
    length = power * max(factor for factor in (1, 2, 5) if factor * power <= half[0] * (1 + 1e-9))
    below = offset_copy(axes.transData, axes.figure.figure, y=-14, units="points")
    axes.plot(corner[0] + np.array([0, length]), [corner[1]] * 2, color=INK, transform=below, clip_on=False)
    end = (corner[0] + length, corner[1])
    axes.annotate(
        f"{length:g}", end, (4, -14), textcoords="offset points", va="center", size=7, annotation_clip=False
    )
