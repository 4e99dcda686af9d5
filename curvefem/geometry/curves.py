"""Several curves at one time, with what a `Curve` has for all of them at once."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .curve import Curve
from .local import corners
from .mesh import ENDS, Array, Mesh
from .meshes import TRAITS, Meshes, Ties
from .network import Network, runs


class Curves:
    """`points` has the shape (N, 2), curve after curve. `lengths`, `areas` and so on have one entry each."""

    def __init__(self, mesh: Meshes, coordinates: Array, columns: Mapping[str, Array] | None = None) -> None:
        self.mesh, self.points, self.columns = mesh, coordinates.T, dict(columns or {})
        self.p, self.nodes, self.closed, self.ids = mesh.p, mesh.nodes, mesh.closed, mesh.traits["id"]

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> "Curves":
        """With the ids 1, 2, …, and the columns that all of them have."""
        mesh = Meshes.of(
            [each.mesh for each in curves],
            hole=[each.hole for each in curves],
            orientation=[each.orientation or 1 for each in curves],
        )
        shared = [name for name in curves[0].columns if all(name in each.columns for each in curves)]
        columns = {name: np.concatenate([each.columns[name] for each in curves]) for name in shared}
        return cls(mesh, np.concatenate([each.points for each in curves]).T, columns)

    @classmethod
    def of_network(cls, network: Network, ids: np.ndarray | None = None) -> "Curves":
        """The nodes of each curve get even places p. The normal points from the left region to the right."""
        from .networks.border import border_tangents, to_arc  # Shapely loads only when it is needed

        counts, traits = np.diff(network.starts), np.zeros(len(network.closed), TRAITS)
        traits["id"] = np.arange(len(counts)) + 1 if ids is None else ids
        traits["closed"], traits["orientation"], traits["side"] = network.closed, 1, -1
        traits["left_region"], traits["right_region"] = network.sides.T
        traits["origin"], traits["length"] = network.points[network.starts[:-1], 0], network.lengths
        if network.border is not None:
            slides = np.append(network.on_border, False)[network.junctions]
            along = np.zeros((*slides.shape, 2))
            edges = to_arc(network.border, network.points[network.ends[slides]])[1]
            along[slides] = border_tangents(network.border)[edges]
            traits["first_x"], traits["first_y"], traits["last_x"], traits["last_y"] = along.reshape(-1, 4).T
        p = runs(0 * counts, counts) / np.repeat(counts - ~network.closed, counts)
        ties = Ties(network.junctions, network.on_border, network.border, network.filling)
        mesh = Meshes(p, network.starts, traits, ENDS, int(traits["id"].max(initial=0)) + 1, ties)
        return cls(mesh, network.points.T, network.columns)

    def __repr__(self) -> str:
        return f"Curves(count={len(self)}, nodes={self.nodes})"

    def __len__(self) -> int:
        return len(self.mesh)

    def __getitem__(self, k: Any) -> Curve:
        """By its place in the arrays, from 0, and not by its id."""
        traits, nodes = self.mesh.traits[k], self.mesh.nodes_of(k)
        curve = Curve.on(self.mesh.part(k), self.points[nodes].T)
        curve.columns = {name: values[nodes] for name, values in self.columns.items()}
        curve.hole, curve.orientation = bool(traits["hole"]), int(traits["orientation"])
        return curve

    @cached_property
    def network(self) -> Network | None:
        """The same as a network, if the ends are tied."""
        mesh, traits = self.mesh, self.mesh.traits
        if not mesh.ties:
            return None
        sides = np.column_stack([traits["left_region"], traits["right_region"]])
        arrays = {"sides": sides, "columns": self.columns, **mesh.ties._asdict()}
        return Network.of(self.points, mesh.starts, traits["closed"], **arrays)

    @cached_property
    def regions(self) -> dict[str, np.ndarray] | None:
        return self.network.regions() if self.network else None

    @cached_property
    def _edges(self) -> Array:
        return self.mesh.second(self.points.T) - self.mesh.first(self.points.T)

    @cached_property
    def edge_lengths(self) -> Array:
        """Of the elements of `mesh`, which has the last of an open curve twice."""
        return np.hypot(*self._edges)

    @cached_property
    def lengths(self) -> Array:
        return self.mesh.sums(self.edge_lengths)

    @cached_property
    def _rays(self) -> Array:
        """From its curve's node 0 to each edge's first node."""
        return self.mesh.first(self.points.T) - self.mesh.spread(self.mesh.each(self.points.T))

    @cached_property
    def _fan(self) -> Array:
        (x, y), (dx, dy) = self._rays, self._edges
        return (x * dy - y * dx) / 2

    @cached_property
    def signed_areas(self) -> Array:
        return self.mesh.sums(self._fan)

    @property
    def areas(self) -> Array:
        return np.abs(self.signed_areas) * np.where(self.mesh.traits["hole"], -1, 1)

    @property
    def length(self) -> float:
        return float(self.lengths.sum())

    @property
    def area(self) -> float:
        """Less that of the holes. A network has that of its regions."""
        return float((self.regions["area"] if self.regions else self.areas).sum())

    @cached_property
    @np.errstate(all="ignore")
    def centroids(self) -> Array:
        """(C, 2): of the regions that the curves bound alone, and otherwise of the lines themselves."""
        mesh = self.mesh
        chords = mesh.spread(self.points[mesh.end_nodes["last"]].T - mesh.each(self.points.T))
        heights = (self._rays[0] * chords[1] - self._rays[1] * chords[0]) * mesh.spread(self.signed_areas)
        is_one_sided = mesh.largest(-heights) <= 1e-6 * mesh.largest(heights)
        has_an_area = np.abs(self.signed_areas) > 1e-12 * self.lengths**2
        of_region = mesh.sums((2 * self._rays + self._edges) / 3 * self._fan) / self.signed_areas
        of_line = mesh.sums((self._rays + self._edges / 2) * self.edge_lengths) / self.lengths
        bounds = has_an_area & (mesh.traits["closed"] | is_one_sided & (not mesh.ties))
        return (mesh.each(self.points.T) + np.nan_to_num(np.where(bounds, of_region, of_line))).T

    @property
    def centroid(self) -> Array:
        """Of the region that closed curves bound together. Otherwise each counts by its length."""
        weights = self.areas if self.closed and self.areas.sum() > 0 else self.lengths
        return weights @ self.centroids / (weights.sum() or 1)

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        before, after = self.mesh.neighbours(self.points.T)
        tangent, curvature = corners(self.points.T - before, after - self.points.T)
        orientation = self.mesh.spread(self.mesh.traits["orientation"])
        return orientation * tangent, orientation * curvature

    @property
    def normals(self) -> Array:
        x, y = self._corners[0]
        return np.column_stack([y, -x])

    @property
    def curvature(self) -> Array:
        curvature, is_open = self._corners[1].copy(), ~self.mesh.traits["closed"]
        for nodes, inward in zip(self.mesh.end_nodes.values(), (1, -1), strict=True):
            curvature[nodes[is_open]] = curvature[nodes[is_open] + inward]
        return curvature

    def integrals(self, values: Array) -> Array:
        """∫ c ds on each curve."""
        return self.mesh.sums(self.edge_lengths * (self.mesh.first(values) + self.mesh.second(values)) / 2)

    def integrate(self, values: Array) -> float:
        return float(self.integrals(values).sum())


def on_mesh(mesh: Mesh | Meshes, coordinates: Array) -> Curve | Curves:
    return Curves(mesh, coordinates) if isinstance(mesh, Meshes) else Curve.on(mesh, coordinates)
