"""What a case reads for its curves, and the copy of that which a result folder keeps."""

from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .. import limits
from ..errors import InputError, warn
from ..geometry.curve import Curve
from ..geometry.network import Network
from ..geometry.networks.border import freed
from ..geometry.voronoi import voronoi
from ..readers import pixel_size, read_curve, read_curves, survey_network
from ..readers.outline import Reading
from .case import Case
from .schema import CurveTable, Settings

Given: TypeAlias = Curve | list[Curve] | Network
EACH = ("x", "y", "nodes", "closed")  # the keys that may be lists, with an entry for each curve
SMOOTHING = 0.5, 5  # pixels; beyond these, `smooth` was probably not scaled along with the curve
READING = ("columns", "scale", "page", "labels", "boundary_value")  # the keys that all readers take
_OF_FILES = ["file", "outline", "outlines", *READING]


def check_curve_keys(settings: Settings) -> None:
    table, listed = settings.curve, []
    if settings.exact is not None:
        source, spacing = "a curve from [exact]", "parameter"
        unused = [*_OF_FILES, "smooth", "network", "voronoi"]
    elif table.voronoi:
        source, unused, spacing = "curve.voronoi", [*_OF_FILES, "x", "y"], "arclength"
    elif table.network:
        source, unused, spacing = "curve.network", ["x", "y", "outline", "outlines"], "arclength"
        if table.file is None:
            raise InputError("curve.network needs curve.file. For random grains, set curve.voronoi = 200.")
    elif table.outlines is not None and table.file is not None:
        source, unused, spacing, listed = "curve.outlines", ["x", "y", "outline"], "arclength", ["nodes"]
    elif table.file is not None:
        source, unused, spacing = "a curve from curve.file", ["x", "y"], "arclength"
    else:
        source, unused, spacing = "a curve from formulas", [*_OF_FILES], table.spacing or ""
        listed = [*EACH] if isinstance(table.x, list) or isinstance(table.y, list) else []
    if table.spacing != spacing:
        unused.append("spacing")
    for key in unused:
        if getattr(table, key) != CurveTable.model_fields[key].default:
            raise InputError(f"curve.{key} does not go with {source}. Remove one of them.")
    for key in EACH:
        if isinstance(getattr(table, key), list) and key not in listed:
            raise InputError(f"curve.{key} must be one value and not a list, to go with {source}.")
    if table.border is not None and not (table.network or table.voronoi):
        raise InputError("curve.border belongs to a network. Set curve.network = true, or remove it.")
    if table.file is not None and table.spacing and table.nodes is None:
        warn("curve.spacing has no effect, because the file's points are kept without curve.nodes.")


def read_given(case: Case) -> Given | None:
    """The curves in the case's file, or its Voronoi cells. None if it has formulas."""
    table = case.settings.curve
    if table.voronoi:
        return _voronoi(table.voronoi, case.settings.seed, table.border)
    if table.file is None:
        return None
    try:
        given = read_file(case.locate(table.file), table, for_a_run=True)
    except InputError as error:
        raise InputError(f"curve.file: {error}") from None
    if isinstance(given, list) and len(given) > limits.CURVES:
        raise InputError(f"curve.outlines: a run has at most {limits.CURVES:,} curves, not {len(given):,}.")
    if (table.smooth is None or table.scale) and (pixel := pixel_size(given)):
        _advise_on_smoothing(table.smooth, pixel)
    return given


def read_file(path: Path, table: CurveTable, for_a_run: bool = False) -> Given:
    options = {key: getattr(table, key) for key in READING}
    if table.network:
        return survey_network(
            path, table.border, Reading(closed=False, network=True, for_a_run=for_a_run, **options)
        )
    if table.outlines is None:
        return read_curve(path, outline=table.outline, closed=table.closed, **options)
    return read_curves(path, table.outlines, closed=table.closed, **options)


def _voronoi(count: int, seed: int, border: object) -> Network:
    if border not in (None, "wall", "free"):
        raise InputError(f'curve.border must be "wall" or "free" for Voronoi cells, not {border!r:.60}.')
    network = voronoi(count, seed)
    return Network.from_graph(freed(network)) if border == "free" else network


def _advise_on_smoothing(smooth: float | None, pixel: float) -> None:
    if smooth is None:
        warn(
            "The curve follows the steps of pixels, which add up to 27% to its length and so bias every "
            f"concentration. Set curve.smooth = {2 * pixel:.3g}."
        )
    elif not SMOOTHING[0] <= smooth / pixel <= SMOOTHING[1]:
        warn(
            f"curve.smooth is a length after scaling, and amounts to {smooth / pixel:.2g} pixels. "
            f"For two pixels, set it to {2 * pixel:.3g}."
        )


def copy_of(given: Given) -> tuple[dict[str, Any], str | bytes, bytes]:
    """The keys of [curve] that read the copy (None drops one), its content, and what identifies that."""
    if isinstance(given, Curve):
        rows = np.column_stack([given.points, *given.columns.values()]).tolist()
        lines = [",".join(["x", "y", *given.columns]), *(",".join(map(repr, row)) for row in rows), ""]
        table = "\n".join(lines)
        # With its first point again, no closed curve looks open when it is read back.
        content = table + lines[1] + "\n" if given.closed else table
        return {"file": "curve.csv", "columns": [1, 2]}, content, table.encode()
    from ..readers.copies import as_copy

    archive, numbers = as_copy(given)
    outlines = "all" if isinstance(given, list) else None
    return {"file": "curve.npz", "outlines": outlines, "columns": None, "border": None}, archive, numbers
