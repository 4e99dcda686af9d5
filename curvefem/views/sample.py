"""The part of a run that a view shows: a bounded number of frames and nodes, and the colour scales."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ..frames import Event, Frame, Series
from ..geometry.arrays import Array
from .colours import BY_FAMILY, BY_SIDES, Scale, area_scale
from .lines import CURVATURE, Lines, curves_of
from .members import AREA, FAMILY, SIDES, Members, Paint, family_numbers, fill_names
from .timeline import TimeAxis, nearest

NODES_READ = 10**7  # over all frames, which keeps the reading of a fine curve to seconds
FEWEST = 12  # frames, however many nodes they have
FEW = 12  # curves
RECENT = 0.04  # the share of the time axis for which a moving picture marks an event


def usual_nodes(series: Series) -> int:
    """The most nodes in the first, the middle and the last frame."""
    last = len(series.frames) - 1
    return max(series.frames[index].geometry.nodes for index in {0, last // 2, last})


def uncertainty(series: Series) -> str:
    return series.describe_uncertainty().replace(":", " at the end:", 1)


def printable(text: str, length: int = 24) -> str:
    """The text as one line of at most this length."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= length else line[: length - 1] + "…"


def title(series: Series, length: int = 60) -> str:
    """The run's name, with its status unless it finished."""
    return printable(series.name, length) + ("" if series.status == "finished" else f" ({series.status})")


@dataclass(frozen=True, eq=False)
class Sample:
    """T frames of a run, each with its own number of points."""

    indices: NDArray[np.intp]  # (T,), into the series
    times: Array  # (T,)
    lines: Sequence[Lines]
    members: Sequence[Members]  # none for a single curve
    track: Array  # (T, 2), the centroids of a single closed curve; an open one's chord may enclose nothing
    closed: bool
    time_axis: TimeAxis
    paints: Mapping[str, Paint]  # for each field that was asked for
    scales: Mapping[str, Scale]  # of the lines
    events: Sequence[Event]  # those worth a mark, which a network's are too many for
    kin: Mapping[int, int]  # the `family_numbers` of many curves
    border: Array | None  # of a network, as a line that ends where it begins
    all_walls: Sequence[Array]

    @classmethod
    def take(cls, series: Series, fields: Sequence[str], *, frames: int, nodes: int) -> "Sample":
        """Read at most `frames` frames, one at a time, and keep at most `nodes` nodes of each curve."""
        times, fills = series.diagnostics["time"], fill_names(series)
        time_axis = TimeAxis.fit(times)
        if frames > FEWEST:  # the patches of several curves take as long again as their lines
            frames = min(frames, max(FEWEST, NODES_READ // (2 if fills else 1) // usual_nodes(series)))
        indices = time_axis.spread(times, frames)
        paints = {field: Paint.of(series, field, fills) for field in fields}
        names = dict.fromkeys(paint.line for paint in paints.values())
        nodal = [name for name in names if name in (*series.field_names, CURVATURE)]
        kin = family_numbers(series) if FAMILY in fills else {}
        lines, members, centroids, noise = [], [], [], []
        for index in indices:
            frame = series.frames[int(index)]
            lines.append(Lines.trace(frame, nodal, nodes))
            noise.append(_curvature_noise(frame))
            if fills:
                members.append(Members.of(frame, lines[-1], series.walls, kin))
            elif frame.curve.closed:
                centroids.append(frame.curve.centroid)
        scales = {name: _scale(series, name, lines, float(np.median(noise)), bool(fills)) for name in nodal}
        for name, scale in scales.items():
            if scale.constant is not None:
                for line in lines:
                    line.values[name].fill(scale.constant)
        if FAMILY in names and FAMILY not in nodal:
            scales[FAMILY] = BY_FAMILY
            for line, each in zip(lines, members, strict=True):
                line.values[FAMILY] = each.fills[FAMILY][line.owners]
        track, closed = np.reshape(centroids, (-1, 2)), frame.geometry.closed
        events = series.events if kin else ()
        return cls(
            indices,
            times[indices],
            lines,
            members,
            track,
            closed,
            time_axis,
            paints,
            scales,
            events,
            kin,
            border(frame),
            series.walls,
        )

    @property
    def is_network(self) -> bool:
        return bool(self.members) and SIDES in self.members[0].fills

    @cached_property
    def walls(self) -> list[Array]:
        return nearby(self.all_walls, self.bounds) if self.border is None else [self.border]

    @property
    def shows_start(self) -> bool:
        """Whether the initial curves are few enough to stay behind the later ones."""
        return not self.is_network and len(self.lines[0].ids) <= FEW

    def count_text(self, index: int) -> str:
        count = len(self.members[index].ids)
        return f"{count:,} {'region' if self.is_network else 'curve'}{'s' * (count != 1)}"

    def shows_numbers(self, paint: Paint) -> bool:
        """Whether the colours of the lines need a bar."""
        return paint.line in self.scales and not self.scales[paint.line].bands

    def fill_scale(self, paint: Paint) -> Scale:
        """It is paler behind a field."""
        strength = 0.65 if self.shows_numbers(paint) else 1.0
        if paint.fill == FAMILY:
            return BY_FAMILY.paler(strength / 2)
        return (BY_SIDES if paint.fill == SIDES else self._area_scale).paler(strength)

    @cached_property
    def _area_scale(self) -> Scale:
        return area_scale(np.concatenate([each.fills[AREA] for each in self.members]))

    def recent_events(self, index: int) -> list[Event]:
        """Those of a short while up to a frame, and at least those since the frame before."""
        now, before = self.time_axis.places(self.times[[index, max(index - 1, 0)]])
        places = self._event_places
        is_recent = (min(before, now - RECENT) < places) & (places <= now)
        return list(compress(self.events, is_recent))

    @cached_property
    def _event_places(self) -> Array:
        return self.time_axis.places(np.array([event.time for event in self.events]))

    @cached_property
    def bounds(self) -> Array:
        """The lower left and upper right corners of the box around the whole run."""
        border = [] if self.border is None else [self.border]
        return corners(np.concatenate([*border, *(line.points for line in self.lines)]))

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

    def _columns(self, count: int) -> NDArray[np.intp]:
        """The nearest frame to each of so many places on the time axis."""
        return nearest(self.time_axis.places(self.times), np.linspace(0, 1, count))

    def census(self, values: Sequence[Array], rows: int, columns: int) -> Array:
        """Each frame's values, sorted and stacked upwards. The most reach the top, and the rest is NaN."""
        ranks = ((np.arange(rows) + 0.5) / rows * max(map(len, values))).astype(int)
        stacks = [np.append(np.sort(each), np.nan)[ranks.clip(max=len(each))] for each in values]
        return np.array(stacks)[self._columns(columns)].T

    def kymograph(self, field: str, rows: int, columns: int) -> Array:
        """The field on a grid: arc length upwards, and the time axis to the right (nearest frame)."""
        profiles = np.array([self._profile(line.arc, line.values[field], rows) for line in self.lines])
        return profiles[self._columns(columns)].T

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


def border(frame: Frame) -> Array | None:
    network = curves_of(frame).network
    return None if not network or network.border is None else np.vstack([network.border, network.border[:1]])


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


def _scale(series: Series, name: str, lines: Sequence[Lines], noise: float, several: bool) -> Scale:
    bulk = np.array([_bulk(line, name) for line in lines]).T if several else None
    if name != CURVATURE:
        minima, maxima = (series.diagnostics[f"{end}_{name}"] for end in ("min", "max"))
        return Scale.fit(minima, maxima, bulk=bulk)
    minima, maxima = np.array([corners(line.values[name]) for line in lines]).T
    return Scale.fit(minima, maxima, noise, bulk)


def _bulk(lines: Lines, name: str) -> Array:
    """The extremes but for 1 % of the length each. Among many curves, one is always about to vanish."""
    order = np.argsort(lines.values[name])
    lengths = np.cumsum(lines.weights[order])
    return lines.values[name][order[np.searchsorted(lengths, lengths[-1] * np.array([0.01, 0.99]))]]


def _curvature_noise(frame: Frame) -> float:
    """How far rounding of the coordinates can spread the curvature, a second difference of them."""
    whole = frame.geometry
    edge = float(np.median(whole.edge_lengths))
    return 8 * float(np.spacing(np.abs(whole.points).max())) / edge / edge if edge else 0.0
