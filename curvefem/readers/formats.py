"""Which reader takes a file, by its first bytes and its ending."""

import gzip
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from .. import limits
from ..errors import InputError
from ..text import decode, read_bytes
from .geojson import read_geojson
from .imagej import read_roi, read_roi_zip
from .mesh import mesh_formats, read_mesh
from .npy import read_npy
from .outline import Outline, gather, refusing
from .svg import read_svg
from .table import read_table

_CONVERSIONS = {
    ".xlsx .xlsm .xls .ods .numbers": "Save the sheet as CSV.",
    ".png .jpg .jpeg .tif .tiff .gif .bmp .webp": "Trace the outline in ImageJ and save it as a .roi file.",
    ".pdf .eps .ps .ai .dxf .dwg .emf .wmf .cdr": "Open it in Inkscape or a CAD program and save it as SVG.",
    ".shp .gpkg .kml .kmz .gpx .gml .topojson": "Convert it with `ogr2ogr -f GeoJSON out.geojson FILE`.",
    ".geo .step .stp .iges .igs .brep": "Mesh it with `gmsh -2 FILE` and use the .msh file.",
    ".mat": 'Save the points in MATLAB with `writematrix([x(:) y(:)], "curve.csv")`.',
    ".npz .pkl .pickle .h5 .hdf5 .parquet": 'Save the (N, 2) array with `numpy.save("curve.npy", points)`.',
    ".vtp .pvtu .vtm": "Save the points from ParaView as CSV, in their order along the curve.",
    ".pvd": "Name one of the .vtu frames that it lists.",
    ".toml": "It looks like a case; name the file that holds the curve's points.",
    ".tar .tgz .7z .rar .bz2 .xz": "Unpack it first.",
}


def read_file(path: Path, columns: Sequence[str | int] | None, notes: list[str]) -> list[Outline]:
    """All outlines in the file. Remarks for the user are added to `notes`."""
    data, ending = read_bytes(path, limits.CURVE_FILE_BYTES), path.suffix.lower()
    if data.startswith(b"\x1f\x8b"):
        data, ending = _gunzip(data), ".svg" if ending == ".svgz" else Path(path.stem).suffix.lower()
    for endings, advice in _CONVERSIONS.items():
        if ending in endings.split():
            raise InputError(f"{ending} files are not supported. {advice}")
    if not data:
        raise InputError("the file is empty. Save the curve again.")

    if ending == ".npy" or data.startswith(b"\x93NUMPY"):
        return [read_npy(data, columns)]
    outlines: Iterable[Outline]
    if ending == ".roi" or data.startswith(b"Iout\0"):
        outlines = read_roi(data, notes)
    elif ending == ".zip" or data.startswith(b"PK\3\4"):
        outlines = read_roi_zip(data, notes)
    elif formats := mesh_formats(ending, data):
        outlines = read_mesh(path, ending, data, formats, notes)
    else:
        text = decode(data)
        if ending == ".svg" or re.match(r"\s*<(\?xml|svg|!DOCTYPE|!--)", text):
            outlines = read_svg(text)
        elif ending in (".json", ".geojson") or re.match(r'\s*(\[\s*)?\{\s*"', text):
            outlines = read_geojson(text)
        else:
            return gather(read_table(text, columns, notes))
    if columns is not None:
        raise InputError("`columns` is for tables and .npy arrays only. Leave it out for this file.")
    return gather(outlines)


def _gunzip(data: bytes) -> bytes:
    with refusing("gzip data"), gzip.open(io.BytesIO(data)) as file:
        size = 0
        while block := file.read(2**20):  # measured first, so that a refusal costs no memory
            size += len(block)
            if size > limits.CURVE_FILE_BYTES:
                raise InputError(
                    f"unzipped, it passes the limit of {limits.CURVE_FILE_BYTES:,} bytes. Save fewer points."
                )
        file.seek(0)
        return file.read()
