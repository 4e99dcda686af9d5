"""The curves of a run at one time, with the regions between them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .arrays import Array, Indices
from .crossings import Point, find_crossing
from .curve import Curve
from .mesh import Mesh
from .network import Network
from .polygons import Polygons


class Curves(Polygons):
    @classmethod
    def of(cls, curves: Sequence[Curve]) -> "Curves":
        """With the ids 1, 2, …, and the columns that all of them have."""
        mesh = Mesh.stacked([each.mesh for each in curves]).with_columns(
            id=np.arange(len(curves)) + 1,
            hole=[each.hole for each in curves],
            orientation=[each.orientation or 1 for each in curves],
        )
        shared = [name for name in curves[0].columns if all(name in each.columns for each in curves)]
        columns = {name: np.concatenate([each.columns[name] for each in curves]) for name in shared}
        return cls(mesh, np.concatenate([each.points for each in curves]), columns)

    def __repr__(self) -> str:
        return f"Curves(count={len(self)}, nodes={self.nodes})"

    def __len__(self) -> int:
        return len(self.mesh)

    def __getitem__(self, k: int) -> Curve:
        """By its place in the arrays, from 0, and not by its id."""
        return Curve.among(self, k)

    @property
    def ids(self) -> Indices:
        return self.mesh.curves.id

    @cached_property
    def network(self) -> Network | None:
        """The same as a network, if the mesh has regions."""
        if not (regions := self.mesh.regions):
            return None
        return Network.from_polygons(self).replaced(
            sides=self.mesh.labels, filling=regions.labels(regions.filling)
        )

    @cached_property
    def regions(self) -> dict[str, np.ndarray] | None:
        return self.network.regions() if self.network else None

    def crossing(self) -> Point | None:
        """A place where they cross or touch each other, themselves or a border."""
        return self.network.crossing() if self.network else find_crossing(self)

    @property
    def area(self) -> float:
        """Less that of the holes. A network has that of its regions."""
        return float((self.regions["area"] if self.regions else self.areas).sum())

    @property
    def enclosed(self) -> Indices:
        """The label of the region that each curve encloses by itself. Without regions, that is its id."""
        left, right = self.mesh.labels.T
        return np.where(self.mesh.curves.initial_area < 0, right, left) if self.mesh.regions else self.ids

    @property
    def centroid(self) -> Array:
        """Of the region that closed curves bound together. Otherwise each counts by its length."""
        weights = self.areas if self.closed and self.areas.sum() > 0 else self.lengths
        return weights @ self.centroids / (weights.sum() or 1)
