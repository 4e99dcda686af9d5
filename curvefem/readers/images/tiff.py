"""TIFF files, through tifffile and imagecodecs."""

import html
import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import PHOTOMETRIC, TiffFile, TiffPageSeries

from ... import limits
from ...errors import InputError
from ..outline import logged
from .raster import Pixels, check_pixels, greys, guess_axes, page_index

_DARK = 32  # an array of three or four layers that all stay below this holds labels, not colours
_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "µm"}
_METRES = {"pm": 1e-12, "Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1, "in": 0.0254}
_MAY_LOSE = re.compile("JPEG|JP2000|WEBP")  # in the name of a compression
_SIGNED = [-32768, 1]  # the calibration by which ImageJ stores signed numbers of 16 bits
_POLYNOMIALS = range(4)  # ImageJ's numbers for the calibrations of the degrees 1 to 4


def read_tiff(data: bytes, notes: list[str], measured: bool, page: int | None) -> list[Pixels]:
    with logged("tifffile") as faults, TiffFile(io.BytesIO(data), _multifile=False) as tiff:
        parts, copies = _parts(tiff), 1
        if measured and len(parts) > 1 and getattr(parts[0], "kind", "") == "ome":
            raise InputError(f"it has {len(parts)} separate images or positions. Save the one that you need.")
        if page and _count(parts) > limits.MASK_PIXELS and (pages := _single_pages(parts)):
            parts, copies = [pages[page_index(page, len(pages))].aspage()], len(pages)  # it stands for all
        check_pixels(_count(parts))
        imagej, size, found = tiff.imagej_metadata or {}, _pixel_size(tiff), []
        for part in parts:
            values = (_meant if measured else _labels)(part.asarray(), part.keyframe, imagej, notes)
            found.append(replace(_arranged(part, values, notes), size=size))
    notes += [f"pages may be missing or damaged: {fault.getMessage()[:200]}" for fault in faults[:1]]
    return found * copies


def _parts(tiff: Any) -> list[Any]:
    """Its series, or else its pages, without previews."""
    check_pixels(0, len(tiff.pages))
    parts = tiff.series
    is_mixed = parts[0].kind == "generic" and len(parts[0]) < len(tiff.pages)
    if is_mixed or any(page is None for series in parts for page in series):
        parts = [page.aspage() for page in tiff.pages]  # of several sizes, or a part of a set of files
    return [part for part in parts if not part.keyframe.is_reduced] or parts


def _single_pages(parts: list[Any]) -> list[Any]:
    """All frames, slices and channels, if the file can unpack each on its own."""
    pages: list[Any] = [k for part in parts for k in (part if isinstance(part, TiffPageSeries) else [part])]
    return pages if all(each.ndim == 2 for each in pages) and _count(pages) == _count(parts) else []


def _count(parts: list[Any]) -> int:
    return sum(part.size // min(part.keyframe.samplesperpixel, 4) for part in parts)


def _calibration(imagej: dict[str, Any]) -> list[float]:
    return [imagej[f"c{k}"] for k in range(5) if f"c{k}" in imagej]


def _labels(values: np.ndarray, page: Any, imagej: dict[str, Any], notes: list[str]) -> np.ndarray:
    compression = getattr(page.compression, "name", "")
    if _MAY_LOSE.search(compression):
        advice = "Save the original mask as PNG, or as TIFF with LZW or no compression."
        shades = np.unique(values)
        if compression not in ("JPEG", "OJPEG", "JPEG_LOSSY"):
            notes.append(f"unless it was lossless, its {compression} compression has damaged the labels.")
        elif len(shades) > 2 or np.ptp(shades) < 128:  # only black and white show that they came through
            raise InputError(f"its JPEG compression has damaged the labels. {advice}")
    return values.astype(np.int32) + _SIGNED[0] if _calibration(imagej) == _SIGNED else values


def _meant(values: np.ndarray, page: Any, imagej: dict[str, Any], notes: list[str]) -> np.ndarray:
    """With ImageJ's calibration, or with the palette. In ImageJ a palette only colours the screen."""
    if "cf" in imagej:
        if imagej["cf"] not in _POLYNOMIALS:
            raise InputError(
                "its ImageJ calibration is no polynomial. Apply it with Image > Type > 32-bit, and save that."
            )
        return np.polynomial.polynomial.polyval(values.astype(float), _calibration(imagej))
    if page.photometric == PHOTOMETRIC.PALETTE and not imagej:
        colours = page.colormap.T
        return greys(values, colours >> 8 if colours.max() > 255 else colours, notes)
    if page.photometric == PHOTOMETRIC.MINISWHITE and not imagej:
        notes.append("the image shows 0 as white; taking its values as they are stored.")
    return values


def _arranged(part: Any, values: np.ndarray, notes: list[str]) -> Pixels:
    """A series or a page, with its axes in order. Layers are colours only if they are meant to be seen."""
    page, axes = part.keyframe, part.axes
    is_bare = page.is_shaped and "axes" not in page.shaped_description  # tifffile had to guess
    if is_bare and axes[-1] != "S":
        return guess_axes(np.squeeze(values), notes)
    if "S" in axes:
        is_colour = page.photometric not in (0, 1) or (axes[-1] == "S" and page.extrasamples in ((1,), (2,)))
        if is_bare and values.max() < _DARK and np.ptp(values[..., :3], axis=-1).any():
            is_colour = False
        if not is_colour or values.dtype != np.uint8:
            axes = axes.replace("S", "C")
        elif page.photometric == PHOTOMETRIC.SEPARATED and axes[-1] == "S":  # CMYK
            values = np.rint((255 - values[..., :3]) * (1 - values[..., 3:4] / 255)).astype(np.uint8)
    order = sorted(range(len(axes)), key=lambda k: "YXS".find(axes[k]))
    return Pixels(values.transpose(order), "".join(axes[k] for k in order))


def _pixel_size(tiff: Any) -> tuple[float, float, str] | None:
    ome = dict(re.findall(r'PhysicalSize(\w+)="([^"]+)"', html.unescape(tiff.ome_metadata or ""))[::-1])
    if "X" in ome and "Y" in ome:
        unit, other = (ome.get(f"{axis}Unit", "µm") for axis in "XY")
        if unit != other and not {unit, other} <= _METRES.keys():
            return None
        return float(ome["X"]), float(ome["Y"]) * (_METRES.get(other, 1) / _METRES.get(unit, 1)), unit
    page = tiff.pages.first
    unit = (tiff.imagej_metadata or {}).get("unit") or _UNITS.get(page.resolutionunit)
    across, down = page.resolution
    is_default = unit == "inch" and round(across) in (1, 72, 96)  # of a screen
    if not unit or is_default or min(across, down) <= 0:
        return None
    return 1 / across, 1 / down, str(unit).replace("\\u00B5", "µ")
