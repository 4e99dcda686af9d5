"""The one place where a file of any format becomes an array of labels."""

import re
from pathlib import Path

from ...errors import InputError
from ...text import decode
from ..meshes.mesh import mesh_formats, read_vtk_image
from ..outline import Reading
from ..tables.maps import map_in_text
from ..tables.workbook import sheets_as_text
from .hdf5 import read_hdf5
from .npy import NPY, map_in_npy, read_npz
from .pictures import is_image, read_image
from .raster import Pixels

_VTK_IMAGE = re.compile(rb"DATASET\s++STRUCTURED_POINTS")


def read_pixels(path: Path, data: bytes, ending: str, reading: Reading) -> list[Pixels]:
    """The arrays of labels in a file: mostly one, and none if it holds points or cells."""
    if is_image(data, ending):
        reading.refuse("columns", "labels", of="an image")
        return read_image(data, reading.notes, measured=False, page=reading.page)
    found: Pixels | None = None
    if data.startswith(NPY):
        found = map_in_npy(data, reading)
    elif ending in (".csv", ".tsv", ".txt", ".dat", ".xyz") and not mesh_formats(ending, data):
        found = map_in_text(decode(data), reading)
    elif ending in (".xlsx", ".xlsm") and reading.wants_a_map:
        found = _map_in_workbook(data, reading)
    elif ending == ".npz":
        reading.refuse("columns", of="an archive of arrays")
        found = read_npz(data, reading)
    elif ending in (".dream3d", ".h5", ".hdf5"):
        reading.refuse("columns", of="an HDF5 file")
        found = read_hdf5(data, reading)
    elif ending == ".vti" or (ending == ".vtk" and reading.wants_a_map and _VTK_IMAGE.search(data[:4096])):
        reading.refuse("columns", of="an image")
        found = read_vtk_image(path, ending, data, reading)
    return [found] if found else []


def _map_in_workbook(data: bytes, reading: Reading) -> Pixels | None:
    maps = [(each, notes) for _, text, notes in sheets_as_text(data) if (each := map_in_text(text, reading))]
    if len(maps) > 1:
        raise InputError(f"{len(maps)} of its sheets are maps of labels. Save the one that you need as CSV.")
    reading.notes += maps[0][1] if maps else []
    return maps[0][0] if maps else None
