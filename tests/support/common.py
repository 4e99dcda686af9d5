"""What the tests of every part build and measure."""

import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np

import curvefem as cf

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
COMMAND = [sys.executable, "-m", "curvefem"]


def command(*arguments, code=0, **options):
    """Runs a command in a process of its own."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def paper_model(**options):
    return cf.Model(cf.motion(forcing="2*c - 1", **options), cf.field("c"))


def irregular(seed, nodes=23, clockwise=False):
    """A non-convex polygon with uneven edges, on an uneven reference mesh."""
    random = np.random.default_rng(seed)
    angle, p = (
        (np.arange(nodes) + np.append(0, random.uniform(-0.3, 0.3, nodes - 1))) / nodes for _ in range(2)
    )
    z = random.uniform(0.6, 1.4, nodes) * np.exp((-2j if clockwise else 2j) * np.pi * angle)
    return cf.Curve(np.column_stack([z.real, z.imag]) + random.normal(size=2), p=p)


def gap(a, b):
    """The largest difference between the final nodal values of two results."""
    fields = [np.abs(a.fields[name] - b.fields[name]).max() for name in a.fields]
    return max([np.abs(a.curve.points - b.curve.points).max(), *fields])


def drift(values):
    return np.abs(values / values[0] - 1).max()


def contents(folder):
    """All that a resumed run must reproduce bit for bit."""
    files = [folder / "series.pvd", folder / "diagnostics.csv", *(folder / "frames").iterdir()]
    return {file.name: file.read_bytes() for file in files}


def airfoil():
    """A NACA 0010 section of the area π, from its formula. It has a sharp trailing edge."""
    x = (1 + np.cos(np.linspace(0, np.pi, 41))) / 2
    y = 0.5 * (0.2969 * np.sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
    curve = cf.Curve(np.vstack([np.column_stack([x, y]), np.column_stack([x, -y])[-2:0:-1]]))
    return cf.Curve(curve.points * np.sqrt(np.pi / curve.area))


def moved(curve, x, y=0.0):
    return cf.Curve(curve.points + np.array([x, y]), closed=curve.closed, hole=curve.hole)


FORMS = {
    "curve": lambda curve: curve,
    "list": lambda curve: [curve],
    "network": lambda curve: cf.Network([curve]),
}


def by_length(curve):
    """With the places p that a network gives its nodes."""
    arcs = np.append(0, np.cumsum(curve.edge_lengths))
    return cf.Curve(curve.points, p=(arcs / arcs[-1])[: curve.nodes], closed=curve.closed)


def png(width, height, depth, kind, rows):
    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, depth, kind, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(b"IDAT" + zlib.compress(rows)) + chunk(b"IEND")
