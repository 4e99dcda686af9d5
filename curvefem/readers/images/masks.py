"""Outlines from label masks: images in which the pixels of each object share one value."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ... import limits
from ...errors import InputError
from ..outline import OUTLINES, Outline
from .raster import Pixels, check_pixels

SEGMENT_FIRST = (
    "Segment it first, for example with a threshold in ImageJ or with Cellpose, and save the mask as PNG or "
    "TIFF: 0 for the background, and one whole number for each object."
)
_AXES = {"T": "frame", "Z": "slice", "C": "channel"}


def read_masks(arrays: list[Pixels]) -> Iterator[Outline]:
    """The outlines of all regions, by page and then by label."""
    stacks = [(each.axes, colours(each.values) if "S" in each.axes else each.values) for each in arrays]
    check_pixels(sum(v.size for _, v in stacks), sum(v[..., 0, 0].size for _, v in stacks))
    if not any(values.any() for _, values in stacks):
        raise InputError("the mask is empty: every pixel is 0. Give each object's pixels a value above 0.")
    for number, (axes, values) in enumerate(stacks, 1):
        for index in np.ndindex(values.shape[:-2]):
            place = [f"page {number}"] if len(stacks) > 1 else []
            place += [f"{_AXES.get(axes[k], 'page')} {j + 1}" for k, j in enumerate(index)]
            yield from _regions(values[index], place)


def colours(samples: np.ndarray) -> np.ndarray:
    """One number for each pixel: its grey or its colour as 0xRRGGBB, with the opacity if that varies."""
    samples = samples[..., [0, 0, 0, 1]] if samples.shape[-1] == 2 else samples
    shades, opacity = samples[..., :3], samples[..., 3:4]
    colours = shades @ np.array([2**16, 2**8, 1], dtype=np.uint32)
    if opacity.any() and opacity.min() < 255:
        return np.where(opacity[..., 0] > 0, colours << 8 | opacity[..., 0], 0)
    return shades[..., 0] if (shades == shades[..., :1]).all() else colours


def check_whole(mask: np.ndarray) -> None:
    if mask.dtype.kind == "f" and not (mask % 1 == 0).all():
        raise InputError(f"its values are not whole numbers, so it is no label mask. {SEGMENT_FIRST}")


def _regions(mask: np.ndarray, place: list[str]) -> Iterator[Outline]:
    from scipy import ndimage

    check_whole(mask)
    rim = np.concatenate([mask[0], mask[-1], mask[:, 0], mask[:, -1]])
    background = rim[0] if (rim == rim[0]).all() and (mask != rim[0]).any() else mask.dtype.type(0)
    common = [f"taking the value {int(background)}, which fills the border, for the background."]
    labels = _labels(mask, background)
    numbered = np.zeros(mask.shape, dtype=np.int32)
    numbered[mask != background] = np.searchsorted(labels, mask[mask != background]) + 1
    for k, box in enumerate(ndimage.find_objects(numbered)):
        name, remarks = ", ".join([*place, f"label {int(labels[k])}"]), common * bool(background)
        inside = numbered[box] == k + 1
        outlines = trace(inside, (box[1].start, box[0].start), mask.shape, name)
        if len(outlines) > 1 and _is_drawn(inside, len(outlines)):
            remarks.append(
                f"{name} is mere specks or a drawn line, and this outline is only a fragment. Fill the "
                "shape, as with Process > Binary > Fill Holes in ImageJ."
            )
        yield from (replace(each, remarks=(*remarks, *each.remarks)) for each in outlines)


def _is_drawn(inside: np.ndarray, regions: int) -> bool:
    """Whether the pixels are one thick nearly everywhere, and some regions touch by their corners."""
    from scipy.ndimage import binary_erosion, label

    is_thin = binary_erosion(inside, np.ones((2, 2))).sum() < inside.sum() / 10
    return is_thin and label(inside, np.ones((3, 3)))[1] < regions


def trace(
    inside: np.ndarray, corner: tuple[int, int], shape: tuple[int, ...], name: str, origin: float = 0
) -> list[Outline]:
    """The regions in a cut-out, which starts at `corner` in an image of that `shape`.

    `origin` is x and y at the centre of the image's first pixel.
    """
    from contourpy import contour_generator

    contours = contour_generator(z=np.pad(inside, 1), fill_type="OuterOffset")
    cut_off = f"{name} touches the image's border, so part of its outline is only that border."
    found = []
    # Above one half, pixels that share only a corner are not joined.
    for points, starts in zip(*contours.filled(0.6, 2), strict=True):
        points = np.round(2 * points) / 2 + corner - 1
        is_cut = points.min() < 0 or (points.max(axis=0) + 1 > shape[::-1]).any()
        ring, *holes = (_from_top(points[start : end - 1]) + origin for start, end in pairwise(starts))
        found.append(Outline(ring, name=name, remarks=(cut_off,) if is_cut else (), holes=tuple(holes)))
    return sorted(found, key=lambda outline: outline.points[0, ::-1].tolist())


def _from_top(ring: np.ndarray) -> np.ndarray:
    """The ring from its first point in reading order."""
    return np.roll(ring, -np.lexsort(ring.T)[0], axis=0)


def _labels(mask: np.ndarray, background: np.generic) -> np.ndarray:
    """The labels, unless they are mostly shades: specks and thin bands that lie against each other."""
    padded, sides = np.pad(mask, 1, constant_values=background), []
    for neighbours in padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]:
        faces = (mask != background) & (mask != neighbours)
        sides.append(np.array([mask[faces], neighbours[faces]]))
        if sum(each.shape[1] for each in sides) > limits.NODES:
            raise InputError(
                f"its regions pass the limit of {limits.NODES:,} points or {OUTLINES:,} outlines. "
                f"If it is a mask, crop it. Is it a photograph? {SEGMENT_FIRST}"
            )
    inside, outside = np.hstack(sides)
    labels, perimeters = np.unique(inside, return_counts=True)
    areas = np.unique(mask[mask != background], return_counts=True)[1]
    shades = (areas < perimeters) & np.isin(labels, inside[outside != background])
    if shades.sum() >= max(8, len(labels) / 2):
        raise InputError(
            f"its {len(labels):,} values blend into each other, as in a photograph or a drawing with soft "
            f"edges, so it is no label mask. {SEGMENT_FIRST}"
        )
    return labels
