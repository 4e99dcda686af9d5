"""The part of a run that a view shows: a bounded number of frames and nodes, and the colour scales."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..frames import Frame, Series
from ..geometry.curve import Array, Curve
from .colours import LARGEST, Scale
from .thinning import thin
from .timeline import TimeAxis, nearest

CURVATURE = "curvature"
NODES_READ = 10**7  # over all frames, which keeps the reading of a fine curve to seconds


def field_names(series: Series) -> list[str]:
    """What a view can be coloured by: the run's fields in order, then the curvature."""
    return [*series.field_names, CURVATURE]


def field_values(frame: Frame, name: str) -> Array:
    return frame.curve.curvature if name == CURVATURE else frame.scalars()[name]


def arc_shares(curve: Curve) -> Array:
    """The arc length from node 0 as a share of the length, from 0 to 1, for values that are `unrolled`."""
    arc = np.append(0.0, np.cumsum(curve.edge_lengths))
    return arc / arc[-1] if arc[-1] else curve.mesh.places


def usual_nodes(series: Series) -> int:
    """The most nodes in the first, the middle and the last frame."""
    last = len(series.frames) - 1
    return max(series.frames[index].curve.nodes for index in {0, last // 2, last})


def printable(text: str, length: int = 24) -> str:
    """The text as one line of at most this length."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= length else line[: length - 1] + "…"


def title(series: Series, length: int = 60) -> str:
    """The run's name, with its status unless it finished."""
    return printable(series.name, length) + ("" if series.status == "finished" else f" ({series.status})")


@dataclass(frozen=True, eq=False)
class Line:
    """One frame as a line through M points. That of a closed curve ends at its first point."""

    points: Array  # (M, 2)
    arc: Array  # (M,), the share of the length from node 0
    values: dict[str, Array]  # (M,) each

    @classmethod
    def trace(cls, frame: Frame, fields: Iterable[str], nodes: int) -> "Line":
        """The frame with at most this many of its nodes."""
        mesh = frame.curve.mesh
        points, arc = mesh.unrolled(frame.curve.points.T).T, arc_shares(frame.curve)
        values = {name: mesh.unrolled(field_values(frame, name)).clip(-LARGEST, LARGEST) for name in fields}
        kept = thin(arc, points, values.values(), nodes + mesh.closed)
        return cls(points[kept], arc[kept], {name: column[kept] for name, column in values.items()})


@dataclass(frozen=True, eq=False)
class Sample:
    """T frames of a run, each with its own number of points."""

    indices: NDArray[np.intp]  # (T,), into the series
    times: Array  # (T,)
    lines: Sequence[Line]
    track: Array  # (T, 2), the centroids; none for an open curve, whose chord may enclose nothing
    closed: bool
    time_axis: TimeAxis
    scales: Mapping[str, Scale]

    @classmethod
    def take(cls, series: Series, fields: Sequence[str], *, frames: int, nodes: int) -> "Sample":
        """Read at most `frames` frames, one at a time, and keep at most `nodes` nodes of each."""
        times = series.diagnostics["time"]
        time_axis = TimeAxis.fit(times)
        indices = time_axis.spread(times, min(frames, max(12, NODES_READ // usual_nodes(series))))
        lines, centroids, noise = [], [], []
        for index in indices:
            frame = series.frames[int(index)]
            lines.append(Line.trace(frame, fields, nodes))
            noise.append(_curvature_noise(frame.curve))
            if frame.curve.closed:
                centroids.append(frame.curve.centroid)
        scales = {name: _scale(series, name, lines, float(np.median(noise))) for name in fields}
        for name, scale in scales.items():
            if scale.constant is not None:
                for line in lines:
                    line.values[name].fill(scale.constant)
        track = np.reshape(centroids, (-1, 2))
        return cls(indices, times[indices], lines, track, frame.curve.closed, time_axis, scales)

    @cached_property
    def bounds(self) -> Array:
        """The lower left and upper right corners of the box around the whole run."""
        return corners(np.concatenate([line.points for line in self.lines]))

    @property
    def aspect(self) -> float:
        """The width of that box over its height, kept between 1/4 and 4."""
        size = np.ptp(self.bounds, axis=0)
        width, height = np.maximum(size, size.max() / 4 or 1.0)
        return float(width / height)

    @property
    def arc_range(self) -> tuple[float, float]:
        """That of a kymograph. On a closed curve, node 0 is in the middle."""
        return (-0.5, 0.5) if self.closed else (0.0, 1.0)

    def kymograph(self, field: str, rows: int, columns: int) -> Array:
        """The field on a grid: arc length upwards, and the time axis to the right (nearest frame)."""
        profiles = np.array([self._profile(line.arc, line.values[field], rows) for line in self.lines])
        return profiles[nearest(self.time_axis.places(self.times), np.linspace(0, 1, columns))].T

    def _profile(self, arc: Array, values: Array, rows: int) -> Array:
        """The values at the middles of the rows. A peak that is narrower than a row takes that row."""
        start = self.arc_range[0]
        profile = np.interp((start + (np.arange(rows) + 0.5) / rows) % 1, arc, values)
        slopes = np.sign(np.diff(values))
        peaks = np.flatnonzero(np.concatenate([[True], slopes[1:] != slopes[:-1], [True]]))
        shares = (arc[peaks] - start) % 1 if self.closed else arc[peaks]
        row = np.minimum((rows * shares).astype(int), rows - 1)
        for k in np.argsort(np.abs(values[peaks] - profile[row])):  # the highest last, so that it stays
            profile[row[k]] = values[peaks[k]]
        return profile


def corners(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


def nearby(walls: Sequence[Array], bounds: Array) -> list[Array]:
    """The pieces of the walls that a view of this box can show. Far points would cost precision."""
    if not len(walls):
        return []
    import shapely

    reach = 4 * (np.ptp(bounds, axis=0).max() or 1.0)
    lines = [shapely.LineString(wall) for wall in walls if len(wall) > 1]
    pieces = shapely.get_parts(shapely.clip_by_rect(lines, *(bounds[0] - reach), *(bounds[1] + reach)))
    return [shapely.get_coordinates(piece) for piece in pieces if not piece.is_empty]


def _scale(series: Series, name: str, lines: Sequence[Line], noise: float) -> Scale:
    if name != CURVATURE:
        return Scale.fit(series.diagnostics[f"min_{name}"], series.diagnostics[f"max_{name}"])
    minima, maxima = np.array([corners(line.values[name]) for line in lines]).T
    return Scale.fit(minima, maxima, noise)


def _curvature_noise(curve: Curve) -> float:
    """How far rounding of the coordinates can spread the curvature, a second difference of them."""
    edge = float(np.median(curve.edge_lengths))
    return 8 * float(np.spacing(np.abs(curve.points).max())) / edge / edge if edge else 0.0
