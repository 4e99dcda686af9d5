"""The curve of a case, from its formulas or its file."""

from collections.abc import Callable

import numpy as np

from .. import limits
from ..errors import InputError, warn
from ..geometry import remeshing
from ..geometry.curve import Curve, at_places
from ..geometry.mesh import Array, Mesh
from ..readers import pixel_size, read_curve
from ..setup.refinement import refined
from ..stepping.sizing import Sizing
from .case import Case
from .formulas import checked
from .schema import Settings

FIRST_SAMPLES = 128  # of a formula, from which remeshing refines
AREA_CHANGE = 0.01  # by resampling, that draws a warning
SMOOTHING = 0.5, 5  # pixels; beyond these, `smooth` was probably not scaled along with the curve


def check_curve_keys(settings: Settings) -> None:
    table = settings.curve
    if settings.exact is not None:
        source, unused, spacing = "[exact]", ["file", "outline", "columns", "scale", "smooth"], "parameter"
    elif table.file is not None:
        source, unused, spacing = "curve.file", ["x", "y"], "arclength"
    else:
        source, unused, spacing = "formulas", ["outline", "columns", "scale"], table.spacing or ""
    if table.spacing != spacing:
        unused.append("spacing")
    for key in unused:
        if getattr(table, key) is not None:
            raise InputError(f"curve.{key} does not go with a curve from {source}. Remove one of them.")
    if table.file is not None and table.spacing and table.nodes is None:
        warn("curve.spacing has no effect, because the file's points are kept without curve.nodes.")


def read_outline(case: Case) -> Curve | None:
    """The curve in the case's file, if it has one."""
    table = case.settings.curve
    if table.file is None:
        return None
    try:
        curve = read_curve(
            case.locate(table.file),
            outline=table.outline,
            columns=table.columns,
            closed=table.closed,
            scale=table.scale,
        )
    except InputError as error:
        raise InputError(f"curve.file: {error}") from None
    if table.smooth is None and (pixel := pixel_size(curve)):
        warn(
            "The curve follows the steps of pixels, which add up to 27% to its length and so bias every "
            f"concentration. Set curve.smooth = {2 * pixel:.3g}."
        )
    if table.scale and table.smooth and (pixel := pixel_size(curve)):
        pixels = table.smooth / pixel
        if not SMOOTHING[0] <= pixels <= SMOOTHING[1]:
            warn(
                f"curve.smooth is a length after scaling, and amounts to {pixels:.2g} pixels. "
                f"For two pixels, set it to {2 * pixel:.3g}."
            )
    return curve


def build_curve(settings: Settings, outline: Curve | None, tolerance: float | None) -> Curve:
    table = settings.curve
    curve = outline or _formula_curve(settings, tolerance)
    if table.smooth:
        curve = curve.smooth(table.smooth)
    if table.nodes is None or (outline is None and not table.smooth):
        return curve
    if table.remesh:  # every point stays, and `nodes` is the least number to start with
        curve = Curve(
            curve.points,
            p=Mesh.proportional(curve.edge_lengths, curve.closed).p,
            columns=curve.columns,
            closed=curve.closed,
        )
        longest = curve.length / table.nodes / remeshing.SLACK
        return remeshing.halved(
            lambda p: at_places(curve, p), curve, lambda each: np.full(each.nodes, longest)
        )
    resampled = curve.resample(table.nodes)
    if curve.closed and curve.orientation and abs(change := resampled.area / curve.area - 1) > AREA_CHANGE:
        warn(
            f"Resampling has changed the curve's area by {change:+.1%}. Raise curve.nodes, or set "
            "curve.remesh = true, which keeps every point of the curve."
        )
    return resampled


def _formula_curve(settings: Settings, tolerance: float | None) -> Curve:
    table = settings.curve
    needed = ("x", "y") if table.remesh else ("x", "y", "nodes")
    if missing := [f"'curve.{key}'" for key in needed if getattr(table, key) is None]:
        raise InputError(
            "The curve needs 'curve.file', or x and y with nodes or remesh = true. "
            f"Missing: {', '.join(missing)}."
        )
    nodes, position = table.nodes or FIRST_SAMPLES, _position(settings)
    if table.spacing == "arclength":
        position = _by_arc_length(position, min(max(16 * nodes, 2**14), limits.NODES), table.closed)

    def along(p: Array) -> Curve:
        return Curve(position(p), p=p, closed=table.closed)

    curve = along(Mesh.even(nodes, table.closed).p)
    gap = np.hypot(*(position(np.ones(1))[0] - curve.points[0])) if table.closed else 0.0
    if gap > 3 * curve.edge_lengths[:-1].max() or (table.remesh and gap > 1e-6 * curve.length):
        advice = (
            "The curve's formulas end elsewhere than they begin. For an open curve, set curve.closed = false."
        )
        if table.remesh:
            raise InputError(advice)
        warn(advice)
    return refined(along, curve.p, Sizing(tolerance, bends=True)) if table.remesh and tolerance else curve


def _position(settings: Settings) -> Callable[[Array], Array]:
    """From places p to points."""
    names = ["p", "theta", "t", *settings.parameters]
    formulas = {key: checked(f"curve.{key}", getattr(settings.curve, key), names) for key in "xy"}

    def position(p: Array) -> Array:
        lookup = {"p": p, "theta": 2 * np.pi * p, "t": 0.0, **settings.parameters}.__getitem__
        with np.errstate(all="ignore"):
            values = [formula(lookup) + 0 * p for formula in formulas.values()]
        for key, value in zip("xy", values, strict=True):
            valid = np.isfinite(value) | (
                (p == 1) & settings.curve.closed
            )  # a closed curve has no node there
            if not valid.all():
                raise InputError(f"curve.{key} is not finite at p = {p[np.argmin(valid)]:.6g}.")
        return np.column_stack(values)

    return position


def _by_arc_length(
    position: Callable[[Array], Array], samples: int, closed: bool
) -> Callable[[Array], Array]:
    mesh = Mesh.even(samples, closed)
    arc = np.append(0, np.cumsum(Curve(position(mesh.p), closed=closed).edge_lengths))
    return lambda shares: position(np.interp(shares * arc[-1], arc, mesh.places))
