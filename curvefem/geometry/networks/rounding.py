"""New nodes for the curves of a network, between junctions that stay where they are."""

import numpy as np

from ... import limits
from ...errors import InputError
from ..areas import chord_normals, with_areas
from ..arrays import Array, Indices, Mask, starts_of
from ..crossings import touching_edges
from ..curve import Curve, check_nodes
from ..mesh import Mesh
from ..polygons import Polygons
from ..smoothing import blurred, carried, check_length
from .border import freed
from .graph import PlaneGraph
from .joining import walled
from .regions import find_faces

_SAMPLES = 4  # on each new edge, before the blur
_LOOP = 12  # edges, at least, for a curve whose ends are nearer than half its length
_SHARES = np.array([1, 1 / 2, 1 / 4, 0])  # of the length, with which a curve tries to cross no other


def resampled(network: PlaneGraph, nodes: int) -> PlaneGraph:
    """With so many nodes on each curve, evenly spaced by arc length."""
    counts = np.full(len(network.closed), check_nodes(nodes))
    _check_count(counts.sum(), f"{nodes:,} nodes on each curve")
    found = _evenly(network.polygons, counts)
    return network.replaced(points=found.points, starts=found.mesh.starts, columns=found.columns)


def _check_count(nodes: float, cause: str) -> None:
    if nodes > limits.NODES:
        raise InputError(f"With {cause}, the network would pass the limit of {limits.NODES:,} nodes.")


def _evenly(polygons: Polygons, counts: Indices) -> Polygons:
    """With so many nodes on each curve, evenly spaced by arc length."""
    by_length = Polygons(polygons.by_length(), polygons.points, polygons.columns)
    return by_length.on(Mesh.separate(counts, polygons.mesh.is_ring))


def rounded(network: PlaneGraph, length: float) -> PlaneGraph:
    """Each curve averaged by a Gaussian of the deviation `length`, or of less where it would cross."""
    check_length(length)
    if not len(network.closed):
        return network
    if length > network.lengths.max():
        raise InputError(
            f"Smoothing over the length {length:g} would leave nothing of curves that are at most "
            f"{network.lengths.max():.6g} long. Give a shorter one, in the units of the network."
        )
    _check_count(network.lengths.sum() / length, f"curve.smooth = {length:g}")
    if _has_a_jagged_wall(network, length):
        return walled(rounded(freed(network), length), 0.0)
    faces, tries = find_faces(freed(network)), np.zeros(len(network.closed), int)
    while True:
        smoothed = _averaged(network, length * _SHARES[tries])
        is_faulty = _faulty(freed(smoothed), faces)[: len(tries)] & (_SHARES[tries] > 0)
        if not is_faulty.any():
            return smoothed.replaced(columns=_columns(network, smoothed))
        tries += is_faulty


def _has_a_jagged_wall(network: PlaneGraph, length: float) -> bool:
    """As the outline of a tissue in an image is, whose steps would trap the ends that slide along it."""
    if network.border is None or network.columns or not network.sides.all():
        return False
    steps = np.abs(np.roll(network.border, -1, axis=0) - network.border)
    return bool(not steps.all(axis=1).any() and (steps.max(axis=1) <= length).sum() > 4)


def _averaged(network: PlaneGraph, lengths: Array) -> PlaneGraph:
    """With edges about as long as `lengths`. A curve for which that is 0 stays as it is."""
    chords = np.hypot(*np.diff(network.points[network.ends], axis=1)[:, 0].T)
    fewest = np.where(network.closed | (chords < network.lengths / 2), _LOOP, 2)
    stays = lengths == 0
    edges = np.maximum(fewest, np.round(network.lengths / np.where(stays, np.inf, lengths))).astype(np.int64)
    counts = np.where(stays, np.diff(network.starts), edges + ~network.closed)
    old, starts = network.polygons, starts_of(counts)
    sizes = np.where(stays, counts, _SAMPLES * edges + ~network.closed)
    fine = _evenly(Polygons(old.mesh, old.points), sizes)
    samples, z = fine.points @ [1, 1j], np.zeros(starts[-1], complex)
    kinds = np.where(network.closed, -sizes, sizes) * ~stays
    for kind in np.unique(kinds[~stays]).tolist():  # curves with equally many nodes are an array's columns
        block = samples[fine.mesh.starts[:-1][kinds == kind] + np.arange(abs(kind))[:, None]]
        block = blurred(block, _SAMPLES / (abs(kind) - (kind > 0)), closed=kind < 0)[::_SAMPLES]
        z[starts[:-1][kinds == kind] + np.arange(len(block))[:, None]] = block

    mesh, u = Mesh.separate(counts, network.closed), np.array([z.real, z.imag])
    shift = chord_normals(mesh, u) * np.where(mesh.spread(network.closed), 1.0, np.sin(np.pi * mesh.p))
    u = with_areas(mesh, u, old.signed_areas, shift)
    u[:, mesh.at_an_end] = old.points.T[:, old.mesh.at_an_end]
    u[:, mesh.spread(stays)] = old.points.T[:, old.mesh.spread(stays)]
    return network.replaced(points=u.T, starts=starts, columns={})


def _faulty(network: PlaneGraph, faces: Indices) -> Mask:
    """The curves that cross, or else those that have passed over others and so lie in other faces."""
    found = np.zeros(len(faces), bool)
    found[network.owners[network.edges[touching_edges(network.polygons), 0]]] = True
    if found.any():
        return found
    new = find_faces(network)
    old_ones, new_ones = np.unique(np.column_stack([faces.ravel(), new.ravel()]), axis=0).T
    return (np.bincount(old_ones)[faces] + np.bincount(new_ones)[new]).max(axis=1) > 2


def _columns(network: PlaneGraph, smoothed: PlaneGraph) -> dict[str, Array]:
    if not network.columns:
        return {}
    pairs: list[tuple[Curve, Curve]] = list(zip(as_curves(network), as_curves(smoothed), strict=True))
    counts = np.diff(smoothed.starts)
    return {
        name: np.concatenate(
            [carried(a.columns[name], a, b)[:: 1 + (n == 2)] for (a, b), n in zip(pairs, counts, strict=True)]
        )
        for name in network.columns
    }


def as_curves(network: PlaneGraph) -> list[Curve]:
    """A single edge gets a node in its middle."""

    def part(values: Array, k: int) -> Array:
        values = values[network.starts[k] : network.starts[k + 1]]
        return values if len(values) > 2 else np.linspace(values[0], values[1], 3)

    return [
        Curve(part(network.points, k), columns={n: part(v, k) for n, v in network.columns.items()}, closed=c)
        for k, c in enumerate(network.closed)
    ]
