"""VTU files that are the same in any locale."""

from collections.abc import Mapping
from html import escape
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..geometry.curve import Array


def write_vtu(
    path: Path, points: Array, kind: str, cells: NDArray[np.intp], data: Mapping[str, Array], compress: bool
) -> None:
    """Points in space, cells of one of meshio's kinds, and named point data.

    meshio writes names as they are, in the locale's encoding. XML's character references keep them ASCII.
    """
    import meshio

    named = {escape(name).encode("ascii", "xmlcharrefreplace").decode(): data[name] for name in data}
    mesh = meshio.Mesh(points, [(kind, cells)], point_data=named)
    meshio.vtu.write(path, mesh, binary=True, compression="zlib" if compress else None)
