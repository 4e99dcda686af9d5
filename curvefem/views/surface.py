"""A run as one surface in space-time."""

from pathlib import Path

import meshio
import numpy as np

from ..errors import warn
from ..frames import Series
from .sample import field_names, field_values, spread

FRAMES = 2001
NUMBERS = 20_000_000  # coordinates and point data together


def write(series: Series, path: Path, field: str) -> None:
    """Quadrilaterals between the points (x, y, t), frame after frame. `field` is the first array."""
    names = list(dict.fromkeys([field, *field_names(series)]))
    nodes, times = series.frames[0].curve.nodes, series.diagnostics["time"]
    room = NUMBERS // (3 + len(names))
    indices = spread(times, min(FRAMES, max(101, room // nodes)))
    kept = np.linspace(0, nodes, min(nodes, room // len(indices)), endpoint=False).astype(int)
    if (len(indices), len(kept)) != (len(times), nodes):
        warn(
            f"The surface keeps {len(indices):,} of {len(times):,} frames "
            f"and {len(kept):,} of {nodes:,} nodes."
        )
    points = np.empty((len(indices), len(kept), 3))
    data = {name: np.empty(points.shape[:2]) for name in names}
    for row, index in enumerate(indices):
        frame = series.frames[int(index)]
        points[row, :, :2], points[row, :, 2] = frame.curve.points[kept], frame.time
        for name, table in data.items():
            table[row] = field_values(frame, name)[kept]
    here = np.arange(len(indices) * len(kept)).reshape(len(indices), -1)
    ahead = np.roll(here, -1, axis=1)
    if len(indices) == 1:
        cells = ("line", np.column_stack([here[0], ahead[0]]))
    else:
        cells = ("quad", np.stack([here[:-1], ahead[:-1], ahead[1:], here[1:]], axis=-1).reshape(-1, 4))
    point_data = {name: table.ravel() for name, table in data.items()}
    meshio.vtu.write(path, meshio.Mesh(points.reshape(-1, 3), [cells], point_data=point_data))
