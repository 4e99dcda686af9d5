"""Outlines from ImageJ's selections: .roi files and the ROI Manager's zips."""

import io
import logging
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from ..errors import InputError
from ..geometry.curve import Array
from .outline import Outline, check_size, refusing

if TYPE_CHECKING:
    from roifile import ImagejRoi

_QUARTER = 64  # edges in a quarter of an oval


def read_roi_zip(data: bytes, notes: list[str]) -> Iterator[Outline]:
    check_size(0, data.count(b"PK\1\2"))  # the mark of an entry in the zip's directory
    with refusing("zip data"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith(".roi")
            and not member.filename.split("/")[-1].startswith("._")
        ]
        if not members or any(
            m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members
        ):
            raise InputError(
                "this is not a zip of .roi files as ImageJ writes it. Unpack it and name one file."
            )
        if sum(member.file_size for member in members) > limits.CURVE_FILE_BYTES:
            raise InputError(
                f"unzipped, it passes the limit of {limits.CURVE_FILE_BYTES:,} bytes. Save fewer selections."
            )
        for member in members:
            with archive.open(member) as file, refusing(f"ImageJ data in {member.filename!r}"):
                yield from _outlines(file.read(member.file_size), notes)  # the declared size may be false


def read_roi(data: bytes, notes: list[str]) -> Iterator[Outline]:
    with refusing("ImageJ data"):
        outlines = list(_outlines(data, notes))
    if not outlines:
        raise InputError("this selection is a point, a line, an angle or a label. Save an area selection.")
    yield from outlines


def _outlines(data: bytes, notes: list[str]) -> Iterator[Outline]:
    from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

    check_size(len(data) // 13)  # a point takes at most 12 bytes
    if not (logger := logging.getLogger("roifile")).handlers:
        logger.addHandler(logging.NullHandler())  # else its remarks go to standard error
    roi = ImagejRoi.frombytes(data)
    if roi.subtype in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE):
        return
    if roi.options & ROI_OPTIONS.SPLINE_FIT:
        note = "a spline is stored as its control points, which straight edges now join. In ImageJ, "
        note += "Edit > Selection > Interpolate turns it into a polygon."
        if note not in notes:
            notes.append(note)
    lines = (ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE)
    if roi.composite or roi.roitype in (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED, *lines):
        for points in roi.coordinates(multi=True):
            yield Outline(np.asarray(points, dtype=float), is_open=roi.roitype in lines)
    elif roi.roitype in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        yield Outline(_box(roi, oval=roi.roitype == ROI_TYPE.OVAL))


def _box(roi: "ImagejRoi", oval: bool) -> Array:
    """A rectangle whose corners are quarters of an ellipse: of no size if plain, of full size for an oval."""
    if roi.subpixelrect:
        corner, size = np.array([roi.xd, roi.yd]), np.array([roi.widthd, roi.heightd])
    else:
        corner, size = np.array([roi.left, roi.top]), np.array([roi.right - roi.left, roi.bottom - roi.top])
    radii = (size if oval else np.minimum(size, max(roi.rounded_rect_arc_size, 0))) / 2
    sines = np.sin(np.linspace(0, np.pi / 2, _QUARTER + 1))
    arc = size / 2 - radii + radii * np.column_stack([sines[::-1], sines])
    return corner + size / 2 + np.vstack([arc, arc[::-1] * [-1, 1], -arc, arc[::-1] * [1, -1]])
