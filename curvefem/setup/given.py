"""What a user gives as the start, as curves on meshes. This is the one place that tells its forms apart."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import limits
from ..errors import InputError, place
from ..geometry.carrier import XY, Carrier
from ..geometry.curve import Curve, apart, end_tangents, turning_number
from ..geometry.curves import Curves
from ..geometry.network import Network
from ..geometry.networks import pieces
from ..geometry.networks.border import with_tangents
from ..models.junctions import on_a_network
from ..models.model import Model, curve_equation
from .initial import Initial

Given: TypeAlias = Curve | Sequence[Curve] | Network
PIECES = 8  # of a curve that is a single edge, if nothing else will give it nodes
_USAGE = "A run takes a Model and then a Curve, a list of them or a Network: run(Model(...), circle(), ...)."


class Part(NamedTuple):
    """Curves that get their initial values together: one of a list, or all of a network."""

    curves: Curves
    initial: Initial
    number: int = 0  # in a list, from 1. With it, each part draws random numbers of its own
    mass_changes: Mapping[str, float] = {}  # as a resampled `Curve` has them
    title: str = ""  # that its messages begin with


def model_and_parts(model: Model, given: Given, initial: Initial, remesh: bool) -> tuple[Model, list[Part]]:
    if not isinstance(model, Model):
        raise InputError(_USAGE)
    if isinstance(given, Network):
        part = _of_a_network(given, initial, remesh)
        return on_a_network(model, part.curves.mesh), [part]
    motion = curve_equation(model)
    if motion and motion.tension.number != 1:
        raise InputError("motion.tension belongs to a network, where it sets angles. Use motion.strength.")
    if isinstance(given, Curve):
        if not given.hole and (not motion or motion.collisions == "ignore"):  # then no table needs its id
            return model, [Part(signed(model, given), initial, 0, given.mass_changes)]
        given = [given]
    _check_list(given)
    pairs = enumerate(zip(given, _for_each(model, initial, given), strict=True), 1)
    return model, [Part(signed(model, c, k), own, k, c.mass_changes, f"Curve {k}: ") for k, (c, own) in pairs]


def signed(model: Model, curve: Curve, number: int = 0) -> Curves:
    """The signs are fixed at the start, so that they do not hang on an area that passes through 0."""
    orientation, side = curve.orientation or 1, -curve.orientation
    if model.normal == "left":
        side = 1
        if not curve.closed:
            orientation = -1  # as if the left side were the outside
        elif not turning_number(curve):
            orientation = 1  # a figure of eight, whose lobes have areas of both signs
    mesh = curve.mesh.with_columns(
        id=number,
        hole=curve.hole,
        orientation=orientation,
        side=side,
        origin=curve.points[0, 0],
        clamps=0.0 if curve.closed else end_tangents(curve),
    )
    return Curves(mesh, curve.points, curve.columns)


def _of_a_network(network: Network, initial: Initial, remesh: bool) -> Part:
    """Nodal arrays among the initial values become columns, which new nodes share."""
    if not len(network.closed):
        raise InputError("The network is a single region, and has no curve that could move.")
    if crossing := network.crossing():
        raise InputError(
            f"The curves of the network cross or touch near {place(crossing)}, where there is no junction."
        )
    mesh, shape = pieces.apart(network.polygons), (len(network.points),)
    arrays = {name: each for name, each in initial.items() if getattr(each, "shape", ()) == shape}
    columns = {**network.columns, **arrays}
    mesh = mesh.with_columns(origin=mesh.each(network.points[:, 0]))
    mesh = replace(mesh, mean_length=float(network.lengths.mean()))
    carrier = Carrier(mesh, np.array([[*network.points.T, *columns.values()]], dtype=float))
    edges = np.where(mesh.counts == 2, 2 if remesh else PIECES, 1).repeat(mesh.element_counts)
    carrier = carrier.on(mesh.subdivided(edges)).by_length()
    carrier = with_tangents(carrier, np.arange(len(network.on_border)))

    clamps = np.zeros((len(mesh), 2, 2))
    for k, curve in apart(carrier.polygons):
        clamps[k] = end_tangents(curve)
    carried = dict(zip(columns, carrier.z[0, 2:], strict=True))
    curves = Curves(carrier.mesh.with_columns(clamps=clamps), carrier.z[0, XY].T, carried)
    return Part(curves, {name: each for name, each in initial.items() if name not in arrays})


def _check_list(curves: Sequence[Curve]) -> None:
    if not isinstance(curves, list | tuple) or not all(isinstance(each, Curve) for each in curves):
        raise InputError(_USAGE)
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
