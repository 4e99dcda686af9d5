"""Networks from files: label images, polygons that share edges, and lines that share ends."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from ..errors import InputError, place
from ..geometry.arrays import Array, Indices, Mask
from ..geometry.network import Network
from ..geometry.networks.border import freed
from ..geometry.networks.joining import join
from ..geometry.networks.regions import relabelled
from .copies import copied_network, is_copy, network_of_frame
from .formats import outlines_in, pixels_in, unpacked
from .holes import oriented
from .images.labels import find_regions
from .images.network import from_pixels
from .images.pages import Page, label_pages
from .meshes.cells import Cells, cells_in
from .meshes.mesh import load_mesh, mesh_formats, mesh_outlines
from .outline import CHOOSE_A_PAGE, Outline, Reading, gather, share_of_area
from .tags import COUNTED_FROM_0

_ROUNDING = 1e-5  # of the network's extent: files hold few digits
_SLIVER = 0.02  # of the size of the regions or lines around. A narrower gap was meant to be closed
_HOLE = (
    "no cell covers {}. Such a hole cannot be a wall: its rim would move by its curvature, and can eat the "
    'regions around it. Fill it with cells, or set `border = "free"` to let it and the outer boundary move.'
)


def network_in(path: Path, border: str | Array | None, reading: Reading) -> Network:
    """With a border from `checked_border`."""
    data, ending = unpacked(path)
    if pixels := pixels_in(path, data, ending, reading):
        return _checked(_from_pages(label_pages(pixels, reading), border, reading))
    if is_copy(data) and (copy := copied_network(data)):
        reading.refuse("labels", of="this file")
        return _of_a_run(_moved(copy, lambda points: points * reading.factors), border)
    if not is_copy(data) and mesh_formats(ending, data):
        reading.refuse("columns", of="a mesh")
        arrays = load_mesh(path, ending, data, reading.notes)
        cells = cells_in(arrays, reading)
        outlines = gather(mesh_outlines(arrays, reading, cells.seams() if cells and cells.labelled else None))
    else:
        cells, outlines = None, outlines_in(path, data, ending, reading)
    if outlines and outlines[0].sides:
        wall, word = (border / reading.factors, None) if isinstance(border, np.ndarray) else (None, border)
        frame = network_of_frame(path, outlines, wall)
        return _of_a_run(_moved(frame, lambda points: points * reading.factors), word)
    outlines = [each.scaled(reading.factors).cleaned() for each in outlines]
    outlines = [each for each in outlines if len(each.points) > 1]
    if not outlines:
        raise InputError("there is no line or polygon in it.")
    if cells:
        return _checked(_from_cells(outlines, cells, border, reading))
    return _checked(_from_outlines(outlines, border, reading.notes))


def _of_a_run(network: Network, border: str | Array | None) -> Network:
    if border is not None and str(border) != ("free" if network.border is None else "wall"):
        raise InputError("this network of an earlier run has its border already. Leave out `border`.")
    return network


def _moved(network: Network, move: Callable[[Array], Array]) -> Network:
    border = None if network.border is None else move(network.border)
    return network.replaced(points=move(network.points), border=border)


def _checked(network: Network) -> Network:
    if not network.sides.all(axis=1).any() and not (network.arms > 2).any():
        raise InputError(
            "this is no network: no two regions share a boundary, and no three lines share an end. For "
            'separate curves, set `outlines = "all"` in the place of `network`, or give --outlines all.'
        )
    return network


def _from_pages(pages: list[Page], border: str | Array | None, reading: Reading) -> Network:
    if len(pages) > 1:
        raise InputError(
            f"it has {len(pages)} frames, slices or channels, and such pages would lie on top of each other. "
            + CHOOSE_A_PAGE
        )
    network = from_pixels(*find_regions(pages[0], reading), border, reading.notes)
    return _moved(network, lambda points: pages[0].located(points) * reading.factors)


def _from_outlines(outlines: list[Outline], border: str | Array | None, notes: list[str]) -> Network:
    if len(outlines) == 1 and outlines[0].listed:
        raise InputError(
            "this is no network, but one list of points. Number its polygons or lines in a column titled "
            "`outline`, or put empty lines between them. A map needs x, y and a label at each pixel."
        )
    if _are_polygons(outlines):
        outlines = oriented([replace(each, closed=True) for each in outlines])
    notes += [remark for each in outlines for remark in each.remarks][:1]
    if all(each.closed and each.encloses() for each in outlines):
        return _labelled(_without_spikes(outlines, border, notes), outlines, notes)
    network = Network.from_graph(join(outlines, border, _ROUNDING))
    _check_lone_ends(network)
    return network


def _without_spikes(rings: list[Outline], border: str | Array | None, notes: list[str]) -> Network:
    network = Network.from_graph(join(rings, None, _ROUNDING))
    if (is_spike := np.equal(*network.sides.T)).any():
        where = place(network.points[network.ends[is_spike.argmax(), 1]])
        notes.append(f"leaving out spikes and slits of no width ({is_spike.sum():,}), as at {where}.")
        rings = _curves(network, ~is_spike)
    elif border is None:
        return network
    return Network.from_graph(join(rings, border, _ROUNDING))


def _curves(network: Network, are_kept: Mask) -> list[Outline]:
    whole, starts = Outline(network.points, dict(network.columns)), network.starts
    return [
        replace(whole.take(slice(starts[k], starts[k + 1])), closed=bool(network.closed[k]))
        for k in np.flatnonzero(are_kept)
    ]


def _faces(network: Network) -> np.ndarray:
    """The polygon of each region, in the order of their numbers."""
    rings = sorted(network.outlines().items())
    return np.array([shapely.Polygon(ring, holes) for _, (ring, *holes) in rings], dtype=object)


def _from_cells(lines: list[Outline], cells: Cells, border: str | Array | None, reading: Reading) -> Network:
    """The faces between the lines get the labels of the cells that cover them. The others are outside."""

    def cover(network: Network) -> tuple[Array, Indices]:
        places = shapely.get_coordinates(shapely.point_on_surface(_faces(network)))
        return places, cells.labels_at(places / reading.factors)

    if cells.labelled:
        network = Network.from_graph(join(lines, None, _ROUNDING))
        # Cells that do not share their nodes have left lines within a region.
        left, right = np.append(0, cover(network)[1])[network.sides.T]
        if (left == right).all():
            raise InputError("its cells have no area.")
        if border is not None or (left == right).any():
            network = Network.from_graph(join(_curves(network, left != right), border, _ROUNDING))
        _check_no_slit(network)
        notes = reading.notes
    else:
        network = _from_outlines(lines, border, notes := [])
    places, labels = cover(network)
    table = network.regions()
    if not cells.labelled:
        labels = table["region"] * ((labels > 0) | (table["wall_length"] > 0))
        reading.notes += notes * bool(labels.all())
    if not labels.all() and str(border) != "free":
        remark = _HOLE.format(place(places[labels.argmin()]))
        if border is not None or reading.for_a_run:
            raise InputError(remark)
        reading.notes.append(remark)
    numbered = network.replaced(
        sides=np.searchsorted(table["region"], network.sides, "right"),
        filling=np.searchsorted(table["region"], network.filling, "right"),
    )
    return Network.from_graph(relabelled(numbered, np.append(0, labels), reading.notes))


def _are_polygons(outlines: list[Outline]) -> bool:
    """A table need not close its polygons. Then they differ from lines in that they share stretches."""
    if any(each.closed is False or not each.encloses() for each in outlines):
        return False
    if all(each.closed for each in outlines):
        return True
    middles = [(each.points[1:] + each.points[:-1]) / 2 for each in outlines[:100]]
    owners = np.repeat(range(len(middles)), [*map(len, middles)])
    rings = shapely.STRtree([shapely.linearrings(each.points) for each in outlines])
    reach = _ROUNDING * np.ptp(np.vstack(middles), axis=0).max()
    middle, ring = rings.query(shapely.points(np.vstack(middles)), "dwithin", reach)
    return len(np.unique(owners[middle][owners[middle] != ring])) >= len(middles) / 2


def _labelled(network: Network, rings: list[Outline], notes: list[str]) -> Network:
    """Each region gets the label of the smallest polygon around it."""
    faces = _faces(network)
    points = shapely.point_on_surface(faces)
    order = np.lexsort(([not each.hole for each in rings], [-each.area for each in rings]))
    around, held = shapely.STRtree(points).query(
        [shapely.Polygon(rings[k].points) for k in order], "contains"
    )
    smallest = np.full(len(faces), -1)
    np.maximum.at(smallest, held, around)
    given = _labels(rings, notes)
    labels = np.append(given[order], 0)[smallest]

    areas, places = shapely.area(faces), shapely.get_coordinates(points)
    is_shared = (np.bincount(smallest + 1)[smallest + 1] > 1) & (labels > 0)
    if is_shared.any():
        where = place(places[np.where(is_shared, areas, np.inf).argmin()])
        raise InputError(f"polygons overlap near {where}. Those of a network share edges, and no area.")
    if len(lost := np.flatnonzero((given > 0) & ~np.isin(given, labels))):
        notes.append(
            f"leaving out polygons that others repeat or cover ({len(lost):,}), such as the one with the "
            f"label {given[lost[0]]} at {place(rings[lost[0]].points[0])}."
        )
    if len(gaps := np.flatnonzero(labels == 0)):
        widths = 2 * areas[gaps] / shapely.length(faces[gaps])
        if widths.min() < _SLIVER * np.sqrt(np.median([each.area for each in rings])):
            _refuse_gap(places[gaps[widths.argmin()]])
        labels[gaps] = max(labels.max(), given.max()) + 1 + np.arange(len(gaps))
        notes.append(
            f"enclosed areas that no polygon covers ({len(gaps):,}), as at {place(places[gaps[0]])}, are "
            f"regions of their own, with labels from {labels[gaps[0]]}. They are "
            f"{share_of_area(areas[gaps].sum(), areas.sum())}."
        )
    _check_no_slit(network)
    return Network.from_graph(relabelled(network, np.append(0, labels), notes))


def _labels(rings: list[Outline], notes: list[str]) -> Indices:
    """The numbers in names such as "cell 17", or else the polygons' places in the file. A hole has 0."""
    is_filled = np.array([not each.hole for each in rings])
    names = [re.fullmatch(r"(?:\D+ )?([0-9]{1,15})(?:\.0*)?", each.name) for each in rings if not each.hole]
    numbers = [int(name[1]) for name in names if name]
    labels = np.cumsum(is_filled) * is_filled
    if len(numbers) == len(names) < 2 * len(set(numbers)):
        labels[is_filled] = np.add(numbers, 0 in numbers)
        notes += [COUNTED_FROM_0] * (0 in numbers)
    return labels


def _check_no_slit(network: Network) -> None:
    """Polygons that nearly share an edge would have the outside between them, and drift apart."""
    rim = np.flatnonzero(network.sides.min(axis=1)[network.owners[network.edges[:, 0]]] == 0)
    corners, lengths = network.points[network.edges[rim]], network.edge_lengths[rim]
    middles = shapely.points(corners.mean(axis=1))
    own, other = shapely.STRtree(shapely.linestrings(corners)).query(
        middles, "dwithin", _SLIVER * lengths / 2
    )
    regions = network.sides.max(axis=1)[network.owners[network.edges[rim, 0]]]
    if len(near := own[regions[own] != regions[other]]):
        _refuse_gap(corners[near[0]].mean(axis=0))


def _refuse_gap(point: Array) -> None:
    raise InputError(
        f"there is a narrow gap between polygons at {place(point)}. Give neighbours the same points along "
        "their common edge, or read a label image of them."
    )


def _check_lone_ends(network: Network) -> None:
    """One that just misses a line, or just passes it, would stay fixed where a junction was meant."""
    whole = freed(network)
    is_lone = np.append(whole.arms == 1, False)[whole.junctions.ravel()]
    nodes = whole.ends.ravel()[is_lone]
    lines = shapely.linestrings(whole.points[whole.edges])
    reach = _SLIVER * np.median(network.lengths)
    end, edge = shapely.STRtree(lines).query(shapely.points(whole.points[nodes]), "dwithin", reach)
    others = whole.owners[whole.edges[edge, 0]] != whole.owners[nodes[end]]
    if others.any():
        raise InputError(
            f"a line ends at {place(whole.points[nodes[end[others][0]]])}, just beside another. Move that "
            "end onto the other line to make a junction."
        )
