"""The start of a network's run."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import limits
from ..errors import InputError
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, Unknown, join, split
from ..geometry.curves import Curves
from ..geometry.network import Network, place
from ..geometry.networks.laden import XY, Laden
from ..geometry.networks.remeshing import graded, subdivided, with_areas
from ..geometry.networks.surgery import Surgery
from ..geometry.remeshing import SLACK
from ..models.junctions import tension_of, unbalanced
from ..models.model import Model, curve_equation
from ..stepping.control import field_scale
from ..stepping.schedule import Schedule
from ..stepping.several import numeric_backend
from ..stepping.sizing import Sizing, misfit
from .initial import Initial, InitialData
from .probe import together
from .start import Start, make_setting

PIECES = 8  # of a curve that is a single edge, if nothing else will give it nodes


def start_network(
    model: Model, network: Network, initial: Initial, schedule: Schedule, seed: int, smooth: bool
) -> Start:
    if not len(network.closed):
        raise InputError("The network is a single region, and has no curve that could move.")
    if crossing := network.crossing():
        raise InputError(
            f"The curves of the network cross or touch near {place(crossing)}, where there is no junction."
        )
    arrays = {
        name: each for name, each in initial.items() if getattr(each, "shape", ()) == (len(network.points),)
    }
    columns = {**network.columns, **arrays}
    others = {name: each for name, each in initial.items() if name not in arrays}
    curves, reads = Curves.of_network(network), []
    mesh = curves.mesh.with_traits(length=network.lengths.mean())
    laden = Laden(mesh, np.array([[*network.points.T, *columns.values()]], dtype=float), []).guided()
    is_single = mesh.spread(mesh.counts == 2)
    laden = subdivided(laden, np.where(is_single, 2 if schedule.remesh else PIECES, 1))
    setting = make_setting(model, Curves(laden.mesh, laden.z[0, XY])[0])
    setting = replace(setting, orientation=1, side=-1.0, is_network=True, remeshes=schedule.remesh, seed=seed)

    def begun(each: Laden) -> Snapshot:
        """The initial values on any curves that have the columns."""
        curves = Curves(each.mesh, each.z[0, XY], dict(zip(columns, each.z[0, 2:], strict=True)))
        data = InitialData(model, curves, others, setting, seed)  # type: ignore[arg-type]
        reads.append(data.reads)
        return Snapshot(numeric_backend(each.mesh, setting), data.values(curves), 0.0)  # type: ignore[arg-type]

    motion, tension = curve_equation(model), tension_of(model)
    if schedule.remesh and schedule.tolerance:
        begun(laden)  # noise would ask for ever more nodes
        sizing = Sizing(schedule.tolerance, bends=bool(motion))
        laden = _refined(laden, begun, sizing, [] if reads[0].noise else [*model.field_unknowns.values()])
    if motion:
        tensions = None if tension is None else lambda each: begun(each).evaluate(tension)
        surgery = Surgery(laden, tensions, schedule.remesh)
        surgery.release()
        if surgery.has_changed:
            laden = with_areas(surgery.result(), laden)
    if facts := unbalanced(model, start := begun(laden), laden.mesh):
        raise InputError(f"At the start, {facts}")
    values = start.values
    whole = laden.with_z(join(unknowns := [CURVE, *(each for each in values if each != CURVE)], values)[None])
    whole.tie(list(range(2, whole.z.shape[1])))  # fields are continuous
    return Start(Curves(laden.mesh, whole.z[0, XY]), split(unknowns, whole.z[0]), setting, together(reads))


def _refined(
    laden: Laden, begun: Callable[[Laden], Snapshot], sizing: Sizing, fields: list[Unknown]
) -> Laden:
    """The given polygons, with edges halved until they meet the tolerance."""
    while True:
        start = begun(laden)
        sizes = [field_scale(start, field, 0.0, sizing.tolerance) for field in fields]
        wanted = sizing.wanted_lengths(start, [*map(start.read, fields)], sizes)
        is_long = laden.mesh.counted & (misfit(start, graded(laden, wanted, float(sizing.grading))) > SLACK)
        if not is_long.any():
            return laden
        if laden.mesh.nodes + is_long.sum() > limits.NODES:
            raise InputError(f"This tolerance needs more than {limits.NODES:,} nodes. Raise time.tolerance.")
        laden = subdivided(laden, 1 + is_long)
