"""What the tests of networks build and measure."""

import numpy as np
import shapely

import curvefem as cf

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def line(start, stop, edges=4):
    return cf.Curve(np.linspace(start, stop, edges + 1), closed=False)


def arc(centre, radius, start, stop, edges=24):
    """Between two angles in degrees."""
    z = complex(*centre) + radius * np.exp(1j * np.radians(np.linspace(start, stop, edges + 1)))
    return cf.Curve(np.column_stack([z.real, z.imag]), closed=False)


def run(network, end, *fields, motion=None, frames=4, parameters=None, **options):
    """A run without a warning, with remeshing unless steps are fixed."""
    options = {"check": False, "engine": "compiled", **options} | (
        {} if "times" in options else {"frames": frames}
    )
    options = options if "step" in options else {"remesh": True, "tolerance": 1e-3, **options}
    result = cf.run(
        cf.Model(cf.motion(**motion or {}), *fields, parameters=parameters or {}), network, end=end, **options
    )
    assert result.warnings == []
    return result


def last(result):
    return result.frames[-1].geometry.network


def areas(frame):
    regions = frame.geometry.network.regions()
    return dict(zip(regions["region"].tolist(), regions["area"], strict=True))


def junctions(network):
    """The places where three curves meet."""
    places = np.zeros((len(network.arms), 2))
    places[network.junctions[~network.closed]] = network.points[network.ends[~network.closed]]
    return places[network.arms == 3]


def kinds(result):
    return [event.kind for event in result.events]


def polygons(network):
    return {label: shapely.Polygon(ring, holes) for label, (ring, *holes) in network.outlines().items()}


def assert_left_and_right(network):
    """Just beside each edge lie the regions that `sides` names."""
    first, second = (network.points[network.edges] @ [1, 1j]).T
    for side, turn in enumerate([1e-6j, -1e-6j]):
        z = (first + second) / 2 + turn * (second - first)
        found = sum(
            label * shapely.contains_xy(each, z.real, z.imag) for label, each in polygons(network).items()
        )
        assert (found == network.sides[network.owners[network.edges[:, 0]], side]).all()
