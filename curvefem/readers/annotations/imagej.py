"""Outlines from ImageJ's selections: .roi files and the ROI Manager's zips."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...geometry.arrays import Array
from ..archives import unzip
from ..outline import READ_OPEN, Outline, Shape, check_size, logged, refusing

if TYPE_CHECKING:
    from roifile import ImagejRoi

_QUARTER = 64  # edges in a quarter of an oval
_SPLINE = (
    "a spline is stored as its control points, which straight edges now join. In ImageJ, "
    "Edit > Selection > Interpolate turns it into a polygon."
)


def read_roi_zip(data: bytes) -> Iterator[Outline]:
    members = unzip(data, (".roi",))
    if not members:
        raise InputError("this is not a zip of .roi files as ImageJ writes it. Unpack it and name one file.")
    for name, content in members:
        with refusing(f"ImageJ data in {name!r}"):
            yield from _outlines(content, name[: -len(".roi")])


def read_roi(data: bytes, closed: bool) -> list[Outline]:
    with refusing("ImageJ data"):
        outlines = list(_outlines(data, ""))
    if not outlines:
        raise InputError("this selection is a point, an angle or a label. Save an area selection or a line.")
    if closed and all(len(outline.points) == 2 for outline in outlines):
        raise InputError(f"this selection is a straight line. Save an area selection. {READ_OPEN}")
    return outlines


def _outlines(data: bytes, name: str) -> Iterator[Outline]:
    from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

    check_size(len(data) // 13)  # a point takes at most 12 bytes
    with logged("roifile"):
        roi = ImagejRoi.frombytes(data)
    if roi.subtype in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE):
        return
    remarks = (_SPLINE,) if roi.options & ROI_OPTIONS.SPLINE_FIT else ()
    lines = (ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE)
    if roi.composite or roi.roitype in (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED, *lines):
        closed, shape = roi.roitype not in lines, Shape()
        for points in roi.coordinates(multi=True):
            yield Outline(np.array(points, float), closed=closed, name=name, remarks=remarks, shape=shape)
    elif roi.roitype in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        yield Outline(_box(roi, oval=roi.roitype == ROI_TYPE.OVAL), name=name)
    elif roi.roitype == ROI_TYPE.LINE:
        yield Outline(np.array([[roi.x1, roi.y1], [roi.x2, roi.y2]], float), closed=False, name=name)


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
