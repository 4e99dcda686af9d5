"""Whether code draws random numbers. No trace, tolerance or twin can follow that."""

import gc
import pickle
import random
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_SOURCES = {"urandom", "getrandom", "seed", "time", "time_ns", "perf_counter", "monotonic"}


class Generators:
    """All random generators of NumPy and of Python's library that exist in this process."""

    def __init__(self) -> None:
        kinds = (np.random.BitGenerator, random.Random)
        found = [each for each in gc.get_objects() if issubclass(type(each), kinds)]
        self._generators = [each for each in found if not isinstance(each, random.SystemRandom)]

    def _states(self) -> list[Any]:
        states = [
            each.getstate() if isinstance(each, random.Random) else each.state for each in self._generators
        ]
        return [np.random.get_state(legacy=False), *states]

    def _restore(self, states: list[Any]) -> None:
        np.random.set_state(states[0])
        for each, state in zip(self._generators, states[1:], strict=True):
            if isinstance(each, random.Random):
                each.setstate(state)
            else:
                each.state = state

    def are_used_by(self, code: Callable[[], ArrayLike]) -> bool:
        """Whether it changes a generator, or gives another result each time. The generators are put back."""
        before = self._states()
        repeats = np.array_equal(code(), code(), equal_nan=True)
        unchanged = pickle.dumps(self._states()) == pickle.dumps(before)
        if not unchanged:
            self._restore(before)
        return not (repeats and unchanged)


def reads_a_clock(code: Callable[[], object]) -> bool:
    """Or seeds a new generator. Neither has a state to look at, or need change the result at once."""
    called = set()

    def note(frame: FrameType, event: str, function: object) -> None:
        if event == "c_call":
            called.add(getattr(function, "__name__", ""))

    profiler, collects = sys.getprofile(), gc.isenabled()
    gc.disable()  # what it calls is not the user's code
    sys.setprofile(note)
    try:
        code()
    finally:
        sys.setprofile(profiler if callable(profiler) else None)
        if collects:
            gc.enable()
    return bool(called & _SOURCES)
