"""The network between the numbered regions of an image."""

import numpy as np

from ... import limits
from ...errors import InputError
from ...geometry.arrays import Array, Indices
from ...geometry.network import Network
from ...geometry.networks.joining import chained, walled
from ...geometry.networks.regions import relabelled


def from_pixels(pieces: Indices, labels: Indices, border: str | Array | None, notes: list[str]) -> Network:
    """The curves run along the sides of the pixels, whose centres have whole coordinates."""
    if isinstance(border, np.ndarray):
        raise InputError('the border of a label image is "wall" or "free", and no polygon. Crop the image.')
    has_its_edge = border is None or (border == "wall" and bool(pieces.all()))
    height, width = pieces.shape
    padded = np.pad(pieces, 1, "edge" if has_its_edge else "constant")
    across = np.argwhere(padded[:-1, 1:-1] != padded[1:, 1:-1]) @ [width + 1, 1]
    down = np.argwhere(padded[1:-1, :-1] != padded[1:-1, 1:]) @ [width + 1, 1]
    if not 0 < len(across) + len(down) <= limits.NODES or len(labels) > limits.REGIONS + 1:
        raise InputError(
            f"a network needs from 2 to {limits.REGIONS:,} regions, with at most {limits.NODES:,} sides of "
            f"pixels between them. This has {len(labels) - 1:,}, with {len(across) + len(down):,}."
        )
    corners, edges = np.unique(np.append([across, across + 1], [down, down + width + 1]), return_inverse=True)
    edges = np.hstack([each.reshape(2, -1) for each in np.split(edges, [2 * len(across)])]).T
    places = np.column_stack(np.divmod(corners, width + 1)[::-1]) - 0.5
    network = chained(edges, np.arange(len(corners)), places, {})

    first, second = (network.points[network.starts[:-1] + k] @ [1, 1j] for k in (0, 1))
    beside = ((first + second)[:, None] + (second - first)[:, None] * [1j, -1j]) / 2 + (1 + 1j)
    network = network.replaced(sides=padded[beside.imag.astype(int), beside.real.astype(int)])
    if has_its_edge:
        wall = np.array([[0, 0], [width, 0], [width, height], [0, height]]) - 0.5
        network = network.replaced(border=wall, on_border=network.arms == 1, filling=pieces[0, 0])
    elif border == "wall":
        network = walled(network, 0.0)
    return Network.from_graph(relabelled(network, labels, notes))
