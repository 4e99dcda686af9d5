"""A run as a looping GIF."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image

from ..frames import Series
from . import drawing
from .sample import Sample, title
from .timeline import time_texts

FRAMES = 101
LOOP = 5000  # milliseconds, without the pause on the last frame
SLOWEST = 500  # milliseconds for one frame
PAUSE = 1000


def write(series: Series, path: Path, field: str) -> None:
    sample = Sample.take(series, [field], frames=FRAMES, nodes=drawing.NODES)
    palette = _palette(sample, field)
    with drawing.style():
        first, *others = (
            picture.quantize(palette=palette, dither=Image.Dither.NONE)
            for picture in _pictures(series, sample, field)
        )
    durations = [min(SLOWEST, LOOP // max(len(others), 1) // 10 * 10)] * len(others) + [PAUSE]
    first.save(path, "gif", save_all=True, append_images=others, duration=durations, loop=0, optimize=False)


def _pictures(series: Series, sample: Sample, field: str) -> Iterator[Image.Image]:
    """The axes are drawn once; each frame adds the curves, the path of a centroid or events, and the time."""
    size = (6.0 if sample.aspect > 1.3 else 4.8, min(4.2, 4.6 / sample.aspect + 0.85))
    if sample.members:
        size = (6.4, min(5.4, 5.0 / sample.aspect + 0.85))
    figure = Figure(figsize=size, dpi=160, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_subplot()
    axes.set_title(title(series, length=24))
    if sample.shows_start:
        axes.plot(*sample.lines[0].broken.T, color=drawing.GREY, linewidth=0.7, linestyle=(0, (4, 3)))
    drawing.colour_bars([axes], sample, field, aspect=7 * size[1])
    if marks := drawing.mark_events(axes, sample.events):
        figure.legend(handles=marks, loc="outside lower center", ncols=4, handletextpad=0.1, borderpad=0)
        for mark in marks:
            mark.remove()
    drawing.plane(figure, axes, sample, margin=10)
    drawing.draw_walls(axes, sample.walls)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    behind = list(axes.lines) if sample.members else []  # patches would cover them
    (track,) = axes.plot([], [], color=drawing.GREY, linewidth=0.8, scalex=False, scaley=False)
    clock = axes.annotate(
        "", (1, 1), (-58, 6), xycoords="axes fraction", textcoords="offset points", size=8.5
    )
    count = axes.annotate(
        "", (1, 1), (-70, 6), xycoords="axes fraction", textcoords="offset points", size=8.5, ha="right"
    )
    for index, time in enumerate(time_texts(sample.times)):
        canvas.restore_region(background)
        track.set_data(*sample.track[: index + 1].T)
        clock.set_text(f"t = {time}")
        count.set_text(sample.count_text(index) if sample.members else "")
        drawn = drawing.draw_frame(axes, sample, field, index, 2.5 if sample.members else 4.0)
        drawn += drawing.mark_events(axes, sample.recent_events(index))
        for artist in sorted((track, *behind, *drawn, clock, count), key=Artist.get_zorder):
            axes.draw_artist(artist)
        for artist in drawn:
            artist.remove()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _palette(sample: Sample, field: str) -> Image.Image:
    """One palette for all frames, so nothing flickers: greys, the colour maps, and their blends for edges."""
    paint, greys = sample.paints[field], np.linspace([1, 1, 1], [0, 0, 0], 16)
    parts = [greys]
    if sample.members:
        fills = to_rgba_array(sample.fill_scale(paint).bands)[:, :3]
        parts += [fills, *(share * fills[:: 1 + len(fills) // 12] for share in (0.8, 0.55, 0.3))]
    if scale := sample.scales.get(paint.line):
        colours = scale.colour_map
        tints = [1 - share * (1 - colours(np.linspace(0, 1, 16))[:, :3]) for share in (0.25, 0.5, 0.75)]
        parts += [colours(np.linspace(0, 1, 256 - sum(map(len, parts + tints))))[:, :3], *tints]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * np.concatenate(parts)).astype(np.uint8).tobytes())
    return palette
