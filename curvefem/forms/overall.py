"""What the names in a stop condition or a monitor stand for: there they cover every curve."""

from collections.abc import Sequence

import numpy as np

from ..geometry.arrays import Array
from ..geometry.curves import Curves
from ..geometry.mesh import ENDS, Mesh
from .backend import Scalar
from .snapshot import Snapshot
from .unknown import CURVE, Unknown


class Overall(Snapshot):
    """A global unknown is its mean, weighted by the areas. Inside a reduction it is each curve's own."""

    def __init__(self, own: Snapshot, is_inside: bool = False) -> None:
        super().__init__(own.backend, own.values, own.time)
        self._own, self._is_inside = own, is_inside

    def length(self) -> Scalar:
        return self.backend.sum_over_curves(self._own.length())

    def area(self) -> Scalar:
        backend = self.backend
        if backend.mesh.regions:
            ends = backend.table([[*backend.end_node(self.read(CURVE), end)] for end in ENDS])
            bulges = backend.table([self._own.area()])
            return backend.largest_over_curves(backend.among_curves(_area_of_regions, ends, bulges)[0])
        return backend.sum_over_curves(self._own.area())

    def gap(self) -> Array:
        return self._own.gap()

    def global_value(self, unknown: Unknown) -> Scalar:
        own, weights = self._own.global_value(unknown), np.abs(self._own.area()) + 1e-100
        if self._is_inside:
            return own
        return self.backend.sum_over_curves(own * weights) / self.backend.sum_over_curves(weights)

    def reduce(self, reduction: str, operand: "str | Array") -> Scalar:
        if self._is_inside:
            return super().reduce(reduction, operand)
        return self.keep("inside", lambda: Overall(self._own, is_inside=True)).reduce(reduction, operand)

    def reduce_samples(self, reduction: str, samples: Sequence[Array], weights: Sequence[float]) -> Scalar:
        if reduction in ("min", "max"):
            sign = 1 if reduction == "max" else -1
            own = self._own.reduce_samples(reduction, samples, weights)
            return sign * self.backend.largest_over_curves(sign * own)
        total = self._own.reduce_samples("total", samples, weights)
        return total / self.length() if reduction == "mean" else total


def overall(snapshot: Snapshot) -> Snapshot:
    return snapshot.keep("overall", lambda: Overall(snapshot))


def _area_of_regions(mesh: Mesh, ends: Array, bulges: Array) -> Array:
    """That between the chords from end to end, and what each curve encloses with its chord."""
    ends = np.where(mesh.is_ring, ends[0], ends)
    chords = mesh.with_nodes(np.tile([0.0, 1.0], len(mesh)), np.full(len(mesh), 2))
    left, right = np.sign(mesh.curves.regions.T)
    area = Curves(chords, ends.transpose(2, 0, 1).reshape(-1, 2)).area
    return np.full((1, len(mesh)), area + bulges[0] @ (mesh.curves.orientation * (left - right)))
