"""The two operations that are no arithmetic: reading a table, and scrambling bits. Both take stand-ins."""

from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# The constants of the generator SplitMix64: an offset, then each shift with its factor, and a last shift.
OFFSET, ROUNDS, LAST_SHIFT = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)), 31
EXPONENT_BITS, BITS_OF_ONE = 12, 0x3FF << 52


class Samples:
    """Numbers that an expression reads by their index. They are known by their content."""

    def __init__(self, values: ArrayLike) -> None:
        self.values = np.ascontiguousarray(values, dtype=float).ravel()
        self._digest = blake2b(self.values.data, digest_size=8).hexdigest()

    def __repr__(self) -> str:
        return self._digest


def entry(index: Any, samples: Samples, offset: int = 0) -> Any:
    """The sample at index + offset. Compiled code does not check that there is one, so the caller must."""
    if hasattr(index, "applied"):
        return index.applied("entry", samples, offset)
    return samples.values[offset:].take(np.asarray(index, dtype=np.intp))


def scramble(number: Any) -> Any:
    """A number in [0, 1) that looks random, and depends on every bit of this one."""
    if hasattr(number, "applied"):
        return number.applied("scramble")
    bits: Any = np.array(number, dtype=float, ndmin=1).view(np.uint64) + np.uint64(OFFSET)
    for shift, factor in ROUNDS:
        bits = (bits ^ bits >> shift) * np.uint64(factor)
    bits = (bits ^ bits >> LAST_SHIFT) >> EXPONENT_BITS | np.uint64(BITS_OF_ONE)
    return bits.view(float).reshape(np.shape(number)) - 1
