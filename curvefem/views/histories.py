"""The panels of a figure that show diagnostics over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from ..frames import Series
from ..geometry.arrays import Array
from .colours import LARGEST
from .drawing import COLOURS, INK
from .sample import printable
from .timeline import TimeAxis, power_text

MASSES = 4  # at most, in one panel
MARKED = 12  # up to this many frames each get a dot, since the line between them is a guess


def set_time_axis(axes: Axes, time_axis: TimeAxis, ticks: int) -> tuple[float, float]:
    """Gives the limits. `ticks` bounds their number."""
    start, end = time_axis.start, time_axis.end
    axes.xaxis.set_major_locator(MaxNLocator(ticks - 1, steps=[1, 2, 2.5, 5, 10]))
    if start == end:
        axes.set_xticks([start])
        start, end = start - (abs(start) or 1), end + (abs(end) or 1)
    if time_axis.knee is None:
        axes.set(xlabel="time t", xlim=(start, end))
        return start, end
    axes.set_xscale("symlog", linthresh=time_axis.knee, linscale=0.9)  # which is TimeAxis.scaled
    decades = time_axis.decades(ticks)
    axes.set_xticks(decades, map(power_text, decades))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlabel="time t (logarithmic)", xlim=(start, end))
    return start, end


def value_limits(values: Array, size: float = 0.0) -> tuple[float, float]:
    """An axis that spans at least 1 % of the values, or of `size`, so that what is conserved looks flat."""
    finite = values[np.isfinite(values)].clip(-LARGEST, LARGEST)
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    half = max(0.56 * (high - low), 0.005 * max(-low, high, size)) or 1.0
    return (low + high) / 2 - half, (low + high) / 2 + half


def history(axes: Axes, times: Array, columns: list[Array], size: float = 0.0) -> None:
    """A line for each column, with gaps where it is not finite."""
    table = np.where(np.isfinite(columns), np.clip(columns, -LARGEST, LARGEST), np.nan)
    dots = len(times) <= MARKED
    for values in table:
        axes.plot(times, values, color=INK, marker="o" if dots else "", ms=2.5, clip_on=not dots)
    axes.set_ylim(value_limits(table, size))
    over_time(axes, TimeAxis.fit(times))


def over_time(axes: Axes, time_axis: TimeAxis) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    set_time_axis(axes, time_axis, ticks=5)


def count(axes: Axes, times: Array, counts: Array) -> None:
    history(axes, times, [counts])
    axes.lines[0].set_drawstyle("steps-mid" if counts.max() <= 30 else "default")
    axes.set_ylim(0, 1.08 * max(counts.max(), 1))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def masses(axes: Axes, series: Series, fields: list[str]) -> None:
    """The mass of each field, and their sum if the fields only exchange mass."""
    columns = series.diagnostics
    # A mass that cancels to zero is as noisy as that of the field's magnitude.
    magnitude = max(float(np.abs(columns[f"{end}_{name}"][0])) for name in fields for end in ("min", "max"))
    size = min(magnitude * float(columns["length"][0]), LARGEST)
    found = [columns[f"mass_{name}"] for name in fields]
    with np.errstate(all="ignore"):
        total = np.sum(found, axis=0)
        exchanged = np.ptp(total) < 1e-3 * max(np.ptp(mass) for mass in found)
    history(axes, columns["time"], [*found, total] if exchanged else found, size)
    if len(fields) == 1:
        return
    for line, name, colour in zip(axes.lines, fields, COLOURS, strict=False):
        line.set(color=colour, label=f"∫ {printable(name, 12)} ds")
    if exchanged:
        axes.lines[-1].set(label="sum", linestyle=(0, (4, 2)), linewidth=0.9)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7, handlelength=1.4, borderpad=0)
