"""The few operations along the curve that all else is written in.

A backend carries them out on numbers, or records them on symbols. So a form, the time step and the rules
that end a run are each written once. In annotations, `Array` and `Scalar` also mean their stand-ins.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..geometry.arrays import Array
from ..geometry.mesh import End, Mesh
from .coefficient import Coefficient
from .field import Field
from .quadrature import Rule

Scalar: TypeAlias = float | NDArray[Any]  # a single number or truth value, for the run or for each curve
Plain: TypeAlias = Callable[..., Array]  # a function that takes numbers only, and no stand-ins
FAR = 1e100  # the gap of a curve that is alone


@dataclass(frozen=True)
class Setting:
    """What forms may read, and a run never changes."""

    parameters: Mapping[str, Any]  # numbers, and measured data, which is callable
    names: tuple[str, ...]  # the built-in ones that this run has
    slides: bool = False  # whether the nodes slide along the material
    remeshes: bool = False  # whether nodes are added where the curve bends
    carriers: tuple[tuple[Coefficient, ...], ...] = ()  # velocities that carry the material
    seed: int = 0  # of the noise


class Backend(ABC):
    """*Nodal* arrays have the nodes on their last axis, and *elemental* ones the elements.

    Sums and extremes are those of each curve. Such a *number of each curve* is a single one if there is only
    one curve, and otherwise nodal. Only what has gone through `…_over_curves` may steer the step.
    """

    setting: Setting
    mesh: Mesh  # on symbols it is that of the start, and tells only the shape: its ends, sides and junctions
    p: Array  # nodal
    h: Array  # elemental: the size of each reference element

    @cached_property
    def bases(self) -> dict[object, list[list[Field]]]:
        """The local basis functions that have been used, for each space and rule."""
        return {}

    @abstractmethod
    def first(self, nodal: Array) -> Array:
        """The values at each element's first node."""

    @abstractmethod
    def second(self, nodal: Array) -> Array:
        """The values at each element's second node."""

    @abstractmethod
    def neighbours(self, nodal: Array) -> tuple[Array, Array]:
        """The values at the nodes before and after each node. An end is its own neighbour."""

    @abstractmethod
    def total(self, elemental: Array) -> Scalar:
        """The sum over the elements."""

    @abstractmethod
    def largest(self, values: Array) -> Scalar:
        """The largest of the nodal values."""

    @abstractmethod
    def smallest_on_elements(self, elemental: Array) -> Scalar:
        """The smallest of the elemental values."""

    @abstractmethod
    def end_element(self, elemental: Array, end: End) -> Array:
        """The values on the first or the last element."""

    @abstractmethod
    def hold(self, values: Array) -> Array:
        """Marks values that are read more than once."""

    @abstractmethod
    def constant(self, name: object, value: float) -> Scalar:
        """A number that compiled code takes as an input, so that another value compiles nothing."""

    @abstractmethod
    def field(self, value: Array, grad: Array | None = None) -> Field:
        """What a form gets as a function."""

    @abstractmethod
    def column(self, name: str) -> Scalar:
        """The number of each curve that `Mesh.column` gives."""

    @abstractmethod
    def sum_over_curves(self, each: Scalar) -> Scalar:
        """One number for the run."""

    @abstractmethod
    def largest_over_curves(self, each: Scalar) -> Scalar:
        """One number for the run."""

    @abstractmethod
    def among_curves(self, function: Plain, *each: Array, rows: int = 1) -> Array:
        """So many numbers of each curve, which `function(mesh, *each)` gives. They have no derivative.

        It is how curves reach each other. For the function, the last axis of all arrays runs over the curves.
        """

    @abstractmethod
    def gaps(self, u: Array) -> Array:
        """From each node to the nearest other curve."""

    @property
    def ends(self) -> tuple[End, ...]:
        return self.mesh.ends

    def count(self) -> Scalar:
        """The number of elements."""
        return self.column("element_counts")

    def where_open(self, yes: Any, no: Any) -> Any:
        return np.where(self.column("is_ring"), no, yes) if self.ends else no

    def where_joined(self, joined: Callable[[], Scalar], alone: Scalar) -> Scalar:
        """For each curve, by whether it meets others in junctions or is a cluster by itself."""
        return np.where(self.column("is_joined"), joined(), alone) if self.mesh.has_junctions else alone

    def sum_over_cluster(self, each: Scalar) -> Scalar:
        return self.where_joined(lambda: self.sum_over_curves(each * self.column("is_joined")), each)

    def largest_over_cluster(self, each: Scalar) -> Scalar:
        """Of numbers that are not negative."""
        return self.where_joined(lambda: self.largest_over_curves(each * self.column("is_joined")), each)

    def table(self, numbers: Sequence[Any]) -> Array:
        """Numbers of each curve, or lists of them, as one array."""
        zero = 0 * self.count()
        return np.stack([self.table(each) if isinstance(each, list) else each + zero for each in numbers])

    def on_elements(self, each: Any) -> Any:
        """A number of each curve, for elemental arrays."""
        return self.first(each) if np.ndim(each) else each

    def at_points(self, each: Any) -> Any:
        """The same for the quadrature points."""
        return self.first(each)[:, None] if np.ndim(each) else each

    def freeze(self, values: Array) -> Array:
        """The same nodal values, which have no derivative by those that they were computed from."""
        return values

    def choose(self, condition: Scalar, yes: Scalar, no: Scalar) -> Scalar:
        """`yes if condition else no`, for single numbers."""
        return np.where(condition, yes, no)

    def end_node(self, nodal: Array, end: End) -> Array:
        """The values at the first or the last node."""
        return self.end_element(self.first(nodal) if end == "first" else self.second(nodal), end)

    def single(self, uniform: Array) -> Scalar:
        """The one number that a global unknown has at all nodes."""
        return self.end_node(uniform, "first")[()]

    def with_ends(self, nodal: Array, first: Scalar, last: Scalar) -> Array:
        """The nodal values of an open curve, with others at its two ends."""
        return self.where_open(np.where(self.p == 0, first, np.where(self.p == 1, last, nodal)), nodal)

    def extended_to_ends(self, nodal: Array) -> Array:
        """For what an end does not have, such as an angle, it takes its neighbour's value."""
        if not self.ends:
            return nodal
        before, after = self.neighbours(nodal)
        return self.hold(self.with_ends(nodal, after, before))

    def across(self, nodal: Array) -> Array:
        """The change along each element."""
        return self.second(nodal) - self.first(nodal)

    def local(self, nodal: Array) -> Array:
        """Components [component, node] as those at each element's first node, then those at its second."""
        return np.concatenate([self.first(nodal), self.second(nodal)])

    def zeros(self, *shape: int) -> Array:
        """Elemental values to be filled in."""
        return np.zeros((*shape, 1)) * self.h

    def linear(self, first: Array, second: Array, rule: Rule) -> Field:
        """The function that is linear on each element, at the quadrature points.

        The elements stay adjacent in memory, where NumPy's loops are fast.
        """
        first, second = first[..., None, :], second[..., None, :]
        xi = np.array(rule.points)[:, None]
        value = (1 - xi) * first + xi * second
        slope = (second - first) / self.h + 0 * xi
        return self.field(value.swapaxes(-1, -2), slope.swapaxes(-1, -2)[..., None, :, :])

    def interpolate(self, nodal: Array, rule: Rule) -> Field:
        """The P1 function with these nodal values, at the quadrature points."""
        return self.linear(self.first(nodal), self.second(nodal), rule)

    def coordinates(self, rule: Rule) -> Array:
        """p at the quadrature points."""
        return np.stack([self.first(self.p) + xi * self.h for xi in rule.points]).swapaxes(0, 1)

    def enclosed(self, x: Array, y: Array) -> Scalar:
        """∮ x dy, signed so that it is the area inside (x, y). A chord closes an open curve."""
        twice = self.total((self.first(x) + self.second(x)) * self.across(y))
        if self.ends:
            (x0, x1), (y0, y1) = ([self.end_node(z, end) for end in self.ends] for z in (x, y))
            twice = twice + self.where_open((x0 + x1) * (y0 - y1), 0.0)
        return self.column("orientation") * twice / 2
