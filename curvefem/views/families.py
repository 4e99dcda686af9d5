"""Which curve came from which. ParaView's script holds a copy of this file, so it needs NumPy alone."""

from collections.abc import Iterable, Sequence

import numpy as np

COLOURS = 9


def families(
    ids: Sequence[int],
    centres: np.ndarray,
    lengths: Sequence[float],
    changes: Iterable[tuple[Sequence[int], Sequence[int]]],
) -> dict[int, int]:
    """The number of each curve's colour, from the first curves and the ids before and after each event.

    Each of the first takes the colour that is furthest away. Pieces keep it. Of curves that merge, the one
    that stands for more of the first length passes it on.
    """
    colours, shares = {}, dict(zip(ids, lengths, strict=True))
    places, distances = centres @ [1, 1j], np.full((COLOURS, len(ids)), np.inf)
    for k, number in enumerate(ids):
        colours[number] = colour = int(distances[:, k].argmax())
        near = slice(k, k + 2000)  # which bounds the work
        distances[colour, near] = np.minimum(distances[colour, near], np.abs(places[near] - places[k]))
    for before, after in changes:
        if parents := [number for number in before if number in colours]:
            colour, share = colours[max(parents, key=shares.__getitem__)], sum(shares[k] for k in parents)
            for number in after:
                colours[number], shares[number] = colour, share / len(after)
    return colours
