"""What is solved for, and how the components of several unknowns lie in one array."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from ..geometry.arrays import Array


class Home(IntEnum):
    """Where an unknown has its values."""

    NODES = 0
    ELEMENTS = 1
    CURVE = 2  # one number for the whole curve, which is stored at each of its nodes


class Unknown(NamedTuple):
    """Its values have the shape (components, nodes), or (nodes,) if it has one component."""

    name: str  # by which forms read it from `w`
    components: int = 1
    home: Home = Home.NODES

    @property
    def label(self) -> str:
        """Its name in formulas, messages and results."""
        return "u" if self.name == "u_" else self.name

    @property
    def labels(self) -> list[str]:
        """Those of its components."""
        return [f"{self.label}_{axis}" for axis in "xy"] if self.components > 1 else [self.label]

    def rows(self, values: Array) -> Array:
        """Its values as [component, ...]."""
        return values if self.components > 1 else values[None]

    def dot(self, a: Array, b: Array) -> Array:
        products = self.rows(a * b)
        return sum(products[1:], products[0])

    def size(self, values: Array) -> Array:
        """The sum of its components' magnitudes."""
        sizes = self.rows(np.abs(values))
        return sum(sizes[1:], sizes[0])


Values: TypeAlias = Mapping[Unknown, Array]

CURVE = Unknown("u", components=2)
VELOCITY = Unknown("velocity", components=2)
CURVATURE = Unknown("curvature")
TENSION = Unknown("the tension", home=Home.CURVE)  # the multiplier that keeps the length


def named(name: str) -> Unknown:
    """What a name stands for in the arguments of `Equation`."""
    return CURVE if name == CURVE.name else Unknown(name)


def field_named(label: str) -> Unknown:
    """In forms `u` is the curve, so a field that is called u goes by `u_` there."""
    return Unknown("u_" if label == CURVE.name else label)


def noise_of(label: str) -> Unknown:
    """Among the values, the white noise that a step has drawn for this component."""
    return Unknown(f"the noise of {label}")


def count_components(unknowns: Sequence[Unknown]) -> int:
    return sum(unknown.components for unknown in unknowns)


def owners(unknowns: Sequence[Unknown]) -> list[Unknown]:
    """For each of their components, the unknown that it belongs to."""
    return [unknown for unknown in unknowns for _ in range(unknown.components)]


def places(unknowns: Sequence[Unknown], unknown: Unknown) -> range:
    """Which of the components of all these unknowns belong to that one."""
    start = count_components(unknowns[: unknowns.index(unknown)])
    return range(start, start + unknown.components)


def join(unknowns: Sequence[Unknown], values: Values) -> Array:
    """The unknowns' values as one array [component, ...]."""
    return np.concatenate([unknown.rows(values[unknown]) for unknown in unknowns])


def split(unknowns: Sequence[Unknown], components: Array) -> dict[Unknown, Array]:
    """The inverse of `join`."""
    values, start = {}, 0
    for unknown in unknowns:
        stop = start + unknown.components
        values[unknown] = components[start:stop] if unknown.components > 1 else components[start]
        start = stop
    return values
