"""Runs given by formulas, and checks on pictures, for the tests of the views."""

from dataclasses import replace

import matplotlib
import numpy as np
import pytest

from curvefem import Curve, circle, voronoi
from curvefem.frames import Event, Frame, Series
from curvefem.geometry.curves import Curves

VIRIDIS = 255 * matplotlib.colormaps["viridis"](np.arange(256))[:, :3]
AWKWARD_NAME = r"$\frac{ </script><b>&amp; {{run}}"


def series_of(frames, name="demo", status="finished", monitors=None, walls=()):
    """`monitors` maps names to functions of the time."""
    monitors = monitors or {}
    rows = [
        {"step": step} | frame.diagnostics() | {key: value(frame.time) for key, value in monitors.items()}
        for step, frame in enumerate(frames)
    ]
    columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    names = {"field_names": list(frames[0].values), "monitor_names": list(monitors)}
    return Series(name, status, frames, columns, walls=walls, **names)


def frame_of(time, z, fields, closed=True):
    curve = Curve(np.column_stack([z.real, z.imag]), closed=closed)
    fields = {key: values + np.zeros(len(z)) for key, values in fields.items()}
    return Frame(float(time), curve, fields, np.zeros((len(z), 2)))


def make_series(state, times, nodes=64, **options):
    """`state(theta, t)` gives x + iy and the fields."""
    theta = 2 * np.pi * np.arange(nodes) / nodes
    return series_of([frame_of(time, *state(theta, time)) for time in times], **options)


def remeshed(closed, times=(0, 0.001, 0.01, 0.1), **options):
    """A circle, or its upper half, of radius 1 + 10 t, with c = 1 + sin θ, on ever new graded nodes."""
    frames = []
    for k, time in enumerate(times):
        p = np.linspace(0, 1, 300 + 170 * (k % 3), endpoint=not closed)
        theta = (2 * np.pi if closed else np.pi) * (p + (-1) ** k * 0.15 * np.sin(2 * np.pi * p))
        frames.append(frame_of(time, (1 + 10 * time) * np.exp(1j * theta), {"c": 1 + np.sin(theta)}, closed))
    return series_of(frames, **options)


def drop():
    """The upper half circle, on a floor that is far wider than it, with monitors that look like a field's."""
    monitors = {"mass_total": lambda t: 3 + t, "min_gap": lambda t: 1 / t if t else np.nan}
    return remeshed(closed=False, monitors=monitors, walls=[np.array([[-1e9, 0], [1e9, 0]])])


def travelling(scale=1.0, shift=0.0, **options):
    """A unit circle goes from x = 0 to 4. The field a, highest on top, halves; b takes up its mass."""

    def state(theta, t):
        a = (1 - t / 8) * (1 + np.sin(theta))
        return shift + scale * (t + np.exp(1j * theta)), {"a": a, "b": 3 - a}

    return make_series(state, np.linspace(0, 4, 11), **options)


def vanishing():
    """A circle under curve shortening flow, until its radius is 1e-6."""
    times = [*np.linspace(0, 0.48, 25), 0.5 - 5e-13]
    return make_series(
        lambda theta, t: (np.sqrt(1 - 2 * t) * np.exp(1j * theta), {}), times, status="extinct"
    )


def painted(picture):
    """The columns and rows of the pixels in a colour of the map, and their places on it from 0 to 1."""
    pixels = np.asarray(picture.convert("RGB"), dtype=float)
    rows, columns = np.nonzero(np.ptp(pixels, axis=2) > 40)
    distinct, which = np.unique(pixels[rows, columns], axis=0, return_inverse=True)
    distances = np.linalg.norm(distinct[:, None] - VIRIDIS, axis=2)
    pure = (distances.min(axis=1) < 10)[which.ravel()]
    return columns[pure], rows[pure], distances.argmin(axis=1)[which.ravel()][pure] / 255


def assert_circle_shaded_upwards(x, y, shade, top):
    """The pixels form a ring whose colour rises linearly from 0 to `top`. Gives its centre and radius."""
    centre = np.array([x.min() + x.max(), y.min() + y.max()]) / 2
    distance = np.hypot(x - centre[0], y - centre[1])
    radius = distance.mean()
    assert np.ptp(x) == pytest.approx(np.ptp(y), abs=3)
    assert radius > 50
    assert np.abs(distance - radius).max() < 9
    assert len(x) > 3 * 2 * np.pi * radius  # more than three pixels thick
    assert np.quantile(np.abs(shade - top * (1 + (centre[1] - y) / distance) / 2), 0.95) < 0.03
    return centre[0], radius


def disc(x, y, radius, nodes=48, **options):
    return Curve(circle(radius, nodes).points + np.array([x, y]), **options)


def frame_with(time, curves, field="c"):
    """Of a network, or of curves by their ids. The field is x."""
    if isinstance(curves, dict):
        plain = Curves.of(list(curves.values()))
        whole = Curves(plain.mesh.with_columns(id=list(curves)), plain.points)
    else:
        whole = Curves(curves.polygons.mesh, curves.points, curves.columns)
    return Frame(float(time), whole, {field: whole.points[:, 0]} if field else {}, 0 * whole.points)


def crowd(field=None):
    """Disc 1 takes in the smaller disc 2, and then encloses a hole. Disc 3 moves up, and vanishes."""
    times = [
        {1: disc(0, 0, 2), 2: disc(4, 0, 1), 3: disc(8, 0, 1)},
        {3: disc(8, 1, 1, 20), 4: disc(1, 0, 3)},
        {5: disc(1, 0, 3), 6: disc(1, 0, 1, hole=True)},
    ]
    events = [
        Event(0.5, "merge", 2.5, 0, (2, 1), (4,)),
        Event(1.2, "vanish", 8, 1, (3,), ()),
        Event(1.5, "split", 1, 2, (4,), (5, 6)),
    ]
    return replace(series_of([frame_with(*each, field) for each in enumerate(times)]), events=events)


def grains(field=None):
    """40 Voronoi cells, and then 10."""
    return series_of([frame_with(time, voronoi(count), field) for time, count in enumerate([40, 10])])
