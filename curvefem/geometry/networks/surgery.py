"""All changes of a network's topology are one operation: contract some curves, and settle their junction.

To settle is to join curves that meet in twos, and to pull apart those that meet in fours or more, unless
their tensions hold them together.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, Indices
from ..carrier import XY, Carrier
from ..mesh import Mesh
from ..remeshing import FEWEST_IN_A_CURVE
from . import pieces
from .balance import Balance, Parting, Tensions
from .forecast import Doomed
from .graph import PlaneGraph
from .patch import Arm, Strand, as_complex
from .regions import measure

ROOM = 0.3  # of the shortest arm, and of the way to the next end on the border: how far a junction may part


@dataclass
class Change:
    """What has happened at one place."""

    place: complex
    lost: Array  # the amounts that nothing was left to take
    ended: list[Strand] = field(default_factory=list)
    begun: list[Strand] = field(default_factory=list)
    vanished: list[int] = field(default_factory=list)  # regions
    merged: list[tuple[int, int]] = field(default_factory=list)  # regions of one label that have met
    split: list[int] = field(default_factory=list)  # regions, once for each piece that is cut off


class Surgery(Balance):
    """New curves have the fewest edges if others will give them more."""

    def __init__(self, carrier: Carrier, amounts: list[int], tensions: Tensions, remeshes: bool) -> None:
        super().__init__(carrier, amounts, tensions)
        self.changes, self.has_changed = list[Change](), False
        self.old = carrier  # in which the result gives regions that have merged one number too
        self._edges = FEWEST_IN_A_CURVE if remeshes else int(np.median(carrier.mesh.element_counts))

    def release(self) -> None:
        for junction in unsettled(self._carrier.mesh).tolist():
            self.contract(Doomed([], [junction]))

    def contract(self, group: Doomed) -> None:
        """Make one junction of the group. Without curves, just settle it."""
        patch = self.patch
        strands = [each for each in map(patch.strand, group.curves) if each in patch.strands]
        junctions = [each for each in group.junctions if patch.arms(each)]
        if not strands and not junctions:
            return  # a change nearby has taken them
        change = Change(0j, np.zeros(len(self._amounts)))
        self.changes.append(change)
        for side in group.first:
            one, two = (Arm(patch.strand(end // 2), end % 2) for end in side)
            if one.strand in patch.strands and two.strand in patch.strands:
                self._merge([one.strand] * (one.strand is two.strand), [one.junction, two.junction])
                left = [each for each in (*strands, *change.begun) if each in patch.strands]
                strands = [each for each in dict.fromkeys(left) if group.region in each.sides]
                junctions = [*dict.fromkeys(end for each in strands for end in each.ends)]
        if strands or junctions:
            self._merge(strands, junctions)

    def _merge(self, strands: list[Strand], junctions: list[int]) -> None:
        """Make one junction of these, and of the curves between them."""
        patch = self.patch
        pinned = [each for each in junctions if self._pinned(each)]
        walled = [each for each in junctions if patch.on_border[each]]
        if len(pinned) + bool(walled) > 1:
            return
        anchors = pinned or walled or junctions
        places = [patch.arms(each)[0].place for each in anchors] or as_complex(strands[0].z[0]).tolist()
        place = sum(places) / len(places)
        place = self._on_border(place, 0.0) if len(walled) > 1 else place
        self.changes[-1].place = place
        self._has_bridge = any(each.sides[0] == each.sides[1] for each in strands)
        self.has_changed |= len(junctions) > 1
        for junction in junctions:
            for arm in list(patch.arms(junction)):
                patch.attach(arm, anchors[0], arm.place if arm.strand in strands else place)
        self._absorb(strands, anchors[0] if anchors else None)

    def slide(self, junction: int, place: complex) -> None:
        """Put an end that has passed a corner back on the border."""
        self.has_changed = True
        for arm in self.patch.arms(junction):
            arm.drag(place)

    def result(self) -> Carrier:
        """The network after all changes, which then know their regions that have vanished."""
        for change in self.changes:
            _keep_ids(change)
        carrier = self.patch.result()
        regions = carrier.mesh.regions
        assert regions
        if not carrier.mesh.points.on_border.any() and self.old.mesh.points.on_border.any():
            table = measure(PlaneGraph.from_polygons(self.old.polygons))
            filling = table["region"][np.where(table["wall_length"] > 0, table["area"], -np.inf).argmax()]
            carrier = Carrier(
                replace(carrier.mesh, regions=regions._replace(filling=int(filling))), carrier.z
            )
        left = {0, *self._merged_away()}
        for kept, gone in (pair for change in self.changes for pair in change.merged):
            carrier, self.old = (_renumbered(each, gone, kept) for each in (carrier, self.old))
        mesh = carrier.mesh
        left |= {*mesh.curves.regions.ravel().tolist()}
        if mesh.regions and not mesh.points.on_border.any():
            left.add(mesh.regions.filling)
        for change in self.changes:
            change.vanished = sorted({side for strand in change.ended for side in strand.sides} - left)
            left.update(change.vanished)
        return carrier

    def apart(self, carrier: Carrier) -> Carrier:
        """The result with numbers for the pieces that are cut off. The change that began each is told."""
        old, mesh = carrier.mesh.curves.regions, pieces.apart(carrier.polygons)
        for piece in np.setdiff1d(mesh.curves.regions, old).tolist():
            is_beside = mesh.curves.regions == piece
            ids = set(mesh.curves.id[is_beside.any(axis=1)].tolist())
            change = max(self.changes, key=lambda change: sum(each.id in ids for each in change.begun))
            change.split.append(int(old[is_beside][0]))
        return Carrier(mesh, carrier.z)

    def _merged_away(self) -> dict[int, int]:
        """The numbers that are given up, each with the one that takes its place. Each merge is left once."""
        heirs: dict[int, int] = {}
        for change in self.changes:
            pairs, change.merged = change.merged, []
            for one, two in pairs:
                kept, gone = sorted((heirs.get(one, one), heirs.get(two, two)))
                if kept != gone:
                    heirs = {each: kept if heir == gone else heir for each, heir in heirs.items()}
                    heirs[gone] = kept
                    change.merged.append((kept, gone))
        return heirs

    def _end(self, strand: Strand) -> None:
        change, self.has_changed = self.changes[-1], True
        self.patch.remove(strand)
        if strand in change.begun:
            change.begun.remove(strand)
        else:
            change.ended.append(strand)

    def _begin(self, strand: Strand) -> None:
        self.patch.add(strand)
        self.changes[-1].begun.append(strand)

    def _absorb(self, strands: list[Strand], junction: int | None) -> None:
        if self._hand_over(strands, [] if junction is None else [junction]):
            assert junction is not None
            self._settle(junction, self._gap)

    def _hand_over(self, strands: list[Strand], junctions: list[int]) -> bool:
        """Remove the curves. The arms that are left, if any are, take their masses over as long a way."""
        amounts, masses = self._amounts, np.zeros((len(self._carrier.z), len(self._amounts)))
        for strand in strands:
            self._end(strand)
            masses += strand.z[:, amounts].sum(axis=-1)
        if not (arms := [arm for junction in junctions for arm in self.patch.arms(junction)]):
            self.changes[-1].lost += masses[0]
        elif amounts and strands:
            shares = [arm.near(sum(strand.arcs[-1] for strand in strands) / 2) for arm in arms]
            for arm, share in zip(arms, shares, strict=True):
                arm.z[:, amounts] += masses[..., None] * share / sum(map(np.sum, shares))
        return bool(arms)

    def _settle(self, junction: int, gap: float) -> None:
        arms, on_border = self.patch.arms(junction), self.patch.on_border[junction]
        if on_border or self._pinned(junction):
            most = 1 if on_border else 2  # arms that may stay, if nothing pulls them away
            parting = self._best_parting(junction) if len(arms) >= most else None
            if parting and (len(arms) > most or parting.force > 0):
                self._part(junction, parting, gap)
        elif len(arms) == 1:  # nothing holds this end, so its curve snaps back
            self._absorb([arms[0].strand], arms[0].other.junction)
        elif len(arms) == 2:
            self._join(*arms)
        elif len(arms) > 3 and (parting := self._best_parting(junction)) and parting.force > 0:
            self._part(junction, parting, gap)

    def _join(self, one: Arm, two: Arm) -> None:
        """The longer curve gives its direction."""
        one, two = sorted((one, two), key=lambda arm: -arm.strand.arcs[-1])
        one, two = (one, two) if one.end else (two, one)
        middle, amounts = (one.z[..., :1] + two.z[..., :1]) / 2, self._amounts
        middle[:, amounts] *= 2
        pairs = (one.left, two.right), (one.right, two.left)
        self.changes[-1].merged += [pair for pair in pairs if self._alike(*pair)]
        if one.strand is two.strand:
            parts, ends = [middle, two.z[..., 1:-1]], []
        else:
            parts = [one.z[..., :0:-1], middle, two.z[..., 1:]]
            ends = [one.other.junction, two.other.junction]
            self._end(two.strand)
        self._end(one.strand)
        self._begin(Strand(np.concatenate(parts, axis=-1), ends, [two.left, two.right]))

    def _part(self, junction: int, parting: Parting, gap: float) -> None:
        patch, arms, self.has_changed = self.patch, list(self.patch.arms(junction)), True
        place, slides = arms[0].place, len(parting.arms) == 1
        gap = min(gap, ROOM * min(arm.strand.arcs[-1] for arm in arms))
        if slides:
            gap = min(gap, self._room_on_border(place))
            there = self._on_border(place, parting.direction.real * gap)
        else:
            is_held = patch.on_border[junction] or self._pinned(junction)
            place -= 0 if is_held else parting.direction * gap / 2
            there = place + parting.direction * gap
        new = patch.new_junction(slides)
        for arm in arms:
            patch.attach(arm, *((new, there) if arm in parting.arms else (junction, place)))
        if parting.is_linked:
            self._link(arms, [junction, new], [place, there], *parting.arms)
        if not slides:
            self._settle(new, gap)
        self._settle(junction, gap / 2)  # two ends that slide the same way must not arrive at one place

    def _room_on_border(self, place: complex) -> float:
        others = as_complex(self._carrier.positions(np.flatnonzero(self._carrier.mesh.points.on_border))[0])
        distances = np.abs(others - place)
        return ROOM * distances[distances > 1e-3 * self._gap].min(initial=np.inf)

    def _link(self, arms: list[Arm], ends: list[int], places: list[complex], one: Arm, two: Arm) -> None:
        """A new curve up to where the two arms meet. All the arms give it a share of their masses."""
        amounts, gap = self._amounts, abs(places[1] - places[0])
        shares = np.arange(self._edges + 1) / self._edges
        z = (sum(arm.z[..., :1] for arm in arms) / len(arms)) + 0 * shares
        line = places[0] * (1 - shares) + places[1] * shares
        z[:, XY] += np.array([line.real, line.imag]) - z[0, XY]
        z[0, XY] = line.real, line.imag
        if amounts:
            given = gap / (gap + sum(abs(arm.edge) for arm in arms) / 2)
            z[:, amounts] *= len(arms) * given / self._edges * np.where(shares % 1, 1, 0.5)
            for arm in arms:
                arm.z[:, amounts, 0] *= 1 - given
        sides, direction = self._sides_toward(one, two, 1)
        way = int(direction.real)
        self._begin(Strand(z[..., ::way], ends[::way], sides))


def unsettled(mesh: Mesh) -> Indices:
    """The points that have too many arms, and those that may be pulled off their holds."""
    arms = np.diff(mesh.meetings.arms[1])
    return np.flatnonzero((arms != 1) & ((arms != 3) | mesh.points.on_border) | mesh.points.at_a_corner)


def _keep_ids(change: Change) -> None:
    """Curves that have only come back, between the same regions, are the same curves."""
    old, new = (
        sorted(each, key=lambda strand: (sorted(strand.sides), strand.arcs[-1]))
        for each in (change.ended, change.begun)
    )
    sides = [[sorted(strand.sides) for strand in each] for each in (old, new)]
    if sides[0] == sides[1] and all(left != right for left, right in sides[0]):
        for ended, begun in zip(old, new, strict=True):
            begun.id = ended.id
        change.ended, change.begun = [], []


def _renumbered(carrier: Carrier, region: int, number: int) -> Carrier:
    mesh, regions = carrier.mesh, carrier.mesh.regions
    assert regions
    mesh = mesh.with_columns(regions=np.where(mesh.curves.regions == region, number, mesh.curves.regions))
    regions = regions._replace(filling=number) if regions.filling == region else regions
    return Carrier(replace(mesh, regions=regions), carrier.z)
