"""Outlines from GeoJSON and WKT: every ring of every polygon, and lines."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.arrays import Array
from ..outline import Outline, Shape

_NESTING = {"LineString": 0, "LinearRing": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_MEMBERS = {"FeatureCollection": "features", "Feature": "geometry", "GeometryCollection": "geometries"}


def read_wkt(text: str) -> Iterator[Outline]:
    """One geometry, or several that each start a line."""
    import shapely

    for part in re.split(r"(?<=\))[ \t]*+\n\s*+(?=[A-Za-z])", re.sub(r"SRID=\d++;", "", text)):
        if part.upper().count("COLLECTION") > 100:  # GEOS would overflow its stack
            raise ValueError("it has too many collections")
        yield from read_geojson(shapely.geometry.mapping(shapely.from_wkt(part)))


def read_geojson(item: Any) -> Iterator[Outline]:
    if isinstance(item, list):  # QuPath can export a bare list of features
        for member in item:
            yield from read_geojson(member)
    elif item is not None:
        kind = item.get("type") if isinstance(item, dict) else None
        if kind in _MEMBERS:
            name = _label(item)
            yield from (replace(each, name=each.name or name) for each in read_geojson(item[_MEMBERS[kind]]))
        elif kind in _NESTING:
            yield from _rings(item["coordinates"], _NESTING[kind], "Line" in kind)
        elif kind not in ("Point", "MultiPoint"):
            raise InputError(
                f"this is not GeoJSON, labelme, VIA or COCO: it has the type {str(kind)[:40]!r}. Write "
                '{"type": "Polygon", "coordinates": [[[x, y], ...]]}, or save the points as a table.'
            )


def _label(feature: dict[str, Any]) -> str:
    """Such as "label 7", if the feature has a whole number for a label or an id."""
    properties = feature.get("properties")
    known = {"id": feature.get("id"), **(properties if isinstance(properties, dict) else {})}
    return next((f"{key} {known[key]}" for key in ("label", "id") if type(known.get(key)) is int), "")


def _rings(coordinates: Any, nesting: int, is_line: bool, shape: Shape | None = None) -> Iterator[Outline]:
    if nesting:
        shape = None if is_line else Shape()
        for part in coordinates:
            yield from _rings(part, nesting - 1, is_line, shape)
    elif coordinates:
        points = positions(coordinates)
        yield Outline(points, closed=not is_line, remarks=_antimeridian(points), shape=shape)


def positions(pairs: list[Any]) -> Array:
    """The points in a JSON list of [x, y], or of [x, y, z]."""
    for pair in pairs:
        if not isinstance(pair, list | tuple) or sum(type(k) in (int, float) for k in pair[:2]) < 2:
            raise InputError(f"the position {json.dumps(pair)[:60]} is not [x, y] in numbers. Correct it.")
    return np.array([pair[:2] for pair in pairs], dtype=float).reshape(-1, 2)


def _antimeridian(points: Array) -> tuple[str, ...]:
    """A remark if the points may be degrees, and an edge goes the long way round, other than along a pole."""
    longitude, latitude = points.T
    jumps = (np.abs(np.diff(longitude)) > 180) & (np.abs(latitude[1:] + latitude[:-1]) < 180)
    if not jumps.any() or np.abs(longitude).max() > 180.001 or np.abs(latitude).max() > 90:
        return ()
    return (
        "the outline seems to jump across the antimeridian, at 180° of longitude, and that edge now runs "
        "across the whole map. Add 360 to the negative longitudes, or project the outline first.",
    )
