"""A script that reads one mesh with meshio or VTK, and writes its arrays to standard output.

On a damaged file either may print, crash, loop for ever, or allocate whatever size the file declares.
In a process of its own, with caps on time and memory, none of that reaches the caller.
"""

import io
import re
import sys
import time
from contextlib import redirect_stdout, suppress
from typing import Any

import meshio
import numpy as np

VTK_CELLS = {  # the dimension and meshio's name of VTK's types of cells
    **{21: "1 line3", 35: "1 line4", 5: "2 triangle", 7: "2 polygon", 8: "2 quad"},
    **{9: "2 quad", 22: "2 triangle6", 23: "2 quad8", 28: "2 quad9", 34: "2 triangle7"},
}
LINES = (3, 4)  # with two nodes, and with any number
PIXEL = 8
TRAITS = ("curve", "hole", "left_region", "right_region")  # the cell data of a run's frames
NO_OUTLINES = (0, 1, 2, *range(10, 17), *range(24, 28), 29, 42)  # points and solids


def cap(seconds: int, memory: int) -> None:
    seconds += int(time.process_time())  # starting up does not count
    if sys.platform != "win32":
        import resource

        caps = {resource.RLIMIT_CORE: 0, resource.RLIMIT_CPU: seconds, resource.RLIMIT_AS: memory}
        for kind, value in caps.items():
            with suppress(ValueError, OSError):  # a lower cap is in place, or the system has none
                resource.setrlimit(kind, (value, resource.getrlimit(kind)[1]))


def with_meshio(path: str, format_name: str) -> dict[str, np.ndarray]:
    mesh = getattr(meshio, format_name).read(path)
    found = {"points": np.asarray(mesh.points, dtype=float)}
    for k, block in enumerate(mesh.cells):
        if block.dim in (1, 2) and len(block):
            found[f"cells {k} {block.dim} {block.type}"] = np.asarray(block.data, dtype=np.int64)
            tags = {name: np.asarray(blocks[k]) for name, blocks in mesh.cell_data.items() if blocks[k:]}
            tags |= {"elset": set_numbers(mesh, k)} if format_name == "abaqus" else {}
            found |= scalars(f"tag {k}", tags, len(block)) if block.dim == 2 else {}
    if "cells 0 1 line" in found and len(mesh.cells) == 1:
        found |= {f"trait {name}": mesh.cell_data[name][0] for name in TRAITS if name in mesh.cell_data}
    point_data = {name: np.asarray(values) for name, values in mesh.point_data.items()}
    return found | scalars("data", point_data, len(mesh.points))


def set_numbers(mesh: meshio.Mesh, block: int) -> np.ndarray:
    """For each cell, the number in the name of its smallest set, such as "face12"; or else −1."""
    numbers = np.full(len(mesh.cells[block]), -1)
    sets = {name: cells[block] for name, cells in mesh.cell_sets.items() if cells[block:]}
    for name in sorted(sets, key=lambda name: -len(sets[name])):
        if digits := re.search(r"\d{1,15}$", name):
            numbers[np.asarray(sets[name], dtype=int)] = int(digits[0])
    return numbers


def scalars(prefix: str, arrays: dict[str, np.ndarray], count: int) -> dict[str, np.ndarray]:
    return {
        f"{prefix} {name}": values.astype(float).ravel()
        for name, values in arrays.items()
        if values.dtype.kind in "fiu" and values.shape[:1] == (count,) and values.size == count
    }


def named_arrays(data: Any) -> dict[str, np.ndarray]:
    """Those of VTK's data on points or on cells."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
    return {array.GetName(): vtk_to_numpy(array) for array in arrays}


def image_arrays(image: Any) -> dict[str, np.ndarray]:
    """Each as [z, y, x], with the centre of its first pixel."""
    if not image.GetDirectionMatrix().IsIdentity():
        raise ValueError("its grid is turned, which ParaView's filter Resample To Image undoes")
    points, spacing = np.array(image.GetDimensions()), np.array(image.GetSpacing())
    corner, found = np.array(image.GetBounds()[::2]), {"spacing": spacing}
    homes = [(image.GetPointData(), points, 0), (image.GetCellData(), np.maximum(points - 1, 1), spacing / 2)]
    for data, counts, shift in homes:
        for name, values in named_arrays(data).items():
            if values.ndim == 1:
                found |= {f"pixels {name}": values.reshape(counts[::-1]), f"origin {name}": corner + shift}
    return found


def with_vtk(path: str) -> dict[str, np.ndarray]:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
    from vtkmodules.vtkFiltersCore import vtkAppendFilter
    from vtkmodules.vtkIOLegacy import vtkDataSetReader
    from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

    vtkOutputWindow.SetInstance(complaints := vtkStringOutputWindow())  # VTK raises no exceptions
    legacy = vtkDataSetReader()
    legacy.ReadAllScalarsOn()
    reader = legacy if path.lower().endswith(".vtk") else vtkXMLGenericDataObjectReader()
    reader.SetFileName(path)
    reader.Update()
    if complaint := complaints.GetOutput().strip():
        raise ValueError(complaint.split("\n\n")[0].rpartition("): ")[2])
    if reader.GetOutput().IsA("vtkImageData"):
        return image_arrays(reader.GetOutput())
    as_grid = vtkAppendFilter()
    as_grid.AddInputData(reader.GetOutput())
    as_grid.Update()
    grid = as_grid.GetOutput()
    if not grid.GetNumberOfCells():
        raise ValueError("it has no cells")

    found = {"points": vtk_to_numpy(grid.GetPoints().GetData()).astype(float)}
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).astype(np.int64)
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray()).astype(np.int64)
    kinds = np.fromiter(map(grid.GetCellType, range(grid.GetNumberOfCells())), np.int64)
    found |= cell_blocks(kinds, offsets, nodes, named_arrays(grid.GetCellData()))
    return found | scalars("data", named_arrays(grid.GetPointData()), len(found["points"]))


def cell_blocks(
    kinds: np.ndarray, offsets: np.ndarray, nodes: np.ndarray, tags: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """VTK's cells in blocks of one type and size. Cell k has the nodes from offsets[k] to offsets[k + 1]."""
    sizes, blocks = np.diff(offsets), {}
    cell = np.repeat(np.arange(len(kinds)), sizes)
    starts = np.flatnonzero((cell[:-1] == cell[1:]) & np.isin(kinds, LINES)[cell[1:]])
    if len(starts):
        blocks["cells 0 1 line"] = np.column_stack([nodes[starts], nodes[starts + 1]])
    for kind in np.setdiff1d(kinds, [*LINES, *NO_OUTLINES]).tolist():
        if kind not in VTK_CELLS:
            raise ValueError(f"its cells of type {kind} need ParaView's filter Triangulate first")
        for size in set(sizes[(kinds == kind) & (sizes > 1)].tolist()):
            corners = [0, 1, 3, 2] if kind == PIXEL else list(range(size))
            cells = np.flatnonzero((kinds == kind) & (sizes == size))
            blocks[f"cells {kind}-{size} {VTK_CELLS[kind]}"] = nodes[offsets[cells, None] + corners]
            blocks |= scalars(f"tag {kind}-{size}", {name: v[cells] for name, v in tags.items()}, len(cells))
    return blocks


def main(path: str, seconds: str, memory: str, *formats: str) -> int:
    cap(int(seconds), int(memory))
    causes = []
    for format_name in formats:
        try:
            with redirect_stdout(sys.stderr):
                found = with_vtk(path) if format_name == "vtkmodules" else with_meshio(path, format_name)
        except MemoryError:
            causes.append("it declares or unzips to more data than the limit allows")
        except ImportError as error:
            causes.append(f"this format needs a further package: pip install {error.name}")
        except Exception as error:
            causes.append(" ".join(str(error).split())[:200] or f"no valid {format_name} data")
        else:
            np.savez(packed := io.BytesIO(), **found)  # type: ignore[arg-type]
            sys.stdout.buffer.write(packed.getbuffer())
            return 0
    print(f"\n{causes[0]}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
