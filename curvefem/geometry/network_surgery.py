"""All changes of a network's topology are one operation: contract some curves, and settle their junction.

To settle is to join curves that meet in twos, and to pull apart those that meet in fours or more.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .mesh import Array
from .network_border import from_arc, to_arc
from .network_load import XY, Load
from .network_patch import Arm, Patch, Strand, as_complex

ROOM = (
    0.3  # of the shortest arm, and of the way to the next end on the border: the most that a junction parts
)
NO_FORCE = 1e-9  # of a tension. An end that is pulled less stays where it is held

# From the values [row, curve] at one end of some curves, and their regions [side, curve], to their tensions.
Tensions = Callable[[Array, np.ndarray], Array]


@dataclass
class Change:
    """What has happened at one place."""

    place: complex
    lost: Array  # the masses of `Load.amounts` that nothing was left to take
    ended: list[Strand] = field(default_factory=list)
    begun: list[Strand] = field(default_factory=list)


class Parting(NamedTuple):
    """A way for a junction to come apart: two arms leave it together, or one slides away along the border."""

    force: float
    arms: list[Arm]
    direction: complex  # or along the border, ±1
    is_linked: bool = False  # whether a new curve stays between


class Surgery:
    """A new curve is at most `gap` long, and has so many `edges`."""

    def __init__(self, load: Load, tensions: Tensions, gap: float, edges: int) -> None:
        self.patch, self.changes, self.has_changed = Patch(load), list[Change](), False
        self._load, self._tensions, self._gap, self._edges = load, tensions, gap, edges
        self._is_pinned = (np.diff(load.arms[1]) < 3) & ~load.ties.on_border
        self._has_bridge = False

    def contract(self, curves: list[int], junctions: list[int]) -> None:
        """Make one junction of these, and of the curves between them. Without curves, just settle it."""
        patch = self.patch
        strands = [each for each in map(patch.strand, curves) if each in patch.strands]
        junctions = [each for each in junctions if patch.arms(each)]
        if not strands and not junctions:
            return  # a change nearby has taken them
        pinned = [each for each in junctions if self._pinned(each)]
        walled = [each for each in junctions if patch.on_border[each]]
        if len(pinned) + bool(walled) > 1:
            return
        anchors = pinned or walled or junctions
        places = [patch.arms(each)[0].place for each in anchors] or as_complex(strands[0].z[0]).tolist()
        place = sum(places) / len(places)
        place = self._on_border(place, 0.0) if len(walled) > 1 else place
        self.changes.append(Change(place, np.zeros(len(self._load.amounts))))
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

    def _pinned(self, junction: int) -> bool:
        return junction < len(self._is_pinned) and self._is_pinned[junction]

    def _on_border(self, place: complex, further: float) -> complex:
        border = self._load.ties.border
        assert border is not None
        arc = to_arc(border, np.array([[place.real, place.imag]]))[0]
        return complex(*from_arc(border, arc + further)[0][0])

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
        """Remove the curves. The arms that are left at the junction take their masses."""
        amounts, masses = self._load.amounts, np.zeros((len(self._load.z), len(self._load.amounts)))
        for strand in strands:
            self._end(strand)
            masses += strand.z[:, amounts].sum(axis=-1)
        if junction is None or not (arms := self.patch.arms(junction)):
            self.changes[-1].lost += masses[0]
            return
        weights = [abs(arm.edge) for arm in arms]
        for arm, weight in zip(arms, weights, strict=True):
            arm.z[:, amounts, 0] += masses * weight / sum(weights)
        self._settle(junction, self._gap)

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
        elif len(arms) > 3 and (parting := self._best_parting(junction)):
            self._part(junction, parting, gap)

    def _join(self, one: Arm, two: Arm) -> None:
        """The longer curve gives its direction."""
        one, two = sorted((one, two), key=lambda arm: -arm.strand.arcs[-1])
        one, two = (one, two) if one.end else (two, one)
        middle, amounts = (one.z[..., :1] + two.z[..., :1]) / 2, self._load.amounts
        middle[:, amounts] *= 2
        if one.strand is two.strand:
            parts, ends = [middle, two.z[..., 1:-1]], []
        else:
            parts, ends = (
                [one.z[..., :0:-1], middle, two.z[..., 1:]],
                [one.other.junction, two.other.junction],
            )
            self._end(two.strand)
        self._end(one.strand)
        self._begin(Strand(np.concatenate(parts, axis=-1), ends, [two.left, two.right]))

    def _best_parting(self, junction: int) -> Parting | None:
        """The one with the greatest net force."""
        on_border, wall = self.patch.on_border[junction], [0j, 0j]
        place = self.patch.arms(junction)[0].place
        if on_border:
            wall = [_unit(self._on_border(place, way * self._gap * 1e-3) - place) for way in (1, -1)]
        arms, angles = _in_turn(self.patch.arms(junction), wall)
        pairs = [(k, (k + 1) % len(arms)) for k in range(len(arms) - on_border)]
        sides = [arm.strand.sides for arm in arms] + [_between(arms[k], arms[j]) for k, j in pairs]
        values = arms[0].z[0, :, :1].repeat(len(sides), axis=1)
        if amounts := self._load.amounts:
            values[amounts] *= 2 / abs(arms[0].edge)
        tensions = self._tensions(values, np.transpose(sides)).tolist()
        pulls = [tension * _unit(arm.edge) for arm, tension in zip(arms, tensions, strict=False)]
        is_held, found = on_border or self._pinned(junction), []
        for (k, j), resistance in zip(pairs, tensions[len(arms) :], strict=True):
            wedge = angles[j] - angles[k] if on_border else (angles[j] - angles[k]) % math.tau
            # No boundary forms inside a region, unless the network has such curves there, as a tree does.
            is_inside = arms[j].left == arms[k].right != arms[k].left
            is_linked = not is_inside or self._has_bridge or self._pinned(junction)
            force = abs(pulls[k] + pulls[j] - (0 if is_held else sum(pulls) / 2)) - is_linked * resistance
            if wedge < math.pi:
                direction = _unit(arms[k].edge) * cmath.exp(0.5j * wedge)
                found.append(Parting(force, [arms[k], arms[j]], direction, is_linked))
        for k, way in ((0, 1), (-1, -1)) if on_border else ():
            force = (pulls[k] * wall[k].conjugate()).real - NO_FORCE * abs(pulls[k])
            found.append(Parting(force, [arms[k]], way))
        return max(found, key=lambda parting: parting.force, default=None)

    def _part(self, junction: int, parting: Parting, gap: float) -> None:
        patch, arms, self.has_changed = self.patch, list(self.patch.arms(junction)), True
        place, slides = arms[0].place, len(parting.arms) == 1
        gap = min(gap, ROOM * min(arm.strand.arcs[-1] for arm in arms))
        if slides:
            there = self._on_border(place, parting.direction.real * min(gap, self._room_on_border(place)))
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
        load, (ends, starts) = self._load, self._load.arms
        others = as_complex(load.z[0, XY][:, load.nodes_at(ends[starts[:-1][load.ties.on_border]])])
        distances = np.abs(others - place)
        return ROOM * distances[distances > 1e-3 * self._gap].min(initial=np.inf)

    def _link(self, arms: list[Arm], ends: list[int], places: list[complex], one: Arm, two: Arm) -> None:
        """A new curve up to where the two arms meet. All the arms give it a share of their masses."""
        amounts, gap = self._load.amounts, abs(places[1] - places[0])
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
        sides = _between(one, two)
        way = 1 if sides[0] == two.left else -1
        self._begin(Strand(z[..., ::way], ends[::way], sides))


def _unit(vector: complex) -> complex:
    return vector / (abs(vector) or 1)


def _between(one: Arm, two: Arm) -> list[int]:
    """The sides of a new curve that leads to these arms: the lower label on its left, unless that is 0."""
    return sorted((two.left, one.right), key=lambda label: (label == 0, label))


def _in_turn(arms: list[Arm], wall: list[complex]) -> tuple[list[Arm], list[float]]:
    """The arms counter-clockwise, from the wall ahead if there is one, and their angles.

    Arms that are nearly parallel may have crossed. So the regions decide the order wherever they can.
    """
    inward = wall[0] * cmath.exp(0.5j * (cmath.phase(wall[1] / wall[0]) % math.tau)) if wall[0] else 1
    angles = {arm: cmath.phase(arm.edge / inward) for arm in arms}
    rest = sorted(arms, key=angles.__getitem__)
    lefts = [arm.left for arm in arms]
    found = [next((arm for arm in rest if arm.right not in lefts), rest[0])]
    rest.remove(found[0])
    while rest:
        found.append(next((arm for arm in rest if arm.right == found[-1].left), rest[0]))
        rest.remove(found[-1])
    return found, [angles[arm] for arm in found]
