"""The regions of a label image that is to be a network, and what becomes of the pixels between them."""

import numpy as np
from scipy import ndimage

from ... import limits
from ...errors import InputError
from ...geometry.arrays import Indices, Mask, groups_of
from .masks import SEGMENT_FIRST, check_whole, colours
from .raster import Pixels

_NARROW = 5  # pixels. A gap is narrower than this, or than a quarter of a typical region
_SHADES = 16  # fewer values are never taken for those of a photograph


def find_regions(arrays: list[Pixels], notes: list[str]) -> tuple[Indices, Indices]:
    """For each pixel the number of its connected region, and the label of each number. 0 is the outside."""
    pages = [colours(each.values) if "S" in each.axes else each.values for each in arrays]
    if (count := sum(each[..., 0, 0].size for each in pages)) > 1:
        raise InputError(f"it has {count} frames, slices or channels. Save the one that is the network.")
    image = _whole_numbers(pages[0].reshape(pages[0].shape[-2:]))
    pieces, labels = _pieces(image)
    if line := _drawn_value(image):
        notes.append(f"taking the value {line}, which forms thin lines, for boundaries between regions.")
        is_binary = len(np.unique(labels[1:])) == 1
        pieces, labels = _pieces(image := np.where(image == line, 0, 1 if is_binary else image))
    if not pieces.all():
        pieces, labels = _pieces(_without_gaps(image, pieces, labels, notes))
    _check_no_photograph(pieces, labels)
    if not pieces.all():
        pieces, labels = _with_enclosed(pieces, labels, notes)
    return pieces, labels


def _whole_numbers(values: np.ndarray) -> Indices:
    """NaN and −1, with which programs mark pixels that have no label, become 0."""
    values = np.where((values == -1) | (values != values), 0, values)
    check_whole(values)
    if not values.any():
        raise InputError("the mask is empty: every pixel is 0. Give each region's pixels a value above 0.")
    if (is_bad := (values < 0) | (values >= 2.0**52)).any():
        y, x = np.argwhere(is_bad)[0]
        raise InputError(f"the pixel at ({x}, {y}) has the value {values[y, x]}. Number the regions from 1.")
    return values.astype(np.int64)


def _pieces(image: Indices) -> tuple[Indices, Indices]:
    """The pixels of one label that are connected through their sides, numbered from 1, and their labels."""
    begins = np.ones(image.shape, bool)
    begins[:, 1:] = image[:, 1:] != image[:, :-1]
    if begins.sum() > limits.NODES:
        raise InputError(
            f"its regions pass the limit of {limits.NODES:,} points. If it is a mask, crop it. "
            f"Is it a photograph? {SEGMENT_FIRST}"
        )
    rows = np.cumsum(begins).reshape(image.shape) - 1  # of equal pixels
    meet = (image[1:] == image[:-1]) & (begins[1:] | begins[:-1])
    values = image[begins]
    groups = groups_of(np.column_stack([rows[1:][meet], rows[:-1][meet]]), len(values))
    numbers = np.unique(np.append(-1, np.where(values == 0, -1, groups)), return_inverse=True)[1][1:]
    labels = np.zeros(numbers.max() + 1, np.int64)
    labels[numbers] = values
    return numbers[rows], labels


def _sizes(pieces: Indices) -> Indices:
    return np.bincount(pieces.ravel())[1:]


def _check_no_photograph(pieces: Indices, labels: Indices) -> None:
    sizes, values = _sizes(pieces), len(np.unique(labels))
    specks = sizes[sizes <= 2]
    recur = len(specks) > max(len(sizes) / 2, 3 * values)
    if values > _SHADES and (recur or specks.sum() > max(pieces.size / 2, 1000)):
        raise InputError(
            f"its {values:,} values form {len(specks):,} specks, as in a photograph or a drawing with soft "
            f"edges, so it is no label mask. {SEGMENT_FIRST}"
        )


def _faces(image: Indices) -> Indices:
    """The two values at each side between pixels that differ, in the shape (2, sides)."""
    pairs = (image[1:], image[:-1]), (image[:, 1:], image[:, :-1])
    return np.hstack([[a[a != b], b[a != b]] for a, b in pairs])


def _drawn_value(image: Indices) -> int:
    """The value, other than 0, of thin lines that take part in nearly all boundaries. Otherwise 0."""
    faces = _faces(image)
    values, counts = np.unique(faces, return_counts=True)
    for value in values[(counts > 0.9 * faces.shape[1]) & (values != 0)].tolist():
        is_line = image == value
        areas = _sizes(ndimage.label(~is_line)[0])
        if len(areas) < 3 or is_line.mean() > 0.4 or ndimage.label(is_line, np.ones((3, 3)))[1] >= len(areas):
            continue
        if _wide(is_line, _gap_width(areas)).sum() < is_line.sum() / 10:
            return value
    return 0


def _gap_width(areas: Indices) -> int:
    """An odd number of pixels. Specks do not count: half of all pixels lie in regions of the typical size."""
    typical = np.quantile(areas, 0.5, weights=areas, method="inverted_cdf")
    return max(_NARROW, int(np.sqrt(typical) / 4) | 1)


def _wide(inside: Mask, width: int) -> Mask:
    """The pixels that squares of this width cover if they stay inside."""
    return ndimage.maximum_filter(ndimage.minimum_filter(inside, width, mode="constant"), width)


def _rim(image: np.ndarray) -> np.ndarray:
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])


def _contacts(pieces: Indices) -> int:
    return int(_faces(pieces).all(axis=0).sum())


def _without_gaps(image: Indices, pieces: Indices, labels: Indices, notes: list[str]) -> Indices:
    """The image with its drawn boundaries and small gaps shared out to the regions beside them."""
    is_empty, width = pieces == 0, _gap_width(_sizes(pieces))
    wide = _wide(is_empty, width)
    is_drawn = _contacts(_grown(pieces, is_empty & ~wide)) > 2 * _contacts(pieces)
    parts, count = ndimage.label(wide if is_drawn else is_empty)
    room, rim = np.bincount(parts[wide], minlength=count + 1), _rim(parts)
    stays = room >= (2 * width) ** 2
    stays[rim] = (room[rim] > 0) | rim.all()
    stays[0] = False
    is_gap = is_empty & ~stays[parts]
    if is_drawn and _only_lines_part_regions(pieces, labels):
        image = pieces
    grown = _grown(image, is_gap)
    is_doubtful, kind = grown != image, "without a label"
    if is_drawn:
        span = ndimage.maximum_filter(grown, width + 2) - ndimage.minimum_filter(
            grown, width + 2, mode="constant"
        )
        is_doubtful, kind = is_doubtful & (span == 0), "of specks or broken lines"
    if len(filled := np.argwhere(is_doubtful)):
        notes.append(
            f"sharing out pixels {kind} ({len(filled):,}) to the regions beside them, as at "
            f"({filled[0, 1]}, {filled[0, 0]})."
        )
    return grown


def _only_lines_part_regions(pieces: Indices, labels: Indices) -> bool:
    """As in a picture with one colour, or a few, whose values are then no labels."""
    sizes, (values, numbers) = _sizes(pieces), np.unique(labels[1:], return_inverse=True)
    largest = np.zeros(len(values))
    np.maximum.at(largest, numbers, sizes)
    return len(values) == 1 or largest.sum() < sizes.sum() / 2


def _grown(image: Indices, is_gap: Mask) -> Indices:
    """Each region grows into the gaps at the same speed. Ties go by direction, which favours no region."""
    grown, width = np.pad(image, 1), image.shape[1] + 2
    flat, is_open = grown.ravel(), np.pad(is_gap, 1).ravel()
    front, steps = np.flatnonzero(is_open), np.array([[-1], [-width], [1], [width]])
    while len(front):
        around = flat[front + steps]
        flat[front] = around[(around > 0).argmax(axis=0), np.arange(len(front))]
        reached = front[flat[front] > 0]
        is_open[reached] = False
        front = (reached + steps).ravel()
        front = np.unique(front[is_open[front]])
    return grown[1:-1, 1:-1]


def _with_enclosed(pieces: Indices, labels: Indices, notes: list[str]) -> tuple[Indices, Indices]:
    """The outside reaches the image's edge. Other areas of the value 0 become regions."""
    parts, count = ndimage.label(pieces == 0)
    enclosed = np.setdiff1d(np.arange(1, count + 1), _rim(parts))
    numbers = np.zeros(count + 1, np.int64)
    numbers[enclosed] = len(labels) + np.arange(len(enclosed))
    pieces, new = pieces + numbers[parts], labels.max() + 1
    if len(enclosed):
        y, x = np.argwhere(parts == enclosed[0])[0]
        notes.append(
            f"enclosed areas of the value 0 ({len(enclosed):,}), as at ({x}, {y}), are regions of their own, "
            f"with labels from {new}."
        )
    elif count == 1 and (pieces == 0).sum() < 2 * _sizes(pieces).max() and (_rim(pieces) == 0).mean() < 0.5:
        notes.append("the value 0 is the outside, and no region. If it is a label, add 1 to all labels.")
    return pieces, np.append(labels, new + np.arange(len(enclosed)))
