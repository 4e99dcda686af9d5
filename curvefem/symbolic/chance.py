"""Whether code draws random numbers. A trace would keep one draw for the whole run."""

import gc
import pickle
import random
import sys
from collections.abc import Callable
from types import FrameType

import numpy as np

# What a new generator is seeded from, and the clocks. None has a state to look at.
_SOURCES = {"urandom", "getrandom", "seed", "time", "time_ns", "perf_counter", "monotonic"}


class Generators:
    """All random generators of NumPy and of Python's library that exist in this process."""

    def __init__(self) -> None:
        kinds = (np.random.BitGenerator, random.Random)
        found = [each for each in gc.get_objects() if issubclass(type(each), kinds)]
        self._generators = [each for each in found if not isinstance(each, random.SystemRandom)]

    def _states(self) -> bytes:
        states = [
            each.getstate() if isinstance(each, random.Random) else each.state for each in self._generators
        ]
        return pickle.dumps([np.random.get_state(legacy=False), *states])

    def are_used_by(self, code: Callable[[], object]) -> bool:
        called = set()

        def note(frame: FrameType, event: str, function: object) -> None:
            if event == "c_call":
                called.add(getattr(function, "__name__", ""))

        before, profiler = self._states(), sys.getprofile()
        collects = gc.isenabled()
        gc.disable()  # what it calls is not the user's code
        sys.setprofile(note)
        try:
            code()
        finally:
            sys.setprofile(profiler if callable(profiler) else None)
            if collects:
                gc.enable()
        return bool(called & _SOURCES) or self._states() != before
