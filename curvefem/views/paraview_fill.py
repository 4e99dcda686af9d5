"""The filter with which view.py fills curves and regions. It runs in ParaView, which has NumPy and VTK."""

import csv
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from .families import families

Patch = tuple[np.ndarray, dict[str, float]]  # corners as x + iy, and cell data


def nearest(line: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distance of each point from a line, and its place there, counted in edges."""
    edges = np.diff(line)
    shares = ((points[:, None] - line[:-1]) / edges).real.clip(0, 1)
    distances = np.abs(line[:-1] + shares * edges - points[:, None])
    edge = distances.argmin(axis=1)
    return distances.min(axis=1), edge + shares[np.arange(len(points)), edge]


def signed_area(ring: np.ndarray) -> float:
    rays = ring - ring[0]
    return float(np.vdot(rays[:-1], rays[1:]).imag / 2)


def read_families(folder: Path) -> dict[int, int]:
    with (folder / "curves.csv").open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file)
        start = next(rows)
        first = [start, *takewhile(lambda row: row["time"] == start["time"], rows)]
    with (folder / "events.csv").open(encoding="utf-8", newline="") as file:
        ids = [
            [[*map(int, (row[end] or "").split())] for end in ("before", "after")]
            for row in csv.DictReader(file)
        ]
    table = np.array([[float(row[name]) for name in ("centroid_x", "centroid_y", "length")] for row in first])
    numbers = [int(row["curve"]) for row in first]
    return families(numbers, table[:, :2], table[:, 2].tolist(), [(before, after) for before, after in ids])


def curve_patches(
    curves: list[np.ndarray], data: Mapping[str, np.ndarray], walls: list[np.ndarray], kin: Mapping[int, int]
) -> Iterator[Patch]:
    """Closed curves, and drops on a straight wall. A hole has no family."""
    for k, curve in enumerate(curves):
        chord, is_closed = np.linspace(curve[0], curve[-1], 3), curve[0] == curve[-1]
        if is_closed or any(
            nearest(wall, chord)[0].max() < 1e-2 * abs(chord[2] - chord[0]) for wall in walls
        ):
            is_hole = "hole" in data and data["hole"][k]
            family = np.nan if is_hole else kin.get(data["curve"][k], 0)
            yield curve[:-1] if is_closed else curve, {"curve": data["curve"][k], "family": family}


def region_patches(
    curves: list[np.ndarray], data: Mapping[str, np.ndarray], border: np.ndarray
) -> Iterator[Patch]:
    """The rings around each region, which has the curves on its left. Its holes have no sides or area."""
    ways: dict[int, dict[complex, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    places_on: dict[int, list[complex]] = defaultdict(list)  # one on each side of a region
    surplus: dict[tuple[int, complex], int] = defaultdict(int)  # of arrivals over departures
    for curve, left, right in zip(
        curves, data["left_region"].tolist(), data["right_region"].tolist(), strict=True
    ):
        for region, way in {left: curve, right: curve[::-1]}.items():
            places_on[region].append((curve[0] + curve[1]) / 2)
            if region and left != right:
                ways[region][way[0]].append(way)
                surplus[region, way[0]] -= 1
                surplus[region, way[-1]] += 1
    # Where the curves of a region break off, it goes on along the border, up to the next such place.
    if ends := [end for end, count in surplus.items() if count > 0]:
        places = nearest(np.append(border, border[0]), np.array([point for _, point in ends]))[1]
        order = np.argsort(places)
        for k, following in zip(order, np.roll(order, -1), strict=True):
            stop = places[following] + len(border) * (following == order[0])
            corners = border[np.arange(int(places[k]) + 1, int(np.ceil(stop))) % len(border)]
            ways[ends[k][0]][ends[k][1]].append(np.concatenate([[ends[k][1]], corners, [ends[following][1]]]))
    for region, own in ways.items():
        rings = []
        for start in list(own):
            while own[start]:
                parts = [own[start].pop()]
                while parts[-1][-1] != start and own[parts[-1][-1]]:
                    parts.append(own[parts[-1][-1]].pop())
                rings.append(np.concatenate([part[:-1] for part in parts]))
        if len(border) and sum(map(signed_area, rings)) < 0:  # no curve ends on the border
            rings.append(border)
        yield from piece_patches(region, rings, np.array(places_on[region]))


def piece_patches(region: int, rings: list[np.ndarray], sides: np.ndarray) -> Iterator[Patch]:
    """Each ring that runs counter-clockwise is a piece. A hole belongs to the smallest that it lies in."""
    areas = np.array([*map(signed_area, rings)])
    outer = [k for k in np.argsort(areas).tolist() if areas[k] > 0]
    pieces, counts = np.arange(len(rings)), len(sides) * (np.arange(len(rings)) == 0)
    for k in np.flatnonzero(areas <= 0).tolist() if outer else ():
        pieces[k] = next((each for each in outer[:-1] if surrounds(rings[each], rings[k][0])), outer[-1])
    if len(outer) > 1:
        distances = [nearest(np.append(ring, ring[0]), sides)[0] for ring in rings]
        counts = np.bincount(np.argmin(distances, axis=0), minlength=len(rings))
    for k, ring in enumerate(rings):
        own, blank = pieces == k, np.nan if areas[k] < 0 else 0
        yield ring, {"region": region, "sides": counts[own].sum() + blank, "area": areas[own].sum() + blank}


def surrounds(ring: np.ndarray, point: complex) -> bool:
    return bool(abs(np.angle((np.roll(ring, -1) - point) / (ring - point)).sum()) > np.pi)


def patches(
    folder: Path, points: np.ndarray, lines: np.ndarray, on_cells: Mapping[str, np.ndarray]
) -> list[Patch]:
    """Those of a frame, in the order in which they cover each other: the largest first."""
    summary = json.loads((folder / "summary.json").read_bytes())
    firsts = np.flatnonzero(np.diff(on_cells["curve"], prepend=0))
    z = points[:, 0] + 1j * points[:, 1]
    curves = [z[np.append(own[:, 0], own[-1, 1])] for own in np.split(lines, firsts[1:])]
    data = {name: values[firsts] for name, values in on_cells.items()}
    if "left_region" in data:
        found = region_patches(curves, data, np.reshape(summary.get("border") or [], (-1, 2)) @ [1, 1j])
    else:
        walls = [np.array(wall) @ [1, 1j] for wall in summary.get("walls", [])]
        found = curve_patches(curves, data, walls, read_families(folder))
    # A hole comes before the region that fills it.
    return sorted(
        found, key=lambda each: -abs(signed_area(each[0])) * (1 + 1e-6 * np.isnan(sum(each[1].values())))
    )


def fill(folder: Path, frame: Any, output: Any) -> None:
    """Triangles below the plane of the curves, where each patch lies a little higher than the one before."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkIdList, vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray
    from vtkmodules.vtkFiltersGeneral import vtkContourTriangulator

    arrays = map(frame.GetCellData().GetArray, range(frame.GetCellData().GetNumberOfArrays()))
    lines = vtk_to_numpy(frame.GetCells().GetConnectivityArray()).reshape(-1, 2)
    on_cells = {array.GetName(): vtk_to_numpy(array) for array in arrays}
    if not (found := patches(folder, vtk_to_numpy(frame.GetPoints().GetData()), lines, on_cells)):
        return
    z, counts = np.concatenate([ring for ring, _ in found]), [len(ring) for ring, _ in found]
    depths = np.repeat(np.linspace(-0.02, -0.002, len(found)), counts) * np.abs(z - z[0]).max()
    points, triangles, totals = vtkPoints(), vtkCellArray(), [0]
    points.SetData(numpy_to_vtk(np.column_stack([z.real, z.imag, depths]), deep=True))
    for stop, count in zip(np.cumsum(counts).tolist(), counts, strict=True):
        polygon = vtkIdList()
        for node in range(stop - count, stop):
            polygon.InsertNextId(node)
        vtkContourTriangulator.TriangulatePolygon(polygon, points, triangles)
        totals.append(triangles.GetNumberOfCells())
    output.SetPoints(points)
    output.SetPolys(triangles)
    for name in found[0][1]:
        array = numpy_to_vtk(np.repeat([float(data[name]) for _, data in found], np.diff(totals)), deep=True)
        array.SetName(name)
        output.GetCellData().AddArray(array)
