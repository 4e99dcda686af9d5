"""The part of a run that a view shows: a bounded number of frames and nodes, and the colour scales."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..frames import Frame, Series
from ..geometry.curve import Array, Curve

CURVATURE = "curvature"
COLOUR_MAP = "viridis"
NODES_READ = 10**7  # over all frames, which keeps the reading of a fine curve to seconds
ROUNDING = 1e-8  # a smaller relative variation is taken for noise
LARGEST = 1e300  # axes and colour bars overflow beyond it


def field_names(series: Series) -> list[str]:
    """What a view can be coloured by: the run's fields in order, then the curvature."""
    masses = [column for column in series.diagnostics if column.startswith("mass_")]
    return [*(column.removeprefix("mass_") for column in masses), CURVATURE]


def field_values(frame: Frame, name: str) -> Array:
    return frame.curve.curvature if name == CURVATURE else frame.fields[name]


def title(series: Series, length: int = 60) -> str:
    """The run's name as one printable line, with its status unless it finished."""
    name = "".join(letter if letter.isprintable() else " " for letter in series.name)
    return shorten(name, length) + ("" if series.status == "finished" else f" ({series.status})")


def shorten(text: str, length: int = 24) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def nearest(times: Array, targets: Array) -> NDArray[np.intp]:
    """For each target, the index of the time that is closest to it."""
    return np.searchsorted((times[:-1] + times[1:]) / 2, targets)


def spread(times: Array, count: int) -> NDArray[np.intp]:
    """The indices of at most `count` evenly spaced times, with the first and the last."""
    if len(times) <= count:
        return np.arange(len(times))
    inner = nearest(times, np.linspace(times[0], times[-1], count)[1:-1])
    return np.unique([0, *inner, len(times) - 1])


@dataclass(frozen=True)
class Scale:
    """The values at the ends of a colour bar, and whether the field passes beyond them."""

    low: float
    high: float
    below: bool = False
    above: bool = False
    constant: float | None = None  # the field's value, if it varies by noise alone

    @classmethod
    def fit(cls, minima: Array, maxima: Array, noise: float = 0.0) -> "Scale":
        """The whole range of a field, from its extremes in each frame.

        A blow-up in a few frames, as at extinction, is cut off so that the others keep their contrast.
        A field that is constant but for `noise` or rounding lies in the middle of its bar.
        """
        minima, maxima = np.clip(np.nan_to_num([minima, maxima]), -LARGEST, LARGEST)
        low, high = float(minima.min()), float(maxima.max())
        if high - low <= max(noise, ROUNDING * max(-low, high)):
            middle = (low + high) / 2
            half = abs(middle) / 10 or 1.0
            return cls(middle - half, middle + half, constant=middle)
        usual_low = float(np.quantile(minima, 0.05, method="higher"))
        usual_high = float(np.quantile(maxima, 0.95, method="lower"))
        reach = 3 * (usual_high - usual_low)
        if reach <= 0.01 * max(-usual_low, usual_high):
            return cls(low, high)
        below, above = usual_low - low > reach, high - usual_high > reach
        return cls(usual_low if below else low, usual_high if above else high, below, above)

    def fraction(self, values: Array) -> Array:
        """Where the values lie on the bar, from 0 to 1."""
        return (np.clip(values, self.low, self.high) - self.low) / (self.high - self.low)


@dataclass(frozen=True, eq=False)
class Sample:
    """T frames of M nodes. `arc` is each node's arc length from node 0, as a share of the length."""

    indices: NDArray[np.intp]  # (T,), into the series
    times: Array  # (T,)
    centroids: Array  # (T, 2)
    points: Array  # (T, M, 2)
    arc: Array  # (T, M)
    values: Mapping[str, Array]  # (T, M) each
    scales: Mapping[str, Scale]

    @classmethod
    def take(cls, series: Series, fields: Iterable[str], *, frames: int, nodes: int) -> "Sample":
        """Read at most `frames` frames, one at a time, and keep at most `nodes` nodes of each."""
        available = series.frames[0].curve.nodes
        times = series.diagnostics["time"]
        indices = spread(times, min(frames, max(12, NODES_READ // available)))
        values: dict[str, list[Array]] = {name: [] for name in fields}
        centroids, points, arcs, noise = [], [], [], []
        for index in indices:
            frame = series.frames[int(index)]
            arc = _arc(frame.curve)
            kept = _thin(arc, min(nodes, available))
            centroids.append(frame.curve.centroid)
            points.append(frame.curve.points[kept])
            arcs.append(arc[kept])
            noise.append(_curvature_noise(frame.curve))
            for name, rows in values.items():
                rows.append(np.clip(field_values(frame, name)[kept], -LARGEST, LARGEST))
        tables = {name: np.array(rows) for name, rows in values.items()}
        scales = {
            name: Scale.fit(table.min(axis=1), table.max(axis=1), float(np.median(noise)))
            if name == CURVATURE
            else Scale.fit(series.diagnostics[f"min_{name}"], series.diagnostics[f"max_{name}"])
            for name, table in tables.items()
        }
        for name, scale in scales.items():
            if scale.constant is not None:
                tables[name].fill(scale.constant)
        geometry = np.array(centroids), np.array(points), np.array(arcs)
        return cls(indices, times[indices], *geometry, tables, scales)

    @property
    def bounds(self) -> Array:
        """The lower left and upper right corners of the box around the whole run."""
        return np.array([self.points.min(axis=(0, 1)), self.points.max(axis=(0, 1))])

    @property
    def aspect(self) -> float:
        """The width of that box over its height, kept between 1/4 and 4."""
        size = np.ptp(self.bounds, axis=0)
        width, height = np.maximum(size, size.max() / 4 or 1.0)
        return float(width / height)

    def kymograph(self, field: str, rows: int, columns: int) -> Array:
        """The field on a grid: arc length from −1/2 to 1/2 upwards, time to the right (nearest frame)."""
        places = (np.arange(rows) + 0.5) / rows - 0.5
        moments = np.linspace(self.times[0], self.times[-1], columns)
        profiles = [
            np.interp(places, arc, values, period=1.0)
            for arc, values in zip(self.arc, self.values[field], strict=True)
        ]
        return np.array(profiles)[nearest(self.times, moments)].T


def _arc(curve: Curve) -> Array:
    if not curve.length:
        return curve.p
    return np.concatenate([[0.0], np.cumsum(curve.edge_lengths[:-1])]) / curve.length


def _thin(arc: Array, count: int) -> NDArray[np.intp]:
    """Nodes spaced half by arc length and half by number, so both long and crowded stretches show."""
    if len(arc) == count:
        return np.arange(count)
    return nearest((arc + np.arange(len(arc)) / len(arc)) / 2, np.arange(count) / count)


def _curvature_noise(curve: Curve) -> float:
    """How far rounding of the coordinates can spread the curvature, a second difference of them."""
    edge = float(np.median(curve.edge_lengths))
    return 8 * float(np.spacing(np.abs(curve.points).max())) / edge / edge if edge else 0.0
