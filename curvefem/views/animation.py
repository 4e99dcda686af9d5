"""A run as a looping GIF."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..frames import Series
from . import drawing
from .colours import Scale
from .sample import Sample, nearby, title
from .timeline import time_texts

FRAMES = 101
LOOP = 5000  # milliseconds, without the pause on the last frame
SLOWEST = 500  # milliseconds for one frame
PAUSE = 1000


def write(series: Series, path: Path, field: str) -> None:
    sample = Sample.take(series, [field], frames=FRAMES, nodes=drawing.NODES)
    palette = _palette(sample.scales[field])
    with drawing.style():
        first, *others = (
            picture.quantize(palette=palette, dither=Image.Dither.NONE)
            for picture in _pictures(series, sample, field)
        )
    durations = [min(SLOWEST, LOOP // max(len(others), 1) // 10 * 10)] * len(others) + [PAUSE]
    first.save(path, "gif", save_all=True, append_images=others, duration=durations, loop=0, optimize=False)


def _pictures(series: Series, sample: Sample, field: str) -> Iterator[Image.Image]:
    """The axes are drawn once; each frame adds the curve, the path of its centroid and the time."""
    height = min(4.2, 4.6 / sample.aspect + 0.85)
    figure = Figure(figsize=(6.0 if sample.aspect > 1.3 else 4.8, height), dpi=160, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_subplot()
    axes.set_title(title(series, length=24))
    axes.plot(*sample.lines[0].points.T, color=drawing.GREY, linewidth=0.7, linestyle=(0, (4, 3)))
    drawing.colour_bar([axes], field, sample.scales[field], aspect=7 * height)
    drawing.plane(figure, axes, sample, margin=10)
    drawing.draw_walls(axes, nearby(series.walls, sample.bounds))
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    (track,) = axes.plot([], [], color=drawing.GREY, linewidth=0.8, scalex=False, scaley=False)
    clock = axes.annotate(
        "", (1, 1), (-58, 6), xycoords="axes fraction", textcoords="offset points", size=8.5
    )
    for index, time in enumerate(time_texts(sample.times)):
        canvas.restore_region(background)
        track.set_data(*sample.track[: index + 1].T)
        clock.set_text(f"t = {time}")
        curve = drawing.draw_curve(axes, sample, field, index, 4.0)
        for artist in (track, *curve, clock):
            axes.draw_artist(artist)
        for artist in curve:
            artist.remove()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _palette(scale: Scale) -> Image.Image:
    """One palette for all frames, so nothing flickers: greys, the colour map, and its tints for edges."""
    colours = scale.colour_map
    greys = np.linspace([1, 1, 1], [0, 0, 0], 16)
    tints = [1 - share * (1 - colours(np.linspace(0, 1, 16))[:, :3]) for share in (0.25, 0.5, 0.75)]
    table = np.concatenate([greys, colours(np.linspace(0, 1, 192))[:, :3], *tints])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * table).astype(np.uint8).tobytes())
    return palette
