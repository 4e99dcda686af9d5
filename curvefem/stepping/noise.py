"""White noise in time and arc length. It has no state: the seed, the step and the node decide it."""

import math

import numpy as np

from ..forms.backend import Scalar
from ..forms.unknown import CURVE, Values
from ..geometry.local import magnitude
from ..geometry.mesh import Array
from ..symbolic.primitives import scramble
from .backend import StepBackend
from .problem import Problem

ANGLES = 2.0**20  # of a random number's 52 bits, 20 give an angle and 32 a radius, which reaches 6.7


def white_noise(problem: Problem, backend: StepBackend, values: Values, time: Scalar, rate: Scalar) -> Values:
    """ξ/√(m δ) at a node with the lumped mass m, for a fixed step of first order that ends at this time."""
    steps = np.floor((time - 1 / rate) / backend.inputs(problem.constants).step + 0.5)
    before, after = (magnitude(each - values[CURVE]) for each in backend.neighbours(values[CURVE]))
    found = {}
    for noise in problem.plan.noises:
        key = np.random.default_rng([backend.setting.seed, *noise.name.encode()]).random()
        of_the_step = scramble(backend.constant(noise, key) + scramble(steps))
        found[noise] = gaussian(scramble(scramble(backend.p) + of_the_step), 2 * rate / (before + after))
    return found


def gaussian(uniform: Array, variance: Array) -> Array:
    """By Box and Muller's method. Series, good to 1e-7, replace log and sin, which are not vectorised."""
    whole = np.floor(uniform * ANGLES)
    angle, rest = np.pi * ((whole + 0.5) / ANGLES - 0.5), 1 - (uniform * ANGLES - whole)
    sine = angle * _series([(-1) ** k / math.factorial(2 * k + 1) for k in range(6)], angle * angle)
    return sine * np.sqrt(2 * variance * _minus_log(rest))


def _minus_log(x: Array) -> Array:
    """For x from 2⁻³² to 1. It is scaled into [½, 1], where log x = 2 artanh((x − 1)/(x + 1))."""
    halvings: Scalar = 0.0
    for count in (16, 8, 4, 2, 1):
        is_small = x < 2.0**-count
        x, halvings = np.where(is_small, x * 2.0**count, x), halvings + np.where(is_small, count, 0.0)
    z = (1 - x) / (1 + x)
    return math.log(2) * halvings + z * _series([2 / (2 * k + 1) for k in range(7)], z * z)


def _series(coefficients: list[float], x: Array) -> Array:
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total = (total + coefficient) * x
    return total + coefficients[0]
