"""Curves with all the values on their nodes, as events take them apart and put them together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Array, Indices, starts_of
from .mesh import Mesh
from .polygons import Polygons
from .tables import CurveTable

XY = slice(0, 2)


@dataclass(frozen=True, eq=False)
class Carrier:
    """`z` is [level, row, node]. Level 0 is now, and any other is one step ago. Rows 0 and 1 are x and y."""

    mesh: Mesh
    z: Array

    @classmethod
    def stacked(cls, carriers: Sequence["Carrier"]) -> "Carrier":
        mesh = Mesh.stacked([each.mesh for each in carriers])
        return cls(mesh, np.concatenate([each.z for each in carriers], axis=-1))

    @cached_property
    def polygons(self) -> Polygons:
        """As they are now."""
        return Polygons(self.mesh, self.z[0, XY].T)

    @property
    def border(self) -> Array:
        """For a mesh that has points on one."""
        assert self.mesh.border is not None
        return self.mesh.border

    @cached_property
    def edges(self) -> Array:
        """[level, axis, element]"""
        return self.mesh.across(self.z[:, XY])

    @cached_property
    def edge_lengths(self) -> Array:
        return np.sqrt(self.edges[:, 0] ** 2 + self.edges[:, 1] ** 2)

    @cached_property
    def lengths(self) -> Array:
        """[level, curve]"""
        return self.mesh.sums(self.edge_lengths)

    @property
    def mean_edge(self) -> float:
        return float(self.lengths[0].sum() / self.mesh.elements)

    @cached_property
    def weights(self) -> Array:
        """[level, 1, node]: ∫ c ds is the sum of c times these."""
        return self.mesh.gather(self.edge_lengths, self.edge_lengths)[:, None] / 2

    def integrals(self, values: Array) -> Array:
        """∫ c ds on each curve, from [level, row, node] to [level, row, curve]."""
        return np.add.reduceat(values * self.weights, self.mesh.starts[:-1], axis=-1)

    def nodes_at(self, ends: Indices) -> Indices:
        """End 2k is the first of curve k, and 2k + 1 is its last."""
        return self.mesh.end_nodes[ends % 2, ends // 2]

    def positions(self, points: Indices) -> Array:
        """[level, axis, ...] of these points of the mesh."""
        ends, starts = self.mesh.meetings.arms
        return self.z[:, XY, self.nodes_at(ends[starts[points]])]

    def with_rows(self, rows: slice | list[int], values: Array) -> "Carrier":
        z = self.z.copy()
        z[:, rows] = values
        return Carrier(self.mesh, z)

    def by_length(self) -> "Carrier":
        """With the nodes' shares of their curve's length as their places p."""
        return Carrier(self.mesh.with_sizes(self.edge_lengths[0]), self.z)

    def on(self, mesh: Mesh) -> "Carrier":
        """The values at the places p of another mesh, by linear interpolation."""
        return Carrier(mesh, self.mesh.interpolate(self.z, mesh))

    def take(self, curves: Indices) -> "Carrier":
        """These curves, in this order."""
        return Carrier(self.mesh.take(curves), self.z.take(self.mesh.nodes_of(curves), axis=-1))

    def exchanged(self, curves: Indices, new: "Carrier") -> "Carrier":
        """With the `new` curves instead of these, in the order of their ids.

        Their mesh has the points of this one, and may have more after those.
        """
        old, part = self.mesh, new.mesh
        both = replace(
            part,
            p=np.append(old.p, part.p),
            starts=starts_of(np.append(old.counts, part.counts)),
            curves=CurveTable.stacked([old.curves, part.curves]),
        )
        kept = np.delete(np.arange(len(both)), curves)
        whole = Carrier(both, np.concatenate([self.z, new.z], axis=-1))
        return whole.take(kept[np.argsort(both.curves.id[kept], kind="stable")])

    def tied(self, rows: list[int]) -> "Carrier":
        """With one value of these rows at each point: the mean that keeps ∫ c ds."""
        if not rows or not self.mesh.has_junctions:
            return self
        ends, starts = self.mesh.meetings.arms
        nodes, counts = self.nodes_at(ends), np.diff(starts)
        firsts, counts = starts[:-1][counts > 0], counts[counts > 0]
        z, there = self.z.copy(), np.s_[:, np.array(rows)[:, None], nodes]
        values, weights = z[there], self.weights[..., nodes]
        gaps = values - values[..., firsts].repeat(counts, axis=-1)  # equal values are to stay as they are
        means = np.add.reduceat(gaps * weights, firsts, axis=-1) / np.add.reduceat(weights, firsts, axis=-1)
        z[there] = (values[..., firsts] + means).repeat(counts, axis=-1)
        return Carrier(self.mesh, z)
