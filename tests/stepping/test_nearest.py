import numpy as np
import pytest
import shapely
from support.common import irregular, moved

import curvefem as cf
from curvefem.geometry.curves import Curves
from curvefem.stepping.nearest import gaps


@pytest.mark.parametrize("stride", [0.002, 0.02, 0.3])
def test_gaps_stay_exact_while_the_curves_move_past_each_other(stride):
    """Short strides use the lists of an earlier search. The circles around a dot overfill them."""
    random = np.random.default_rng(1)
    curves = [moved(irregular(k, 9 + 11 * k), *random.uniform(0, 9, 2)) for k in range(8)]
    curves = Curves.of([*curves, moved(cf.circle(3, 900), 20), moved(cf.circle(0.01, 5), 20)])
    mesh, points = curves.mesh, curves.points.copy()
    ways = stride * random.normal(size=(len(mesh), 2))[mesh.owners]
    for _ in range(110):
        points += ways
        rings = shapely.linearrings(points, indices=mesh.owners)
        some = random.choice(mesh.nodes, 60)
        distances = shapely.distance(shapely.points(points[some])[:, None], rings)
        distances[np.arange(len(some)), mesh.owners[some]] = np.inf
        assert gaps(mesh, points.T)[some] == pytest.approx(distances.min(axis=1), abs=1e-12)
