"""Outlines from meshes: closed chains of lines, else the boundary of the 2D cells."""

import io
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..frames import DERIVED
from ..geometry.curve import Array
from .outline import Outline, check_size, named_columns, refusing

Indices = NDArray[np.int64]

_SECONDS = 4  # of processor time, and one more for each megabyte
_MEMORY = 2**30  # bytes, and 16 more for each byte of the file
_TABLES = (".csv", ".tsv", ".txt", ".svg", ".json", ".geojson")  # endings that need no look into meshio


def mesh_formats(ending: str, data: bytes) -> list[str]:
    """The modules of meshio that may read such a file."""
    if data.startswith(b"$MeshFormat"):
        return ["gmsh"]
    if ending in _TABLES or (
        ending == ".dat" and not re.search(rb"(?im)^ *ZONE\b.*\b(E|ELEMENTS) *=", data[:4096])
    ):
        return []
    if ending == ".xml" and b"<dolfin" not in data[:4096]:
        return []
    from meshio import extension_to_filetypes

    return [name.removesuffix("-xml") for name in reversed(extension_to_filetypes.get(ending, []))]


def read_mesh(
    path: Path, ending: str, data: bytes, formats: list[str], notes: list[str]
) -> Iterator[Outline]:
    if re.search(rb"DATASET\s+POLYDATA", data[:1024]):
        raise InputError(
            "VTK's POLYDATA is not supported. In ParaView, apply the filter Append Datasets and save as .vtu."
        )
    if ending == ".vtu" and data.count(b"<Piece ") > 1:  # meshio would keep the cells of the last only
        raise InputError("the mesh has several pieces. In ParaView, apply Clean to Grid and save as .vtu.")
    if path.suffix.lower() == ending:
        arrays = _load(path, len(data), formats, notes)
    else:  # it was compressed
        with tempfile.TemporaryDirectory() as folder:
            (unpacked := Path(folder, f"mesh{ending}")).write_bytes(data)
            arrays = _load(unpacked, len(data), formats, notes)
    with refusing("mesh data"):
        points = arrays["points"]
        check_size(len(points))
        fields = {key[5:]: values for key, values in arrays.items() if key.startswith("data ")}
        fields = {name: v for name, v in fields.items() if name not in DERIVED and ":" not in name}
        for name in [name for name, values in fields.items() if not np.isfinite(values).all()]:
            notes.append(f"leaving out the point data {name!r}, which are not finite.")
            del fields[name]
        whole = Outline(points[:, :2], named_columns(fields.items()))
        for loop in _find_loops(arrays, points, notes):
            extent = np.ptp(points[loop], axis=0)
            if extent[2:].sum() > 1e-9 * extent.max():
                raise InputError(
                    "the outline does not lie in a plane z = constant. Rotate or slice the mesh."
                )
            yield whole.take(loop)


def _load(path: Path, size: int, formats: list[str], notes: list[str]) -> dict[str, np.ndarray]:
    seconds = _SECONDS + size // 10**6
    script = Path(__file__).with_name("meshio_process.py")
    command = [sys.executable, "-P", script, path.absolute(), seconds, _MEMORY + 16 * size, *formats]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    cause = "reading it does not end; it may be cut short"
    try:
        done = subprocess.run(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=environment,
            timeout=10 * seconds,
        )
        if done.returncode == 0:
            if re.search(rb"cannot\s+handle|Skipping", done.stderr):
                notes.append("meshio left out cells or data that it cannot read. Check the outline.")
            return dict(np.load(io.BytesIO(done.stdout)))
        if done.returncode == 1:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    except subprocess.TimeoutExpired:
        pass
    raise InputError(f"meshio cannot read it ({cause}). Export it again, as .vtu or Gmsh .msh.")


def _find_loops(arrays: dict[str, np.ndarray], points: Array, notes: list[str]) -> list[Indices]:
    lines, sides = [], []
    for key, cells in arrays.items():
        if key.startswith("cells "):
            _, _, dimension, kind = key.split()
            if cells.min() < 0 or cells.max() >= len(points):
                raise ValueError("a cell refers to a point that is not there")
            if dimension == "1":
                lines.append(_segments(cells[:, [0, *range(2, cells.shape[1]), 1]]))
            else:
                sides += [_segments(cells[:, side]) for side in _sides(kind, cells.shape[1])]
    loops, complete = _loops(_distinct(lines, once=False))
    if sides and not (loops and complete):
        loops, complete = _loops(_distinct(sides, once=True))
    if not loops:
        raise InputError(
            "the mesh has no closed chain of lines, and no 2D cells with a simple boundary. "
            "Export a plane mesh or its closed boundary, or save the points as a table."
        )
    if not complete:
        notes.append("leaving out chains of edges that are open or that branch.")
    return loops


def _sides(kind: str, nodes: int) -> list[list[int]]:
    """The nodes along each side of a 2D cell. Those inside the sides follow the corners, side by side."""
    inner = {
        "triangle6": 1,
        "triangle7": 1,
        "quad8": 1,
        "quad9": 1,
        "triangle10": 2,
        "quad16": 2,
        "triangle15": 3,
    }
    if kind not in (*inner, "triangle", "quad") and not kind.startswith("polygon"):
        raise InputError(
            f"cells of the type {kind} are not supported. Export a mesh of first or second order."
        )
    count = inner.get(kind, 0)
    corners = nodes if not count else 3 if kind.startswith("triangle") else 4
    return [
        [k, *range(corners + k * count, corners + (k + 1) * count), (k + 1) % corners] for k in range(corners)
    ]


def _segments(chains: Indices) -> Indices:
    return np.stack([chains[:, :-1], chains[:, 1:]], axis=-1).reshape(-1, 2)


def _distinct(blocks: list[Indices], once: bool) -> Indices:
    """The different edges in their order and direction; with `once`, only those that are not shared."""
    edges = np.vstack([np.empty((0, 2), dtype=np.int64), *blocks])
    edges = edges[edges[:, 0] != edges[:, 1]]
    _, first, counts = np.unique(
        edges.min(axis=1) << 32 | edges.max(axis=1), return_index=True, return_counts=True
    )
    return edges[np.sort(first[counts == 1] if once else first)]


def _loops(edges: Indices) -> tuple[list[Indices], bool]:
    """The closed chains without branches, each as its first edge runs, and whether they use all edges."""
    ends = edges.ravel()  # edge k has the ends 2k and 2k + 1
    order = np.argsort(ends, kind="stable")
    joined = order[np.bincount(ends)[ends[order]] == 2].reshape(-1, 2)
    partner = np.full(len(ends), -1)
    partner[joined] = joined[:, ::-1]
    partners, seen, loops = partner.tolist(), bytearray(len(edges)), []
    for edge in range(len(edges)):
        end, chain = 2 * edge, []
        while end >= 0 and not seen[end // 2]:
            seen[end // 2] = True
            chain.append(end)
            end = partners[end ^ 1]
        if chain and end == 2 * edge:
            loops.append(ends[chain])
            check_size(0, len(loops))
    return loops, sum(map(len, loops)) == len(edges)
