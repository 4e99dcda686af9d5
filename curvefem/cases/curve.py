"""The curves of a case, from its formulas or from what was read."""

from collections.abc import Callable, Sequence

import numpy as np

from .. import limits, progress
from ..errors import InputError, warn, warn_once
from ..geometry import remeshing
from ..geometry.arrays import Array
from ..geometry.curve import Curve
from ..geometry.mesh import Mesh
from ..geometry.network import Network
from ..geometry.polygons import Polygons
from ..geometry.smoothing import NODES_PER_LENGTH
from ..setup.refinement import refined
from ..stepping.sizing import Sizing
from .formulas import checked
from .schema import Settings
from .source import EACH, Given

FIRST_SAMPLES = 128  # of a formula, from which remeshing refines
AREA_CHANGE = 0.01  # by resampling, that draws a warning


def build_curves(settings: Settings, given: Given | None, tolerance: float | None) -> Given:
    """A list, if the case has `outlines` or lists of formulas."""
    progress.begin("making the curves")
    changes: list[float] = []
    built = _curves(settings, given, tolerance, changes)
    if abs(change := max(changes, key=abs, default=0)) > AREA_CHANGE:
        warn(
            f"Resampling has changed {'a' if len(changes) > 1 else 'the'} curve's area by {change:+.1%}. "
            "Raise curve.nodes, or set curve.remesh = true, which keeps every point of the curve."
        )
    return built


def _curves(settings: Settings, given: Given | None, tolerance: float | None, changes: list[float]) -> Given:
    table = settings.curve
    if isinstance(given, Network):
        return _network(given.smooth(table.smooth) if table.smooth else given, table.nodes)
    lists = {key: values for key, values in table if key in EACH and isinstance(values, list)}
    if not lists and not isinstance(given, list):
        return _curve(settings, given, tolerance, changes)
    counts = {f"curve.{key} has {len(values):,} entries": len(values) for key, values in lists.items()}
    if isinstance(given, list):
        holes = " and their holes" * any(each.hole for each in given)
        counts[f"the outlines{holes} are {len(given):,}"] = len(given)
    if len(set(counts.values())) > 1:
        raise InputError(f"A list needs one entry for each curve, but {', and '.join(counts)}.")
    outlines: Sequence[Curve | None] = given if isinstance(given, list) else [None] * max(counts.values())
    if table.nodes and np.sum(np.broadcast_to(table.nodes, len(outlines))) > limits.NODES:
        raise InputError(f"curve.nodes: all curves together may have at most {limits.NODES:,} nodes.")
    if table.smooth and (table.remesh or not table.nodes):  # else they are resampled one by one
        length = sum(each.length for each in outlines if each)
        _check_total(NODES_PER_LENGTH * length / table.smooth, "curve.smooth")
    is_long = any(each and each.length >= 4 * (table.smooth or 0) for each in outlines)
    curves, nodes = [], 0
    for k, outline in enumerate(progress.counted(outlines, "making the curves")):
        own = {key: values[k] for key, values in lists.items()}
        if outline and table.smooth and is_long:  # a speck among the others is rounded as far as it can be
            own["smooth"] = min(table.smooth, outline.length / 4)
        try:
            alone = settings.model_copy(update={"curve": table.model_copy(update=own)})
            curves.append(_curve(alone, outline, tolerance, changes))
        except InputError as error:
            raise InputError(f"Curve {k + 1}: {error}") from None
        nodes += curves[-1].nodes
        _check_total(nodes, "curve.smooth" if table.smooth else "time.tolerance or curve.nodes")
    return curves


def _check_total(nodes: float, key: str) -> None:
    if nodes > limits.NODES:
        raise InputError(f"With this {key}, the curves would have more than {limits.NODES:,} nodes together.")


def _network(network: Network, nodes: int | None) -> Network:
    if nodes is None:
        return network
    resampled = network.resample(nodes)
    before, after = (each.regions()["area"] for each in (network, resampled))
    if len(before) and (change := np.abs(after - before).max() / before.mean()) > AREA_CHANGE:
        warn(
            f"Resampling has changed a region's area by {change:.1%} of the mean. Raise curve.nodes, or "
            "leave it out to keep the network's points."
        )
    return resampled


def _curve(settings: Settings, outline: Curve | None, tolerance: float | None, changes: list[float]) -> Curve:
    """The share by which resampling changes the area is added to `changes`."""
    table = settings.curve
    curve = outline or _formula_curve(settings, tolerance)
    if table.smooth:
        curve = curve.smooth(table.smooth)
    if table.nodes is None or (outline is None and not table.smooth):
        return curve
    if table.remesh:  # every point stays, and `nodes` is the least number to start with
        polygon = Polygons(curve.by_length(), curve.points, curve.columns)
        longest = curve.length / table.nodes / remeshing.SLACK
        finer = remeshing.halved(polygon.on, polygon, lambda each: np.full(each.nodes, longest))
        return Curve(finer.points, p=finer.p, columns=finer.columns, closed=curve.closed, hole=curve.hole)
    resampled = curve.resample(table.nodes)
    if curve.closed and curve.orientation:
        changes.append(resampled.area / curve.area - 1)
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

    def along(mesh: Mesh) -> Curve:
        return Curve(position(mesh.p), p=mesh.p, closed=table.closed)

    curve = along(Mesh.even(nodes, table.closed))
    gap = np.hypot(*(position(np.ones(1))[0] - curve.points[0])) if table.closed else 0.0
    if gap > 3 * curve.edge_lengths[:-1].max() or (table.remesh and gap > 1e-6 * curve.length):
        advice = (
            "The curve's formulas end elsewhere than they begin. For an open curve, set curve.closed = false."
        )
        if table.remesh:
            raise InputError(advice)
        warn_once(advice)
    if table.remesh and tolerance:
        return along(refined(along, curve.mesh, Sizing(tolerance, bends=True)).mesh)
    return curve


def _position(settings: Settings) -> Callable[[Array], Array]:
    """From places p to points."""
    names = ["p", "theta", "t", *settings.parameters]
    formulas = {key: checked(f"curve.{key}", getattr(settings.curve, key), names) for key in "xy"}

    def position(p: Array) -> Array:
        lookup = {"p": p, "theta": 2 * np.pi * p, "t": 0.0, **settings.parameters}.__getitem__
        with np.errstate(all="ignore"):
            values = [formula(lookup) + 0 * p for formula in formulas.values()]
        for key, value in zip("xy", values, strict=True):
            valid = np.isfinite(value) | (p == 1) & settings.curve.closed  # which has no node there
            if not valid.all():
                raise InputError(f"curve.{key} is not finite at p = {p[np.argmin(valid)]:.6g}.")
        return np.column_stack(values)

    return position


def _by_arc_length(
    position: Callable[[Array], Array], samples: int, closed: bool
) -> Callable[[Array], Array]:
    mesh = Mesh.even(samples, closed)
    arc = np.append(0, np.cumsum(Curve(position(mesh.p), closed=closed).edge_lengths))
    return lambda shares: position(np.interp(shares * arc[-1], arc, np.union1d(mesh.p, 1.0)))
