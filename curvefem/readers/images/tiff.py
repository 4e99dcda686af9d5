"""TIFF files: tifffile knows their structure, and Pillow unpacks what tifffile has no codec for."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image
from tifffile import PHOTOMETRIC, TiffFile

from ...errors import InputError
from ..outline import logged
from .raster import Pixels, check_pixels, guess_axes

_DARK = 32  # an array of three or four layers that all stay below this holds labels, not colours
# Pillow would invert the first, and drop the second's last channel. It would also turn the image.
_MISREAD = [("PhotometricInterpretation", 0), ("ExtraSamples", (0,))]
_NO_CODEC = re.compile("imagecodecs|COMPRESSION.* not supported")
_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "µm"}


def read_tiff(data: bytes, notes: list[str]) -> list[Pixels]:
    with logged("tifffile") as faults, TiffFile(file := io.BytesIO(data), _multifile=False) as tiff:
        check_pixels(0, len(tiff.pages))
        parts: list[Any] = tiff.series
        is_mixed = parts[0].kind == "generic" and len(parts[0]) < len(tiff.pages)
        if is_mixed or any(page is None for series in parts for page in series):
            parts = [page.aspage() for page in tiff.pages]  # of several sizes, or a part of a set of files
        parts = [part for part in parts if not part.keyframe.is_reduced] or parts  # without previews
        check_pixels(sum(part.size // min(part.keyframe.samplesperpixel, 4) for part in parts))
        size = _pixel_size(tiff)
        found = [replace(_arranged(part, _unpacked(part, file), notes), size=size) for part in parts]
    notes += [f"pages may be missing or damaged: {fault.getMessage()[:200]}" for fault in faults[:1]]
    return found


def _arranged(part: Any, values: np.ndarray, notes: list[str]) -> Pixels:
    """A series or a page, with its axes in order. Layers are colours only if they are meant to be seen."""
    page, axes = part.keyframe, part.axes
    is_bare = page.is_shaped and "axes" not in page.shaped_description  # tifffile had to guess
    if is_bare and "S" not in axes:
        return guess_axes(np.squeeze(values), notes)
    if "S" in axes:
        is_colour = page.photometric not in (0, 1) or (axes[-1] == "S" and page.extrasamples in ((1,), (2,)))
        if is_bare and (axes[-1] != "S" or (values.max() < _DARK and np.ptp(values[..., :3], axis=-1).any())):
            is_colour = False
        if not is_colour or values.dtype != np.uint8:
            axes = axes.replace("S", "C")
        elif page.photometric == PHOTOMETRIC.SEPARATED and axes[-1] == "S":  # CMYK
            values = np.rint((255 - values[..., :3]) * (1 - values[..., 3:4] / 255)).astype(np.uint8)
    order = sorted(range(len(axes)), key=lambda k: "YXS".find(axes[k]))
    return Pixels(values.transpose(order), "".join(axes[k] for k in order))


def _unpacked(part: Any, file: io.BytesIO) -> np.ndarray:
    try:
        return part.asarray()
    except (ValueError, NotImplementedError, ImportError) as error:
        if not isinstance(error, ImportError) and not _NO_CODEC.search(str(error)):
            raise
    pages, frames = [page.aspage() for page in (part if hasattr(part, "levels") else [part])], []
    for tag in (tag for page in pages for tag in page.tags):
        if tag.name == "Orientation" or (tag.name, tag.value) in _MISREAD:
            tag.overwrite(2 if tag.name == "ExtraSamples" else 1)  # in memory
    try:
        image = Image.open(file, formats=["TIFF"])
        for page in pages:
            image.seek(page.index)
            is_swapped = re.search(r"libtiff.*;\d+B", str(image.tile))
            frame = np.asarray(image).astype(part.dtype)
            frame = frame.byteswap() if is_swapped else frame  # libtiff and Pillow have both swapped them
            frames.append(np.moveaxis(frame, -1, 0) if page.axes[0] == "S" else frame)
        return np.reshape(frames, part.shape)
    except (OSError, SyntaxError, ValueError):
        raise InputError("it is damaged, or its compression needs: pip install imagecodecs") from None


def _pixel_size(tiff: Any) -> tuple[float, float, str] | None:
    ome = dict(re.findall(r'PhysicalSize(\w+)="([^"]+)"', tiff.ome_metadata or "")[::-1])
    if "X" in ome and "Y" in ome:
        return float(ome["X"]), float(ome["Y"]), ome.get("XUnit", "µm")
    page = tiff.pages.first
    unit = (tiff.imagej_metadata or {}).get("unit") or _UNITS.get(page.resolutionunit)
    across, down = page.resolution
    is_default = unit == "inch" and round(across) in (1, 72, 96)  # of a screen
    if not unit or is_default or min(across, down) <= 0:
        return None
    return 1 / across, 1 / down, str(unit).replace("\\u00B5", "µ")
