"""Maps of labels in HDF5 files, such as those of DREAM.3D."""

import io
import math
from typing import Any

import numpy as np

from ...errors import InputError
from ..outline import Reading, refusing
from ..tags import required_labels
from .raster import Pixels, check_pixels, guess_axes, is_map, placed


def read_hdf5(data: bytes, reading: Reading) -> Pixels:
    try:
        import h5py
    except ImportError:
        raise InputError("HDF5 files need a further package. Install it with: pip install h5py") from None

    with refusing("HDF5 data"), h5py.File(io.BytesIO(data)) as file:
        items: dict[str, Any] = {}
        file.visititems(items.__setitem__)  # this follows no links to other files
        maps = {
            name: each for name, each in items.items() if isinstance(each, h5py.Dataset) and _is_map(each)
        }
        check_pixels(max((math.prod(each.shape) for each in maps.values()), default=0))
        chosen = maps[required_labels(maps, reading)]
        if not (grid := _grid(chosen)):
            return guess_axes(np.squeeze(chosen[()]), reading.notes)
        counts, corner, spacing = grid
        return placed(chosen[()].reshape(counts[::-1].astype(int)), corner + spacing / 2, spacing)


def _is_map(dataset: Any) -> bool:
    if dataset.is_virtual or dataset.external or not dataset.shape or dataset.dtype.kind not in "biuf":
        return False
    if grid := _grid(dataset):  # one number for each cell, unlike orientations or what each grain has
        return dataset.size == grid[0].prod() and dataset.shape[-1] in (1, grid[0][0])
    return is_map(dataset.shape)


def _grid(dataset: Any) -> list[np.ndarray]:
    """The numbers of cells, the corner and the spacing along x, y and z, if DREAM.3D has saved them.

    Version 6 has them in a group of the geometry, and DREAM3D-NX as its attributes.
    """
    geometry = dataset.parent.parent
    old, names = geometry.get("_SIMPL_GEOMETRY", {}), ("DIMENSIONS", "ORIGIN", "SPACING")
    found = [old.get(name, geometry.attrs.get(f"_{name}")) for name in names]
    if any(each is None for each in found):
        return []
    return [np.ravel(each[:3]).astype(str).astype(float) for each in found]  # 0.1 in 32 bits stays 0.1
