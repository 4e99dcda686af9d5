"""New nodes for the curves of a network, between junctions that stay where they are."""

import numpy as np
from scipy.fft import dst, idst

from ... import limits
from ...errors import InputError
from ..curve import Curve, check_nodes
from ..local import share_for_area
from ..mesh import Array
from ..network import Flags, Indices, Network, runs, starts_of
from ..smoothing import carried, check_length
from .border import freed
from .crossings import crossing_edges
from .joining import walled
from .regions import find_faces

_SAMPLES = 4  # on each new edge, before the blur
_LOOP = 12  # edges, at least, for a curve whose ends are nearer than half its length
_SHARES = np.array([1, 1 / 2, 1 / 4, 0])  # of the length, with which a curve tries to cross no other


def resampled(network: Network, nodes: int) -> Network:
    """With so many nodes on each curve, evenly spaced by arc length."""
    counts = np.full(len(network.closed), check_nodes(nodes))
    _check_count(counts.sum(), f"{nodes:,} nodes on each curve")
    values = _along(network, np.arange(len(counts)), counts, *network.points.T, *network.columns.values())
    columns = dict(zip(network.columns, values[2:], strict=True))
    return network.replaced(points=values[:2].T, starts=starts_of(counts), columns=columns)


def _check_count(nodes: float, cause: str) -> None:
    if nodes > limits.NODES:
        raise InputError(f"With {cause}, the network would pass the limit of {limits.NODES:,} nodes.")


def _along(network: Network, curves: Indices, counts: Indices, *rows: Array) -> Array:
    """Nodal values at so many evenly spaced places on each of these curves."""
    first, second = network.edges.T
    arc, edges = np.append(0, np.cumsum(network.edge_lengths)), starts_of(np.bincount(network.owners[first]))
    start, stop = np.repeat(edges[curves], counts), np.repeat(edges[curves + 1], counts)
    shares = runs(0 * counts, counts) / np.repeat(counts - ~network.closed[curves], counts)
    targets = arc[start] * (1 - shares) + arc[stop] * shares
    edge = np.clip(np.searchsorted(arc, targets, side="right") - 1, start, stop - 1)
    share = np.where(shares == 1, 1, (targets - arc[edge]) / network.edge_lengths[edge])
    return np.array([row[first[edge]] * (1 - share) + row[second[edge]] * share for row in rows])


def smooth(network: Network, length: float) -> Network:
    """Each curve averaged by a Gaussian of the deviation `length`, or of less where it would cross."""
    check_length(length)
    if not len(network.closed):
        return network
    if length > network.lengths.max():
        raise InputError(
            f"Smoothing over the length {length:g} would leave nothing of curves that are at most "
            f"{network.lengths.max():.6g} long. Give a shorter one, in the units of the network."
        )
    _check_count(network.lengths.sum() / length, f"smoothing over the length {length:g}")
    if _has_a_jagged_wall(network, length):
        return walled(smooth(freed(network), length), 0.0)
    faces, tries = find_faces(freed(network)), np.zeros(len(network.closed), int)
    while True:
        smoothed = _blurred(network, length * _SHARES[tries])
        is_faulty = _faulty(freed(smoothed), faces)[: len(tries)] & (_SHARES[tries] > 0)
        if not is_faulty.any():
            return smoothed.replaced(columns=_columns(network, smoothed))
        tries += is_faulty


def _has_a_jagged_wall(network: Network, length: float) -> bool:
    """As the outline of a tissue in an image is, whose steps would trap the ends that slide along it."""
    if network.border is None or network.columns or not network.sides.all():
        return False
    steps = np.abs(np.roll(network.border, -1, axis=0) - network.border)
    return bool(not steps.all(axis=1).any() and (steps.max(axis=1) <= length).sum() > 4)


def _blurred(network: Network, lengths: Array) -> Network:
    """With edges about as long as `lengths`. A curve for which that is 0 stays as it is."""
    chords = np.hypot(*np.diff(network.points[network.ends], axis=1)[:, 0].T)
    fewest = np.where(network.closed | (chords < network.lengths / 2), _LOOP, 2)
    stays = lengths == 0
    edges = np.maximum(fewest, np.round(network.lengths / np.where(stays, np.inf, lengths))).astype(np.int64)
    counts = np.where(stays, np.diff(network.starts), edges + ~network.closed)
    starts, z = starts_of(counts), network.points @ [1, 1j]
    points = np.zeros(starts[-1], complex)
    points[runs(starts[:-1][stays], counts[stays])] = z[runs(network.starts[:-1][stays], counts[stays])]

    curves, heads = np.flatnonzero(~stays), z[network.starts[:-1]]
    rays = z - heads[network.owners]
    first, second = network.edges.T
    areas = np.bincount(network.owners[first], (rays[first].conj() * rays[second]).imag / 2)
    sizes = _SAMPLES * edges[curves] + ~network.closed[curves]
    (samples,), offsets = _along(network, curves, sizes, rays), starts_of(sizes)
    kinds = np.where(network.closed[curves], -sizes, sizes)
    for kind in np.unique(kinds).tolist():  # curves with equally many nodes are the columns of one array
        members = curves[kinds == kind]
        block = samples[offsets[:-1][kinds == kind] + np.arange(abs(kind))[:, None]]
        block = _with_areas(_blur(block, closed=kind < 0)[::_SAMPLES], areas[members], closed=kind < 0)
        points[starts[members] + np.arange(len(block))[:, None]] = heads[members] + block
    is_open = ~network.closed
    points[starts[:-1][is_open]], points[starts[1:][is_open] - 1] = z[network.ends[is_open].T]
    return network.replaced(points=np.column_stack([points.real, points.imag]), starts=starts, columns={})


def _blur(z: np.ndarray, closed: bool) -> np.ndarray:
    """Each column, over the length of one new edge. An open one is mirrored through its ends."""
    if closed:
        damping = np.exp(-2 * (np.pi * _SAMPLES * np.fft.fftfreq(len(z))) ** 2)
        return np.fft.ifft(np.fft.fft(z, axis=0) * damping[:, None], axis=0)
    chord = np.linspace(z[0], z[-1], len(z))
    damping = np.exp(-((np.pi * _SAMPLES * np.linspace(0, 1, len(z))[1:-1]) ** 2) / 2)
    chord[1:-1] += idst(dst((z - chord)[1:-1], 1, axis=0) * damping[:, None], 1, axis=0)
    return chord


def _with_areas(z: np.ndarray, areas: Array, closed: bool) -> np.ndarray:
    """Each column moved along its normals, until it encloses that area again with its chord."""
    shift = 1j * (np.roll(z, -1, axis=0) - np.roll(z, 1, axis=0))
    if not closed:
        shift *= np.sin(np.linspace(0, np.pi, len(z)))[:, None]

    def enclosed(x: Array, y: Array) -> Array:
        return ((x + np.roll(x, -1, axis=0)) * (np.roll(y, -1, axis=0) - y)).sum(axis=0) / 2

    with np.errstate(all="ignore"):
        share = share_for_area(
            np.array([z.real, z.imag]), np.array([shift.real, shift.imag]), areas, enclosed
        )
    return z + np.nan_to_num(share, posinf=0, neginf=0) * shift


def _faulty(network: Network, faces: Indices) -> Flags:
    """The curves that cross, or else those that have passed over others and so lie in other faces."""
    found = np.zeros(len(faces), bool)
    found[network.owners[network.edges[crossing_edges(network), 0]]] = True
    if found.any():
        return found
    new = find_faces(network)
    old_ones, new_ones = np.unique(np.column_stack([faces.ravel(), new.ravel()]), axis=0).T
    return (np.bincount(old_ones)[faces] + np.bincount(new_ones)[new]).max(axis=1) > 2


def _columns(network: Network, smoothed: Network) -> dict[str, Array]:
    if not network.columns:
        return {}
    pairs: list[tuple[Curve, Curve]] = list(zip(network.curves, smoothed.curves, strict=True))
    counts = np.diff(smoothed.starts)
    return {
        name: np.concatenate(
            [carried(a.columns[name], a, b)[:: 1 + (n == 2)] for (a, b), n in zip(pairs, counts, strict=True)]
        )
        for name in network.columns
    }
