"""Boundaries that are drawn in an image: which value they have, and how wide they are."""

import numpy as np
from scipy import ndimage

from ...errors import InputError
from ...geometry.arrays import Indices, Mask
from .pieces import faces, sizes

SETTING = "`boundary_value = {0}` under [curve], or --boundary-value {0}"
_NARROW = 5  # pixels. A gap is narrower than this, or than a quarter of a typical region
_THIN = 0.4  # of the image, at most, is covered by thin lines


def drawn_value(image: Indices, notes: list[str]) -> int | None:
    """The value that marks the boundaries, if any does."""
    beside = faces(image)
    values, counts = np.unique(beside, return_counts=True)
    if len(values) == 2 and values[0] == 0:
        line = _of_two(image, int(values[1]))
    else:
        everywhere = values[(counts > 0.9 * beside.shape[1]) & (values != 0)].tolist()
        line = next((k for k in everywhere if _forms_lines(image == k, k, len(values) == 2, notes)), None)
    if line:
        notes.append(
            f"taking the value {line}, which forms lines, for boundaries between regions. If another marks "
            f"them, set {SETTING.format('V')}; if none does, set it to 0."
        )
    return line


def _of_two(image: Indices, value: int) -> int | None:
    """The boundaries of a foam hang together, and its bubbles do not."""
    dark, bright = (_apart(image == k) for k in (0, value))
    if min(dark, bright) > max(dark, bright) / 2:
        raise InputError(
            f"both 0 and {value} form separate areas, so either may mark the boundaries. Say which with "
            f"{SETTING.format('V')}. If both are labels, add 1 to them."
        )
    return value if dark > bright else 0


def _apart(inside: Mask) -> int:
    """The number of pixels outside the largest connected piece."""
    areas = sizes(ndimage.label(inside)[0])
    return int(areas.sum() - areas.max())


def _forms_lines(is_line: Mask, value: int, is_binary: bool, notes: list[str]) -> bool:
    """Whether a value that takes part in nearly all boundaries is no region, such as a matrix."""
    areas = sizes(ndimage.label(~is_line)[0])
    if len(areas) < 3 or is_line.mean() > 0.5 or ndimage.label(is_line, np.ones((3, 3)))[1] >= len(areas):
        return False
    if is_line.mean() <= _THIN and wide(is_line, narrow_width(areas)).sum() < is_line.sum() / 10:
        return True
    is_connected = _apart(is_line) < is_line.sum() / 10
    if is_connected and not is_binary:
        notes.append(
            f"the value {value} lies between nearly all regions, and is one itself. If it marks boundaries, "
            f"set {SETTING.format(value)}; if not, set it to 0."
        )
    return is_connected and is_binary


def narrow_width(areas: Indices) -> int:
    """An odd number of pixels. Specks do not count: half of all pixels lie in regions of the typical size."""
    typical = np.quantile(areas, 0.5, weights=areas, method="inverted_cdf")
    return max(_NARROW, int(np.sqrt(typical) / 4) | 1)


def film_width(pieces: Indices) -> float:
    """How many pixels lie between neighbours where they are nearest, as the median of all neighbours."""
    rows, columns = ndimage.distance_transform_edt(pieces == 0, return_distances=False, return_indices=True)
    nearest = pieces[rows, columns]
    pairs = np.sort(faces(nearest), axis=0)
    if not pairs.size:
        return 0.0
    gaps = np.hypot(*(np.subtract(*faces(nearest, each)) for each in (rows, columns))) - 1
    order = np.argsort(gaps)
    firsts = np.unique((pairs[0] << 32 | pairs[1])[order], return_index=True)[1]
    return float(np.quantile(gaps[order[firsts]], 0.5, method="lower"))


def wide(inside: Mask, width: int) -> Mask:
    """The pixels that squares of this width cover if they stay inside."""
    return ndimage.maximum_filter(ndimage.minimum_filter(inside, width, mode="constant"), width)
