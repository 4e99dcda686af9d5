"""From loose lines or edges to a network: its junctions, its curves and its wall."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, Protocol

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ... import limits
from ...errors import InputError, choose, place
from ..arrays import Array, Indices, groups_of, runs, starts_of
from ..crossings import find_crossing
from ..curve import Curve
from ..mesh import Mesh
from .border import from_arc, to_arc
from .graph import PlaneGraph
from .regions import find_faces, find_rings

Border = Literal["wall", "free"] | ArrayLike | None
ROUNDING = 1e-10  # of the network's extent
_OF_AN_EDGE = 1e-2  # points further apart than this share of the median edge never count as one


class Line(Protocol):
    """A curve, or an outline from a file."""

    @property
    def points(self) -> Array: ...
    @property
    def columns(self) -> Mapping[str, Array]: ...
    @property
    def closed(self) -> bool | None: ...


def from_curves(curves: Iterable[Curve], border: Border) -> PlaneGraph:
    given = list(curves) if isinstance(curves, Iterable) else []
    if not given or not all(isinstance(each, Curve) for each in given):
        raise InputError(f"A network needs a list of one or more `Curve`s, not {curves!r:.60}.")
    return join(given, checked_border(border), ROUNDING)


def checked_border(border: Border | Curve) -> str | Array | None:
    """The word, or the polygon counter-clockwise and with no corner repeated."""
    if isinstance(border, str):
        choose("border", border, ["wall", "free"])
    if border is None or isinstance(border, str):
        return border
    try:
        points = (border if isinstance(border, Curve) else Curve(border)).points
        polygon = Curve(points[(points != np.roll(points, -1, axis=0)).any(axis=1)])
    except InputError as error:
        raise InputError(f'`border` must be "wall", "free" or the corners of a polygon. {error}') from None
    if crossing := find_crossing(polygon):
        raise InputError(f"The border crosses or touches itself at {place(crossing)}.")
    return polygon.points if polygon.signed_area > 0 else polygon.points[::-1]


def join(lines: Sequence[Line], border: str | Array | None, rounding: float) -> PlaneGraph:
    """The network of the lines. Points count as one if they differ by `rounding` times its extent."""
    rings = [border] if isinstance(border, np.ndarray) else []
    points = np.vstack([*(each.points for each in lines), *rings])
    if len(points) > limits.NODES:
        raise InputError(f"A network may have at most {limits.NODES:,} nodes, not {len(points):,}.")
    names = [name for name in lines[0].columns if all(name in each.columns for each in lines)]
    values = np.zeros((len(points), len(names)))
    for k, name in enumerate(names):
        column = np.concatenate([each.columns[name] for each in lines])
        values[: len(column), k] = column
    counts = [*(len(each.points) for each in lines), *map(len, rings)]
    closed = [*(bool(each.closed) for each in lines), *(True for _ in rings)]
    edges = Mesh.separate(np.array(counts), np.array(closed)).lines
    edge_lengths = np.hypot(*(points[edges[:, 1]] - points[edges[:, 0]]).T)
    reach = min(rounding * np.ptp(points, axis=0).max(), _OF_AN_EDGE * np.median(edge_lengths))
    reach += 4 * np.spacing(np.abs(points).max())

    vertices, places = _merged(points, reach)
    edges = edges[vertices[edges[:, 0]] != vertices[edges[:, 1]]]
    if not len(edges):
        raise InputError(f"The curves have no length: all their points lie at {place(points[0])}.")
    edges, vertices, values = _split(edges, vertices, values, places, reach)
    pairs = np.sort(vertices[edges], axis=1)
    edges = edges[np.sort(np.unique(pairs[:, 0] * len(places) + pairs[:, 1], return_index=True)[1])]
    network = chained(edges, vertices, places, dict(zip(names, values.T, strict=True)))
    if crossing := find_crossing(network.polygons):
        raise InputError(
            f"Curves cross {'each other or the border ' * len(rings)}at {place(crossing)}, where there is no "
            "junction. Regions must not overlap, and lines may meet only at a point that one of them lists."
        )
    network = network.replaced(sides=find_faces(network))
    if rings:
        _check_inside(network, rings[0], reach)
        return walled(network, reach, rings[0])
    return walled(network, reach) if border == "wall" else network


def _merged(points: Array, reach: float) -> tuple[Indices, Array]:
    """The vertex of each point, which it shares with those within reach, and the place of each vertex."""
    distinct, numbers = np.unique(points @ [1, 1j], return_inverse=True)
    near = KDTree(np.column_stack([distinct.real, distinct.imag])).query_pairs(reach, output_type="ndarray")
    vertices = groups_of(near, len(distinct))[numbers]
    return vertices, points[np.unique(vertices, return_index=True)[1]]


def _split(
    edges: Indices, vertices: Indices, values: Array, places: Array, reach: float
) -> tuple[Indices, Indices, Array]:
    """With a new node wherever a vertex lies inside an edge, as at a T. Nodes have a vertex and values."""
    corners = places[vertices[edges]]
    boxes = shapely.box(*(corners.min(axis=1) - reach).T, *(corners.max(axis=1) + reach).T)
    edge, vertex = shapely.STRtree(shapely.points(places)).query(boxes)
    steps = (corners[edge, 1] - corners[edge, 0]) @ [1, 1j]
    local = (places[vertex] - corners[edge, 0]) @ [1, 1j] / steps
    inside = (local.real > 0) & (local.real < 1) & (np.abs(local.imag * steps) <= reach)
    inside &= (vertices[edges[edge]] != vertex[:, None]).all(axis=1)
    edge, vertex, shares = edge[inside], vertex[inside], local.real[inside]
    first, second = values[edges[edge].T]
    order = np.lexsort((shares, edge))
    at, new = edge[order], len(vertices) + order
    return (
        np.column_stack([np.insert(edges[:, 0], at + 1, new), np.insert(edges[:, 1], at, new)]),
        np.append(vertices, vertex),
        np.vstack([values, first + shares[:, None] * (second - first)]),
    )


def chained(edges: Indices, vertices: Indices, places: Array, columns: Mapping[str, Array]) -> PlaneGraph:
    """The curves from junction to junction, each in the direction of its first edge, with no regions yet.

    `edges` are pairs of nodes. Each node has values in the columns, and lies at the place of its vertex.
    """
    tails = vertices[edges].ravel()  # step 2k goes along edge k, and step 2k + 1 goes back
    is_junction = np.bincount(tails, minlength=len(places)) != 2
    passing = np.flatnonzero(~is_junction[tails])
    twos = passing[np.argsort(tails[passing], kind="stable")].reshape(-1, 2)
    following = np.full(len(tails), -1)
    following[twos ^ 1] = twos[:, ::-1]
    steps, counts = _walks(following.tolist())

    starts = starts_of(counts)
    firsts, lasts = steps[starts[:-1]], steps[starts[1:] - 1] ^ 1
    closed = ~is_junction[tails[firsts]]
    nodes = edges.ravel()[np.insert(steps, starts[1:][~closed], lasts[~closed])]
    junctions = np.full((len(counts), 2), -1)
    used, numbers = np.unique(tails[np.column_stack([firsts, lasts])[~closed]].ravel(), return_inverse=True)
    junctions[~closed] = numbers.reshape(-1, 2)
    return PlaneGraph.of(
        places[vertices[nodes]],
        starts_of(counts + ~closed),
        closed,
        junctions,
        np.zeros_like(junctions),
        None,
        np.zeros(len(used), bool),
        {name: values[nodes] for name, values in columns.items()},
    )


def _walks(following: list[int]) -> tuple[Indices, Indices]:
    """The steps of all chains in their order, and how many each has. After a last step follows −1."""
    is_taken, steps, counts = [False] * (len(following) // 2), [], []

    def onward(step: int) -> list[int]:
        found = []
        while (step := following[step]) >= 0 and not is_taken[step // 2]:
            is_taken[step // 2] = True
            found.append(step)
        return found

    for edge in range(len(is_taken)):
        if not is_taken[edge]:
            is_taken[edge] = True
            ahead = onward(2 * edge)
            chain = [*(step ^ 1 for step in reversed(onward(2 * edge + 1))), 2 * edge, *ahead]
            steps += chain
            counts.append(len(chain))
    return np.array(steps, dtype=np.int64), np.array(counts, dtype=np.int64)


def _check_inside(network: PlaneGraph, border: Array, reach: float) -> None:
    polygon, middles = shapely.polygons(border), network.points[network.edges].mean(axis=1)
    doubtful = middles[~shapely.intersects_xy(polygon, *middles.T)]
    outside = doubtful[shapely.distance(polygon, shapely.points(doubtful)) > 2 * reach]
    if len(outside):
        raise InputError(f"A curve lies outside the border, at {place(outside[0])}.")


def walled(network: PlaneGraph, reach: float, border: Array | None = None) -> PlaneGraph:
    """With the curves that have 0 on one side as its wall. Corners lie further than `reach` off the line."""
    is_wall = (network.sides == 0).any(axis=1)
    if border is None:
        border = _outer_polygon(network, reach)
    kept, counts = np.flatnonzero(~is_wall), np.diff(network.starts)[~is_wall]
    nodes, junctions = runs(network.starts[kept], counts), network.junctions[kept]
    used = np.unique(junctions[junctions >= 0])
    on_wall = np.isin(junctions, network.junctions[is_wall & ~network.closed])
    points, ends = network.points.copy(), network.ends[kept][on_wall]
    off = ends[~shapely.intersects_xy(shapely.linearrings(border), *points[ends].T)]
    points[off] = from_arc(border, to_arc(border, points[off])[0])[0]
    return PlaneGraph.of(
        points[nodes],
        starts_of(counts),
        network.closed[kept],
        np.where(junctions < 0, -1, np.searchsorted(used, junctions)),
        network.sides[kept],
        border,
        np.isin(used, junctions[on_wall]),
        {name: values[nodes] for name, values in network.columns.items()},
        network.sides[is_wall][0].max(),
    )


def _outer_polygon(network: PlaneGraph, reach: float) -> Array:
    rings = find_rings(network)
    first, *others = np.unique(rings.of_ends[network.sides.ravel() == 0])
    corners, visits = np.unique(rings[first], axis=0, return_counts=True)
    loose = network.points[network.starts[:-1][(network.sides == 0).all(axis=1)]]
    faults = {
        "a curve has the outside on both sides": loose,
        "there is a separate part": [rings[ring][0] for ring in others],
        "it touches itself": corners[visits > 1],
    }
    for fault, points in faults.items():
        if len(points):
            raise InputError(
                f'`border = "wall"` needs one simple polygon around the network, but {fault} at '
                f'{place(points[0])}. Take `border = "free"`, or complete the outer boundary.'
            )
    ring = rings[first][::-1]
    ring = np.roll(ring, -np.lexsort(ring.T)[0], axis=0)
    return shapely.get_coordinates(shapely.simplify(shapely.linearrings(ring), reach))[:-1]
