"""Recognising outlines that follow pixels, from their points alone."""

import numpy as np

from ..geometry.arrays import Array
from ..geometry.curve import Curve
from ..geometry.network import Network

_ROUNDING = 0.17  # of a pixel: calibrated coordinates are often saved with few digits
_FEWEST_STEPS = 6


def pixel_size(curve: Curve | list[Curve] | Network) -> float | None:
    """The size of the pixels whose steps the curve follows, or None if it does not look traced from pixels.

    This finds staircases along the pixels' borders, chains through their centres and the contours of marching
    squares, in any unit. A rectangle or an L has too few steps, and its length needs no correction.
    Of oblong pixels, the longer side is given. Of several curves, the longest counts.
    """
    if isinstance(curve, list):
        curve = max(curve, key=lambda each: each.length)
    if isinstance(curve, Curve):
        edges = curve.edges
    elif len(curve.edges) > 1.5 * len(curve.closed):
        edges = curve.polygons.edges
    else:  # single edges, as between square tiles
        return None
    lengths = np.abs(edges).max(axis=0)
    edges = edges[:, lengths > np.median(lengths) / 100]  # a contour just beside the centres has tiny edges
    edges[np.abs(edges) < 1e-3 * np.abs(edges).max(axis=0)] = 0
    if not edges.any(axis=1).all():
        return None
    return _marching_squares(np.abs(edges)) or _lattice(edges, float(np.ptp(curve.points, axis=0).max()))


def _marching_squares(sizes: Array) -> float | None:
    """The pixel size, if each edge crosses one square between four pixels' centres or cuts off its corner.

    The cuts have two sizes, which add up to a pixel. They are equal if the contour lies halfway.
    """
    is_cut = sizes.all(axis=0)
    cuts, straight = sizes[:, is_cut], sizes[:, ~is_cut]
    if sizes.shape[1] < 16 or not is_cut.any() or not straight.any(axis=1).all():
        return None
    pixel = straight.sum(axis=1, keepdims=True) / np.count_nonzero(straight, axis=1, keepdims=True)
    cuts, straight = cuts / pixel, straight / pixel
    shallow, deep = cuts.min(), cuts.max()
    errors = [straight.max(axis=0) - 1, cuts[0] - cuts[1], np.minimum(cuts - shallow, deep - cuts)]
    fits = all(np.abs(error).max() < _ROUNDING for error in errors) and abs(shallow + deep - 1) < _ROUNDING
    return float(pixel.max()) if fits and pixel.max() < 5 * pixel.min() else None


def _lattice(edges: Array, extent: float) -> float | None:
    """The pixel size, if the edges run along the rows, columns and diagonals of a grid, in small steps."""
    sizes, is_diagonal = np.abs(edges), edges.all(axis=0)
    units = np.array([_unit(along[along > 0]) for along in sizes])
    has_both_axes = edges[:, ~is_diagonal].any(axis=1).all()
    if units.max() > (5 if has_both_axes else 1 + _ROUNDING) * units.min():
        return None
    counts = sizes / units[:, None]
    whole = np.round(counts)
    fits = (np.abs(counts - whole) <= _ROUNDING * np.sqrt(whole + 1)).all(axis=0)
    fits &= ~is_diagonal | (whole[0] == whole[1])
    if fits.mean() < 0.9:  # a traced line may be closed, or cut, by a few straight edges
        return None
    lengths = whole.max(axis=0)
    is_even = lengths[fits & ~is_diagonal] % 2 == 0
    in_halves = (is_diagonal & fits).any() and is_even.all()  # marching squares
    pixel = float(units.max()) * (2 if in_halves else 1)
    directions = np.sign(edges[0]) + 1j * np.sign(edges[1])
    return pixel if extent >= 5 * pixel and _has_steps(directions[fits], lengths[fits]) else None


def _unit(sizes: Array) -> float:
    """The shortest size, averaged over those that differ from it by rounding."""
    shortest = np.quantile(sizes, 0.02, method="lower")
    return float(sizes[sizes < 1.5 * shortest].mean())


def _has_steps(directions: np.ndarray, lengths: np.ndarray) -> bool:
    """Whether many straight runs are short, and lie between a turn to the left and one to the right."""
    starts = np.flatnonzero(np.append(True, directions[1:] != directions[:-1]))
    runs = np.add.reduceat(lengths, starts)
    turns = (directions[starts[1:]] * directions[starts[:-1]].conj()).imag
    steps = np.sum((runs[1:-1] <= 2) & (turns[:-1] * turns[1:] < 0))
    return bool(steps >= max(_FEWEST_STEPS, len(runs) / 10))
