"""The types of arrays, and numbers for things that lie end to end in one."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.signedinteger[Any]]


def starts_of(counts: ArrayLike) -> Indices:
    """Where runs of these lengths start if they follow each other, and where the last one stops."""
    starts = np.zeros(np.size(counts) + 1, np.int64)
    starts[1:] = counts
    return starts.cumsum()


def runs(firsts: Indices, counts: Indices, steps: Indices | int = 1) -> Indices:
    """So many numbers from each of the `firsts` on, one run after the other."""
    starts = starts_of(counts)
    strides = steps.repeat(counts) if isinstance(steps, np.ndarray) else steps
    return np.repeat(firsts - starts[:-1] * steps, counts) + np.arange(starts[-1], dtype=np.int64) * strides


def ranks(numbers: Indices) -> Indices:
    """The place of each among the distinct numbers, none of which is negative. A table beats sorting."""
    if numbers.max(initial=0) > 10 * numbers.size:
        return np.unique(numbers, return_inverse=True)[1]
    is_used = np.zeros(numbers.max(initial=0) + 1, bool)
    is_used[numbers] = True
    return (is_used.cumsum() - 1)[numbers]


def groups_of(pairs: Indices, count: int) -> Indices:
    """For each of so many things, a number that it shares with all that the pairs link it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def sums_by(groups: Indices, values: Array, count: int) -> Array:
    """The sums of values [..., thing] over the things of each group, as [..., group]."""
    rows = [np.bincount(groups, values[index], count) for index in np.ndindex(values.shape[:-1])]
    return np.reshape(rows, (*values.shape[:-1], count))
