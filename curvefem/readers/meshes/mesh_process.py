"""A script that reads one mesh with meshio or VTK, and writes its arrays to standard output.

On a damaged file either may print, crash, loop for ever, or allocate whatever size the file declares.
In a process of its own, with caps on time and memory, none of that reaches the caller.
"""

import io
import sys
import time
from contextlib import redirect_stdout, suppress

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
    if "cells 0 1 line" in found and len(mesh.cells) == 1:
        found |= {f"trait {name}": mesh.cell_data[name][0] for name in TRAITS if name in mesh.cell_data}
    return found | scalars({name: np.asarray(v) for name, v in mesh.point_data.items()}, len(mesh.points))


def scalars(point_data: dict[str, np.ndarray], points: int) -> dict[str, np.ndarray]:
    return {
        f"data {name}": values.astype(float).ravel()
        for name, values in point_data.items()
        if values.dtype.kind in "fiu" and values.size == len(values) == points
    }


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
    found |= cell_blocks(kinds, offsets, nodes)
    data = grid.GetPointData()
    arrays = filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
    named = {array.GetName(): vtk_to_numpy(array) for array in arrays}
    return found | scalars(named, len(found["points"]))


def cell_blocks(kinds: np.ndarray, offsets: np.ndarray, nodes: np.ndarray) -> dict[str, np.ndarray]:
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
            firsts = offsets[np.flatnonzero((kinds == kind) & (sizes == size))]
            blocks[f"cells {kind}-{size} {VTK_CELLS[kind]}"] = nodes[firsts[:, None] + corners]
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
