"""A network laden with all that a run has on its nodes, as events take it apart and put it together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..curves import Curves
from ..mesh import Array
from ..meshes import Meshes, Ties
from ..network import Flags, Indices, Network, runs, starts_of
from .border import border_tangents, to_arc

XY = slice(0, 2)
FEWEST_EDGES = 2  # of a curve


@dataclass(frozen=True, eq=False)
class Laden:
    """`z` is [level, row, node]. Level 0 is now, and the last is one step ago. Rows 0 and 1 are x and y."""

    mesh: Meshes
    z: Array
    amounts: list[int]  # the rows whose ∫ c ds is kept

    @property
    def ties(self) -> Ties:
        assert self.mesh.ties
        return self.mesh.ties

    @cached_property
    def network(self) -> Network:
        network = Curves(self.mesh, self.z[0, XY]).network
        assert network
        return network

    @cached_property
    def edges(self) -> Array:
        """[level, axis, element]"""
        return self.mesh.second(self.z[:, XY]) - self.mesh.first(self.z[:, XY])

    @cached_property
    def edge_lengths(self) -> Array:
        return np.sqrt(self.edges[:, 0] ** 2 + self.edges[:, 1] ** 2)

    @cached_property
    def lengths(self) -> Array:
        """[level, curve]"""
        return self.mesh.sums(self.edge_lengths)

    @cached_property
    def weights(self) -> Array:
        """[level, 1, node]: ∫ c ds is the sum of c times these."""
        return self.mesh.gather(self.edge_lengths, self.edge_lengths)[:, None] / 2

    @cached_property
    def arms(self) -> tuple[Indices, Indices]:
        """All ends, numbered as in `Network`, junction after junction, and where each junction starts."""
        junctions = self.ties.junctions.ravel()
        ends = np.flatnonzero(junctions >= 0)
        counts = np.bincount(junctions[ends], minlength=len(self.ties.on_border))
        return ends[np.argsort(junctions[ends], kind="stable")], starts_of(counts)

    @property
    def mean_edge(self) -> float:
        return float(self.lengths[0].sum() / self.mesh.trait("elements").sum())

    def places(self, junctions: Indices) -> Array:
        """[level, axis, ...]"""
        ends, starts = self.arms
        return self.z[:, XY, self.nodes_at(ends[starts[junctions]])]

    @cached_property
    def is_at_a_corner(self) -> Flags:
        """For each junction: whether a corner of the border holds it."""
        found = self.ties.on_border.copy()
        found[self.ties.on_border] = self._are_corners(self.places(np.flatnonzero(found))[0])
        return found

    def _are_corners(self, points: Array) -> Flags:
        if self.ties.border is None:
            return np.zeros(points.shape[1], bool)
        corners, places = np.sort(self.ties.border @ [1, 1j]), points[0] + 1j * points[1]
        return corners.take(corners.searchsorted(places), mode="clip") == places

    def guided(self) -> "Laden":
        """With the directions in which its ends may slide among the traits."""
        ways, border = np.zeros((2 * len(self.mesh), 2)), self.ties.border
        (ends,) = np.nonzero(np.append(self.ties.on_border, False)[self.ties.junctions.ravel()])
        if border is not None and len(ends):
            points = self.z[0, XY][:, self.nodes_at(ends)]
            ways[ends] = (
                border_tangents(border)[to_arc(border, points.T)[1]] * ~self._are_corners(points)[:, None]
            )
        names = ["first_x", "first_y", "last_x", "last_y"]
        return replace(
            self, mesh=self.mesh.with_traits(**dict(zip(names, ways.reshape(-1, 4).T, strict=True)))
        )

    def nodes_at(self, ends: Indices) -> Indices:
        return self.mesh.starts[ends // 2 + ends % 2] - ends % 2

    def with_z(self, z: Array) -> "Laden":
        return replace(self, z=z)

    def only(self, curves: Indices) -> "Laden":
        """These curves, in this order. The junctions keep their numbers."""
        mesh, counts = self.mesh, self.mesh.counts[curves]
        nodes = runs(mesh.starts[curves], counts)
        ties = self.ties._replace(junctions=self.ties.junctions[curves])
        mesh = replace(
            mesh, p=mesh.p[nodes], starts=starts_of(counts), traits=mesh.traits.take(curves), ties=ties
        )
        return Laden(mesh, self.z.take(nodes, axis=-1), self.amounts)

    def exchanged(self, curves: Indices, new: "Laden") -> "Laden":
        """With the `new` curves and their ties instead of these, in the order of their ids."""
        old, part = self.mesh, new.mesh
        both = replace(
            part,
            p=np.append(old.p, part.p),
            starts=np.append(old.starts[:-1], old.nodes + part.starts),
            traits=np.concatenate([_rows(old.traits), _rows(part.traits)]).view(old.traits.dtype),
            ties=new.ties._replace(junctions=np.vstack([self.ties.junctions, new.ties.junctions])),
        )
        kept = np.delete(np.arange(len(both)), curves)
        whole = Laden(both, np.concatenate([self.z, new.z], axis=-1), self.amounts)
        return whole.only(kept[np.argsort(both.traits["id"][kept], kind="stable")])

    def tie(self, rows: list[int]) -> None:
        """Give these rows one value at each junction: the mean that keeps ∫ c ds."""
        if not rows or not len(self.arms[0]):
            return
        nodes, counts = self.nodes_at(self.arms[0]), np.diff(self.arms[1])
        firsts, counts = self.arms[1][:-1][counts > 0], counts[counts > 0]
        places = np.s_[:, np.array(rows)[:, None], nodes]
        values, weights = self.z[places], self.weights[..., nodes]
        gaps = values - np.repeat(
            values[..., firsts], counts, axis=-1
        )  # equal values are to stay as they are
        means = np.add.reduceat(gaps * weights, firsts, axis=-1) / np.add.reduceat(weights, firsts, axis=-1)
        self.z[places] = np.repeat(values[..., firsts] + means, counts, axis=-1)


def _rows(table: np.ndarray) -> np.ndarray:
    """Records as plain bytes, which NumPy joins many times faster."""
    return table.view(f"V{table.itemsize}")
