"""What a run starts from: one curve, several, or a network, with the values on them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import InputError, collecting_warnings, warn
from ..forms.backend import Setting
from ..forms.unknown import CURVE, Values
from ..geometry.crossings import find_crossing
from ..geometry.curve import Curve, turning_number
from ..geometry.curves import Curves
from ..geometry.mesh import Mesh
from ..geometry.remeshing import end_tangents
from ..models.model import Model, curve_equation
from ..stepping.parts import joined, piece_of, traits_of
from ..stepping.plan import Reads
from ..stepping.problem import probed
from ..stepping.schedule import Schedule
from . import advice, checks
from .globals import check_freedom
from .initial import Initial, initial_values
from .probe import together

WARNINGS = 3  # about single curves. More would say the same


class Start(NamedTuple):
    curve: Any  # a Curve, or Curves
    values: Values
    setting: Setting
    reads: Reads  # of the initial values


def is_simple(curve: Curve) -> bool:
    return curve.closed and bool(curve.orientation) and not find_crossing(curve)


def start_one(
    model: Model, curve: Curve, initial: Initial, schedule: Schedule, seed: int, smooth: bool, number: int = 0
) -> Start:
    """`number` is the id of one of several curves."""
    if not (number and curve.closed):  # the conditions at the ends may be for the others
        checks.check_ends(model, curve)
    check_freedom(model, curve, schedule)
    setting = replace(make_setting(model, curve), remeshes=schedule.remesh, seed=seed, traits={"id": number})
    curve, values, reads = initial_values(model, curve, initial, setting, schedule, seed, smooth)
    return Start(curve, values, setting, reads)


def start_several(
    model: Model, curves: Sequence[Curve], initial: Initial, schedule: Schedule, seed: int, smooth: bool
) -> Start:
    _check_sizes(curves)
    if all(each.closed for each in curves):
        checks.check_ends(model, curves[0])
    starts, notes = [], dict[str, int]()
    for number, (curve, own) in enumerate(zip(curves, _for_each(model, initial, curves), strict=True), 1):
        with warnings.catch_warnings(action="ignore"), collecting_warnings() as found:
            try:
                starts.append(start := start_one(model, curve, own, schedule, seed, smooth, number))
            except InputError as error:
                raise InputError(f"Curve {number}: {error}") from error
            advice.warn_of_the_start(model, start.curve, schedule, probed(*start[:3], schedule))
        notes = dict.fromkeys(found, number) | notes
    for message, number in list(notes.items())[-WARNINGS:]:
        warn(message if message.startswith("seed") else f"Curve {number}: {message}")
    reads = together(each.reads for each in starts)
    if reads.gap or reads.names & {"total()", "curve_count"}:
        raise InputError(
            "An initial value knows only its own curve, and cannot read gap, total or curve_count."
        )
    if (motion := curve_equation(model)) and motion.collisions == "reconnect":
        starts = _facing_alike(starts)
    pieces = [
        piece_of(traits_of(curve, setting, number, is_simple(curve)), curve.p, values)
        for number, (curve, values, setting, _) in enumerate(starts, 1)
    ]
    mesh, values, _ = joined(pieces)
    has_sides = all(each.setting.side is not None for each in starts)
    directions = next((each.setting.directions for each in starts if not each.curve.closed), {})
    setting = replace(starts[0].setting, side=1.0 if has_sides else None, directions=directions, traits={})
    return Start(Curves(mesh, values[CURVE]), values, setting, reads)


def _check_sizes(curves: Sequence[Curve]) -> None:
    if not 1 <= len(curves) <= limits.CURVES:
        raise InputError(f"A run takes from 1 to {limits.CURVES:,} curves, not {len(curves):,}.")
    if (nodes := sum(each.nodes for each in curves)) > limits.NODES:
        raise InputError(f"The curves have {nodes:,} nodes together, and the limit is {limits.NODES:,}.")


def _for_each(model: Model, initial: Initial, curves: Sequence[Curve]) -> list[Initial]:
    """An initial value may be a list with one for each curve, or with one for each of all their nodes."""
    found: list[dict[str, Any]] = [dict(initial) for _ in curves]
    stops = np.cumsum([each.nodes for each in curves])
    for name, given in initial.items():
        if not isinstance(given, list | tuple | np.ndarray) or getattr(given, "ndim", 1) == 0:
            continue
        parts: Any = given
        is_vector = name in model.named and model.named[name].components > 1
        if is_vector and len(parts) == 2 and not any(np.ndim(each) for each in parts):
            continue
        if len(parts) == stops[-1]:
            parts = np.split(np.asarray(parts), stops[:-1])
        if len(parts) != len(curves):
            raise InputError(
                f"The initial value of '{name}' has {len(parts):,} entries, but there are "
                f"{len(curves):,} curves with {stops[-1]:,} nodes. Give one for each curve, or one for all."
            )
        for own, each in zip(found, parts, strict=True):
            own[name] = each
    return [*found]


def _facing_alike(starts: list[Start]) -> list[Start]:
    """Curves can only be joined if their normals point to the same side of the node order."""
    sides = [each.setting.side or -each.setting.orientation for each in starts]
    of_open = {side: k + 1 for k, side in enumerate(sides) if not starts[k].curve.closed}
    if len(of_open) > 1:
        raise InputError(
            f"The open curves {min(of_open.values())} and {max(of_open.values())} have their outward sides "
            "on different hands, so they could not be joined. Reverse the nodes of one of them."
        )
    wanted = next(iter(of_open), sides[0])
    return [each if side == wanted else _reversed(each) for each, side in zip(starts, sides, strict=True)]


def _reversed(start: Start) -> Start:
    curve, setting = start.curve, start.setting
    values = {each: found[..., -np.arange(curve.nodes)] for each, found in start.values.items()}
    curve = Curve(values[CURVE].T, p=Mesh.proportional(curve.mesh.h[::-1]).p, hole=curve.hole)
    setting = replace(setting, orientation=-setting.orientation, side=setting.side and -setting.side)
    return Start(curve, values, setting, start.reads)


def make_setting(model: Model, curve: Curve) -> Setting:
    """The signs are fixed at the start, so that they do not hang on an area that passes through 0."""
    orientation = curve.orientation or 1
    side = -float(curve.orientation) or None
    if model.normal == "left":
        side = 1.0
        if not curve.closed:
            orientation = -1  # as if the left side were the outside
        elif not turning_number(curve):
            orientation = 1  # a figure of eight, whose lobes have areas of both signs
    equation = curve_equation(model)
    return Setting(
        {
            name: value.named(name) if callable(value) else np.float64(value)
            for name, value in model.parameters.items()
        },
        orientation,
        side,
        origin=curve.points[0, 0],
        slides=bool(equation and equation.slides),
        carriers=equation.carriers if equation else (),
        directions={} if curve.closed else end_tangents(curve),
    )
