"""Open curves and their models, for the tests of ends."""

import numpy as np
import pytest

import curvefem as cf

DIFFUSION = "surface-diffusion"
quiet = pytest.mark.filterwarnings("error::curvefem.errors.CurvefemWarning")


def open_curve(function, nodes=65):
    return cf.Curve.from_function(function, nodes, closed=False)


def line(nodes=65):
    """From (−1, 0) to (1, 0)."""
    return open_curve(lambda p: (2 * p - 1, 0 * p), nodes)


def cap(angle, nodes=65):
    """An arc of the radius 1 that meets y = 0 at this angle."""
    half = np.radians(angle)

    def arc(p):
        return np.sin(half * (2 * p - 1)), np.cos(half * (2 * p - 1)) - np.cos(half)

    return open_curve(arc, nodes)


def cap_height(angle, area):
    angle = np.radians(angle)
    return np.sqrt(area / (angle - np.sin(angle) * np.cos(angle))) * (1 - np.cos(angle))


def film(width):
    """A rectangle of the height 1 on y = 0."""
    return cf.Curve([[-width / 2, 0], [-width / 2, 1], [width / 2, 1], [width / 2, 0]], closed=False)


def on_wall(law="curvature", angle=90, wall="y", **options):
    end = {"wall": wall, "angle": angle}
    return cf.motion(law, first=end, last=end, **options)


def between_walls(angle=90, **options):
    """At x = −1 and x = 1."""
    return cf.motion(
        first={"wall": "x + 1", "angle": angle}, last={"wall": "x - 1", "angle": angle}, **options
    )


def run(model, curve, **options):
    return cf.run(model, curve, **{"engine": "compiled", "frames": 4} | options)


def height(result):
    return result.curve.points[:, 1].max()
