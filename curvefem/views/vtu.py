"""VTU files that are the same in any locale."""

from collections.abc import Mapping
from html import escape
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..geometry.arrays import Array


def write_vtu(
    path: Path,
    points: Array,
    kind: str,
    cells: NDArray[np.intp],
    data: Mapping[str, np.ndarray],
    compress: bool,
    cell_data: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Points in space, cells of one of meshio's kinds, and named data on both.

    meshio writes names as they are, in the locale's encoding. XML's character references keep them ASCII.
    """
    import meshio

    named = {escape(name).encode("ascii", "xmlcharrefreplace").decode(): data[name] for name in data}
    mesh = meshio.Mesh(
        points, [(kind, cells)], named, {name: [each] for name, each in (cell_data or {}).items()}
    )
    meshio.vtu.write(path, mesh, binary=True, compression="zlib" if compress else None)
