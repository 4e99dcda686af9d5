"""What a run leaves behind: frames, the series of them, and its events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .errors import InputError
from .geometry.arrays import Array
from .geometry.curve import Curve
from .geometry.curves import Curves
from .geometry.mesh import Mesh

DERIVED = ("curvature", "normal", "velocity")  # what a frame's file holds beside the fields


class Event(NamedTuple):
    """A change of topology: "vanish", "split", "merge" or "swap"."""

    time: float
    kind: str
    x: float
    y: float
    before: tuple[int, ...]  # the ids that it ends: of curves, or in a network of the region that vanishes
    after: tuple[int, ...]  # and those that it begins
    lost: Mapping[str, float] = {}  # the mass of each field that has left the run


def as_reported(curves: Curves) -> Curve | Curves:
    """A curve without an id is reported as it was given: by itself, and in no table."""
    if curves.ids.any():
        return curves
    curve = Curve(curves.points, closed=curves.closed)
    if not curve.closed:  # its outside stays, though the area under its chord may change sign
        curve.orientation = int(curves.orientations[0])
    return curve


def table_names(mesh: Mesh) -> list[str]:
    return ["curves", "events"] * bool(mesh.curves.id.any()) + ["regions"] * bool(mesh.regions)


class Frame:
    """The state at one time. Fields have the shape (N,), and vectors such as the velocity (N, 2).

    `geometry` and `values` hold the curves and the fields of any run, curve after curve.
    """

    def __init__(
        self, time: float, curve: Curve | Curves, fields: Mapping[str, Array], velocity: Array
    ) -> None:
        self.time, self.geometry, self.values, self.velocity = time, curve, fields, velocity

    def __repr__(self) -> str:
        return f"Frame(time={self.time:.6g}, curve={self.geometry!r}, fields={list(self.values)})"

    def _refuse_several(self, instead: str) -> None:
        if isinstance(self.geometry, Curves) and len(self.geometry) > 1:
            raise InputError(f"At t = {self.time:.6g} there are {len(self.geometry):,} curves. {instead}")

    @property
    def curve(self) -> Curve:
        self._refuse_several("Use .curves, which maps the id of each to a Curve.")
        return self.geometry[0] if isinstance(self.geometry, Curves) else self.geometry

    @property
    def fields(self) -> Mapping[str, Array]:
        self._refuse_several("The fields of each are in .curves[id].columns.")
        return self.values

    @property
    def curves(self) -> dict[int, Curve]:
        """By id. The columns of each are its fields."""
        own = self.geometry if isinstance(self.geometry, Curves) else Curves.of([self.geometry])
        curves = Curves(own.mesh, own.points, self.values)
        return {number: curves[k] for k, number in enumerate(curves.ids.tolist())}

    def scalars(self) -> dict[str, Array]:
        """The fields, with a vector m as its magnitude, and its components m_x and m_y."""
        found = {}
        for name, values in self.values.items():
            found[name] = values if values.ndim == 1 else np.hypot(*values.T)
            if values.ndim > 1:
                found |= {f"{name}_x": values[:, 0], f"{name}_y": values[:, 1]}
        return found

    def labels(self) -> dict[str, np.ndarray]:
        """What its file says of each curve. `hole` is there only if one is."""
        mesh = self.geometry.mesh
        found = {"curve": mesh.curves.id} if isinstance(self.geometry, Curves) else {}
        found |= {name: mesh.column(name) for name in ("left_region", "right_region") if mesh.regions}
        return found | ({"hole": mesh.curves.hole} if mesh.curves.hole.any() else {})

    def areas_by_label(self) -> dict[int, float]:
        """Of the regions of a network, with all the pieces of each."""
        if not (isinstance(self.geometry, Curves) and (regions := self.geometry.regions)):
            return {}
        labels, rows = np.unique(regions["region"], return_inverse=True)
        return dict(zip(labels.tolist(), np.bincount(rows, regions["area"]).tolist(), strict=True))

    def diagnostics(self) -> dict[str, float]:
        """The frame's row of diagnostics.csv, but for the step and the monitors."""
        whole, edges = self.geometry, self.geometry.edge_lengths
        row = {"time": self.time, "length": whole.length, "area": whole.area}
        row["edge_ratio"] = float(edges.max()) / float(edges.min()) if edges.min() else float("inf")
        for name, values in self.scalars().items():
            row[f"mass_{name}"] = whole.integrate(values)
            row[f"min_{name}"] = float(values.min())
            row[f"max_{name}"] = float(values.max())
        x, y = whole.centroid.tolist()
        row |= {"nodes": whole.nodes, "centroid_x": x, "centroid_y": y}
        if isinstance(whole, Curves):
            row["curve_count"] = len(whole)
            row |= {"region_count": len(whole.regions["region"])} if whole.regions else {}
        return row

    @np.errstate(all="ignore")
    def tables(self) -> dict[str, dict[str, np.ndarray]]:
        """Its columns of curves.csv, but for the monitors, and of regions.csv. One curve has neither."""
        if not isinstance(curves := self.geometry, Curves):
            return {}
        mesh, edges = curves.mesh, curves.edge_lengths
        table = {"curve": curves.ids, "length": curves.lengths, "area": curves.areas}
        table["edge_ratio"] = mesh.largest(edges) / mesh.smallest(edges)
        for name, values in self.scalars().items():
            table[f"mass_{name}"] = curves.integrals(values)
            table[f"min_{name}"], table[f"max_{name}"] = mesh.smallest(values), mesh.largest(values)
        x, y = curves.centroids.T
        table |= {"nodes": mesh.counts, "centroid_x": x, "centroid_y": y}
        found = {"curves": table} | ({"regions": curves.regions} if curves.regions else {})
        return {name: {"time": np.full(len(each["area"]), self.time), **each} for name, each in found.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """The frames of a run, which may load from disk one by one, and a diagnostics value for each."""

    name: str
    status: str
    frames: Sequence[Frame]
    diagnostics: Mapping[str, Array]
    field_names: Sequence[str] = field(default=(), kw_only=True)
    monitor_names: Sequence[str] = field(default=(), kw_only=True)  # the user's own columns of diagnostics
    global_names: Sequence[str] = field(default=(), kw_only=True)  # which of those are global unknowns
    walls: Sequence[Array] = field(default=(), kw_only=True)  # each a line of points (M, 2), for drawing
    uncertainty: Mapping[str, float] = field(default_factory=dict, kw_only=True)  # of the last frame
    events: Sequence[Event] = field(default=(), kw_only=True)

    def describe_uncertainty(self) -> str:
        """In one line, which is empty if there is no estimate."""
        parts = [f"{name} ± {float(f'{error:.1g}'):g}" for name, error in self.uncertainty.items()]
        return f"Uncertainty: {', '.join(parts)}" if parts else ""
