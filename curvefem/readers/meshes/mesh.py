"""Outlines from meshes: chains of lines, else the boundary of the 2D cells."""

import io
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...frames import DERIVED
from ...geometry.arrays import Array
from ..images.raster import Pixels, placed
from ..outline import READ_OPEN, Indices, Outline, Reading, Shape, check_size, named_columns, refusing
from ..tags import COUNTED_FROM_0, required_labels
from .chains import OnlyOpenLines, chains_of, find_chains

_SECONDS = 4  # of processor time, and one more for each megabyte
_MEMORY = 2**30  # bytes, and 16 more for each byte of the file
_TABLES = (".csv", ".tsv", ".txt", ".svg", ".json", ".geojson")  # endings that need no look into meshio
_VTK = "vtkmodules"  # in the place of a format's name: read it with VTK
# What meshio cannot read. It does accept raw appended data, but may mix up the arrays.
_BEYOND_MESHIO = re.compile(
    rb"""<AppendedData\s++encoding\s*+=\s*+["']raw|vtkLZ4DataCompressor|<PolyData|DATASET\s++POLYDATA"""
)


def mesh_formats(ending: str, data: bytes) -> list[str]:
    """The modules of meshio that may read such a file, or VTK."""
    if ending == ".vtp" or (ending in (".vtu", ".vtk") and _BEYOND_MESHIO.search(data)):
        return [_VTK]
    if data.startswith(b"$MeshFormat"):
        return ["gmsh"]
    is_tecplot = re.search(rb"(?im)^ *ZONE\b.*\b(E|ELEMENTS) *=", data[:4096])
    if ending in _TABLES or (ending == ".dat" and not is_tecplot):
        return []
    if {".xml": b"<dolfin", ".wkt": b"TIN"}.get(ending, b"") not in data[:4096]:  # other formats share these
        return []
    from meshio import extension_to_filetypes

    return [name.removesuffix("-xml") for name in reversed(extension_to_filetypes.get(ending, []))]


def load_mesh(path: Path, ending: str, data: bytes, notes: list[str]) -> dict[str, np.ndarray]:
    """The arrays from mesh_process.py."""
    if ending in (".vtu", ".vtp") and data.count(b"<Piece ") > 1:  # their common points are not joined
        raise InputError("the mesh has several pieces. In ParaView, apply Clean to Grid and save as .vtu.")
    with _on_disk(path, ending, data) as file:
        return _load(file, len(data), mesh_formats(ending, data), notes)


def read_vtk_image(path: Path, ending: str, data: bytes, reading: Reading) -> Pixels:
    with _on_disk(path, ending, data) as file:
        arrays = _load(file, len(data), [_VTK], reading.notes)
    maps = {key.removeprefix("pixels "): each for key, each in arrays.items() if key.startswith("pixels ")}
    labels = maps[name := required_labels(maps, reading)]
    if name == "material" and labels.min() == 0:  # DAMASK counts from 0
        labels = labels.astype(float) + 1
        reading.notes.append(COUNTED_FROM_0)
    return placed(labels, arrays[f"origin {name}"], arrays["spacing"])


@contextmanager
def _on_disk(path: Path, ending: str, data: bytes) -> Iterator[Path]:
    if path.suffix.lower() == ending:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:  # it was compressed
        (unpacked := Path(folder, f"mesh{ending}")).write_bytes(data)
        yield unpacked


def mesh_outlines(
    arrays: dict[str, np.ndarray], reading: Reading, edges: Indices | None = None
) -> Iterator[Outline]:
    """Its own outlines, or else the chains of these edges."""
    notes = reading.notes
    with refusing("mesh data"):
        points = arrays["points"]
        check_size(len(points))
        fields = {key[5:]: values for key, values in arrays.items() if key.startswith("data ")}
        fields = {name: v for name, v in fields.items() if name not in DERIVED and ":" not in name}
        for name in [name for name, values in fields.items() if not np.isfinite(values).all()]:
            notes.append(f"leaving out the point data {name!r}, which are not finite.")
            del fields[name]
        whole = Outline(points[:, :2], named_columns(fields.items()))
        if curves := _curves_of_a_frame(arrays, whole):
            if curves[0].sides and not reading.network:
                raise InputError("this is a frame of a network. Set `network = true`, or give --network.")
            if reading.closed and not any(each.closed for each in curves):
                raise OnlyOpenLines(f"the frame has no closed curve. {READ_OPEN}")
            yield from curves
            return
        heights = np.round(points[:, 2:].sum(axis=1) / np.ptp(points, axis=0).max(), 8)
        planes = defaultdict[float, Shape](Shape)  # by z, so that the sections of a body make no holes
        if edges is None:
            chains = find_chains(arrays, reading)
        else:
            chains = [(chain, "open") for chain, _ in chains_of([edges], points, once=False)]
        for chain, kind in chains:
            _check_plane(points[chain])
            shape = planes[heights[chain[0]]] if kind == "border" else None
            yield replace(whole.take(chain), closed=kind != "open", shape=shape)


def _curves_of_a_frame(arrays: dict[str, np.ndarray], whole: Outline) -> list[Outline]:
    """Those that a run with several curves has written one after the other. Any other mesh has none."""
    if "trait curve" not in arrays or "data curvature" not in arrays:
        return []
    first, second = arrays["cells 0 1 line"].T
    edges = np.flatnonzero(np.diff(arrays["trait curve"], prepend=0))
    starts = np.append(first[edges], len(whole.points))
    if (np.diff(first) <= 0).any() or not ((second == first + 1) | np.isin(second, starts)).all():
        return []
    closed = np.diff(edges, append=len(first)) == np.diff(starts)
    holes, left, right = (
        arrays.get(f"trait {name}", 0 * first)[edges].tolist()
        for name in ("hole", "left_region", "right_region")
    )
    return [
        replace(
            whole.take(slice(starts[k], starts[k + 1])),
            closed=bool(closed[k]),
            name=f"curve {arrays['trait curve'][edge]}",
            hole=bool(holes[k]),
            sides=(left[k], right[k]) if "trait left_region" in arrays else None,
        )
        for k, edge in enumerate(edges)
    ]


def _check_plane(points: Array) -> None:
    extent = np.ptp(points, axis=0)
    if extent[2:].sum() > 1e-9 * extent.max():
        raise InputError("the outline does not lie in a plane z = constant. Rotate or slice the mesh.")


def _load(path: Path, size: int, formats: list[str], notes: list[str]) -> dict[str, np.ndarray]:
    if formats == [_VTK] and not find_spec(_VTK):
        raise InputError(
            "VTK files with images, polydata, poly-lines or raw appended data, as ParaView saves them, need "
            "a further package. Install it with: pip install vtk"
        )
    seconds = _SECONDS + size // 10**6
    script = Path(__file__).with_name("mesh_process.py")
    arguments = map(str, [script, path.absolute(), seconds, _MEMORY + 16 * size, *formats])
    command = [sys.executable, "-P", *arguments]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    cause = "reading it does not end; it may be damaged or cut short"
    try:
        done = subprocess.run(command, input=b"", capture_output=True, env=environment, timeout=10 * seconds)
        if formats in (["vtu"], ["vtk"]) and re.search(rb"cannot\s+handle|poly_?line|'pixel'", done.stderr):
            return _load(path, size, [_VTK], notes)
        if done.returncode == 0:
            if re.search(rb"cannot\s+handle|Skipping", done.stderr):
                notes.append("meshio left out cells or data that it cannot read. Check the outline.")
            return dict(np.load(io.BytesIO(done.stdout)))
        if done.returncode == 1:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    except subprocess.TimeoutExpired:
        pass
    library = "VTK" if formats == [_VTK] else "meshio"
    raise InputError(
        f"{library} cannot read it ({cause}). Export it again, as .vtu from ParaView or .msh from Gmsh."
    )
