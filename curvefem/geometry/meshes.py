"""The reference mesh of several curves, which lie end to end in one array."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .mesh import ENDS, Array, End, Mesh
from .network import Flags, Indices, runs, starts_of

# Those of a state's `Marks` that each curve has for itself.
MARKS = ("too_long", "too_fine", "too_short", "look_time", "look_steps", "surveyed", "stride", "stays_fine")
# What a run knows of each curve, beside its nodes. Only events change it.
TRAITS = np.dtype(
    [
        ("id", np.int64),  # from 1. It lasts until an event ends the curve
        ("closed", bool),
        ("hole", bool),
        ("simple", bool),  # closed, with an area, and without crossings when it began
        *((name, float) for name in ("orientation", "side", "origin")),  # as in a `Setting`
        *((name, float) for name in ("length", "area")),  # when it began, as in `Constants`
        *(
            (f"{end}_{axis}", float) for end in ENDS for axis in "xy"
        ),  # of a clamped end, or of the border there
        *((name, float) for name in MARKS),
        *((name, np.int64) for name in ("left_region", "right_region")),  # in a network
    ]
)


class Ties(NamedTuple):
    """Which ends of a network move together, and its wall. The names are those of `Network`."""

    junctions: Indices
    on_border: Flags
    border: Array | None
    filling: int


@dataclass(frozen=True, eq=False)
class Meshes:
    """Curve k has the nodes starts[k]:starts[k + 1], with places p as on a `Mesh` of its own.

    There are as many elements as nodes, so one array can hold a number of each curve for both. For that, an
    open curve has its last element twice, and sums count it once.
    """

    p: Array
    starts: Indices
    traits: np.ndarray  # TRAITS for each curve
    ends: tuple[End, ...]  # none if the run began without open curves
    next_id: int
    ties: Ties | None = None

    @classmethod
    def of(cls, meshes: Sequence[Mesh], **traits: Any) -> "Meshes":
        """With the ids 1, 2, …, unless they are given."""
        table = np.zeros(len(meshes), TRAITS)
        closed = [mesh.closed for mesh in meshes]
        for name, values in {"id": np.arange(len(meshes)) + 1, "closed": closed, **traits}.items():
            table[name] = values
        p, starts = np.concatenate([mesh.p for mesh in meshes]), starts_of([mesh.nodes for mesh in meshes])
        return cls(p, starts, table, () if all(closed) else ENDS, int(table["id"].max()) + 1)

    def trait(self, name: str) -> np.ndarray:
        """One of TRAITS for each curve, or a count that follows from them."""
        if name == "elements":
            return self.counts - ~self.traits["closed"]
        if name == "region_count":
            labels = np.append(self.traits["left_region"], self.traits["right_region"])
            return np.full(len(self), np.count_nonzero(np.diff(np.sort(labels), prepend=0)))
        return self.traits[name]

    def with_traits(self, **changes: Any) -> "Meshes":
        traits = self.traits.copy()
        for name, values in changes.items():
            traits[name] = values
        return replace(self, traits=traits)

    def __len__(self) -> int:
        return len(self.traits)

    def part(self, k: int) -> Mesh:
        return Mesh(self.p[self.nodes_of(k)], bool(self.traits["closed"][k]))

    def nodes_of(self, k: int) -> slice:
        return slice(self.starts[k], self.starts[k + 1])

    @property
    def nodes(self) -> int:
        return len(self.p)

    elements = nodes

    @property
    def closed(self) -> bool:
        return not self.ends

    @cached_property
    def counts(self) -> Indices:
        """The nodes of each curve."""
        return np.diff(self.starts)

    @cached_property
    def end_nodes(self) -> dict[End, Indices]:
        return {"first": self.starts[:-1], "last": self.starts[1:] - 1}

    def spread(self, each: np.ndarray) -> np.ndarray:
        """A value of each curve, at all of its nodes."""
        return np.repeat(each, self.counts, axis=-1)

    def each(self, spread: np.ndarray) -> np.ndarray:
        """The inverse."""
        return spread[..., self.starts[:-1]]

    @cached_property
    def _neighbours(self) -> tuple[Indices, Indices]:
        (first, last), closed = self.end_nodes.values(), self.traits["closed"]
        before, after = np.arange(self.nodes) - 1, np.arange(self.nodes) + 1
        before[first], after[last] = np.where(closed, last, first), np.where(closed, first, last)
        return before, after

    @cached_property
    def at_an_end(self) -> Flags:
        """Which nodes are the ends of open curves."""
        return (self._neighbours[0] == np.arange(self.nodes)) | ~self.counted

    @cached_property
    def counted(self) -> Flags:
        """Which elements are no repeat."""
        return self._neighbours[1] != np.arange(self.nodes)

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """The first and the second node of each element."""
        return np.arange(self.nodes) - ~self.counted, self._neighbours[1]

    @property
    def lines(self) -> Indices:
        """The same without the repeats, in the shape (edges, 2)."""
        return np.column_stack(self.pairs)[self.counted]

    @cached_property
    def h(self) -> Array:
        second = self.second(self.p)
        return np.where(second == 0, 1.0, second) - self.first(self.p)

    def first(self, nodal: Array) -> Array:
        return nodal.take(self.pairs[0], axis=-1) if self.ends else nodal

    def second(self, nodal: Array) -> Array:
        return nodal.take(self.pairs[1], axis=-1)

    def neighbours(self, nodal: Array) -> tuple[Array, Array]:
        before, after = self._neighbours
        return nodal.take(before, axis=-1), nodal.take(after, axis=-1)

    def groups(self) -> list[Indices]:
        """The nodes in three groups, within which no two are joined."""
        colours = runs(np.zeros(len(self), np.int64), self.counts) % 2
        colours[self.end_nodes["last"]] = 2
        return [np.flatnonzero(colours == colour) for colour in range(3)]

    def gather(self, first: Array, second: Array) -> Array:
        """Nodal sums of what each element gives to its first and to its second node."""
        before = self._neighbours[0]
        has_one_before = before != np.arange(self.nodes)
        return np.where(self.counted, first, 0) + np.where(has_one_before, second.take(before, axis=-1), 0)

    def sums(self, elemental: Array) -> Array:
        """Over the elements of each curve."""
        return np.add.reduceat(np.where(self.counted, elemental, 0.0), self.starts[:-1], axis=-1)

    def largest(self, values: Array) -> Array:
        """On each curve."""
        return np.maximum.reduceat(values, self.starts[:-1], axis=-1)

    @cached_property
    def junctions(self) -> tuple[Indices, int]:
        """[end, curve] for a network, and how many they are. A closed curve has one of its own."""
        assert self.ties
        closed, count = self.traits["closed"], len(self.ties.on_border)
        return np.where(closed, count + np.cumsum(closed) - 1, self.ties.junctions.T), count + int(
            closed.sum()
        )

    @cached_property
    def freedoms(self) -> Array:
        """[x, y, junction]: the projection on the directions in which it may move. A fixed end has none."""
        junctions, count = self.junctions
        along = np.array([[self.traits[f"{end}_{axis}"] for end in ENDS] for axis in "xy"])
        is_held = np.bincount(junctions.ravel(), minlength=count)[junctions] < 3
        is_held &= ~self.traits["closed"]
        found = np.repeat(np.eye(2)[..., None], count, axis=-1)
        found[..., junctions[is_held]] = (along[:, None] * along)[..., is_held]
        return found
