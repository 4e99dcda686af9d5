"""The top of the figure of many curves or a network: a picture for each of a few times, side by side."""

import math

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

from ..frames import Event
from . import drawing
from .drawing import INK, WIDTH
from .sample import Sample
from .timeline import time_texts

NUMBERED = 24  # up to this many curves show their ids
CROWD = 60  # more curves or regions than these get fewer and larger pictures


class Gallery:
    def __init__(self, sample: Sample, field: str) -> None:
        self.sample, self.field = sample, field
        size = np.ptp(sample.bounds, axis=0)
        size = (
            size + (0.02 if sample.is_network else 0.08) * np.sqrt(size.max() * size)
            if size.any()
            else size + 1
        )
        self.size = np.maximum(size, size.max() / np.array([4, 12]))
        aspect, self.most = self.size[0] / self.size[1], max(len(each.ids) for each in sample.members)
        grids = [
            (4, 1, 5),
            (1.6, 2, 6),
            (0.8, 2, 4) if self.most > CROWD else (0.8, 3, 6),
            (0.5, 3, 3),
            (0, 5, 5),
        ]
        columns, self.count = next(grid[1:] for grid in grids if aspect > grid[0])
        self.shown = sample.time_axis.spread(sample.times, self.count).tolist()
        self.rows = math.ceil(len(self.shown) / columns)
        self.columns = math.ceil(len(self.shown) / self.rows)
        bars = sample.is_network + sample.shows_numbers(sample.paints[field])
        width = (WIDTH - 0.45 - 0.65 * bars) / self.columns - 0.1
        self.height = self.rows * (min(width / aspect, 3.6) + 0.27) + 0.3 + 0.2 * bool(sample.events)

    def add_axes(self, part: SubFigure) -> list[Axes]:
        """They carry the label curve."""
        sample, grid, found = self.sample, part.add_gridspec(self.rows, self.columns), []
        low, high = sample.bounds.mean(axis=0) + self.size / 2 * [[-1], [1]]
        for k, time in enumerate(time_texts(sample.times[self.shown])):
            axes = part.add_subplot(grid[k], label="curve", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
            axes.set(title=f"t = {float(time):.15g}: {sample.count_text(self.shown[k])}", aspect="equal")
            axes.tick_params(labelleft=k % self.columns == 0, labelbottom=k + self.columns >= len(self.shown))
            axes.spines[:].set_visible(sample.border is None)
            found.append(axes)
        drawing.colour_bars(found, sample, self.field, aspect=9 * self.height)
        return found

    def draw(self, panels: list[Axes]) -> None:
        """Each picture marks the events since the one before."""
        sample, before = self.sample, -np.inf
        marks: dict[str, Artist] = {}
        for axes, index in zip(panels, self.shown, strict=True):
            drawing.draw_walls(axes, sample.walls)
            drawing.draw_frame(axes, sample, self.field, index, 2.0)
            events = [event for event in sample.events if before < event.time <= sample.times[index]]
            size = 4 if self.most <= CROWD else 2.8
            marks |= {str(mark.get_label()): mark for mark in drawing.mark_events(axes, events, size=size)}
            if self.most <= NUMBERED:
                _number(axes, sample, index, events)
            before = sample.times[index]
        if marks:
            title = [Line2D([], [], ls="", label="since the picture before:")]
            panels[0].figure.legend(
                handles=[*title, *marks.values()],
                loc="outside lower center",
                ncols=5,
                handletextpad=0.1,
                borderpad=0,
            )


def _number(axes: Axes, sample: Sample, index: int, events: list[Event]) -> None:
    """An id stands where its patch has the most room, or else above its curve."""
    members, lines, point = sample.members[index], sample.lines[index], 1 / drawing.magnification(axes)
    tops = {}
    for k in range(0 if sample.is_network else len(members.ids)):
        own = lines.points[lines.owners == k]
        tops[k] = own[np.argmax(own[:, 1] - 0.1 * np.abs(own[:, 0] - own[:, 0].mean()))] + [0, 5 * point]
    patches, places = members.patches, dict(tops)
    taken = [*((event.x, event.y) for event in events), *(tops[k] for k in tops if k not in patches.owners)]
    covered = shapely.MultiPoint(taken).buffer(3 * point)
    for owner, (start, stop) in zip(patches.owners[::-1], patches.spans[::-1], strict=True):
        if stop - start > 2:
            polygon = shapely.Polygon(patches.points[start:stop]).buffer(0)
            if owner >= 0 and not (visible := polygon - covered).is_empty:
                circle = shapely.maximum_inscribed_circle(visible)
                if circle.length > 3.2 * point:
                    places[owner] = circle.coords[0]
            covered |= polygon
    for k, place in places.items():
        label = axes.annotate(
            str(members.ids[k]), place, (0, -0.5), textcoords="offset points", in_layout=False
        )
        label.set(size=6.5, color=INK, ha="center", va="center", zorder=6, annotation_clip=False)
