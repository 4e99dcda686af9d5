"""Outlines from GeoJSON: every ring of every polygon, and lines."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from .outline import Outline, check_size, gather, refusing

_NESTING = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_MEMBERS = {"FeatureCollection": "features", "Feature": "geometry", "GeometryCollection": "geometries"}


def read_geojson(text: str) -> list[Outline]:
    check_size((text.count("[") + text.count("{")) // 2)
    with refusing("GeoJSON"):
        return gather(_walk(json.loads(text)))


def _walk(item: Any) -> Iterator[Outline]:
    if isinstance(item, list):  # QuPath can export a bare list of features
        for member in item:
            yield from _walk(member)
    elif item is not None:
        kind = item.get("type") if isinstance(item, dict) else None
        if kind in _MEMBERS:
            yield from _walk(item[_MEMBERS[kind]])
        elif kind in _NESTING:
            yield from _rings(item["coordinates"], _NESTING[kind], "Line" in kind)
        elif kind not in ("Point", "MultiPoint"):
            raise InputError(
                f"this is JSON but not GeoJSON: it has an entry of type {str(kind)[:40]!r}. Write "
                '{"type": "Polygon", "coordinates": [[[x, y], ...]]}, or save the points as a table.'
            )


def _rings(coordinates: Any, nesting: int, is_line: bool) -> Iterator[Outline]:
    if nesting:
        for part in coordinates:
            yield from _rings(part, nesting - 1, is_line)
    elif coordinates:
        for position in coordinates:
            if (
                type(position) is not list
                or len(position) < 2
                or not {*map(type, position[:2])} <= {int, float}
            ):
                raise InputError(
                    f"the position {json.dumps(position)[:60]} is not [x, y] in numbers. Correct it."
                )
        points = np.array([position[:2] for position in coordinates], dtype=float)
        yield Outline(points, is_open=is_line)
