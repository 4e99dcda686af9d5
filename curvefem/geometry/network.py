"""Curves that meet in junctions and part the plane into regions, as users give them and get them."""

from collections.abc import Iterable

import numpy as np
import shapely

from .arrays import Array, Indices, Mask
from .crossings import find_crossing
from .curve import Curve
from .networks import pieces, regions, rounding
from .networks.border import freed
from .networks.graph import PlaneGraph
from .networks.joining import Border, from_curves


class Network(PlaneGraph):
    """Curves joined where they share a point. The regions are the faces between them, numbered from 1.

    `border` is "wall" to make the outer boundary a wall, or a polygon around the curves that is one.
    """

    def __init__(self, curves: Iterable[Curve], *, border: Border = None) -> None:
        vars(self).update(vars(from_curves(curves, border)))

    @classmethod
    def from_graph(cls, graph: PlaneGraph) -> "Network":
        network = cls.__new__(cls)
        vars(network).update(vars(graph))
        return network

    @classmethod
    def tied(
        cls, points: Array, starts: Indices, closed: Mask, sides: Indices, border: Array | None
    ) -> "Network":
        """From curves whose junctions are the ends that coincide exactly."""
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
        table = regions.measure(network.replaced(border=None))  # the one along the wall is open without it
        return network.replaced(filling=table["region"][table["area"] < 0].sum())  # or else the outside

    def __repr__(self) -> str:
        count = len(self.regions()["region"])
        return f"Network(regions={count}, curves={len(self.closed)}, nodes={len(self.points)})"

    @property
    def curves(self) -> list[Curve]:
        """Each as a `Curve`, for which a single edge gets a node in its middle."""
        return rounding.as_curves(self)

    def regions(self) -> dict[str, np.ndarray]:
        """The columns `region`, `area`, `sides`, `wall_length`, `centroid_x` and `centroid_y`, by label.

        A label that a run has cut into pieces has a row for each.
        """
        numbered, labels = pieces.by_label(self.polygons)
        table = regions.measure(numbered)
        return table | {"region": labels[table["region"]]}

    def outlines(self) -> dict[int, list[Array]]:
        """The rings around each region: the outer one counter-clockwise, and then its holes clockwise."""
        return regions.outlines(self)

    def crossing(self) -> tuple[float, float] | None:
        """A place where curves cross or touch each other, themselves or the border, but for a junction."""
        return find_crossing(freed(self).polygons)

    def resample(self, nodes: int) -> "Network":
        """With so many nodes on each curve, evenly spaced by arc length. Columns come along."""
        return Network.from_graph(rounding.resampled(self, nodes))

    def smooth(self, length: float) -> "Network":
        """With detail below this length rounded off. The junctions and the regions' areas are kept."""
        return Network.from_graph(rounding.rounded(self, length))
