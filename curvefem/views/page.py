"""A run as one web page that works offline. page.html draws what this module packs into it."""

import json
from base64 import b64encode
from importlib.resources import files
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from ..frames import Series
from ..geometry.curve import Array
from .sample import CURVATURE, Sample, field_names, nearby, title
from .timeline import TimeAxis, power_text, time_texts

FRAMES = 201
NODES = 600
VALUES = 3_000_000  # of all fields together; many fields get fewer frames


def write(series: Series, path: Path, field: str) -> None:
    names = field_names(series)
    sample = Sample.take(series, names, frames=min(FRAMES, VALUES // (NODES * len(names))), nodes=NODES)
    # Centred and scaled, the coordinates keep their precision as 32-bit numbers.
    centre, size = sample.bounds.mean(axis=0), np.ptp(sample.bounds, axis=0)
    unit = float(size.max()) or 1.0
    points = np.concatenate([line.points for line in sample.lines])
    low, high = sample.arc_range
    run = {
        "title": title(series),
        "uncertainty": series.describe_uncertainty(),
        "field": names.index(field),
        "times": time_texts(sample.times, digits=5),
        "places": sample.time_axis.places(sample.times).tolist(),
        "timeTicks": _time_ticks(sample.time_axis),
        "arcTicks": [f"{high:g}", f"s / L = {(low + high) / 2:g}", f"{low:g}".replace("-", "−")],
        "size": (size / unit).tolist(),
        "unit": unit,
        "starts": np.cumsum([0, *(len(line.points) for line in sample.lines)]).tolist(),
        "points": _base64(((points - centre) / unit).astype("<f4").tobytes()),
        "track": ((sample.track - centre) / unit).round(5).tolist(),
        "walls": [((wall - centre) / unit).round(5).tolist() for wall in nearby(series.walls, sample.bounds)],
        "length": _texts(series.diagnostics["length"][sample.indices]),
        "area": _texts(series.diagnostics["area"][sample.indices]),
        "monitors": [
            [name, _texts(series.diagnostics[name][sample.indices])] for name in series.monitor_names
        ],
        "fields": [_field(series, sample, name) for name in names],
    }
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    # With "<" escaped, no name can end the script element that holds the data.
    path.write_text(template.replace("{{run}}", json.dumps(run).replace("<", "\\u003c")), encoding="utf-8")


def _field(series: Series, sample: Sample, name: str) -> dict[str, object]:
    scale = sample.scales[name]
    palette = scale.colour_map(np.arange(256), bytes=True)[:, :3].tobytes()

    def shades(values: Array) -> NDArray[np.uint8]:
        return np.rint(255 * scale.fraction(values)).astype(np.uint8)

    kymograph = Image.fromarray(shades(sample.kymograph(name, rows=256, columns=800)[::-1]))
    kymograph.putpalette(palette)
    kymograph.save(png := BytesIO(), "png")
    return {
        "name": name,
        "palette": _base64(palette),
        "ticks": _ticks(scale.low, scale.high),
        "signed": scale.signed,
        "below": scale.below,
        "above": scale.above,
        "shades": _base64(shades(np.concatenate([line.values[name] for line in sample.lines])).tobytes()),
        "kymograph": f"data:image/png;base64,{_base64(png.getvalue())}",
        "mass": None if name == CURVATURE else _texts(series.diagnostics[f"mass_{name}"][sample.indices]),
    }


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
    return [f"{value:#.5g}" for value in values]


def _base64(data: bytes) -> str:
    return b64encode(data).decode("ascii")
