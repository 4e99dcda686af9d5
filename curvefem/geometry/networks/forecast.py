"""What is about to vanish from a network, if all goes on as in the last step."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, Mask, ranks
from ..carrier import XY, Carrier
from ..local import TINY
from .border import border_tangents, corner_arcs, from_arc, to_arc

DETOUR = 3  # a curve between ends that become one goes with them, unless it is so many times their distance
SHORTEST = 1e-3  # of the mean edge. A curve that creeps toward the length 0 goes there
TINY_RIM = 0.2  # of the first mean length. A larger region may seem to vanish just after a change nearby


class Doomed(NamedTuple):
    """Links that become one point."""

    curves: list[int]
    junctions: list[int]
    margin: float = np.inf  # the length of the shortest link that could have gone first instead
    # The links of a region that go before it does, each by the two ends of curves that it lies between.
    first: tuple[tuple[int, int], ...] = ()
    region: int = 0


@dataclass(frozen=True)
class WallEnds:
    """The ends on the border, counter-clockwise as they were one step ago."""

    ends: Indices
    junctions: Indices
    arcs: Array  # [level, end], which do not wrap between the levels
    edges: Indices  # of the border, on which they have slid
    is_held: Mask  # at a corner

    @classmethod
    def of(cls, carrier: Carrier) -> "WallEnds":
        (ends, starts), points = carrier.mesh.meetings.arms, carrier.mesh.points
        junctions = np.flatnonzero(points.on_border)
        now, earlier = carrier.positions(junctions)[[0, -1]]
        arcs, edges = to_arc(carrier.border, earlier.T)
        slid = ((now - earlier).T * border_tangents(carrier.border)[edges]).sum(axis=1)
        order = np.argsort(arcs)
        junctions, arcs = junctions[order], np.array([arcs + slid, arcs])[:, order]
        return cls(ends[starts[junctions]], junctions, arcs, edges[order], points.at_a_corner[junctions])


class Forecast:
    """Its links are the curves, and after them the stretches of the wall from each end on it to the next.

    Times are counted in steps as long as the last.
    """

    def __init__(self, carrier: Carrier) -> None:
        self._carrier, mesh = carrier, carrier.mesh
        self._sides, self._junctions = mesh.curves.regions, mesh.curves.points
        has_turned = mesh.sums((carrier.edges[0] * carrier.edges[-1]).sum(axis=0)) < 0
        self._lengths = carrier.lengths[[0, -1]]
        self._lengths[0, has_turned] *= -1
        self.wall = WallEnds.of(carrier) if mesh.points.on_border.any() else None
        if wall := self.wall:
            after = np.arange(1, len(wall.ends) + 1) % len(wall.ends)
            stretches = wall.arcs[:, after] + (after == 0) * corner_arcs(carrier.border)[-1] - wall.arcs
            ahead = self._sides.ravel()[wall.ends ^ 1]
            # Ends that have passed each other unseen disagree on the regions between and around them.
            spans = np.abs(stretches[0])
            is_odd = ahead != self._sides.ravel()[wall.ends[after]]
            has_passed = is_odd & (spans <= np.minimum(spans[np.arange(len(spans)) - 1], spans[after]))
            stretches[:, has_passed] = [[-1], [1]] * (spans[has_passed] + TINY)
            links = np.column_stack([wall.junctions, wall.junctions[after]])
            self._sides = np.vstack([self._sides, np.column_stack([ahead, 0 * ahead])])
            self._junctions = np.vstack([self._junctions, links])
            self._lengths = np.hstack([self._lengths, stretches])

    @cached_property
    def _regions(self) -> Indices:
        """The sides, numbered from 0 without gaps."""
        return ranks(self._sides.ravel())

    @cached_property
    def _rims(self) -> tuple[Array, Array]:
        """[link, side]: each region's perimeter, and how long it has left. Its square falls evenly."""
        rims = np.array([np.bincount(self._regions, np.repeat(each, 2)) for each in self._lengths])
        lives = _time_left(*(rims * np.abs(rims)))[self._regions].reshape(-1, 2)
        return rims[0, self._regions].reshape(-1, 2), np.where(self._sides == 0, np.inf, lives)

    @cached_property
    def lives(self) -> Array:
        """How long each link has left, alone or with a region."""
        return np.minimum(_time_left(*self._lengths), np.minimum(*self._rims[1].T))

    @cached_property
    def _has_a_choice(self) -> Mask:
        """[link, side]: whether the region has sides to lose before it can vanish."""
        return (np.bincount(self._regions)[self._regions] > 3).reshape(-1, 2)

    @property
    def until_a_choice(self) -> float:
        """How long the first of those regions has left."""
        return float(self._rims[1][self._has_a_choice].min(initial=np.inf))

    @property
    def until_a_change(self) -> float:
        """How long it is until a link vanishes, or an end reaches a corner."""
        times = [self.lives]
        if self.wall:
            corners, arcs, edges = corner_arcs(self._carrier.border), self.wall.arcs, self.wall.edges
            times += [_time_left(*(arcs - corners[edges])), _time_left(*(corners[edges + 1] - arcs))]
        return float(np.concatenate(times).min())

    def slides(self) -> list[tuple[int, complex]]:
        """The junctions that have passed a corner, and their places on the border.

        A corner that juts in holds an end which the wall beyond it would send back.
        """
        if not self.wall:
            return []
        carrier, wall, border = self._carrier, self.wall, self._carrier.border
        corners, arcs = corner_arcs(border), wall.arcs[0]
        ways = (arcs > corners[wall.edges + 1]) * 1 - (arcs < corners[wall.edges])
        (passed,) = np.nonzero((ways != 0) & ~wall.is_held)
        if not len(passed):
            return []
        ends, ways, tangents = wall.ends[passed], ways[passed], border_tangents(border) @ [1, 1j]
        places, edges = from_arc(border, arcs[passed])
        pulls = (carrier.z[0, XY][:, carrier.nodes_at(ends) + 1 - 2 * (ends % 2)].T - places) @ [1, 1j]
        juts = ways * (tangents[edges] / tangents[wall.edges[passed]]).imag < 0
        stays = juts & (ways * (pulls / tangents[edges]).real < 0)
        places[stays] = border[(edges + (ways < 0))[stays] % len(border)]
        return list(zip(wall.junctions[passed].tolist(), (places @ [1, 1j]).tolist(), strict=True))

    def doomed(self, horizon: float, soon: float, keeps_regions: bool) -> list[Doomed]:
        """Each group of links that becomes one point within the `horizon`.

        A tiny region need only vanish `soon`: the steps would follow its fields, which grow without bound.
        """
        carrier, (now, earlier), (rims, lives) = self._carrier, self._lengths, self._rims
        is_doomed = (self.lives < horizon) | ((now < SHORTEST * carrier.mean_edge) & (now < earlier))
        is_tiny = (lives < soon) & (rims < TINY_RIM * carrier.mesh.mean_length) & ~self._has_a_choice
        is_doomed |= is_tiny.any(axis=1)
        if not is_doomed.any():
            return []
        groups = self._grouped(is_doomed)
        if keeps_regions:
            survives = np.bincount(self._regions, np.repeat(~is_doomed, 2)) > 0
            is_doomed &= survives[self._regions].reshape(-1, 2).all(axis=1)
            groups = self._grouped(is_doomed)
        found: dict[int, list[int]] = {}
        for link in np.flatnonzero(is_doomed).tolist():
            first = self._junctions[link, 0]
            found.setdefault(int(groups[first]) if first >= 0 else -1 - link, []).append(link)
        return [self._group_of(links) for links in found.values()]

    def _group_of(self, links: list[int]) -> Doomed:
        curves = [each for each in links if each < len(self._carrier.mesh)]
        junctions = [each for each in self._junctions[links].ravel().tolist() if each >= 0]
        is_among = np.zeros(len(self._carrier.mesh.points.rule) + 1, bool)
        is_among[junctions] = True
        is_a_rival = np.logical_or(*is_among[self._junctions.T])
        is_a_rival[links] = len(links) > 3
        margin = np.abs(self._lengths[0, is_a_rival]).min(initial=np.inf)
        group = Doomed(curves, [*dict.fromkeys(junctions)], margin)
        region = max(set.intersection(*map(set, self._sides[links].tolist())), default=0)
        if len(links) < 4 or not region or np.count_nonzero(self._sides == region) != len(links):
            return group
        # Sides that would not last as long as their region go first, until it has three.
        ends = np.arange(2 * len(self._carrier.mesh)).reshape(-1, 2)
        if self.wall:
            ends = np.vstack([ends, np.column_stack([self.wall.ends, np.roll(self.wall.ends, -1)])])
        lives = _time_left(*self._lengths[:, links]) / self._rims[1][self._sides == region][0]
        first = [links[k] for k in np.argsort(lives)[:-3] if 0 < lives[k] < 1]
        return group._replace(first=tuple(map(tuple, ends[first].tolist())), region=region)

    def _grouped(self, is_doomed: Mask) -> Indices:
        """The group of each junction. Links that would be left as flat loops become doomed too."""
        carrier, (first, last) = self._carrier, self._junctions.T
        groups = np.arange(len(carrier.mesh.points.rule) + 1)
        pairs = self._junctions[is_doomed & (first >= 0)]
        while (groups[pairs[:, 0]] != groups[pairs[:, 1]]).any():  # the groups are small, so this ends soon
            np.minimum.at(groups, pairs, groups[pairs[:, ::-1]])
        (loops,) = np.nonzero((groups[first] == groups[last]) & (first != last) & ~is_doomed)
        if len(loops):
            places = carrier.positions(self._junctions[loops])[0]
            is_doomed[loops] = self._lengths[0, loops] < DETOUR * np.hypot(*(places[..., 1] - places[..., 0]))
        return groups


def _time_left(now: Array, earlier: Array) -> Array:
    return np.divide(now, earlier - now, out=np.full(len(now), np.inf), where=now < earlier)
