"""The surgery for curves of a network that have run into each other, or into the border.

They are cut at each crossing. Where regions overlap, the one with the most windings gets the overlap. That
gives each stretch between two cuts its regions anew, and it goes if those are the same.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, groups_of, starts_of
from ..crossings import crossings_of
from ..mesh import Places
from ..polygons import Polygons
from ..sweeping import near_pairs
from .border import freed
from .graph import PlaneGraph
from .patch import Arm, Strand, as_complex
from .surgery import Change, Surgery
from .windings import windings_beside

TOO_SHORT = 0.1  # of the length of a new curve. A shorter stretch becomes a point
SLIVER = 0.5  # of that length too: the mean width below which a piece of a region goes at once
CROWDED = 0.3  # of an edge. A node that is nearer to a cut goes
SEAM = -1  # in the place of a crossing, where a stretch ends with its curve


class Stretch(NamedTuple):
    start: float  # in edges along its curve
    stop: float
    crossings: tuple[int, int]
    sides: list[int]


class Tangle(NamedTuple):
    """Curves that cross, or lie between other regions than they name, and that touch each other."""

    stretches: dict[int, list[Stretch]]  # by curve
    places: dict[int, complex]  # by crossing
    on_border: set[int]


def find_tangles(polygons: Polygons) -> list[Tangle]:
    whole, count = freed(PlaneGraph.from_polygons(polygons)), len(polygons.mesh)
    mesh, at_rest = whole.polygons.mesh, np.zeros(len(whole.points), complex)
    found = crossings_of(whole.polygons, near_pairs(whole.polygons, at_rest))
    curve_of = mesh.first(mesh.owners)

    # Each edge starts a piece, and so does each cut. A curve's first edge starts a stretch, as does a cut.
    edges = np.append(np.arange(mesh.elements), found.edges)
    shares = np.append(np.zeros(mesh.elements), found.shares)
    crossings = np.append(np.full(mesh.elements, SEAM), np.arange(len(found.edges)).repeat(2))
    order = np.lexsort((shares, edges))
    edges, shares, crossings = edges[order], shares[order], crossings[order]
    widths = np.where(np.diff(edges, append=-1) == 0, np.roll(shares, -1), 1) - shares
    (firsts,) = np.nonzero((crossings != SEAM) | (np.diff(curve_of[edges], prepend=-1) != 0))
    stretch_of = np.arange(len(firsts)).repeat(np.diff(firsts, append=len(edges)))
    longest = np.lexsort((-widths * whole.edge_lengths[edges], stretch_of))[firsts]
    curves = curve_of[edges[firsts]]
    sides = _sides(
        whole, Places(edges[longest], (shares + widths / 2)[longest]), polygons.mesh.border is not None
    )

    starts = (edges + shares)[firsts] - mesh.element_starts[curves]
    own = starts_of(np.bincount(curves))
    is_changed = np.diff(own) > 1
    is_changed[curves[(sides != whole.sides[curves]).any(axis=1)]] = True
    is_changed[count:] = False
    pairs, ends = curve_of[found.edges], whole.junctions[is_changed & ~whole.closed]
    links = np.column_stack([np.flatnonzero(is_changed & ~whole.closed).repeat(2), len(mesh) + ends.ravel()])
    groups = groups_of(np.vstack([pairs[pairs.max(axis=1) < count], links]), len(mesh) + len(whole.on_border))

    tangles: dict[int, Tangle] = {}
    for curve in np.flatnonzero(is_changed).tolist():
        rows = slice(own[curve], own[curve + 1])
        borders = [*starts[rows].tolist(), int(mesh.element_counts[curve])]
        cuts = [*crossings[firsts[rows]].tolist(), SEAM]
        tangle = tangles.setdefault(groups[curve], Tangle({}, {}, set()))
        tangle.stretches[curve] = [
            Stretch(borders[k], borders[k + 1], (cuts[k], cuts[k + 1]), each)
            for k, each in enumerate(sides[rows].tolist())
        ]
        tangle.places.update({cut: complex(*found.places[cut]) for cut in cuts[1:-1]})
        tangle.on_border.update(cut for cut in cuts[1:-1] if pairs[cut].max() >= count)
    return [*tangles.values()]


def _sides(whole: PlaneGraph, places: Places, has_border: bool) -> np.ndarray:
    """[place, side]: the regions that own what lies there. Beyond a border, that is the outside."""
    numbers, sides = np.unique(np.append(0, whole.sides), return_inverse=True)
    windings = windings_beside(whole.polygons, sides[1:].reshape(-1, 2), places)
    is_outside = has_border & (windings[:, [0]].toarray()[:, 0] > 0)
    return np.where(is_outside, 0, numbers[windings.argmax(axis=1).ravel()]).reshape(-1, 2)


class Untangling(Surgery):
    def untangle(self, tangle: Tangle) -> None:
        patch = self.patch
        old = [patch.strand(curve) for curve in tangle.stretches]
        place = np.mean([*tangle.places.values()] or old[0].node(old[0].z.shape[-1] // 2))
        change = Change(complex(place), np.zeros(len(self._amounts)))
        self.changes.append(change)
        junctions = {cut: patch.new_junction(cut in tangle.on_border) for cut in tangle.places}
        gone, relabelled = [], []
        for strand, stretches in zip(old, tangle.stretches.values(), strict=True):
            own_ends = strand.ends or [patch.new_junction(False)] * 2
            self._end(strand)
            for start, stop, cuts, sides in stretches:
                ends = [junctions.get(cut, end) for cut, end in zip(cuts, own_ends, strict=True)]
                z = self._between(strand, start, stop, [tangle.places.get(cut) for cut in cuts])
                self._begin(new := Strand(z, ends, sides))
                relabelled += [new] * (sides != strand.sides)
                if self._alike(*sides) and (not self._alike(*strand.sides) or self._is_beyond(sides)):
                    change.merged.append((sides[0], sides[1]))
                    gone.append(new)
        for strand in gone:
            for kept in relabelled:
                if kept not in gone and sorted(kept.ends) == sorted(strand.ends) and len({*kept.ends}) == 2:
                    _back_to_where_they_met(Arm(kept, 0), Arm(strand, int(strand.ends[0] != kept.ends[0])))
        touched = [*dict.fromkeys(end for each in change.begun for end in each.ends)]
        self._hand_over(gone, [*dict.fromkeys(end for each in gone for end in each.ends)])
        self._settle_all(touched)
        looked_at = set[Strand]()
        while waiting := [each for each in change.begun if each not in looked_at]:
            looked_at.add(waiting[0])
            self._remove_if_unresolved(waiting[0])

    def _remove_if_unresolved(self, strand: Strand) -> None:
        """A curve that is too short, or that encloses a sliver: alone, with another, or with the border."""
        patch, ends, z = self.patch, [*dict.fromkeys(strand.ends)], as_complex(strand.z[0])
        if strand.arcs[-1] < TOO_SHORT * self._gap or (len(ends) < 2 and self._is_thin(z)):
            self._merge([strand], ends)
        elif len(ends) == 2 and all(patch.on_border[end] for end in ends):
            middle = z[len(z) // 2]
            if self._is_thin(z) and abs(self._on_border(middle, 0.0) - middle) < self._gap:
                self._hand_over([strand], ends)
        elif len(ends) == 2:
            own = Arm(strand, 0)
            for arm in [arm for arm in patch.arms(ends[0]) if arm != own and arm.other.junction == ends[1]]:
                sides = [arm.left, own.right] if arm.right == own.left else [own.left, arm.right]
                are_neighbours = arm.right == own.left or arm.left == own.right
                if are_neighbours and self._is_thin(np.append(z, as_complex(arm.z[0])[::-1])):
                    self._close(own, arm, sides)
                    return

    def _is_thin(self, ring: np.ndarray) -> bool:
        steps = np.roll(ring, -1) - ring
        return abs(((ring - ring[0]).conj() * steps).imag.sum()) < SLIVER * self._gap * np.abs(steps).sum()

    def _close(self, one: Arm, two: Arm, sides: list[int]) -> None:
        """Two curves with the same ends become one between these regions, or none."""
        ends, gone = one.strand.ends, [two.strand]
        self._end(one.strand)
        self._begin(new := Strand(one.z, [*ends], sides))
        if self._alike(*sides):
            self.changes[-1].merged.append((sides[0], sides[1]))
            gone.append(new)
        self._hand_over(gone, ends)
        self._settle_all(ends)

    def _settle_all(self, junctions: list[int]) -> None:
        """A new end on the border needs no push."""
        for junction in junctions:
            if len(self.patch.arms(junction)) > self.patch.on_border[junction]:
                self._settle(junction, self._gap)

    def _is_beyond(self, sides: list[int]) -> bool:
        return sides[0] == 0 and self._carrier.mesh.border is not None

    def _between(self, strand: Strand, start: float, stop: float, ends: list[complex | None]) -> Array:
        """The part of a curve between two places, with its masses."""
        z, amounts = strand.z.copy(), self._amounts
        z = z if strand.ends else np.concatenate([z, z[..., :1]], axis=-1)
        weights = _weights(z)
        if not strand.ends:
            weights[..., 0] = weights[..., -1] = weights[..., 0] + weights[..., -1]
        z[:, amounts] /= weights
        nodes = np.arange(z.shape[-1])
        places = np.concatenate(
            [[start], nodes[(nodes > start + CROWDED) & (nodes < stop - CROWDED)], [stop]]
        )
        places = places if len(places) > self._edges else np.linspace(start, stop, self._edges + 1)
        before = np.minimum(places.astype(int), nodes[-2])
        z = z[..., before] + (places - before) * (z[..., before + 1] - z[..., before])
        for node, place in zip((0, -1), ends, strict=True):
            if place is not None:
                z[0, :2, node] = place.real, place.imag
        z[:, amounts] *= _weights(z)
        return z


def _back_to_where_they_met(kept: Arm, other: Arm) -> None:
    """Move one of two curves with the same ends toward the other, by its share of their speeds."""
    shares, others = (np.append(0, np.abs(np.diff(as_complex(arm.z[0]))).cumsum()) for arm in (kept, other))
    own = as_complex(kept.z.swapaxes(0, 1))
    beside = np.array([np.interp(shares / shares[-1], others / others[-1], as_complex(z)) for z in other.z])
    across = (own[0, -1] - own[0, 0]).conjugate()
    moves = [((each[0] - each[-1]) * across).imag.sum() for each in (own, beside)]
    shift = np.clip(np.nan_to_num(moves[0] / (moves[0] - moves[1])), 0, 1) * (beside[0] - own[0])
    kept.z[:, :2] += np.array([shift.real, shift.imag])


def _weights(z: Array) -> Array:
    """[level, 1, node]: half of the edges at each node of an open curve."""
    lengths = np.pad(np.hypot(*np.diff(z[:, :2]).swapaxes(0, 1)), [(0, 0), (1, 1)])
    return (lengths[:, None, 1:] + lengths[:, None, :-1]) / 2
