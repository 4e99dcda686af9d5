"""Outlines from label masks: images in which the pixels of each object share one value."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NoReturn

import numpy as np

from ... import limits
from ...errors import InputError
from ..outline import OUTLINES, Outline, Reading, check_size
from .pages import SEGMENT_FIRST, Page, without_lines
from .pieces import find_pieces, rim


def read_masks(pages: list[Page], reading: Reading) -> Iterator[Outline]:
    """The outlines of all regions, by page and then by label."""
    masks = [_with_background(page.labels, reading.boundary_value) for page in pages]
    _check_count(masks)
    for page, (mask, background) in zip(pages, masks, strict=True):
        for each in _regions(mask, background, page.name):
            holes = tuple(map(page.located, each.holes))
            yield replace(each, points=page.located(each.points), holes=holes, page=page.name)


def _with_background(mask: np.ndarray, line: int | None) -> tuple[np.ndarray, np.generic]:
    """The mask, and the value of its background, which its unassigned pixels and drawn lines now have."""
    mask = mask if line is None else without_lines(mask, mask == line)
    edge = rim(mask)
    is_filled = (edge == edge[0]).all() and (mask != edge[0]).any() and (edge[0] > 0 or (mask == 0).any())
    background = edge[0] if is_filled and line is None else mask.dtype.type(0)
    return np.where(mask < 0, background, mask) if mask.min() < 0 else mask, background


def _check_count(masks: list[tuple[np.ndarray, np.generic]]) -> None:
    """Counting is quicker than tracing. It is needed only if so many pixels could be a region's first."""
    firsts = sum(
        ((m[1:, 1:] != m[:-1, 1:]) & (m[1:, 1:] != m[1:, :-1])).sum() + sum(m.shape) for m, _ in masks
    )
    count = 0
    for mask, background in masks if firsts > OUTLINES else ():
        count += len(find_pieces(mask.astype(np.int64) - background.astype(np.int64))[1]) - 1
    if count > OUTLINES:
        _refuse_size()


def _refuse_size() -> NoReturn:
    raise InputError(
        f"its regions pass the limit of {limits.NODES:,} points or {OUTLINES:,} outlines. "
        f"If it is a mask, crop it. Is it a photograph? {SEGMENT_FIRST}"
    )


def _regions(mask: np.ndarray, background: np.generic, page: str) -> Iterator[Outline]:
    from scipy import ndimage

    common = [f"taking the value {int(background)}, which fills the border, for the background."]
    labels = _labels(mask, background)
    numbered = np.zeros(mask.shape, dtype=np.int32)
    numbered[mask != background] = np.searchsorted(labels, mask[mask != background]) + 1
    for k, box in enumerate(ndimage.find_objects(numbered)):
        name, remarks = f"{page}, label {int(labels[k])}".removeprefix(", "), common * bool(background)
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
    regions = contours.filled(0.6, 2)
    check_size(0, len(regions[0]))
    for points, starts in zip(*regions, strict=True):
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
            _refuse_size()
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
