"""Junctions of four or more curves come apart before the first step, as they would in any later one."""

from dataclasses import replace

import numpy as np

from ..forms.snapshot import Snapshot
from ..geometry.arrays import Array
from ..geometry.carrier import XY, Carrier
from ..geometry.networks.pressures import with_region_areas
from ..geometry.networks.surgery import Surgery, unsettled
from ..geometry.polygons import Polygons
from ..models.junctions import tension_of
from ..models.model import curve_equation
from ..stepping.numeric import NumericBackend
from .initial import InitialData


def settled(data: InitialData, curves: Polygons, remeshes: bool) -> Polygons | None:
    """The curves with the given columns and the same areas, or None if nothing changes."""
    if not curve_equation(data.model) or not len(unsettled(curves.mesh)):
        return None
    given, tension = data.given.on(curves.mesh).columns, tension_of(data.model)
    old = Carrier(curves.mesh, np.array([[*curves.points.T, *given.values()]]))

    def with_columns(carrier: Carrier) -> Polygons:
        return Polygons(carrier.mesh, carrier.z[0, XY].T, dict(zip(given, carrier.z[0, 2:], strict=True)))

    def tensions(carrier: Carrier) -> Array:
        assert tension
        trial = with_columns(carrier)
        values = replace(data, given=trial).values(trial)
        return Snapshot(NumericBackend(trial.mesh, data.setting), values, 0.0).evaluate(tension)

    surgery = Surgery(old, [], tensions if tension else None, remeshes)
    surgery.release()
    return with_columns(with_region_areas(surgery.result(), old)) if surgery.has_changed else None
