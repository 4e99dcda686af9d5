"""What a run starts from: its mesh, and the values on it."""

import warnings
from dataclasses import replace
from numbers import Integral
from typing import NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError, collecting_warnings, warn
from ..forms.backend import Setting
from ..forms.snapshot import NAMES, REGION_NAMES
from ..forms.unknown import CURVE, Values, join, split
from ..geometry.carrier import Carrier
from ..geometry.crossings import find_crossing
from ..geometry.curve import apart
from ..geometry.curves import Curves
from ..geometry.mesh import Mesh
from ..geometry.polygons import Polygons
from ..geometry.remeshing import check_refinement
from ..models.model import Model, curve_equation, walls
from ..stepping.plan import Reads
from ..stepping.problem import probed
from ..stepping.schedule import Schedule
from . import advice, checks
from .collisions import facing_alike
from .given import Part
from .globals import check_freedom
from .initial import InitialData
from .junctions import settled
from .probe import together
from .refinement import blunted, fewest_nodes, for_the_fields, for_the_shape

WARNINGS = 3  # curves of a list that are warned of. More would say the same


class Start(NamedTuple):
    mesh: Mesh
    values: Values
    reads: Reads  # of the initial values


def make_setting(model: Model, mesh: Mesh, remeshes: bool = False, seed: int = 0) -> Setting:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number from 0, not {seed!r}.")
    motion = curve_equation(model)
    given = model.parameters.items()
    return Setting(
        parameters={name: each.named(name) if callable(each) else np.float64(each) for name, each in given},
        names=NAMES + REGION_NAMES if mesh.regions else NAMES,
        slides=bool(motion and motion.slides),
        remeshes=remeshes,
        carriers=motion.carriers if motion else (),
        seed=seed,
    )


def make_start(model: Model, parts: list[Part], setting: Setting, schedule: Schedule, smooth: bool) -> Start:
    """Remeshing adds nodes on the given polygons, or else on the `smooth` curves through their points."""
    if all(part.curves.closed for part in parts):
        checks.check_without_ends(model)
    if schedule.remesh and schedule.tolerance:
        check_refinement(sum(fewest_nodes(part.curves.mesh, schedule.tolerance) for part in parts))
    starts, notes, nodes = [], dict[str, str](), 0
    for part in progress.counted(parts, "setting up"):
        with warnings.catch_warnings(action="ignore"), collecting_warnings() as found:
            try:
                starts.append(_start_of(model, part, setting, schedule, smooth))
            except InputError as error:
                raise InputError(f"{part.title}{error}") from error
        nodes += starts[-1].mesh.nodes
        check_refinement(nodes)
        if len(set(notes.values())) < WARNINGS:
            notes |= {message: part.title for message in found if message not in notes}
    for message, title in notes.items():
        warn(title + message)
    reads = together(each.reads for each in starts)
    if len(parts) > 1 and (reads.gap or reads.names & {"total()", "curve_count"}):
        raise InputError("An initial value knows only its own curve: not gap, total or curve_count.")

    unknowns, motion = [*starts[0].values], curve_equation(model)
    carriers = [Carrier(each.mesh, join(unknowns, each.values)[None]) for each in starts]
    if motion and motion.collisions == "reconnect":
        carriers = facing_alike(carriers)
    whole = Carrier.stacked(carriers)
    whole = whole.tied(list(range(2, whole.z.shape[1])))  # fields are continuous
    is_simple = whole.mesh.is_ring.copy()
    if find_crossing(whole.polygons):
        for k, curve in apart(whole.polygons):
            is_simple[k] &= not find_crossing(curve)
    mesh = whole.polygons.as_initial().with_columns(simple=is_simple)
    return Start(mesh, split(unknowns, whole.z[0]), reads)


def _start_of(model: Model, part: Part, setting: Setting, schedule: Schedule, smooth: bool) -> Start:
    for _, curve in apart(part.curves):
        checks.check_ends(model, curve)
        check_freedom(model, curve, schedule)
    data = InitialData(model, _on_its_walls(model, part.curves), part.initial, setting, part.number)
    curves: Polygons = data.given
    tolerance = schedule.tolerance if schedule.remesh else None
    if tolerance:
        data.noisy, along = for_the_shape(data, tolerance, smooth)
        curves = data.noisy
    if changed := settled(data, curves, schedule.remesh):
        data = replace(data, given=changed)
        curves, along = changed, changed.on
    if tolerance:
        curves = for_the_fields(data, curves, along, tolerance)
    values: Values = data.values(curves)
    if tolerance and CURVE in model.unknowns:
        curves, values = blunted(curves, values, tolerance)

    mesh = curves.by_length() if tolerance else curves.mesh
    start = probed(mesh, values, setting, schedule)
    checks.check_balance(model, start)
    advice.warn_of_resampling(part.mass_changes, data.columns_read)
    advice.warn_of_the_start(model, curves, schedule, start)
    return Start(mesh, values, data.reads)


def _on_its_walls(model: Model, curves: Curves) -> Curves:
    if not walls(model) or curves.closed:
        return curves
    points = curves.points.copy()
    for end, wall in walls(model).items():
        nodes = curves.mesh.end_nodes[int(end == "last"), ~curves.mesh.is_ring]
        x, y = points[nodes].T
        points[nodes] = np.array(wall.nearest(x, y, model.parameters)).T
    return Curves(curves.mesh, points, curves.columns)
