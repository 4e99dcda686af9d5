"""Outlines from programs that track cells: QuimP and TrackMate."""

import re
from collections.abc import Iterator

import numpy as np

from ..outline import Outline, Reading, parse_xml

_QUIMP_DATA = {5: "Speed", 6: "Fluor_Ch1", 9: "Fluor_Ch2", 12: "Fluor_Ch3"}  # by their columns
_NOT_MEASURED = -2


def read_quimp(text: str) -> Iterator[Outline]:
    """Each frame has a title, the number of its nodes, and a row for each: its place, x, y and data."""
    for frame in re.split(r"(?m)^#(?=Frame\b)", text)[1:] or [f"Frame 1\n{text}"]:
        title, count, *lines = [line for line in frame.split("\n") if line.strip() and line[0] != "#"]
        if len(lines) != int(count):
            raise ValueError(f"{title} has {len(lines)} of its {count} nodes")
        table = np.loadtxt(lines, ndmin=2).T
        measured = np.isfinite(table).all(axis=1) & (table != _NOT_MEASURED).any(axis=1)
        columns = {_QUIMP_DATA[k]: table[k] for k in np.flatnonzero(measured).tolist() if k in _QUIMP_DATA}
        yield Outline(np.column_stack([table[1], table[2]]), columns, name=title.strip().lower())


def read_trackmate(text: str, reading: Reading) -> Iterator[Outline]:
    """The contours of the spots that pass TrackMate's filters. Each is stored relative to its spot."""
    spots = [spot for spot in parse_xml(text).iter("Spot") if float(spot.get("VISIBILITY", 1))]
    if bare := sum("ROI_N_POINTS" not in spot.attrib for spot in spots):
        reading.notes.append(f"leaving out spots without a contour ({bare}). Use a detector that segments.")
    for spot in (spot for spot in spots if "ROI_N_POINTS" in spot.attrib):
        offsets = np.array((spot.text or "").split(), float).reshape(int(spot.attrib["ROI_N_POINTS"]), 2)
        centre = [float(spot.attrib[f"POSITION_{axis}"]) for axis in "XY"]
        yield Outline(offsets + centre, name=f"frame {spot.get('FRAME')}, spot {spot.get('name')}")
