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
from .images.masks import read_masks
from .images.npy import NPY, read_points
from .images.pages import SEGMENT_FIRST, label_pages
from .images.raster import Pixels
from .images.sources import read_pixels
from .meshes.mesh import load_mesh, mesh_formats, mesh_outlines
from .outline import Outline, Reading, check_size, gather, refusing
from .tables.columns import SETTING
from .tables.table import read_table
from .tables.workbook import read_workbook
from .tags import SEGMENT_EBSD

_PHOTOGRAPH = f"They hold photographs, and blur the labels of a mask. {SEGMENT_FIRST}"
_RAW_EBSD = f"They hold the orientations of an EBSD scan, and no grains. {SEGMENT_EBSD}"
_CONVERSIONS = {
    ".ang .ctf .osc .cpr .crc .h5oina .oh5 .ebsp .up1 .up2": _RAW_EBSD,
    ".tess": "Mesh it with `neper -M FILE` and use the .msh file.",
    ".tesr": "Have Neper save the raster with `-format vtk`, and use that file.",
    ".geom": "Load it in DAMASK with `GeomGrid.load_ASCII`, and save it as .vti.",
    ".nii .nrrd .mha .mhd .mrc .dcm .czi .lif .nd2 .oib .oir .ims .dm3 .dm4": (
        "Open it in Fiji with Bio-Formats, segment it if it is no mask yet, and save it as TIFF."
    ),
    ".vtr .vts .pvti": "In ParaView, apply Resample To Image, and save as .vti.",
    ".xls .xlsb .ods .numbers": "Save the sheet as .xlsx or CSV.",
    ".jpg .jpeg .webp .heic": _PHOTOGRAPH,
    ".pdf .eps .ps .ai .dxf .dwg .emf .wmf .cdr": "Open it in Inkscape or a CAD program and save it as SVG.",
    ".shp .gpkg .kml .kmz .gpx .gml .topojson": "Convert it with `ogr2ogr -f GeoJSON out.geojson FILE`.",
    ".geo .step .stp .iges .igs .brep": "Mesh it with `gmsh -2 FILE` and use the .msh file.",
    ".mat": 'In MATLAB, save points with `writematrix([x(:) y(:)], "curve.csv")`, or labels with `imwrite`.',
    ".pkl .pickle .parquet": 'Save the points or the labels with `numpy.save("curve.npy", array)`.',
    ".pvtu .pvtp .vtm": "In ParaView, apply Merge Blocks or Clean to Grid, and save as .vtu.",
    ".pvd": "Name one of the .vtu frames that it lists.",
    ".toml": "It looks like a case; name the file that holds the curve's points.",
    ".tar .tgz .7z .rar .bz2 .xz": "Unpack it first.",
}
_EBSD_HEADER = re.compile(rb"\W{0,4}(?:Channel Text File|TEM_PIXperUM)")
_WKT = re.compile(
    r"(?i)\s*+(?:SRID=\d+;)?(?:\w*(?:POLYGON|LINESTRING)[ZM\s]*\([\s(]*+[-+.\de]++\s+[-.\d]|GEOMETRYCOLL)"
)


def read_file(path: Path, reading: Reading) -> list[Outline]:
    """All outlines in the file, closed and open."""
    data, ending = unpacked(path)
    if not (arrays := pixels_in(path, data, ending, reading)):
        return outlines_in(path, data, ending, reading)
    try:
        return gather(read_masks(label_pages(arrays, reading), reading))
    except InputError as error:
        if data.startswith(NPY) and not reading.wants_a_map:
            raise InputError(f"{error} Is it a table of points? {SETTING}") from None
        raise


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
    if _EBSD_HEADER.match(data):
        raise InputError(f".ang and .ctf files are not supported. {_RAW_EBSD}")
    if not data:
        raise InputError("the file is empty. Save the curve again.")
    return data, ending


def pixels_in(path: Path, data: bytes, ending: str, reading: Reading) -> list[Pixels]:
    """Those of a map of labels. Other files have none."""
    if not is_copy(data) and (arrays := read_pixels(path, data, ending, reading)):
        return arrays
    reading.refuse("page", "boundary_value", of="this file")
    return []


def outlines_in(path: Path, data: bytes, ending: str, reading: Reading) -> list[Outline]:
    """Those of a file that is no map of labels."""
    reading.refuse("labels", of="this file")
    if data.startswith(NPY):
        return [read_points(data, reading)]
    if ending in (".xlsx", ".xlsm"):
        return gather(read_workbook(data, reading))
    outlines: Iterable[Outline]
    if is_copy(data):
        outlines = copied_outlines(data)
    elif ending == ".roi" or data.startswith(b"Iout\0"):
        outlines = read_roi(data, reading.closed)
    elif ending == ".zip" or data.startswith(b"PK\3\4"):
        outlines = read_roi_zip(data)
    elif mesh_formats(ending, data):
        outlines = mesh_outlines(load_mesh(path, ending, data, reading.notes), reading)
    elif (found := _read_text(text := decode(data), ending, path.name, reading)) is not None:
        outlines = found
    else:
        return gather(read_table(text, reading))
    reading.refuse("columns", of="this file")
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
