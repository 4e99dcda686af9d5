"""Frames as VTU files, and the PVD file that lists them for ParaView."""

import os
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..atomic import replacing, write_text
from ..errors import InputError
from ..frames import DERIVED, Frame
from ..geometry.curve import Array, Curve
from ..views.vtu import write_vtu

_HEAD = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n<Collection>\n'
_FOOT = "</Collection>\n</VTKFile>\n"
_SLOT = 128  # bytes; it divides the size of a disk block


def frame_name(number: int) -> str:
    return f"frames/frame_{number:06d}.vtu"


def _in_space(values: Array) -> Array:
    """VTK's vectors have three components."""
    return np.pad(values, [(0, 0), (0, 1)]) if values.ndim > 1 else values


def write_frame(path: Path, frame: Frame, normal_sign: float) -> None:
    curve = frame.curve
    derived = zip(DERIVED, (curve.curvature, normal_sign * curve.normals, frame.velocity), strict=True)
    data = {name: _in_space(values) for name, values in (*frame.fields.items(), *derived)}
    with replacing(path) as temporary:
        write_vtu(temporary, _in_space(curve.points), "line", curve.mesh.lines, data, compress=False)


def read_frame(path: Path, time: float) -> Frame:
    import meshio

    try:
        mesh = meshio.vtu.read(path)
        curve = Curve(mesh.points[:, :2], closed=len(mesh.cells[0]) == len(mesh.points))
        if not curve.closed:
            _orient(curve, mesh.point_data["normal"][:, :2])
        fields = {k: v[:, :2] if v.ndim > 1 else v for k, v in mesh.point_data.items() if k not in DERIVED}
        return Frame(time, curve, fields, mesh.point_data["velocity"][:, :2])
    except Exception as error:  # meshio raises whatever its parsers do
        raise InputError(f"The frame {path} cannot be read: {error or 'it is damaged'}") from error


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
