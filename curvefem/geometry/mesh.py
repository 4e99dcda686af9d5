"""The reference mesh: the one place that knows how nodes are joined."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
End = Literal["first", "last"]
ENDS: tuple[End, End] = ("first", "last")


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes at the places p in [0, 1]. Element j joins the nodes j and j + 1.

    A closed mesh has one more element, from the last node back to node 0 at p = 1. An open mesh has its
    last node at p = 1 instead. Arrays have the nodes, or the elements, on their last axis.
    """

    p: Array
    closed: bool = True

    @classmethod
    def even(cls, nodes: int, closed: bool = True) -> "Mesh":
        return cls(np.arange(nodes) / (nodes if closed else nodes - 1), closed)

    @classmethod
    def proportional(cls, sizes: Array, closed: bool = True) -> "Mesh":
        """The mesh whose elements have sizes in these proportions."""
        places = np.append(0.0, np.cumsum(sizes))
        places /= places[-1]
        return cls(places[:-1] if closed else places, closed)

    @property
    def nodes(self) -> int:
        return len(self.p)

    @property
    def elements(self) -> int:
        return self.nodes if self.closed else self.nodes - 1

    @property
    def ends(self) -> tuple[End, ...]:
        return () if self.closed else ENDS

    @cached_property
    def places(self) -> Array:
        """p from 0 to 1, for values that are `unrolled`."""
        return np.append(self.p, 1.0) if self.closed else self.p

    @cached_property
    def h(self) -> Array:
        """The size of each element."""
        return np.diff(self.places)

    @property
    def lines(self) -> NDArray[np.intp]:
        """The two nodes of each element, in the shape (elements, 2)."""
        first = np.arange(self.elements)
        return np.column_stack([first, (first + 1) % self.nodes])

    def unrolled(self, nodal: Array) -> Array:
        """The values along the whole curve: on a closed one, that of node 0 comes again at the end."""
        return np.concatenate([nodal, nodal[..., :1]], axis=-1) if self.closed else nodal

    def first(self, nodal: Array) -> Array:
        """The values at each element's first node."""
        return nodal[..., : self.elements]

    def second(self, nodal: Array) -> Array:
        """The values at each element's second node."""
        return self.unrolled(nodal)[..., 1:]

    def neighbours(self, nodal: Array) -> tuple[Array, Array]:
        """The values at the nodes before and after each node. An end is its own neighbour."""
        start, stop = nodal[..., :1], nodal[..., -1:]
        before = np.concatenate([stop if self.closed else start, nodal[..., :-1]], axis=-1)
        after = np.concatenate([nodal[..., 1:], start if self.closed else stop], axis=-1)
        return before, after

    def groups(self) -> list[slice]:
        """The nodes in two or three groups, within which no two are joined."""
        if self.closed and self.nodes % 2:
            return [slice(0, -1, 2), slice(1, -1, 2), slice(-1, None)]
        return [slice(0, None, 2), slice(1, None, 2)]

    def gather(self, first: Array, second: Array) -> Array:
        """Nodal sums of what each element gives to its first and to its second node."""
        if self.closed:
            return first + np.concatenate([second[..., -1:], second[..., :-1]], axis=-1)
        zero = np.zeros_like(first[..., :1])
        return np.concatenate([first, zero], axis=-1) + np.concatenate([zero, second], axis=-1)

    def interpolate(self, nodal: Array, p: Array) -> Array:
        """The piecewise linear function with these values, one for each node, at the places p."""
        return np.interp(p, self.places, self.unrolled(nodal))
