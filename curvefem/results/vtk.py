"""Frames as VTU files, and the PVD file that lists them for ParaView."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..atomic import replacing, write_text
from ..errors import InputError
from ..frames import DERIVED, Frame
from ..geometry.arrays import Array
from ..geometry.curve import Curve
from ..geometry.curves import Curves
from ..geometry.mesh import Mesh
from ..geometry.network import Network
from ..views.vtu import write_vtu

_HEAD = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n<Collection>\n'
_FOOT = "</Collection>\n</VTKFile>\n"
_SLOT = 128  # bytes; it divides the size of a disk block


def frame_name(number: int) -> str:
    return f"frames/frame_{number:06d}.vtu"


def _in_space(values: Array) -> Array:
    """VTK's vectors have three components."""
    return np.pad(values, [(0, 0), (0, 1)]) if values.ndim > 1 else values


def write_frame(path: Path, frame: Frame, normal_sign: float | Array) -> None:
    curve = frame.geometry
    derived = zip(DERIVED, (curve.curvature, normal_sign * curve.normals, frame.velocity), strict=True)
    data = {name: _in_space(values) for name, values in (*frame.values.items(), *derived)}
    edges = curve.mesh.element_counts
    on_cells = {name: each.repeat(edges).astype(np.int64) for name, each in frame.labels().items()}
    with replacing(path) as temporary:
        write_vtu(temporary, _in_space(curve.points), "line", curve.mesh.lines, data, False, on_cells)


def read_frame(path: Path, time: float, border: Array | None = None) -> Frame:
    """`border` is the wall of a network, which the frames do not repeat."""
    import meshio

    try:
        mesh = meshio.vtu.read(path)
        points, normals = mesh.points[:, :2], mesh.point_data["normal"][:, :2]
        curve: Curve | Curves
        if on_cells := {name: blocks[0] for name, blocks in mesh.cell_data.items()}:
            curve = _read_curves(points, mesh.cells[0].data, on_cells, normals, border)
        else:
            curve = Curve(points, closed=len(mesh.cells[0]) == len(points))
            if not curve.closed:
                _orient(curve, normals)
        fields = {k: v[:, :2] if v.ndim > 1 else v for k, v in mesh.point_data.items() if k not in DERIVED}
        return Frame(time, curve, fields, mesh.point_data["velocity"][:, :2])
    except Exception as error:  # meshio raises whatever its parsers do
        raise InputError(f"The frame {path} cannot be read: {error or 'it is damaged'}") from error


def _read_curves(
    points: Array, lines: np.ndarray, on_cells: Mapping[str, Any], normals: Array, border: Array | None
) -> Curves:
    firsts = np.flatnonzero(np.diff(on_cells["curve"], prepend=0))
    starts, each = np.append(lines[firsts, 0], len(points)), {k: v[firsts] for k, v in on_cells.items()}
    closed = np.diff(firsts, append=len(lines)) == np.diff(starts)
    if "left_region" in each:
        sides = np.column_stack([each["left_region"], each["right_region"]])
        mesh = Network.tied(points, starts, closed, sides, border).polygons.mesh
        return Curves(mesh.with_columns(id=each["curve"]), points)
    mesh = Mesh.separate(np.diff(starts), closed).with_columns(id=each["curve"], hole=each.get("hole", False))
    plain = Curves(mesh, points)
    of_open = np.add.reduceat((plain.normals * normals).sum(axis=1), starts[:-1])
    signs = np.where(closed, plain.signed_areas * np.where(mesh.curves.hole, -1, 1), of_open)
    return Curves(mesh.with_columns(orientation=np.where(signs < 0, -1, 1)), points)


def _orient(curve: Curve, normals: Array) -> None:
    """An open curve keeps its outward side through a run, though the area under its chord may change sign."""
    curve.orientation = 1
    if np.vdot(curve.normals, normals) < 0:
        curve.orientation = -1


def read_series(path: Path) -> list[tuple[float, str]]:
    """The time and the file of each frame."""
    entries = ElementTree.parse(path).iter("DataSet")
    return [(float(entry.attrib["timestep"]), entry.attrib["file"]) for entry in entries]


class SeriesFile:
    """A PVD file that is valid XML at every moment, at a constant cost per frame.

    Blank slots are reserved before the closing tags. An entry fills one by a single write inside one disk
    block, which neither a kill nor a full disk can cut short. When they run out, a file with twice as many
    replaces the old one.
    """

    def __init__(self, path: Path, times: Sequence[float]) -> None:
        self.path, self.times = path, list(times)
        self._reserve()

    def _entry(self, number: int) -> str:
        return f'<DataSet timestep="{self.times[number]!r}" part="0" file="{frame_name(number)}"/>'

    def _reserve(self) -> None:
        self._slots = 2 * len(self.times) + 16
        lines = [_HEAD, *map(self._entry, range(len(self.times))), *[""] * (self._slots - len(self.times))]
        write_text(self.path, "".join(line.ljust(_SLOT - 1) + "\n" for line in lines) + _FOOT)

    def append(self, time: float) -> None:
        if len(self.times) == self._slots:
            self._reserve()
        self.times.append(float(time))
        with self.path.open("r+b", buffering=0) as file:
            file.seek(_SLOT * len(self.times), os.SEEK_SET)
            file.write(self._entry(len(self.times) - 1).encode())

    def close(self) -> None:
        write_text(self.path, _HEAD + "".join(f"{self._entry(n)}\n" for n in range(len(self.times))) + _FOOT)
