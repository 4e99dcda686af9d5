"""What a run leaves behind: frames, and the series of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .geometry.curve import Array, Curve

DERIVED = ("curvature", "normal", "velocity")  # what a frame's file holds beside the fields


@dataclass(frozen=True, eq=False)
class Frame:
    """The state at one time. Fields have the shape (N,), and vectors such as the velocity (N, 2)."""

    time: float
    curve: Curve
    fields: Mapping[str, Array]
    velocity: Array

    def scalars(self) -> dict[str, Array]:
        """The fields, with a vector m as its magnitude, and its components m_x and m_y."""
        found = {}
        for name, values in self.fields.items():
            found[name] = values if values.ndim == 1 else np.hypot(*values.T)
            if values.ndim > 1:
                found |= {f"{name}_x": values[:, 0], f"{name}_y": values[:, 1]}
        return found

    def diagnostics(self) -> dict[str, float]:
        """The frame's row of diagnostics.csv, but for the step and the monitors."""
        edges = self.curve.edge_lengths
        row = {"time": self.time, "length": self.curve.length, "area": self.curve.area}
        row["edge_ratio"] = float(edges.max()) / float(edges.min()) if edges.min() else float("inf")
        for name, values in self.scalars().items():
            row[f"mass_{name}"] = self.curve.integrate(values)
            row[f"min_{name}"] = float(values.min())
            row[f"max_{name}"] = float(values.max())
        x, y = self.curve.centroid.tolist()
        return row | {"nodes": self.curve.nodes, "centroid_x": x, "centroid_y": y}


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

    def describe_uncertainty(self) -> str:
        """In one line, which is empty if there is no estimate."""
        parts = [f"{name} ± {error:.1g}" for name, error in self.uncertainty.items()]
        return f"Uncertainty: {', '.join(parts)}" if parts else ""
