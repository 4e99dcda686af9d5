"""How long edges may be for a tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..forms.backend import Scalar, Setting
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE
from ..geometry.arrays import Array
from ..geometry.local import TINY, magnitude, thickness
from ..geometry.polygons import Polygons
from ..geometry.remeshing import FEWEST_IF_ALONE, graded
from .control import field_scale, mean_length
from .numeric import NumericBackend
from .plan import Plan

# How much it counts if a field is steep on only one side of a node. A front with an infinite slope always is,
# and following that with the shortest edges would take very many steps.
ONE_SIDED = 0.2
SIDES = 4  # so many joined curves get the fewest edges of one closed curve


@dataclass(frozen=True)
class Sizing:
    """An edge of the length h is off by h² |κ| / 8 from the curve, and by h² |c_ss| / 8 from a field.

    So the bounds here go with the root of the tolerance. Only a curve that `bends` needs nodes for its shape.
    """

    tolerance: Scalar
    bends: bool

    def _bound(self, per_root: float, limit: float) -> Scalar:
        return np.minimum(limit, per_root * np.sqrt(self.tolerance))

    @property
    def turn(self) -> Scalar:
        """At a node, in radians. The bound on the distance alone would leave sharp tips too coarse."""
        return self._bound(15, 0.4)

    @property
    def turn_if_joined(self) -> Scalar:
        """The angles at a junction are off by its square, however short the curves are."""
        return self._bound(7, 0.4)

    @property
    def jump(self) -> Scalar:
        """The share of its size by which a field may change along an edge, as at a front or a narrow peak."""
        return self._bound(5, 0.1)

    @property
    def grading(self) -> Scalar:
        """By how much an edge may be longer than its neighbour. More would spoil the second order."""
        return self._bound(10, 0.2)

    @property
    def steps_between_looks(self) -> Scalar:
        """A step changes the solution by about √tolerance, and a mesh lasts for several percent."""
        return np.maximum(4.0, np.floor(0.04 / np.sqrt(self.tolerance) + 0.5))

    def floor(self, scale: Scalar) -> Scalar:
        """A corner or a kink would ask for ever shorter edges. Only a field that jumps goes below this."""
        return scale * np.sqrt(self.tolerance) / 4

    def for_the_solution(self, snapshot: Snapshot, plan: Plan, largest: Sequence[Scalar]) -> Array:
        """The wanted lengths for the curve and its fields, whose largest magnitudes so far are given."""
        fields = dict(zip(plan.dynamic_fields, largest, strict=True))
        sizes = [field_scale(snapshot, field, size, self.tolerance) for field, size in fields.items()]
        return self.wanted_lengths(snapshot, [*map(snapshot.read, fields)], sizes)

    def wanted_lengths(self, snapshot: Snapshot, fields: Sequence[Array], sizes: Sequence[Scalar]) -> Array:
        """At each node, for the curve and for fields of these sizes."""
        backend, length, allowed = snapshot.backend, snapshot.length(), 8 * self.tolerance
        scale = thickness(snapshot.area(), length) if self.bends else length / (2 * np.pi)
        scale = backend.where_joined(lambda: mean_length(snapshot), scale)
        length = backend.where_joined(lambda: SIDES * scale, length)
        floor, lowest = self.floor(scale), scale * self.tolerance / 4
        curvature = np.abs(snapshot.curvature()) if self.bends else 0 * backend.p
        for_the_turn = backend.where_joined(lambda: self.turn_if_joined, self.turn) / (
            curvature + 2 * np.pi / length
        )
        wanted = np.minimum(for_the_turn, np.sqrt(allowed * scale / (curvature + 1e-100 / scale)))
        wanted = np.minimum(length / FEWEST_IF_ALONE, np.maximum(floor, wanted))

        u = snapshot.read(CURVE)
        behind, ahead = (backend.hold(magnitude(each - u) + TINY) for each in backend.neighbours(u))
        for field, size in _components(fields, sizes):
            before, after = backend.neighbours(field)
            rises = (field - before) / (size + TINY), (after - field) / (size + TINY)
            bend = backend.hold(2 * np.abs(rises[1] / ahead - rises[0] / behind) / (behind + ahead))
            smooth = np.sqrt(allowed / (backend.extended_to_ends(bend) + 1e-100 / scale**2))
            small, large = np.minimum(*map(np.abs, rises)), np.maximum(*map(np.abs, rises))
            steep = self.jump * (behind + ahead) / 2 / (np.maximum(small, ONE_SIDED * large) + 1e-100)
            wanted = np.minimum(wanted, np.maximum(smooth, np.maximum(lowest, np.minimum(floor, steep))))
        return wanted

    @np.errstate(all="ignore")
    def on(self, polygons: Polygons, fields: Sequence[Array] = (), sizes: Sequence[Scalar] = ()) -> Array:
        """The same for polygons, and graded. By default a field's size is its largest magnitude."""
        mesh = polygons.mesh.with_columns(origin=polygons.mesh.each(polygons.points[:, 0]))
        snapshot = Snapshot(NumericBackend(mesh, Setting({}, ())), {CURVE: polygons.points.T}, 0.0)
        sizes = sizes or [np.abs(field).max() for field in fields]
        return graded(polygons, self.wanted_lengths(snapshot, fields, sizes), float(self.grading))


def _components(fields: Sequence[Array], sizes: Sequence[Scalar]) -> list[tuple[Array, Scalar]]:
    """Those of a vector share its size."""
    pairs = zip(fields, sizes, strict=True)
    return [(row, size) for field, size in pairs for row in (field if field.ndim > 1 else [field])]


def misfit(snapshot: Snapshot, wanted: Array) -> Array:
    """Each edge's length over its wanted length."""
    backend = snapshot.backend
    wanted = backend.hold(wanted)
    return 2 * snapshot.edge_lengths() / (backend.first(wanted) + backend.second(wanted))
