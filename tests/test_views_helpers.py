"""Runs given by formulas, and checks on pictures, for the tests of the views."""

import matplotlib
import numpy as np
import pytest

from curvefem.frames import Frame, Series
from curvefem.geometry.curve import Curve

AWKWARD_NAME = r"$\frac{ </script><b>&amp; {{run}}"


def make_series(state, times, nodes=64, name="demo", status="finished"):
    """`state(theta, t)` gives x + iy and the fields."""
    theta = 2 * np.pi * np.arange(nodes) / nodes
    frames = []
    for time in times:
        z, fields = state(theta, time)
        curve = Curve(np.column_stack([z.real, z.imag]))
        fields = {key: values + 0 * theta for key, values in fields.items()}
        frames.append(Frame(float(time), curve, fields, np.zeros((nodes, 2))))
    rows = [{"step": step} | frame.diagnostics() for step, frame in enumerate(frames)]
    return Series(name, status, frames, {key: np.array([row[key] for row in rows]) for key in rows[0]})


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
    colours = 255 * matplotlib.colormaps["viridis"](np.arange(256))[:, :3]
    distinct, which = np.unique(pixels[rows, columns], axis=0, return_inverse=True)
    distances = np.linalg.norm(distinct[:, None] - colours, axis=2)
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
