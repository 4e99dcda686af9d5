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


def box(left, low, right, high):
    return [(left, low), (right, low), (right, high), (left, high)]


def island(radius, x, y, nodes=128):
    return cf.Curve(np.add(cf.circle(radius, nodes).points, [x, y]))


def region_at(network, x, y):
    return next(label for label, each in polygons(network).items() if shapely.contains_xy(each, x, y))


def pushing(region):
    """A forcing with which this region grows at the speed 1."""
    return f"((abs(left_region - {region}) < 0.5) - (abs(right_region - {region}) < 0.5))"


def assert_tiles(network):
    """By Shapely: the rings of the regions are simple, overlap nowhere, and cover all within the wall."""
    shapes = []
    for rings in network.outlines().values():
        shape = shapely.Polygon()
        for ring in sorted(map(shapely.Polygon, rings), key=lambda each: -each.area):
            assert ring.is_valid
            shape = shape.union(ring) if ring.exterior.is_ccw else shape.difference(ring)
        shapes.append(shape)
    table, union = network.regions(), shapely.union_all(shapes)
    assert table["area"].min() > 0
    assert np.isclose(table["area"].sum(), union.area, rtol=1e-9)
    assert np.isclose(shapely.area(shapes).sum(), union.area, rtol=1e-9)
    assert network.border is None or np.isclose(shapely.Polygon(network.border).area, union.area, rtol=1e-9)
