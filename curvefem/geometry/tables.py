"""What a mesh knows beside its nodes: its curves, the points where they end, and the regions between them."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, Mask, starts_of

NO_POINT = -1  # at the ends of a ring, which closes on itself


class CurveTable(NamedTuple):
    """A row for each curve. Only events change it."""

    id: Indices  # from 1, until an event ends the curve. A curve that is given by itself has 0
    points: Indices  # (C, 2), at its first and its last end
    regions: Indices  # (C, 2), the numbers of those to its left and to its right; 0 is the outside
    hole: Mask
    simple: Mask  # closed, and without crossings when it began
    orientation: Array  # ±1, such that the curvature is positive where the curve turns that way
    side: Array  # ±1, such that side · τ^⊥ is the forcing's normal; 0 if it has no outside
    origin: Array  # an x near the curve, which keeps its area exact far from x = 0
    initial_length: Array
    initial_area: Array  # times the orientation
    clamps: Array  # [curve, end, axis]: the direction that an end keeps if it is clamped

    @classmethod
    def between(cls, points: Indices) -> "CurveTable":
        """Counter-clockwise curves with these points, the ids 1, 2, …, and nothing else known."""
        count = len(points)
        none, zeros, ones = np.zeros(count, bool), np.zeros(count), np.ones(count)
        return cls(
            id=np.arange(count) + 1,
            points=points,
            regions=np.zeros_like(points),
            hole=none,
            simple=none,
            orientation=ones,
            side=-ones,
            origin=zeros,
            initial_length=zeros,
            initial_area=zeros,
            clamps=np.zeros((count, 2, 2)),
        )

    @classmethod
    def stacked(cls, tables: Sequence["CurveTable"]) -> "CurveTable":
        return cls._make(map(np.concatenate, zip(*tables, strict=True)))

    def take(self, rows: Indices) -> "CurveTable":
        return CurveTable._make(column.take(rows, axis=0) for column in self)


class PointRule(IntEnum):
    """How a point moves. Fields have one value at each point, and their fluxes balance there."""

    END = 0  # of one curve. It follows the conditions `first` and `last` of the equations
    PINNED = 1  # a junction that has reached such an end, and stays there
    JUNCTION = 2  # the equations of its curves add up
    ON_BORDER = 3  # the same, but only along its tangent


class PointTable(NamedTuple):
    """A row for each point at which curves end."""

    rule: Indices
    tangent: Array  # (P, 2), of the border there. It is 0 off the border, and where a corner holds the point

    @classmethod
    def of(cls, points: Indices, on_border: Mask) -> "PointTable":
        """For curves with these points. The tangents are yet to be found."""
        arms = np.bincount(points[points != NO_POINT], minlength=len(on_border))
        rule = np.where(on_border, PointRule.ON_BORDER, arms.clip(1, 3) - 1)
        return cls(rule, np.zeros((len(rule), 2)))

    @property
    def on_border(self) -> Mask:
        return self.rule == PointRule.ON_BORDER.value

    @property
    def at_a_corner(self) -> Mask:
        return self.on_border & (self.tangent[:, 0] == 0) & (self.tangent[:, 1] == 0)


class Regions(NamedTuple):
    """What the table of the curves leaves open about the regions of a network."""

    border: Array | None  # (K, 2), a wall around them that runs counter-clockwise
    filling: int  # the region along the border. It counts only while no curve ends there
    pieces: Indices = np.zeros((0, 2), np.int64)  # the number and the label of those that were cut off

    def labels(self, numbers: ArrayLike) -> Indices:
        """A region's number is its label, unless it is such a piece. Their numbers ascend."""
        numbers = np.asarray(numbers)
        if not len(self.pieces):
            return numbers
        found, labels = self.pieces[self.pieces[:-1, 0].searchsorted(numbers)].T
        return np.where(numbers == found.T, labels.T, numbers)


class Meetings:
    """How the curves meet in the points. End 2k is the first of curve k, and 2k + 1 is its last."""

    def __init__(self, curves: CurveTable, points: PointTable) -> None:
        self._at_ends, self._points = curves.points, points

    @cached_property
    def arms(self) -> tuple[Indices, Indices]:
        """All ends, point after point, and where those of each point start."""
        points = self._at_ends.ravel()
        ends = np.flatnonzero(points != NO_POINT)
        counts = np.bincount(points[ends], minlength=len(self._points.rule))
        return ends[np.argsort(points[ends], kind="stable")], starts_of(counts)

    @cached_property
    def vertices(self) -> tuple[Indices, int]:
        """[end, curve], and how many they are: the points, and after them a seam for each ring."""
        is_ring, count = self._at_ends[:, 0] == NO_POINT, len(self._points.rule)
        seams = count + np.cumsum(is_ring) - 1
        return np.where(is_ring, seams, self._at_ends.T), count + int(is_ring.sum())

    def freedoms(self, fixes_ends: bool) -> Array:
        """[x, y, vertex]: the projection on the directions in which it may move.

        Lone ends are left to the conditions of the equation, unless this fixes them.
        """
        rule, tangent = self._points.rule, self._points.tangent.T
        found = np.repeat(np.eye(2)[..., None], self.vertices[1], axis=-1)
        held = np.flatnonzero((rule != PointRule.JUNCTION) & ((rule != PointRule.END) | fixes_ends))
        found[..., held] = (tangent[:, None] * tangent)[..., held]
        return found

    @cached_property
    def with_fixed_ends(self) -> Array:
        return self.freedoms(fixes_ends=True)
