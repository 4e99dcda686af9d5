"""A run as one web page that works offline. page.html draws what this module packs into it."""

import json
from base64 import b64encode
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from ..frames import Series
from ..geometry.arrays import Array
from .colours import Scale
from .members import Paint, field_names
from .sample import FEWEST, Sample, title, uncertainty
from .timeline import TimeAxis, power_text, time_texts

FRAMES = 201
NODES = 600
VALUES = 3_000_000  # of all fields together; many fields get fewer frames
BYTES = 12_000_000  # of the frames of many curves
BLANK = 255  # the shade of a hole, and of what is not there


def write(series: Series, path: Path, field: str) -> None:
    names = field_names(series)
    first = Sample.take(series, names, frames=2, nodes=NODES)
    frames = min(FRAMES, VALUES // (NODES * len(names)))
    if first.members:
        each = np.mean(
            [len(_frame(first, k)) + len(first.lines[k].points) * len(first.scales) for k in (0, -1)]
        )
        frames = min(frames, max(FEWEST, int(BYTES / each)))
    sample = Sample.take(series, names, frames=frames, nodes=NODES)
    size = np.ptp(sample.bounds, axis=0)
    unit = float(size.max()) or 1.0
    readings = {name: series.diagnostics[name][sample.indices] for name in ("length", "area")}
    low, high = sample.arc_range
    strip = [f"{high:g}", f"s / L = {(low + high) / 2:g}", f"{low:g}".replace("-", "−")]
    if sample.members:
        counts = [len(each.ids) for each in sample.members]
        strip = [f"{max(counts):,}", "regions" if sample.is_network else "curves", "0"]
        if sample.is_network:
            readings["area"] = readings["area"] / np.maximum(counts, 1)
    run = {
        "title": title(series),
        "uncertainty": uncertainty(series),
        "legend": _legend(sample),
        "field": names.index(field),
        "times": time_texts(sample.times, digits=5),
        "places": sample.time_axis.places(sample.times).tolist(),
        "timeTicks": _time_ticks(sample.time_axis),
        "stripTicks": strip,
        "size": (size / unit).tolist(),
        "unit": unit,
        "grid": _grid(sample),
        "frames": [_base64(_frame(sample, k)) for k in range(len(sample.times))],
        "showsStart": sample.shows_start,
        "network": sample.is_network,
        "counts": [sample.count_text(k) for k in range(len(sample.members))],
        "spacings": [each.spacing / unit for each in sample.members],
        "events": [
            [
                [event.kind, *_placed(sample, np.array([event.x, event.y]))]
                for event in sample.recent_events(k)
            ]
            for k in range(len(sample.times))
        ],
        "track": _placed(sample, sample.track),
        "walls": [_placed(sample, wall) for wall in sample.walls],
        **{name: _texts(values) for name, values in readings.items()},
        "monitors": [
            [name, _texts(series.diagnostics[name][sample.indices])] for name in series.monitor_names
        ],
        "lines": [
            _colours(name, scale) | {"shades": [_packed(scale, each.values[name]) for each in sample.lines]}
            for name, scale in sample.scales.items()
        ],
        "fills": {
            name: [
                _packed(sample.fill_scale(Paint("", name)), each.patches.spread(each.fills[name]))
                for each in sample.members
            ]
            for name in {paint.fill for paint in sample.paints.values()} - {""}
        },
        "fields": [_field(series, sample, name) for name in names],
    }
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    # With "<" escaped, no name can end the script element that holds the data.
    path.write_text(template.replace("{{run}}", json.dumps(run).replace("<", "\\u003c")), encoding="utf-8")


def _legend(sample: Sample) -> str:
    if not sample.members:
        return (
            "The strip shows the field over time and arc length s, measured from the white dot. "
            "The dashed line is the initial curve."
        )
    start = " The dashed lines are the initial curves."
    kind = "regions" if sample.is_network else "curves"
    text = (
        f"The strip stacks the {kind} of each time, in the order of their colours. Click the picture to zoom."
    )
    if sample.kin:
        text += " A curve is filled in the colour of the one that it came from."
    return (
        text
        + " Marks: × vanish, ◇ split, ○ merge, □ swap." * bool(sample.events)
        + start * sample.shows_start
    )


def _placed(sample: Sample, points: Array) -> Any:
    """From the middle of the run, in units of its size."""
    return _scaled(sample, points).round(5).tolist()


def _scaled(sample: Sample, points: Array) -> Array:
    return (points - sample.bounds.mean(axis=0)) / (np.ptp(sample.bounds, axis=0).max() or 1.0)


def _grid(sample: Sample) -> int:
    """To so many steps across the run the points are rounded."""
    return 2**13 if sample.members else 2**16


def _frame(sample: Sample, index: int) -> bytes:
    """Four lists: x, y, where the lines start, and where each patch starts and stops."""
    lines = sample.lines[index]
    points, spans = lines.points, np.zeros(0, int)
    if sample.members:
        patches = sample.members[index].patches
        spans = patches.spans.ravel()
        if patches.points is not points:
            points, spans = np.concatenate([points, patches.points]), spans + len(points)
    lists = (*np.rint(_grid(sample) * _scaled(sample, points)).T, lines.starts, spans)
    return b"".join(_differences(each.astype(np.int64)) for each in lists)


def _differences(numbers: NDArray[np.int64]) -> bytes:
    """The count, then each number less the one before. The sign is the lowest bit; a byte holds seven."""
    steps = np.append(len(numbers), np.diff(numbers, prepend=0))
    parts = (2 * np.abs(steps) + (steps < 0))[:, None] >> 7 * np.arange(5)
    goes_on = parts > 127
    return (parts & 127 | goes_on << 7)[(parts > 0) | (np.arange(5) == 0)].astype(np.uint8).tobytes()


def _field(series: Series, sample: Sample, name: str) -> dict[str, object]:
    """One choice of the menu."""
    paint, fill = sample.paints[name], None
    if sample.members:
        scale = sample.fill_scale(paint)
        fill, values = _colours(paint.fill, scale), [each.fills[paint.fill] for each in sample.members]
        if not sample.is_network:
            scale, values = sample.scales[name], [each.means(name) for each in sample.lines]
        strip = sample.census(values, rows=256, columns=800)
    else:
        scale, strip = sample.scales[name], sample.kymograph(name, rows=256, columns=800)
    picture = Image.fromarray(_shades(scale, strip[::-1]))
    picture.putpalette(_palette(scale))
    picture.save(png := BytesIO(), "png")
    mass = series.diagnostics[f"mass_{paint.line}"] if paint.line in series.field_names else None
    return {
        "name": name,
        "line": list(sample.scales).index(paint.line) if paint.line else None,
        "fill": fill,
        "strip": f"data:image/png;base64,{_base64(png.getvalue())}",
        "mass": None if mass is None else _texts(mass[sample.indices]),
    }


def _colours(name: str, scale: Scale) -> dict[str, object]:
    """Those without ticks get no bar."""
    own = [(float(scale.fraction(np.array(value))), text) for value, text in scale.ticks]
    return {
        "name": name,
        "palette": _base64(_palette(scale)),
        "ticks": own if scale.bands else _ticks(scale.low, scale.high),
        "signed": scale.signed,
        "below": scale.below,
        "above": scale.above,
    }


def _palette(scale: Scale) -> bytes:
    return scale.colour_map(np.linspace(0, 1, BLANK), bytes=True)[:, :3].tobytes() + b"\xff" * 3


def _shades(scale: Scale, values: Array) -> NDArray[np.uint8]:
    return np.nan_to_num(np.rint((BLANK - 1) * scale.fraction(values)), nan=BLANK).astype(np.uint8)


def _packed(scale: Scale, values: Array) -> str:
    return _base64(_shades(scale, values).tobytes())


def _time_ticks(axis: TimeAxis) -> list[tuple[float, str]]:
    if axis.knee is None:
        return _ticks(axis.start, axis.end)
    times = np.array(axis.decades(9))
    return [(place, power_text(time)) for place, time in zip(axis.places(times), times, strict=True)]


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round values in the range: where each lies, from 0 to 1, and its text."""
    if low == high:
        return [(0.5, f"{low:g}")]
    values = np.asarray(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high))
    places = ((values - low) / (high - low)).round(6)
    return [(place, f"{value:.10g}") for place, value in zip(places, values, strict=True) if 0 <= place <= 1]


def _texts(values: Array) -> list[str]:
    return [f"{value:#.5g}".removesuffix(".") for value in values]


def _base64(data: bytes) -> str:
    return b64encode(data).decode("ascii")
