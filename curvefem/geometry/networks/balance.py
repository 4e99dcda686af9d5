"""The ways in which a junction can come apart, and the force that drives each."""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..carrier import XY, Carrier
from ..mesh import Mesh
from ..tables import PointRule
from .border import from_arc, to_arc
from .patch import Arm, Patch

NO_FORCE = 1e-9  # of a tension. An end that is pulled less stays where it is held
GAP = 0.05  # of the mean edge: a new curve's length. It grows with √t, so that is like a start h²/400 early

Tensions = Callable[[Carrier], Array] | None  # at the nodes of any curves


class Parting(NamedTuple):
    """A way for a junction to come apart: two arms leave it together, or one slides away along the border."""

    force: float
    arms: list[Arm]
    direction: complex  # or along the border, ±1
    is_linked: bool = False  # whether a new curve stays between


class Balance:
    """Of the junctions in a patch. Without `tensions`, all are alike."""

    def __init__(self, carrier: Carrier, amounts: list[int], tensions: Tensions) -> None:
        self.patch, self._gap = Patch(carrier, amounts), GAP * carrier.mean_edge
        self._carrier, self._amounts, self._tensions = carrier, amounts, tensions
        self._is_pinned = carrier.mesh.points.rule <= PointRule.PINNED
        self._has_bridge = False  # whether a curve with one region on both sides has just been contracted

    def label(self, region: int) -> int:
        assert self._carrier.mesh.regions
        return int(self._carrier.mesh.regions.labels(region))

    def _alike(self, one: int, two: int) -> bool:
        return self.label(one) == self.label(two)

    def _pinned(self, junction: int) -> bool:
        return junction < len(self._is_pinned) and self._is_pinned[junction]

    def _on_border(self, place: complex, further: float) -> complex:
        border = self._carrier.border
        arc = to_arc(border, np.array([[place.real, place.imag]]))[0]
        return complex(*from_arc(border, arc + further)[0][0])

    def _best_parting(self, junction: int) -> Parting | None:
        """The one with the greatest net force."""
        on_border, wall = self.patch.on_border[junction], [0j, 0j]
        place = self.patch.arms(junction)[0].place
        if on_border:
            wall = [_unit(self._on_border(place, way * self._gap * 1e-3) - place) for way in (1, -1)]
        arms, angles = _in_turn(self.patch.arms(junction), wall)
        pairs, ways = [], []
        for k in range(len(arms) - on_border):
            j = (k + 1) % len(arms)
            wedge = angles[j] - angles[k] if on_border else (angles[j] - angles[k]) % math.tau
            if wedge < math.pi:
                pairs.append((k, j))
                ways.append(_unit(arms[k].edge) * cmath.exp(0.5j * wedge))
        outward = [_unit(arm.edge) for arm in arms]
        curves = [(arm.strand.sides, way * (1 - 2 * arm.end)) for arm, way in zip(arms, outward, strict=True)]
        curves += [self._sides_toward(arms[k], arms[j], way) for (k, j), way in zip(pairs, ways, strict=True)]
        tensions = self._tensions_of(curves, arms[0])
        pulls = [tension * way for tension, way in zip(tensions, outward, strict=False)]
        is_held, found = on_border or self._pinned(junction), []
        for (k, j), way, resistance in zip(pairs, ways, tensions[len(arms) :], strict=True):
            # No boundary forms inside a region, unless the network has such curves there, as a tree does.
            is_inside = self._alike(arms[j].left, arms[k].right) and arms[k].right != arms[k].left
            is_linked = not is_inside or self._has_bridge or self._pinned(junction)
            force = abs(pulls[k] + pulls[j] - (0 if is_held else sum(pulls) / 2)) - is_linked * resistance
            found.append(Parting(force, [arms[k], arms[j]], way, is_linked))
        for k, sign in ((0, 1), (-1, -1)) if on_border else ():
            force = (pulls[k] * wall[k].conjugate()).real - NO_FORCE * abs(pulls[k])
            found.append(Parting(force, [arms[k]], sign))
        return max(found, key=lambda parting: parting.force, default=None)

    def _tensions_of(self, curves: list[tuple[list[int], complex]], arm: Arm) -> list[float]:
        """Of short curves with these sides and directions, through the arm's junction."""
        if not self._tensions:
            return [1.0] * len(curves)
        (sides, ways), count = zip(*curves, strict=True), len(curves)
        z = arm.z[:1, :, :1].repeat(3 * count, axis=-1)
        z[:, self._amounts] *= 2 / abs(arm.edge)
        offsets = self._gap * np.outer(ways, [-1, 0, 1]).ravel()
        z[0, XY] += offsets.real, offsets.imag
        mesh = Mesh.separate(np.full(count, 3), np.zeros(count, bool)).with_columns(regions=sides)
        return self._tensions(Carrier(replace(mesh, regions=self._carrier.mesh.regions), z))[1::3].tolist()

    def _sides_toward(self, one: Arm, two: Arm, way: complex) -> tuple[list[int], complex]:
        """With the direction, of a curve that leads this way to two arms. The lower label is on its left.

        The outside counts as the highest, so that the normal points out.
        """
        left, right = two.left, one.right
        is_in_order = (left == 0, self.label(left)) <= (right == 0, self.label(right))
        return ([left, right], way) if is_in_order else ([right, left], -way)


def _unit(vector: complex) -> complex:
    return vector / (abs(vector) or 1)


def _in_turn(arms: list[Arm], wall: list[complex]) -> tuple[list[Arm], list[float]]:
    """The arms counter-clockwise, from the wall ahead if there is one, and their angles.

    Arms that are nearly parallel may have crossed. So the regions decide the order wherever they can.
    """
    inward = wall[0] * cmath.exp(0.5j * (cmath.phase(wall[1] / wall[0]) % math.tau)) if wall[0] else 1
    angles = {arm: cmath.phase(arm.edge / inward) for arm in arms}
    by_angle, lefts = sorted(arms, key=angles.__getitem__), [arm.left for arm in arms]
    first = next((arm for arm in by_angle if arm.right not in lefts), by_angle[0])
    found = _chained([first], [arm for arm in by_angle if arm is not first]) or by_angle
    return found, [angles[arm] for arm in found]


def _chained(found: list[Arm], rest: list[Arm]) -> list[Arm] | None:
    """The first order of the rest in which neighbours agree on the region between them."""
    for arm in rest:
        if arm.right == found[-1].left and (
            chain := _chained([*found, arm], [a for a in rest if a is not arm])
        ):
            return chain
    return None if rest else found
