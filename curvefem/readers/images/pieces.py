"""The connected pieces of a label image, and the sides between them."""

import numpy as np

from ... import limits
from ...errors import InputError
from ...geometry.arrays import Indices, groups_of
from .pages import SEGMENT_FIRST


def find_pieces(image: Indices) -> tuple[Indices, Indices]:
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


def sizes(pieces: Indices) -> Indices:
    return np.bincount(pieces.ravel())[1:]


def rim(image: np.ndarray) -> np.ndarray:
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])


def faces(image: Indices, values: np.ndarray | None = None) -> np.ndarray:
    """The two values at each side between pixels that differ, in the shape (2, sides).

    By default they are those of the image itself.
    """
    values = image if values is None else values
    down, across = image[1:] != image[:-1], image[:, 1:] != image[:, :-1]
    return np.hstack([[values[1:][down], values[:-1][down]], [values[:, 1:][across], values[:, :-1][across]]])
