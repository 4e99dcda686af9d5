"""White noise in time and arc length. It has no state: the seed, the step and the node decide it."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from ..forms.backend import Scalar
from ..forms.unknown import CURVE, Values
from ..geometry.arrays import Array
from ..geometry.local import magnitude
from ..symbolic.primitives import Samples, entry, scramble
from .backend import StepBackend
from .problem import Problem

QUANTILES = 4096


def white_noise(problem: Problem, backend: StepBackend, values: Values, time: Scalar, rate: Scalar) -> Values:
    """ξ/√(m δ) at a node with the lumped mass m, for a fixed step of first order that ends at this time."""
    steps = np.floor((time - 1 / rate) / backend.inputs(problem.constants).step + 0.5)
    before, after = (magnitude(each - values[CURVE]) for each in backend.neighbours(values[CURVE]))
    found, size = {}, np.sqrt(2 * rate / (before + after))
    for noise in problem.plan.noises:
        key = np.random.default_rng([backend.setting.seed, *noise.name.encode()]).random()
        of_the_step = scramble(backend.constant(noise, key) + scramble(steps))
        of_the_node = scramble(backend.p + 2 * backend.column("id"))
        found[noise] = gaussian(scramble(of_the_node + of_the_step)) * size
    return found


def gaussian(uniform: Array) -> Array:
    """The scaled sum of two normal quantiles. Its variance is exactly 1, and it reaches 5.2.

    The logarithm and the sine of the usual methods would take longer than the rest of a step.
    """
    first = np.floor(uniform * QUANTILES)
    second = np.floor((uniform * QUANTILES - first) * QUANTILES)
    return entry(first, _quantiles()) + entry(second, _quantiles())


@cache
def _quantiles() -> Samples:
    values = ndtri((np.arange(QUANTILES) + 0.5) / QUANTILES)
    return Samples(values / np.sqrt(2 * np.mean(values**2)))
