"""The few curves of a network that a change of topology touches, taken out to be cut and joined."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, starts_of
from ..carrier import XY, Carrier
from ..tables import NO_POINT, PointTable
from .border import with_tangents

REACH = 4  # times its shift: how far a moved end takes its curve along. No edge changes by over a quarter


def as_complex(points: Array) -> np.ndarray:
    return points[0] + 1j * points[1]


@dataclass(eq=False)
class Strand:
    """One curve. In the rows of the amounts, `z` holds each node's mass, which no move changes."""

    z: Array
    ends: list[int]  # its junctions, or none if it is closed
    sides: list[int]  # the regions to its left and to its right
    id: int = 0  # a new one has none yet
    source: int | None = None  # its number in the network, if it is not new

    def node(self, number: int) -> complex:
        return complex(self.z[0, 0, number], self.z[0, 1, number])

    @property
    def arcs(self) -> Array:
        """The length from the first node to each."""
        z = as_complex(self.z[0])
        z[1:], z[0] = z[1:] - z[:-1], 0
        return np.abs(z).cumsum()


class Arm(NamedTuple):
    """A curve as its junction sees it."""

    strand: Strand
    end: int  # 0 for the first, and 1 for the last

    @property
    def z(self) -> Array:
        """A view, from the junction outward."""
        return self.strand.z[..., ::-1] if self.end else self.strand.z

    @property
    def left(self) -> int:
        return self.strand.sides[self.end]

    @property
    def right(self) -> int:
        return self.strand.sides[1 - self.end]

    @property
    def place(self) -> complex:
        return self.strand.node(-self.end)

    @property
    def edge(self) -> complex:
        return self.strand.node(1 - 3 * self.end) - self.place

    @property
    def other(self) -> "Arm":
        return Arm(self.strand, 1 - self.end)

    @property
    def junction(self) -> int:
        return self.strand.ends[self.end]

    def _fading(self, reach: float) -> tuple[Array, Array]:
        """Each node's way from the junction, and a share that falls from 1 to 0 within reach."""
        arcs = self.strand.arcs
        arcs = arcs[-1] - arcs[::-1] if self.end else arcs
        return arcs, np.maximum(0, 1 - arcs / min(arcs[-1], reach))

    def near(self, reach: float) -> Array:
        """The nodes' masses of a field that fades so."""
        arcs, shares = self._fading(reach)
        return shares * (np.append(arcs[1:], arcs[-1]) - np.append(0, arcs[:-1])) / 2

    def drag(self, place: complex) -> None:
        """Move the end there. The nodes near it follow, and all keep their velocities."""
        if shift := place - self.place:
            self.z[:, XY] += np.array([[shift.real], [shift.imag]]) * self._fading(REACH * abs(shift))[1]
            self.z[0, XY, 0] = place.real, place.imag


@dataclass
class Patch:
    """Curves are taken from the carrier as they are asked for. Its rows `amounts` keep their ∫ c ds."""

    carrier: Carrier
    amounts: list[int]
    on_border: list[bool] = field(init=False)
    strands: dict[Strand, None] = field(default_factory=dict)  # those that exist now, in a fixed order
    _taken: dict[int, Strand] = field(default_factory=dict)
    _arms: dict[int, list[Arm]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.on_border, self.next_id = self.carrier.mesh.points.on_border.tolist(), self.carrier.mesh.next_id

    def strand(self, curve: int) -> Strand:
        if curve not in self._taken:
            mesh = self.carrier.mesh
            table, nodes = mesh.curves, slice(mesh.starts[curve], mesh.starts[curve + 1])
            z = self.carrier.z[..., nodes].copy()
            if self.amounts:
                z[:, self.amounts] *= self.carrier.weights[..., nodes]
            ends = [] if mesh.is_ring[curve] else table.points[curve].tolist()
            self._taken[curve] = Strand(z, ends, table.regions[curve].tolist(), int(table.id[curve]), curve)
            self.strands[self._taken[curve]] = None
        return self._taken[curve]

    @property
    def taken(self) -> Indices:
        """The curves that have been asked for."""
        return np.array([*self._taken], dtype=np.int64)

    def arms(self, junction: int) -> list[Arm]:
        if junction not in self._arms:
            ends, starts = self.carrier.mesh.meetings.arms
            own = ends[starts[junction] : starts[junction + 1]].tolist()
            self._arms[junction] = [Arm(self.strand(end // 2), end % 2) for end in own]
        return self._arms[junction]

    def new_junction(self, on_border: bool) -> int:
        self._arms[len(self.on_border)] = []
        self.on_border.append(on_border)
        return len(self.on_border) - 1

    def add(self, strand: Strand) -> None:
        self.strands[strand] = None
        for end, junction in enumerate(strand.ends):
            self.arms(junction).append(Arm(strand, end))

    def remove(self, strand: Strand) -> None:
        del self.strands[strand]
        for end, junction in enumerate(strand.ends):
            self.arms(junction).remove(Arm(strand, end))

    def attach(self, arm: Arm, junction: int, place: complex) -> None:
        self.arms(arm.junction).remove(arm)
        self.arms(junction).append(arm)
        arm.strand.ends[arm.end] = junction
        arm.drag(place)

    def result(self) -> Carrier:
        """The whole network, without the points that no curve ends at. Curves that have no id get one."""
        part = self._part()
        part = part.tied([row for row in range(part.z.shape[1]) if row not in self.amounts])
        part = with_tangents(part, np.flatnonzero(np.diff(part.mesh.meetings.arms[1])))
        if self.amounts:
            part = part.with_rows(self.amounts, part.z[:, self.amounts] / part.weights)
        whole = self.carrier.exchanged(self.taken, part)
        curves, points = whole.mesh.curves, whole.mesh.points
        is_used = np.zeros(len(self.on_border) + 1, bool)
        is_used[curves.points] = True
        is_used = is_used[:-1]
        curves = curves._replace(points=np.append(is_used.cumsum() - 1, NO_POINT)[curves.points])
        rules = PointTable.of(curves.points, points.on_border[is_used]).rule
        points = PointTable(rules, points.tangent[is_used])
        return Carrier(replace(whole.mesh, curves=curves, points=points), whole.z).tied(self.amounts)

    def _part(self) -> Carrier:
        """The strands. The rules of its points hold only until they are among all curves again."""
        old, strands, places = self.carrier.mesh, list(self.strands), []
        for strand in strands:
            if strand.source is not None:
                places.append(old.p[old.starts[strand.source] : old.starts[strand.source + 1]])
            else:
                arcs = strand.arcs
                places.append(arcs / (arcs[-1] + (0 if strand.ends else arcs[1])))
            if not strand.id:
                strand.id, self.next_id = self.next_id, self.next_id + 1
        rows = [[each.source or 0, each.id, *each.sides, *(each.ends or [NO_POINT] * 2)] for each in strands]
        table = np.array(rows, np.int64).reshape(-1, 6)
        curves = old.curves.take(table[:, 0])
        curves = curves._replace(id=table[:, 1], regions=table[:, 2:4], points=table[:, 4:])
        points = PointTable.of(curves.points, np.array(self.on_border, bool))
        points.tangent[: len(old.points.tangent)] = old.points.tangent
        p, starts = np.concatenate([old.p[:0], *places]), starts_of([*map(len, places)])
        mesh = replace(old, p=p, starts=starts, curves=curves, points=points, next_id=self.next_id)
        z = np.concatenate([self.carrier.z[..., :0], *(each.z for each in strands)], axis=-1)
        return Carrier(Carrier(mesh, z).polygons.as_initial().with_columns(simple=mesh.is_ring), z)
