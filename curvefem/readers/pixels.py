"""Recognising outlines that follow pixels, from their points alone."""

import numpy as np

from ..geometry.curve import Curve

_ROUNDING = 0.15  # of a pixel: calibrated coordinates are often saved with few digits
_FEWEST_STEPS = 6


def pixel_size(curve: Curve) -> float | None:
    """The size of the pixels whose steps the curve follows, or None if it does not look traced from pixels.

    This finds staircases along the pixels' borders, chains through their centres and the contours of marching
    squares, in any unit. A rectangle or an L has too few steps, and its length needs no correction.
    """
    edges = np.diff(curve.mesh.unrolled(curve.points.T))
    sizes = np.abs(edges)
    moves = sizes > 1e-3 * sizes.max(axis=0)
    if not moves.any(axis=1).all():
        return None
    units = np.array([_unit(along[moving]) for along, moving in zip(sizes, moves, strict=True)])
    if units.max() > 5 * units.min():
        return None
    counts = sizes / units[:, None]
    whole = np.round(counts)
    is_diagonal = moves.all(axis=0)
    fits = (np.abs(counts - whole) <= _ROUNDING * np.sqrt(whole + 1)).all(axis=0)
    fits &= ~is_diagonal | (whole[0] == whole[1])
    if fits.mean() < 0.9:  # a traced line may be closed, or cut, by a few straight edges
        return None
    lengths = whole.max(axis=0)
    # Marching squares join the middles of the pixels' sides, so their diagonals move by half a pixel.
    halves = bool(is_diagonal.any() and (lengths[fits & ~is_diagonal] % 2 == 0).all())
    pixel = float(units.max()) * (2 if halves else 1)
    if halves and curve.nodes >= 16 and (lengths == np.where(is_diagonal, 1, 2)).all():
        return pixel
    if np.ptp(curve.points, axis=0).max() < 5 * pixel:
        return None
    directions = np.sign(edges) * moves
    return pixel if _has_steps((directions[0] + 1j * directions[1])[fits], lengths[fits]) else None


def _unit(sizes: np.ndarray) -> float:
    """The shortest size, averaged over those that differ from it by rounding."""
    shortest = np.quantile(sizes, 0.02, method="lower")
    return float(sizes[sizes < 1.4 * shortest].mean())


def _has_steps(directions: np.ndarray, lengths: np.ndarray) -> bool:
    """Whether many straight runs are short, and lie between a turn to the left and one to the right."""
    starts = np.flatnonzero(np.append(True, directions[1:] != directions[:-1]))
    runs = np.add.reduceat(lengths, starts)
    turns = (directions[starts[1:]] * directions[starts[:-1]].conj()).imag
    steps = np.sum((runs[1:-1] <= 2) & (turns[:-1] * turns[1:] < 0))
    return bool(steps >= max(_FEWEST_STEPS, len(runs) / 10))
