"""What a result folder keeps of several curves or a network: the exact copy of its input, and frames."""

import io
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError
from ..geometry.arrays import Array, starts_of
from ..geometry.curve import Curve
from ..geometry.curves import Curves
from ..geometry.network import Network
from ..text import read_text
from .archives import unzip
from .images.npy import load_array
from .outline import Outline, named_columns, refusing

_MARK = "curvefem"  # the name of the first array, which holds the format's number
_COLUMN = "column "


def as_copy(given: list[Curve] | Network) -> tuple[bytes, bytes]:
    """The content of an .npz file, and its bare arrays, which are the same on every system."""
    if isinstance(given, Network):
        arrays = {each.name: getattr(given, each.name) for each in fields(given)}
    else:
        curves = Curves.of(given)
        arrays = {"points": curves.points, "starts": curves.mesh.starts, "columns": curves.columns}
        arrays |= {"closed": curves.mesh.is_ring, "hole": curves.mesh.curves.hole}
    arrays |= {_COLUMN + name: values for name, values in arrays.pop("columns").items()}
    kept = {name: np.array(each, order="C") for name, each in arrays.items() if each is not None}
    np.savez(content := io.BytesIO(), **{_MARK: 1}, **kept)  # type: ignore[arg-type]
    return content.getvalue(), b"".join(name.encode() + each.tobytes() for name, each in kept.items())


def is_copy(data: bytes) -> bool:
    return data.startswith(b"PK\3\4") and data.startswith(f"{_MARK}.npy".encode(), 30)


def _arrays(data: bytes) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Those of the geometry, and the columns."""
    arrays = {name.removesuffix(".npy"): load_array(each) for name, each in unzip(data, (".npy",))[1:]}
    columns = {name.removeprefix(_COLUMN): arrays.pop(name) for name in [*arrays] if _COLUMN in name}
    return arrays, named_columns(columns.items())


def copied_network(data: bytes) -> Network | None:
    """None if the copy is one of separate curves."""
    arrays, columns = _arrays(data)
    if "sides" not in arrays:
        return None
    with refusing("data of a network"):
        return Network.of(**{"border": None, **arrays}, columns=columns)  # type: ignore[arg-type]


def network_of_frame(path: Path, curves: list[Outline], wall: Array | None) -> Network:
    """Unless the wall is given, the summary of the frame's run has it."""
    with suppress(InputError, ValueError, LookupError, TypeError):
        if wall is None:
            summary = read_text(path.absolute().parent.parent / "summary.json", limits.CURVE_FILE_BYTES)
            corners = json.loads(summary)["border"]
            return _tied(curves, None if corners is None else np.array(corners))
    network = _tied(curves, wall)
    if wall is None and (network.arms == 1).any():
        raise InputError(
            "this frame may have a wall, which only the summary.json of its run holds. Read the frame in its "
            "result folder, or set `border` to the wall's corners."
        )
    return network


def _tied(curves: list[Outline], wall: Array | None) -> Network:
    points = np.vstack([each.points for each in curves])
    starts = starts_of([len(each.points) for each in curves])
    closed, sides = np.array([each.closed for each in curves]), np.array([each.sides for each in curves])
    columns = {name: np.concatenate([each.columns[name] for each in curves]) for name in curves[0].columns}
    return Network.tied(points, starts, closed, sides, wall).replaced(columns=columns)


def copied_outlines(data: bytes) -> Iterator[Outline]:
    arrays, columns = _arrays(data)
    with refusing("data of curves"):
        whole, closed = Outline(arrays["points"], columns), arrays["closed"].tolist()
        holes = arrays["hole"].tolist() if "hole" in arrays else [False] * len(closed)
        for k, (start, stop) in enumerate(pairwise(arrays["starts"])):
            part = whole.take(slice(start, stop))
            yield Outline(part.points, part.columns, closed=closed[k], hole=holes[k])
