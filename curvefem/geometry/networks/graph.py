"""The arrays that a network consists of. All that is done with one takes and gives them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, Indices, Mask
from ..mesh import Mesh
from ..polygons import Polygons
from ..tables import Regions


@dataclass(frozen=True, init=False, repr=False, eq=False)
class PlaneGraph:
    """Ends are numbered as in `junctions.ravel()`: 2k is the first of curve k, and 2k + 1 its last."""

    points: Array  # (N, 2). An open curve has its own copy of its ends; a closed one repeats no node
    starts: Indices  # (C + 1,). Curve k has the nodes starts[k]:starts[k + 1]
    closed: Mask  # (C,)
    junctions: Indices  # (C, 2), at the first and the last end; −1 for a closed curve
    sides: Indices  # (C, 2), the regions to the left and to the right; 0 is the outside
    border: Array | None  # (K, 2), a wall that runs counter-clockwise and is not among the curves
    on_border: Mask  # (J,), for each junction
    columns: Mapping[str, Array]  # (N,) each
    filling: int  # the region along the border; it counts only while no curve ends there

    @classmethod
    def of(
        cls,
        points: ArrayLike,
        starts: ArrayLike,
        closed: ArrayLike,
        junctions: ArrayLike,
        sides: ArrayLike,
        border: ArrayLike | None,
        on_border: ArrayLike,
        columns: Mapping[str, ArrayLike] | None = None,
        filling: int = 0,
    ) -> Self:
        """From arrays that need no checks. They are not copied."""
        network = cls.__new__(cls)
        vars(network).update(
            points=_frozen(points, float).reshape(-1, 2),
            starts=_frozen(starts, np.int64),
            closed=_frozen(closed, bool),
            junctions=_frozen(junctions, np.int64).reshape(-1, 2),
            sides=_frozen(sides, np.int64).reshape(-1, 2),
            border=None if border is None else _frozen(border, float),
            on_border=_frozen(on_border, bool),
            columns={name: _frozen(values, float) for name, values in (columns or {}).items()},
            filling=int(filling),
        )
        return network

    def replaced(self, **changes: Any) -> Self:
        """With other values for some arguments of `of`."""
        return self.of(**{each.name: getattr(self, each.name) for each in fields(self)} | changes)

    @cached_property
    def polygons(self) -> Polygons:
        """On a mesh with evenly spaced nodes, whose normals point from the left region to the right."""
        mesh = Mesh.of(np.diff(self.starts), self.junctions, self.on_border).with_columns(regions=self.sides)
        return Polygons(replace(mesh, regions=Regions(self.border, self.filling)), self.points, self.columns)

    @classmethod
    def from_polygons(cls, polygons: Polygons) -> Self:
        """Its `sides` are the numbers of the regions."""
        mesh, (border, filling, _) = polygons.mesh, polygons.mesh.regions or Regions(None, 0)
        tables = mesh.is_ring, mesh.curves.points, mesh.curves.regions, border, mesh.points.on_border
        return cls.of(polygons.points, mesh.starts, *tables, polygons.columns, filling)

    @property
    def owners(self) -> Indices:
        """The curve of each node."""
        return self.polygons.mesh.owners

    @cached_property
    def ends(self) -> Indices:
        """The first and the last node of each curve, in the shape (C, 2)."""
        return np.column_stack([self.starts[:-1], self.starts[1:] - 1])

    @cached_property
    def edges(self) -> Indices:
        """The two nodes of each edge, curve by curve, in the shape (E, 2)."""
        return self.polygons.mesh.lines

    @property
    def edge_lengths(self) -> Array:
        return self.polygons.edge_lengths

    @property
    def lengths(self) -> Array:
        """Of each curve."""
        return self.polygons.lengths

    @cached_property
    def arms(self) -> Indices:
        """The number of ends at each junction."""
        return np.bincount(self.junctions[~self.closed].ravel(), minlength=len(self.on_border))


def _frozen(values: ArrayLike, kind: type) -> np.ndarray:
    view: np.ndarray = np.asarray(values, dtype=kind).view()
    view.flags.writeable = False
    return view


def directions(network: PlaneGraph) -> NDArray[np.complex128]:
    """The edge that leaves each end, as x + iy."""
    ends = network.ends
    return (network.points[ends + np.array([1, -1])] - network.points[ends]).reshape(-1, 2) @ [1, 1j]
