"""Curves that meet in junctions and part the plane into regions, as in grains, foams and tissues."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .curve import Curve
from .mesh import Array

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Border = Literal["wall", "free"] | ArrayLike | None


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Network:
    """Curves joined where they share a point. The regions are the faces between them, numbered from 1.

    `border` is "wall" to make the outer boundary a wall, or a polygon around the curves that is one.

    The ends are numbered as in `junctions.ravel()`: 2k is the first end of curve k, and 2k + 1 its last.
    """

    points: Array  # (N, 2). An open curve has its own copy of its ends; a closed one repeats no node
    starts: Indices  # (C + 1,). Curve k has the nodes starts[k]:starts[k + 1]
    closed: Flags  # (C,)
    junctions: Indices  # (C, 2), at the first and the last end; −1 for a closed curve
    sides: Indices  # (C, 2), the regions to the left and to the right; 0 is the outside
    border: Array | None  # (K, 2), a wall that runs counter-clockwise and is not among the curves
    on_border: Flags  # (J,), for each junction
    columns: Mapping[str, Array]  # (N,) each
    filling: int  # the region along the border; it counts only while no curve ends there

    def __init__(self, curves: Iterable[Curve], *, border: Border = None) -> None:
        from .networks.joining import from_curves

        vars(self).update(vars(from_curves(curves, border)))

    @classmethod
    def of(
        cls,
        points: ArrayLike,
        starts: ArrayLike,
        closed: ArrayLike,
        junctions: ArrayLike,
        sides: ArrayLike,
        border: ArrayLike | None,
        on_border: ArrayLike,
        columns: Mapping[str, ArrayLike] | None = None,
        filling: int = 0,
    ) -> "Network":
        """From arrays that need no checks. They are not copied."""
        network = cls.__new__(cls)
        vars(network).update(
            points=_frozen(points, float).reshape(-1, 2),
            starts=_frozen(starts, np.int64),
            closed=_frozen(closed, bool),
            junctions=_frozen(junctions, np.int64).reshape(-1, 2),
            sides=_frozen(sides, np.int64).reshape(-1, 2),
            border=None if border is None else _frozen(border, float),
            on_border=_frozen(on_border, bool),
            columns={name: _frozen(values, float) for name, values in (columns or {}).items()},
            filling=int(filling),
        )
        return network

    @classmethod
    def tied(
        cls, points: Array, starts: Indices, closed: Flags, sides: Indices, border: Array | None
    ) -> "Network":
        """From curves whose junctions are the ends that coincide exactly."""
        import shapely

        ends = points[np.column_stack([starts[:-1], starts[1:] - 1])[~closed].ravel()]
        places, numbers = np.unique(ends @ [1, 1j], return_inverse=True)
        junctions, on_border = np.full((len(closed), 2), -1), np.zeros(len(places), bool)
        junctions[~closed] = numbers.reshape(-1, 2)
        if border is not None:
            wall, near = shapely.linearrings(border), 1e-9 * np.ptp(border, axis=0).max()
            on_border = shapely.dwithin(wall, shapely.points(places.real, places.imag), near)
        network = cls.of(points, starts, closed, junctions, sides, border, on_border)
        if border is None or on_border.any():
            return network
        regions = network.replaced(border=None).regions()  # the one along the wall is not closed without it
        return network.replaced(filling=regions["region"][regions["area"] < 0].sum())  # or else the outside

    def replaced(self, **changes: Any) -> "Network":
        """With other values for some arguments of `of`."""
        return Network.of(**{each.name: getattr(self, each.name) for each in fields(self)} | changes)

    def __repr__(self) -> str:
        regions = len(self.regions()["region"])
        return f"Network(regions={regions}, curves={len(self.closed)}, nodes={len(self.points)})"

    @cached_property
    def owners(self) -> Indices:
        """The curve of each node."""
        return np.repeat(np.arange(len(self.closed)), np.diff(self.starts))

    @cached_property
    def ends(self) -> Indices:
        """The first and the last node of each curve, in the shape (C, 2)."""
        return np.column_stack([self.starts[:-1], self.starts[1:] - 1])

    @cached_property
    def edges(self) -> Indices:
        """The two nodes of each edge, curve by curve, in the shape (E, 2)."""
        following = np.arange(1, len(self.points) + 1)
        following[self.ends[:, 1]] = np.where(self.closed, self.ends[:, 0], -1)
        first = np.flatnonzero(following >= 0)
        return np.column_stack([first, following[first]])

    @cached_property
    def edge_lengths(self) -> Array:
        return np.hypot(*(self.points[self.edges[:, 1]] - self.points[self.edges[:, 0]]).T)

    @cached_property
    def lengths(self) -> Array:
        """Of each curve."""
        return np.bincount(self.owners[self.edges[:, 0]], self.edge_lengths, len(self.closed)).astype(float)

    @cached_property
    def arms(self) -> Indices:
        """The number of ends at each junction."""
        return np.bincount(self.junctions[~self.closed].ravel(), minlength=len(self.on_border))

    @property
    def curves(self) -> list[Curve]:
        """Each as a `Curve`, for which a single edge gets a node in its middle."""

        def part(values: Array, k: int) -> Array:
            values = values[self.starts[k] : self.starts[k + 1]]
            return values if len(values) > 2 else np.linspace(values[0], values[1], 3)

        return [
            Curve(part(self.points, k), columns={n: part(v, k) for n, v in self.columns.items()}, closed=c)
            for k, c in enumerate(self.closed)
        ]

    def regions(self) -> dict[str, np.ndarray]:
        """The columns `region`, `area`, `sides`, `wall_length`, `centroid_x` and `centroid_y`, by label."""
        from .networks.regions import measure

        return measure(self)

    def outlines(self) -> dict[int, list[Array]]:
        """The rings around each region: the outer one counter-clockwise, and then its holes clockwise."""
        from .networks.regions import outlines

        return outlines(self)

    def crossing(self) -> tuple[float, float] | None:
        """A place where curves cross or touch each other, themselves or the border, but for a junction."""
        from .networks.crossings import find_crossing

        return find_crossing(self)

    def resample(self, nodes: int) -> "Network":
        """With so many nodes on each curve, evenly spaced by arc length. Columns come along."""
        from .networks.smoothing import resampled

        return resampled(self, nodes)

    def smooth(self, length: float) -> "Network":
        """With detail below this length rounded off. The junctions and the regions' areas are kept."""
        from .networks.smoothing import smooth

        return smooth(self, length)


def _frozen(values: ArrayLike, kind: type) -> np.ndarray:
    view: np.ndarray = np.asarray(values, dtype=kind).view()
    view.flags.writeable = False
    return view


def starts_of(counts: ArrayLike) -> Indices:
    """Where runs of these lengths start if they follow each other, and where the last one stops."""
    starts = np.zeros(np.size(counts) + 1, np.int64)
    starts[1:] = counts
    return starts.cumsum()


def runs(firsts: Indices, counts: Indices, steps: Indices | int = 1) -> Indices:
    """So many numbers from each of the `firsts` on, one run after the other."""
    starts = starts_of(counts)
    strides = steps.repeat(counts) if isinstance(steps, np.ndarray) else steps
    return np.repeat(firsts - starts[:-1] * steps, counts) + np.arange(starts[-1], dtype=np.int64) * strides


def directions(network: Network) -> NDArray[np.complex128]:
    """The edge that leaves each end, as x + iy."""
    ends = network.ends
    return (network.points[ends + np.array([1, -1])] - network.points[ends]).reshape(-1, 2) @ [1, 1j]


def place(point: ArrayLike) -> str:
    """A position, for a message."""
    return "({:.8g}, {:.8g})".format(*np.asarray(point))
