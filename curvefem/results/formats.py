"""The formats of stored data, and how the checkpoints of earlier ones become those of the present."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.mesh import ENDS, Mesh
from ..geometry.polygons import Polygons
from ..geometry.tables import PointTable
from ..stepping.problem import Problem
from ..stepping.state import CurveMarks, Marks

FORMAT = 4
# Keys in the identity of a run.
COEFFICIENT, INITIAL_DATA, CURVES = "the coefficient ", "the initial data", "the curves"
# The marks of format 3. Format 2 had the first nine, and format 1 none.
_MARKS = (
    "too_long too_fine too_short look_time look_steps pace_time pace_length pace_step pace_warned "
    "surveyed stride stays_fine clear_way room restart"
)

Arrays = Mapping[str, np.ndarray]


def check_format(found: int, path: Path) -> None:
    if found not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has the format {found}, and this curvefem reads 1 to {FORMAT}. Upgrade curvefem."
        )


def comparable(identity: Mapping[str, Any], stored: Mapping[str, Any], format: int) -> Mapping[str, Any]:
    """A run's identity, as far as a checkpoint of this format can confirm it."""
    if format == 1:  # it did not record the coefficients
        return {key: value for key, value in identity.items() if not key.startswith(COEFFICIENT)}
    if format < 4 and (stored.get("remesh") or stored.get(CURVES)):
        # Their starts were rounded otherwise, and a network's motion recorded that its ends had no rule.
        unknown = [INITIAL_DATA, CURVES, *(key for key, value in stored.items() if value == "natural")]
        return {**identity, **{key: stored.get(key) for key in unknown}}
    return identity


def upgraded(arrays: Arrays, format: int, step: int, problem: Problem) -> Arrays:
    """The arrays of a checkpoint after so many steps, as the present format has them."""
    if format == FORMAT:
        return arrays
    start, found = problem.start, dict(arrays)
    if format == 1:  # it knew neither chosen steps nor remeshing
        time, measures = step * problem.schedule.step, tuple(arrays["measures"])
        clock = start.clock._replace(time=time, steps=step, measures=measures)
        found |= {"p": start.mesh.p, "clock": np.array(clock.numbers())}
    if format == 2:  # it knew no events
        found["clock"] = np.append(arrays["clock"], [0.0, 0.0])
    found["clock"] = np.append(found["clock"][:-1], 0.0)  # the events that are due had other numbers

    old = dict(zip(_MARKS.split(), arrays.get("marks", ()), strict=False))
    marks = Marks(**{name: old[name] for name in Marks._fields if name in old})
    found["marks"] = np.array(marks._replace(next_change=marks.clear_way))  # which were one number
    if "traits" in arrays:
        mesh = _mesh_of_format_3(arrays, start.mesh)
        old = {name: arrays["traits"][name] for name in CurveMarks._fields if name != "calm_from"}
        old["stride"] = np.where(old["stride"] > 0, old["stride"], np.inf)
    else:
        mesh = start.mesh.with_nodes(found["p"], np.array([len(found["p"])]))
    curve_marks = np.array(CurveMarks.fresh(len(mesh)))
    for row, name in zip(curve_marks, CurveMarks._fields, strict=True):
        row[:] = old.get(name, row)
    return found | mesh.as_arrays() | {"curve_marks": curve_marks}


def _mesh_of_format_3(arrays: Arrays, start: Mesh) -> Mesh:
    """It had one record for each curve, with the directions of its clamps or else of the border."""
    traits, counts = arrays["traits"], np.diff(arrays["starts"])
    directions = np.transpose([[traits[f"{end}_{axis}"] for axis in "xy"] for end in ENDS], (2, 0, 1))
    columns = {name: traits[name] for name in ("id", "hole", "simple", "orientation", "side", "origin")}
    columns |= {"initial_length": traits["length"], "initial_area": traits["area"], "clamps": directions}
    mesh = Mesh.separate(counts, traits["closed"]).with_columns(**columns)
    if start.regions:
        points, sides = arrays["junctions"], np.column_stack([traits["left_region"], traits["right_region"]])
        table = PointTable.of(points, arrays["on_border"])
        table.tangent[points[~mesh.is_ring]] = directions[~mesh.is_ring]
        mesh = Polygons(mesh, arrays["now"][:2].T).as_initial()
        mesh = mesh.with_columns(points=points, regions=sides, simple=mesh.is_ring, clamps=0.0)
        mesh = replace(mesh, points=table, regions=start.regions._replace(filling=int(arrays["filling"])))
    return replace(mesh, p=arrays["p"], next_id=int(arrays["next_id"]))
