"""The reference mesh: the one place that knows how nodes are joined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, Mask, ranks, runs, starts_of
from .tables import NO_POINT, CurveTable, Meetings, PointRule, PointTable, Regions

End = Literal["first", "last"]
ENDS: tuple[End, End] = ("first", "last")


class Places(NamedTuple):
    """Places on a mesh, each at a share of the way along an element."""

    element: Indices
    share: Array


@dataclass(frozen=True, eq=False)
class Mesh:
    """Curves that lie end to end in one array. Curve k has the nodes starts[k]:starts[k + 1].

    Along each, the places p of the nodes rise from 0, and an element joins each node to the next. An open
    curve has its last node at p = 1. A ring has one more element instead, back to its first node.

    *Nodal* arrays have the nodes on their last axis, and *elemental* ones the elements. With only one curve,
    slices take the place of indices, since they are faster.
    """

    p: Array
    starts: Indices
    curves: CurveTable
    points: PointTable
    regions: Regions | None = None  # without them, each curve bounds a region of its own
    next_id: int = 1  # for a curve that begins
    mean_length: float = 0.0  # of the curves that a run was given

    @classmethod
    def single(cls, p: Array, closed: bool = True) -> "Mesh":
        """One curve by itself."""
        return cls(p, np.array([0, len(p)]), *_tables_of_one_curve(bool(closed)))

    @classmethod
    def even(cls, nodes: int, closed: bool = True) -> "Mesh":
        return cls.single(np.arange(nodes) / (nodes if closed else nodes - 1), closed)

    @classmethod
    def of(cls, counts: Indices, points: Indices, on_border: Mask) -> "Mesh":
        """Curves with so many evenly spaced nodes between these points, and the ids 1, 2, …."""
        p = runs(0 * counts, counts) / np.repeat(counts - (points[:, 0] != NO_POINT), counts)
        tables = CurveTable.between(points), PointTable.of(points, on_border)
        return cls(p, starts_of(counts), *tables, next_id=len(counts) + 1)

    @classmethod
    def separate(cls, counts: Indices, closed: Mask) -> "Mesh":
        """The same for curves that do not meet."""
        points = np.full((len(counts), 2), NO_POINT)
        points[~closed] = np.arange(2 * np.count_nonzero(~closed)).reshape(-1, 2)
        return cls.of(counts, points, np.zeros(points.max(initial=NO_POINT) + 1, bool))

    @classmethod
    def stacked(cls, meshes: Sequence["Mesh"]) -> "Mesh":
        """One after the other, with no point in common, and with the regions of the first."""
        curves = CurveTable.stacked([each.curves for each in meshes])
        offsets = starts_of([len(each.points.rule) for each in meshes])[:-1].repeat([*map(len, meshes)])
        return replace(
            meshes[0],
            p=np.concatenate([each.p for each in meshes]),
            starts=starts_of(np.concatenate([each.counts for each in meshes])),
            curves=curves._replace(points=curves.points + offsets[:, None] * (curves.points != NO_POINT)),
            points=PointTable._make(map(np.concatenate, zip(*(each.points for each in meshes), strict=True))),
            next_id=max(meshes[0].next_id, int(curves.id.max(initial=0)) + 1),
        )

    # Other meshes

    def with_columns(self, **columns: ArrayLike) -> "Mesh":
        """With other values in the table of the curves."""
        table, changes = self.curves._asdict(), {}
        for name, values in columns.items():
            changes[name] = np.empty_like(table[name])
            changes[name][...] = values
        return replace(self, curves=CurveTable(**table | changes))

    @cached_property
    def apart(self) -> "Mesh":
        """The same curves, each with lone ends of its own."""
        other = Mesh.separate(self.counts, self.is_ring)
        return replace(self, curves=self.curves._replace(points=other.curves.points), points=other.points)

    def with_nodes(self, p: Array, counts: Indices | None = None) -> "Mesh":
        """The same curves with nodes at these places, and so many of them on each."""
        return replace(self, p=p, starts=self.starts if counts is None else starts_of(counts))

    def with_sizes(self, sizes: Array) -> "Mesh":
        """The same nodes, with elements whose sizes have these proportions on each curve.

        Noise is drawn from all the bits of p, so a seed depends on how this rounds.
        """
        shares = self.ahead(sizes)
        shares = shares / self.spread(np.add.reduceat(shares, self.starts[:-1]))
        p = np.append(0.0, shares[:-1].cumsum())
        p -= self.spread(self.each(p))
        p[self.end_nodes[1, ~self.is_ring]] = 1
        return self.with_nodes(p)

    def with_only(self, kept: Mask) -> "Mesh":
        """Without the other nodes."""
        return self.with_nodes(self.p[kept], np.diff(starts_of(kept)[self.starts]))

    def subdivided(self, pieces: Indices) -> "Mesh":
        """With each element in so many equal pieces."""
        pieces = np.maximum(1, self.ahead(pieces))
        steps = np.repeat(self.ahead(self.h) / pieces, pieces)
        p = np.repeat(self.p, pieces) + runs(0 * pieces, pieces) * steps
        return self.with_nodes(p, np.add.reduceat(pieces, self.starts[:-1]))

    def take(self, curves: Indices) -> "Mesh":
        """These curves, in this order. The points keep their numbers and their rules."""
        starts, table = starts_of(self.counts[curves]), self.curves.take(curves)
        return replace(self, p=self.p[self.nodes_of(curves)], starts=starts, curves=table)

    # In a checkpoint

    def as_arrays(self) -> dict[str, np.ndarray]:
        """All that events change."""
        found = {"p": self.p, "starts": self.starts, "next_id": np.array(self.next_id)}
        found |= {f"curves.{name}": column for name, column in self.curves._asdict().items()}
        found |= {f"points.{name}": column for name, column in self.points._asdict().items()}
        if self.regions:
            found |= {"filling": np.array(self.regions.filling), "pieces": self.regions.pieces}
        return found

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> "Mesh":
        """The inverse, for a mesh of the same run."""
        curves = CurveTable._make(arrays[f"curves.{name}"] for name in CurveTable._fields)
        points = PointTable._make(arrays[f"points.{name}"] for name in PointTable._fields)
        regions = self.regions and Regions(self.border, int(arrays["filling"]), arrays["pieces"])
        next_id = int(arrays["next_id"])
        return Mesh(arrays["p"], arrays["starts"], curves, points, regions, next_id, self.mean_length)

    # Curves

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def is_single(self) -> bool:
        return len(self) == 1

    @cached_property
    def is_ring(self) -> Mask:
        return self.curves.points[:, 0] == NO_POINT

    @cached_property
    def closed(self) -> bool:
        """Whether all curves are."""
        return bool(self.is_ring.all())

    @cached_property
    def ends(self) -> tuple[End, ...]:
        return () if self.closed else ENDS

    @cached_property
    def end_rules(self) -> Indices:
        """[end, curve]: the rule of the point there, or NO_POINT."""
        return np.append(self.points.rule, NO_POINT)[self.curves.points.T]

    @cached_property
    def is_joined(self) -> Mask:
        """Which curves meet others or the border. They are one *cluster*, and each other curve is its own."""
        return self.end_rules.max(axis=0) > PointRule.END

    @cached_property
    def has_junctions(self) -> bool:
        return bool(self.is_joined.any())

    @property
    def is_one_line(self) -> bool:
        """Whether it is one curve that meets nothing. Several algorithms have a faster way for that."""
        return self.is_single and not self.has_junctions

    @property
    def border(self) -> Array | None:
        return self.regions.border if self.regions else None

    @property
    def labels(self) -> Indices:
        """(C, 2), of the regions to the left and to the right of each curve."""
        return self.regions.labels(self.curves.regions) if self.regions else self.curves.regions

    @cached_property
    def meetings(self) -> Meetings:
        return Meetings(self.curves, self.points)

    def column(self, name: str) -> np.ndarray:
        """A number of each curve, as a step reads it: from the table, or what follows from that."""
        match name.split():
            case ["is_ring" | "is_joined" | "element_counts"]:
                return getattr(self, name)
            case ["mean_length"]:
                return np.full(len(self), self.mean_length)
            case ["left_region" | "right_region"]:
                return self.labels[:, int(name == "right_region")]
            case ["region_count"]:
                return np.full(len(self), ranks(np.append(0, self.curves.regions)).max())
            case ["clamp", end, axis]:
                return self.curves.clamps[:, int(end == "last"), "xy".index(axis)]
        return getattr(self.curves, name)

    # Nodes and elements

    @property
    def nodes(self) -> int:
        return len(self.p)

    @cached_property
    def elements(self) -> int:
        return self.nodes - int(np.count_nonzero(~self.is_ring))

    @cached_property
    def counts(self) -> Indices:
        """The number of nodes on each curve."""
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def element_counts(self) -> Indices:
        return self.counts - ~self.is_ring

    @cached_property
    def element_starts(self) -> Indices:
        return self.starts if self.closed else starts_of(self.element_counts)

    @cached_property
    def owners(self) -> Indices:
        """The curve of each node."""
        return self.spread(np.arange(len(self)))

    def nodes_of(self, curves: Indices) -> Indices:
        return runs(self.starts[curves], self.counts[curves])

    def elements_of(self, curves: Indices) -> Indices:
        return runs(self.element_starts[curves], self.element_counts[curves])

    @cached_property
    def end_nodes(self) -> Indices:
        """[end, curve]: the first and the last node."""
        return np.array([self.starts[:-1], self.starts[1:] - 1])

    @cached_property
    def end_elements(self) -> Indices:
        """[end, curve]: the first and the last element."""
        return np.array([self.element_starts[:-1], self.element_starts[1:] - 1])

    @cached_property
    def at_an_end(self) -> Mask:
        """Which nodes are the ends of open curves."""
        found = np.zeros(self.nodes, bool)
        found[self.end_nodes[:, ~self.is_ring]] = True
        return found

    @cached_property
    def _neighbours(self) -> tuple[Indices, Indices]:
        (first, last), is_ring = self.end_nodes, self.is_ring
        before, after = np.arange(-1, self.nodes - 1), np.arange(1, self.nodes + 1)
        before[first], after[last] = np.where(is_ring, last, first), np.where(is_ring, first, last)
        return before, after

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """The first and the second node of each element."""
        after = self._neighbours[1]
        first = np.flatnonzero(after != np.arange(self.nodes))
        return first, after[first]

    @property
    def lines(self) -> Indices:
        """The same in the shape (elements, 2)."""
        return np.column_stack(self.pairs)

    @cached_property
    def h(self) -> Array:
        """The size of each element."""
        sizes = self.across(self.p)
        sizes[self.end_elements[1]] += self.is_ring
        return sizes

    def colours(self) -> list[Indices]:
        """The nodes in up to three groups, within which no two are joined."""
        colours = runs(0 * self.counts, self.counts) % 2
        colours[self.end_nodes[1, self.is_ring & (self.counts % 2 == 1)]] = 2
        return [np.flatnonzero(colours == colour) for colour in range(colours.max() + 1)]

    # Values between nodes and elements

    def first(self, nodal: np.ndarray) -> np.ndarray:
        """The values at each element's first node."""
        if self.closed or self.is_single:
            return nodal[..., : self.elements]
        return nodal.take(self.pairs[0], axis=-1)

    def second(self, nodal: np.ndarray) -> np.ndarray:
        """The values at each element's second node."""
        if self.is_single:
            return self.unrolled(nodal)[..., 1:]
        return nodal.take(self.pairs[1], axis=-1)

    def across(self, nodal: Array) -> Array:
        """The change along each element."""
        return self.second(nodal) - self.first(nodal)

    def neighbours(self, nodal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values at the nodes before and after each node. An end is its own neighbour."""
        if not self.is_single:
            before, after = self._neighbours
            return nodal.take(before, axis=-1), nodal.take(after, axis=-1)
        start, stop = nodal[..., :1], nodal[..., -1:]
        before = np.concatenate([stop if self.closed else start, nodal[..., :-1]], axis=-1)
        after = np.concatenate([nodal[..., 1:], start if self.closed else stop], axis=-1)
        return before, after

    def ahead(self, elemental: np.ndarray) -> np.ndarray:
        """At each node, the value on the element that begins there, or 0."""
        if self.closed:
            return elemental
        nodal = np.zeros((*elemental.shape[:-1], self.nodes), elemental.dtype)
        nodal[..., slice(-1) if self.is_single else self.pairs[0]] = elemental
        return nodal

    def behind(self, elemental: np.ndarray) -> np.ndarray:
        """At each node, the value on the element that ends there, or 0."""
        if self.is_single:
            start = elemental[..., -1:] if self.closed else np.zeros_like(elemental[..., :1])
            return np.concatenate([start, elemental[..., : self.nodes - 1]], axis=-1)
        nodal = np.zeros((*elemental.shape[:-1], self.nodes), elemental.dtype)
        nodal[..., self.pairs[1]] = elemental
        return nodal

    def gather(self, first: Array, second: Array) -> Array:
        """Nodal sums of what each element gives to its first and to its second node."""
        return self.ahead(first) + self.behind(second)

    # Values between nodes and curves

    def spread(self, each: np.ndarray) -> np.ndarray:
        """A value of each curve, at all of its nodes."""
        return each.repeat(self.counts, axis=-1)

    def each(self, spread: np.ndarray | float) -> np.ndarray:
        """The inverse. A single number stands for all curves."""
        spread = np.asarray(spread)
        return spread[..., self.starts[:-1]] if spread.ndim else np.full(len(self), spread)

    def sums(self, elemental: Array) -> Array:
        """Over the elements of each curve."""
        return np.add.reduceat(elemental, self.element_starts[:-1], axis=-1)

    def largest(self, values: Array, extreme: np.ufunc = np.maximum) -> Array:
        """Of the nodal or the elemental values on each curve."""
        starts = self.starts if values.shape[-1] == len(self.p) else self.element_starts
        return extreme.reduceat(values, starts[:-1], axis=-1)

    def smallest(self, values: Array) -> Array:
        return self.largest(values, np.minimum)

    # Values between the nodes

    def unrolled(self, nodal: np.ndarray) -> np.ndarray:
        """The values along each whole curve: on a ring, that of its first node comes again at the end."""
        if self.is_single:
            return np.concatenate([nodal, nodal[..., :1]], axis=-1) if self.closed else nodal
        first, last = self.end_nodes[:, self.is_ring]
        return np.insert(nodal, last + 1, nodal[..., first], axis=-1)

    def locate(self, p: Array, curves: Indices | int = 0) -> Places:
        """The places p of these curves."""
        if self.is_single:
            element = self.first(self.p).searchsorted(p, side="right") - 1
        else:  # complex numbers sort by their real part first
            element = self.first(self.owners + 1j * self.p).searchsorted(curves + 1j * p, side="right") - 1
        return Places(element, (p - self.first(self.p)[element]) / self.h[element])

    def at(self, nodal: Array, places: Places) -> Array:
        """The piecewise linear function with these values."""
        start, stop = (end(nodal).take(places.element, axis=-1) for end in (self.first, self.second))
        return np.where(places.share < 1, start + places.share * (stop - start), stop)

    def interpolate(self, nodal: Array, other: "Mesh") -> Array:
        """The same at the nodes of another mesh of these curves."""
        return nodal if other.p is self.p else self.at(nodal, self.locate(other.p, other.owners))


@cache
def _tables_of_one_curve(closed: bool) -> tuple[CurveTable, PointTable]:
    mesh = Mesh.separate(np.array([3]), np.array([closed])).with_columns(id=0)
    return mesh.curves, mesh.points
