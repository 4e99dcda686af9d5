"""The pages of an image, each as whole numbers that label its pixels."""

import math
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, place
from ...geometry.arrays import Array, Mask
from ..outline import Reading
from .raster import Pixels, check_pixels, page_index

SEGMENT_FIRST = (
    "Segment it first, for example with a threshold in ImageJ or with Cellpose, and save the mask as PNG or "
    "TIFF: 0 for the background, and one whole number for each object."
)
_AXES = {"T": "frame", "Z": "slice", "C": "channel"}


@dataclass(frozen=True)
class Page:
    labels: np.ndarray  # [row, column]; all that are negative are unassigned
    name: str  # empty if it is the only one
    source: Pixels

    def located(self, points: Array) -> Array:
        """From columns and rows to the file's coordinates."""
        return points * self.source.spacing + self.source.origin

    def first(self, pixels: Mask) -> str:
        """The place of the first of these pixels, for a message."""
        return place(self.located(np.array(np.unravel_index(pixels.argmax(), pixels.shape)[::-1])))


def label_pages(arrays: list[Pixels], reading: Reading) -> list[Page]:
    """All frames, slices and channels in their order, or the one that is asked for."""
    reading.pixel = arrays[0].size
    shapes = [each.values.shape[: each.axes.index("Y")] for each in arrays]
    check_pixels(0, sum(map(math.prod, shapes)))
    places = [(k, index) for k, shape in enumerate(shapes) for index in np.ndindex(shape)]
    if reading.page is not None:
        places = [places[page_index(reading.page, len(places))]]
    check_pixels(sum(math.prod(arrays[k].values[index].shape[:2]) for k, index in places))
    pages = []
    for k, index in places:
        source, names = arrays[k], [f"page {k + 1}"] * (len(arrays) > 1)
        names += [f"{_AXES.get(axis, 'page')} {j + 1}" for axis, j in zip(source.axes, index, strict=False)]
        values = _colours(source.values[index]) if "S" in source.axes else source.values[index]
        pages.append(Page(_whole(values), ", ".join(names), source))
    if not any((page.labels > 0).any() or page.labels.min() < 0 == page.labels.max() for page in pages):
        raise InputError(
            "the mask is empty: every pixel is 0, or negative and so unassigned. Give each object's pixels a "
            "value above 0."
        )
    if (line := reading.boundary_value) and not any((p.labels == line).any() for p in pages):
        listed = ", ".join(str(int(value)) for value in np.unique(pages[0].labels)[-10:])
        raise InputError(f"no pixel has the `boundary_value` {line}. The largest values are: {listed}.")
    return pages


def _colours(samples: np.ndarray) -> np.ndarray:
    """One number for each pixel: its grey or its colour as 0xRRGGBB, with the opacity if that varies."""
    samples = samples[..., [0, 0, 0, 1]] if samples.shape[-1] == 2 else samples
    shades, opacity = samples[..., :3], samples[..., 3:4]
    colours = shades @ np.array([2**16, 2**8, 1], dtype=np.uint32)
    if opacity.any() and opacity.min() < 255:
        return np.where(opacity[..., 0] > 0, colours << 8 | opacity[..., 0], 0)
    return shades[..., 0] if (shades == shades[..., :1]).all() else colours


def _whole(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind != "f":
        return values
    values = np.where(np.isnan(values), -1, values)
    if not (values % 1 == 0).all():
        raise InputError(f"its values are not whole numbers, so it is no label mask. {SEGMENT_FIRST}")
    return values


def without_lines(labels: np.ndarray, is_line: Mask) -> np.ndarray:
    """With 0 for the drawn boundaries. If only 0 lay between them, that becomes 1."""
    return np.where(is_line, 0, labels) if labels[~is_line].any() else (~is_line).astype(np.int64)
