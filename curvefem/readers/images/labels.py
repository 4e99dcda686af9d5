"""The regions of a label image that is to be a network, and what becomes of the pixels between them."""

import numpy as np
from scipy import ndimage

from ...errors import InputError
from ...geometry.arrays import Indices, Mask
from ..outline import Reading, share_of_area
from .boundaries import SETTING, drawn_value, film_width, narrow_width, wide
from .pages import SEGMENT_FIRST, Page, without_lines
from .pieces import faces, find_pieces, rim, sizes

_SHADES = 16  # fewer values are never taken for those of a photograph
_NOTICED = 0.01  # of the area. If more changes its owner, a warning says how much


def find_regions(page: Page, reading: Reading) -> tuple[Indices, Indices]:
    """For each pixel the number of its connected region, and the label of each number. 0 is the outside."""
    if (is_huge := page.labels >= 2.0**52).any():
        raise InputError(f"the label at {page.first(is_huge)} is too large. Number the regions from 1.")
    image = np.where(page.labels < 0, 0, page.labels).astype(np.int64)
    if (line := reading.boundary_value) is None:
        line = drawn_value(image, reading.notes)
    is_line = np.zeros(image.shape, bool) if line is None else (page.labels if line else image) == line
    image = without_lines(image, is_line) if line else image
    if not image.any():
        raise InputError("the mask is empty: no region has a value above 0. Number the regions from 1.")
    pieces, labels = find_pieces(image)
    if not pieces.all():
        pieces, labels = find_pieces(_without_gaps(image, pieces, labels, is_line, page, reading))
    _check_no_photograph(pieces, labels)
    if not pieces.all():
        pieces, labels = _with_enclosed(pieces, labels, page, reading.notes)
    return pieces, labels


def _check_no_photograph(pieces: Indices, labels: Indices) -> None:
    areas, values = sizes(pieces), len(np.unique(labels))
    specks = areas[areas <= 2]
    recur = len(specks) > max(len(areas) / 2, 3 * values)
    if values > _SHADES and (recur or specks.sum() > max(pieces.size / 2, 1000)):
        raise InputError(
            f"its {values:,} values form {len(specks):,} specks, as in a photograph or a drawing with soft "
            f"edges, so it is no label mask. {SEGMENT_FIRST}"
        )


def _contacts(pieces: Indices) -> int:
    return int(faces(pieces).all(axis=0).sum())


def _without_gaps(
    image: Indices, pieces: Indices, labels: Indices, is_line: Mask, page: Page, reading: Reading
) -> Indices:
    """The image with its drawn boundaries and small gaps shared out to the regions beside them."""
    is_empty, narrow, film = pieces == 0, narrow_width(sizes(pieces)), int(film_width(pieces))
    width = max(narrow, 2 * film + 1)
    is_wide = wide(is_empty, width)
    is_drawn = _contacts(_grown(pieces, is_empty & ~is_wide)) > 2 * _contacts(pieces)
    parts, count = ndimage.label(is_wide if is_drawn else is_empty)

    def room(pixels: Mask) -> Indices:
        return np.bincount(parts[pixels], minlength=count + 1)

    stays, edge = room(is_wide & ~is_line) >= (2 * width) ** 2, rim(parts)
    stays[edge] = (room(is_wide)[edge] > 0) | edge.all()
    if is_drawn:  # a thick corner is no pore, nor is it the outside if regions fill most of the image's edge
        is_corner = room(wide(is_empty, 2 * width - 1)) == 0
        is_corner |= (room(~is_line) == 0) & (room(is_wide) < (6 * narrow) ** 2)  # about two regions
        is_corner[edge] &= (edge > 0).mean() < 0.5
        stays &= ~is_corner
    stays[0] = False
    if is_drawn and _only_lines_part_regions(pieces, labels):
        image = pieces
    grown = _grown(image, is_empty & ~stays[parts])

    is_doubtful, kind = grown != image, "without a label"
    is_noted = _say_what_changed(is_doubtful, pieces, page, reading)
    if is_drawn:
        near = narrow + 2 + 4 * film
        is_doubtful &= ndimage.maximum_filter(grown, near) == ndimage.minimum_filter(
            grown, near, mode="constant"
        )
        kind = "of specks or broken lines"
    if is_doubtful.any() and (is_drawn or not is_noted):
        reading.notes.append(
            f"sharing out pixels {kind} ({is_doubtful.sum():,}) to the regions beside them, as at "
            f"{page.first(is_doubtful)}."
        )
    return grown


def _say_what_changed(is_shared: Mask, pieces: Indices, page: Page, reading: Reading) -> bool:
    """Whether it is enough for a warning. Most of the area goes only if the user has chosen so, and could."""
    shared, kept = int(is_shared.sum()), int(np.count_nonzero(pieces))
    share = share_of_area(shared, shared + kept)
    if shared + kept < pieces.size:
        share += f" and {shared / pieces.size:.1%} of the image"
    if shared > kept and (reading.boundary_value is None or ndimage.label(is_shared)[1] > pieces.max()):
        raise InputError(
            f"boundaries and gaps would be {share}, and sharing them out would erase most of the picture. "
            f"Give the value that does mark boundaries with {SETTING.format('V')}. For separate curves, set "
            '`outlines = "all"` in the place of `network`.'
        )
    if is_noted := shared > _NOTICED * (shared + kept):
        reading.notes.append(
            f"sharing out the pixels of boundaries and gaps ({shared:,}), which are {share}, to the regions "
            "beside them."
        )
    return bool(is_noted)


def _only_lines_part_regions(pieces: Indices, labels: Indices) -> bool:
    """As in a picture with one colour, or a few, whose values are then no labels."""
    areas, (values, numbers) = sizes(pieces), np.unique(labels[1:], return_inverse=True)
    largest = np.zeros(len(values))
    np.maximum.at(largest, numbers, areas)
    return len(values) == 1 or largest.sum() < areas.sum() / 2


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


def _with_enclosed(pieces: Indices, labels: Indices, page: Page, notes: list[str]) -> tuple[Indices, Indices]:
    """The outside reaches the image's edge. Other areas without a label become regions."""
    parts, count = ndimage.label(pieces == 0)
    enclosed = np.setdiff1d(np.arange(1, count + 1), rim(parts))
    numbers = np.zeros(count + 1, np.int64)
    numbers[enclosed] = len(labels) + np.arange(len(enclosed))
    pieces, new = pieces + numbers[parts], labels.max() + 1
    if len(enclosed):
        is_new = pieces >= len(labels)
        notes.append(
            f"enclosed areas without a label ({len(enclosed):,}), as at {page.first(is_new)}, are regions of "
            f"their own, with labels from {new}. They are {share_of_area(is_new.sum(), (pieces > 0).sum())}."
        )
    is_outside = pieces == 0
    if 0 < is_outside.sum() < 2 * sizes(pieces).max() and rim(is_outside).mean() < 0.5:
        notes.append(
            f"the area without a label at {page.first(is_outside)} is the outside, and no region. If 0 is a "
            "label, add 1 to all labels."
        )
    return pieces, np.append(labels, new + np.arange(len(enclosed)))
