"""The few curves of a network that a change of topology touches, taken out to be cut and joined."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..mesh import Array
from ..network import starts_of
from .laden import XY, Laden

REACH = (
    4  # times its shift: how far a moved end takes its curve along. No edge changes by more than a quarter
)


def as_complex(points: Array) -> np.ndarray:
    return points[0] + 1j * points[1]


@dataclass(eq=False)
class Strand:
    """One curve. In the rows of `Laden.amounts`, `z` holds each node's mass, which no move changes."""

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
    """Curves are taken from the network as they are asked for."""

    laden: Laden
    on_border: list[bool] = field(init=False)
    strands: dict[Strand, None] = field(default_factory=dict)  # those that exist now, in a fixed order
    _taken: dict[int, Strand] = field(default_factory=dict)
    _arms: dict[int, list[Arm]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.on_border, self.next_id = self.laden.ties.on_border.tolist(), self.laden.mesh.next_id

    def strand(self, curve: int) -> Strand:
        if curve not in self._taken:
            laden, traits, nodes = self.laden, self.laden.mesh.traits[curve], self.laden.mesh.nodes_of(curve)
            z = laden.z[..., nodes].copy()
            if laden.amounts:
                z[:, laden.amounts] *= laden.weights[..., nodes]
            ends = [] if traits["closed"] else laden.ties.junctions[curve].tolist()
            sides = [int(traits["left_region"]), int(traits["right_region"])]
            self._taken[curve] = strand = Strand(z, ends, sides, int(traits["id"]), curve)
            self.strands[strand] = None
        return self._taken[curve]

    def arms(self, junction: int) -> list[Arm]:
        if junction not in self._arms:
            ends, starts = self.laden.arms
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

    def result(self) -> Laden:
        """The whole network. Curves that have no id get one."""
        part = self._part()
        part.tie([row for row in range(part.z.shape[1]) if row not in part.amounts])
        part = part.guided()
        part.z[:, part.amounts] /= part.weights
        whole = self.laden.exchanged(np.array(list(self._taken), dtype=np.int64), part)
        junctions, used = whole.ties.junctions, np.zeros(len(self.on_border) + 1, bool)
        used[junctions] = True
        numbers = np.append(used[:-1].cumsum() - 1, -1)
        ties = whole.ties._replace(junctions=numbers[junctions], on_border=part.ties.on_border[used[:-1]])
        whole = replace(whole, mesh=replace(whole.mesh, ties=ties))
        whole.tie(whole.amounts)
        return whole

    def _part(self) -> Laden:
        old, strands, places = self.laden.mesh, list(self.strands), []
        for strand in strands:
            if strand.source is not None:
                places.append(old.p[old.nodes_of(strand.source)])
            else:
                arcs = strand.arcs
                places.append(arcs / (arcs[-1] + (0 if strand.ends else arcs[1])))
            if not strand.id:
                strand.id, self.next_id = self.next_id, self.next_id + 1
        traits = old.traits[[strand.source or 0 for strand in strands]]
        table = np.array([[each.id, *each.sides, *(each.ends or (-1, -1))] for each in strands], np.int64)
        table = table.reshape(-1, 5)
        traits["id"], traits["left_region"], traits["right_region"] = table.T[:3]
        traits["closed"] = table[:, 3] < 0
        mesh = replace(
            old,
            p=np.concatenate([old.p[:0], *places]),
            starts=starts_of([len(each) for each in places]),
            traits=traits,
            next_id=self.next_id,
            ties=self.laden.ties._replace(junctions=table[:, 3:], on_border=np.array(self.on_border, bool)),
        )
        z = np.concatenate([self.laden.z[..., :0], *(strand.z for strand in strands)], axis=-1)
        return Laden(mesh, z, self.laden.amounts)
