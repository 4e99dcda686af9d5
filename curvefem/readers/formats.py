"""Which reader takes a file, by its first bytes and its ending."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from .. import limits
from ..errors import InputError
from ..text import decode, read_bytes
from .annotations.editors import read_labelme, read_via, read_via_table
from .annotations.imagej import read_roi, read_roi_zip
from .annotations.segmentations import read_cellpose, read_coco, read_yolo
from .annotations.tracking import read_quimp, read_trackmate
from .archives import gunzip
from .copies import copied_outlines, is_copy
from .drawings.geojson import read_geojson, read_wkt
from .images.masks import SEGMENT_FIRST, read_masks
from .images.npy import read_npy
from .images.sources import TIFF, read_pixels
from .meshes.mesh import mesh_formats, read_mesh
from .outline import Outline, Reading, check_size, gather, refusing
from .tables.table import read_table
from .tables.workbook import read_workbook

_PHOTOGRAPH = f"They hold photographs, and blur the labels of a mask. {SEGMENT_FIRST}"
_CONVERSIONS = {
    ".xls .xlsb .ods .numbers": "Save the sheet as .xlsx or CSV.",
    ".jpg .jpeg .webp .heic": _PHOTOGRAPH,
    ".pdf .eps .ps .ai .dxf .dwg .emf .wmf .cdr": "Open it in Inkscape or a CAD program and save it as SVG.",
    ".shp .gpkg .kml .kmz .gpx .gml .topojson": "Convert it with `ogr2ogr -f GeoJSON out.geojson FILE`.",
    ".geo .step .stp .iges .igs .brep": "Mesh it with `gmsh -2 FILE` and use the .msh file.",
    ".mat": 'Save the points in MATLAB with `writematrix([x(:) y(:)], "curve.csv")`.',
    ".npz .pkl .pickle .h5 .hdf5 .parquet": 'Save the (N, 2) array with `numpy.save("curve.npy", points)`.',
    ".pvtu .pvtp .vtm": "In ParaView, apply Merge Blocks or Clean to Grid, and save as .vtu.",
    ".pvd": "Name one of the .vtu frames that it lists.",
    ".toml": "It looks like a case; name the file that holds the curve's points.",
    ".tar .tgz .7z .rar .bz2 .xz": "Unpack it first.",
}
_WKT = re.compile(
    r"(?i)\s*+(?:SRID=\d+;)?(?:\w*(?:POLYGON|LINESTRING)[ZM\s]*\([\s(]*+[-+.\de]++\s+[-.\d]|GEOMETRYCOLL)"
)


def read_file(path: Path, reading: Reading) -> list[Outline]:
    """All outlines in the file, closed and open."""
    return outlines_in(path, *unpacked(path), reading)


def unpacked(path: Path) -> tuple[bytes, str]:
    """The content and the ending of a file of a kind that is supported."""
    data, ending = read_bytes(path, limits.CURVE_FILE_BYTES), path.suffix.lower()
    if data.startswith(b"\x1f\x8b"):
        data, ending = gunzip(data), ".svg" if ending == ".svgz" else Path(path.stem).suffix.lower()
    for endings, advice in _CONVERSIONS.items():
        if ending in endings.split() and not is_copy(data):
            raise InputError(f"{ending} files are not supported. {advice}")
    if data.startswith(b"\xff\xd8\xff"):
        raise InputError(f"JPEG files are not supported. {_PHOTOGRAPH}")
    if not data:
        raise InputError("the file is empty. Save the curve again.")
    return data, ending


def is_image(data: bytes, ending: str) -> bool:
    return ending in (".png", ".tif", ".tiff", ".bmp", ".gif") or data.startswith((b"\x89PNG", *TIFF))


def outlines_in(path: Path, data: bytes, ending: str, reading: Reading) -> list[Outline]:
    if ending == ".npy" or data.startswith(b"\x93NUMPY"):
        return gather(read_npy(data, reading))
    if ending in (".xlsx", ".xlsm"):
        return gather(read_workbook(data, reading))
    outlines: Iterable[Outline]
    if is_copy(data):
        outlines = copied_outlines(data)
    elif is_image(data, ending):
        arrays = read_pixels(data, reading.notes)
        outlines, reading.pixel = read_masks(arrays), arrays[0].size
    elif ending == ".roi" or data.startswith(b"Iout\0"):
        outlines = read_roi(data, reading.closed)
    elif ending == ".zip" or data.startswith(b"PK\3\4"):
        outlines = read_roi_zip(data)
    elif mesh_formats(ending, data):
        outlines = read_mesh(path, ending, data, reading)
    elif (found := _read_text(text := decode(data), ending, path.name, reading)) is not None:
        outlines = found
    else:
        return gather(read_table(text, reading))
    if reading.columns is not None:
        raise InputError("`columns` is for tables and .npy arrays only. Leave it out for this file.")
    return gather(outlines)


def _read_text(text: str, ending: str, name: str, reading: Reading) -> list[Outline] | None:
    """The outlines in a text of any format, or None if it is a table."""
    outlines: Iterable[Outline]
    if re.match(r"\s*+(<\?xml[^>]*+>\s*+)?<TrackMate", text):
        kind, outlines = "TrackMate data", read_trackmate(text, reading)
    elif ending == ".svg" or re.match(r"\s*<(\?xml|svg|!DOCTYPE|!--)", text):
        from .drawings.svg import read_svg  # svgelements loads only when it is needed

        kind, outlines = "SVG", read_svg(text, reading)
    elif ending in (".json", ".geojson") or re.match(r'\s*(\[\s*)?\{\s*"', text):
        kind, outlines = "GeoJSON, labelme, VIA or COCO", _read_json(text, reading.notes)
    elif reading.columns is not None:
        return None
    elif ending == ".wkt" or _WKT.match(text):
        kind, outlines = "WKT", read_wkt(text)
    elif text.startswith("#QuimP"):
        kind, outlines = "QuimP data", read_quimp(text)
    elif re.match(r"\s*#?filename,.*region_shape_attributes", text):
        kind, outlines = "VIA data", read_via_table(text, reading.notes)
    else:
        return read_cellpose(text, name) or read_yolo(text, reading)
    with refusing(kind):
        return gather(outlines)


def _read_json(text: str, notes: list[str]) -> Iterator[Outline]:
    check_size(max((text.count("[") + text.count("{")) // 2, text.count(",") // 4))
    match document := json.loads(text):
        case {"type": "Feature" | "FeatureCollection"}:
            yield from read_geojson(document)
        case {"shapes": list(shapes)}:
            yield from read_labelme(shapes, notes)
        case {"annotations": list(annotations)} | ([{"segmentation": _}, *_] as annotations):
            yield from read_coco(annotations)
        case dict() if '"shape_attributes"' in text:
            yield from read_via(document.get("_via_img_metadata", document).values(), notes)
        case _:
            yield from read_geojson(document)
