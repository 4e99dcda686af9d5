"""Networks from the tags of a mesh's cells."""

from pathlib import Path

import meshio
import numpy as np
import pytest

from curvefem import CurvefemWarning, InputError, read_network

pytestmark = pytest.mark.filterwarnings("error")

POINTS = np.array([[x, y, 0] for y in range(4) for x in range(4)], float)
SQUARES = np.array([[0, 1, 5, 4]]) + np.array([[4 * y + x] for y in range(3) for x in range(3)])
TAGS = np.array([4, 4, 7, 4, 9, 7, 2, 2, 2])
AREAS = {2: 3, 4: 3, 7: 2, 9: 1}
RING = np.arange(9) != 4


def halves(squares):
    return squares[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def areas(network):
    return dict(zip(*(network.regions()[name].tolist() for name in ("region", "area")), strict=True))


@pytest.fixture
def mesh(tmp_path):
    def mesh(cells, tags, name="a.vtu", points=POINTS):
        kind = "gmsh22" if name.endswith(".msh") else None
        meshio.write(tmp_path / name, meshio.Mesh(points, cells, cell_data=tags), file_format=kind)
        return tmp_path / name

    return mesh


def test_triangles_and_quadrilaterals_together(mesh):
    cells = [("quad", SQUARES[:4]), ("triangle", halves(SQUARES[4:]))]
    tags = {"grain": [TAGS[:4], TAGS[4:].repeat(2)], "stress": [np.ones(4) / 3, np.arange(10) / 3]}
    network = read_network(mesh(cells, tags), border="wall", scale=[2, 1])
    assert areas(network) == {label: 2 * area for label, area in AREAS.items()}
    assert network.regions()["wall_length"].sum() == 18


def test_cells_that_share_no_nodes(mesh):
    corners = POINTS[SQUARES.ravel()] + np.random.default_rng(0).normal(size=(36, 3)) * [1e-8, 1e-8, 0]
    network = read_network(mesh([("quad", np.arange(36).reshape(9, 4))], {"id": [TAGS]}, points=corners))
    assert (areas(network), len(network.closed)) == (pytest.approx(AREAS), 9)


def test_a_large_cell_beside_small_ones(mesh):
    cells = np.vstack([[0, 2, 10, 8], SQUARES[[2, 5, 6, 7, 8]]])
    assert areas(read_network(mesh([("quad", cells)], {"grain": [[1, 1, 1, 2, 2, 3]]}))) == {1: 6, 2: 2, 3: 1}


def test_labels_picks_the_tag(mesh):
    phases = 1 + (TAGS == 2)
    path = mesh([("quad", SQUARES)], {"gmsh:physical": [phases], "gmsh:geometrical": [TAGS]}, "a.msh")
    with pytest.warns(CurvefemWarning, match=r"gmsh:geometrical.* 4 surfaces"):
        assert areas(read_network(path)) == {1: 6, 2: 3}
    assert areas(read_network(path, labels="gmsh:geometrical")) == AREAS
    with pytest.raises(InputError, match="'a' or 'b'"):
        read_network(mesh([("quad", SQUARES)], {"a": [phases], "b": [TAGS]}))


def test_the_label_0_is_a_region_and_a_negative_one_is_not(mesh):
    path = mesh([("quad", SQUARES)], {"grain": [TAGS - 4]})
    with pytest.warns(CurvefemWarning, match=r"negative label or none \(3\)|1 more than in the file"):
        assert areas(read_network(path)) == {1: 3, 4: 2, 6: 1}


def test_cells_in_two_groups(mesh):
    path = mesh([("quad", np.vstack([SQUARES, SQUARES]))], {"grain": [np.append(TAGS, [99] * 9)]})
    with pytest.raises(InputError, match="different labels overlap"):
        read_network(path)


def test_tags_that_only_vtk_reads(save):
    points = " ".join(map(str, POINTS.ravel()))
    cells = " ".join(map(str, np.insert(SQUARES, 0, 4, axis=1).ravel()))
    text = (
        f"# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 16 double\n{points}\nPOLYGONS 9 45\n"
        f"{cells}\nCELL_DATA 9\nSCALARS grain int\nLOOKUP_TABLE default\n{' '.join(map(str, TAGS))}\n"
    )
    assert areas(read_network(save("a.vtk", text))) == AREAS


def test_the_element_sets_of_abaqus(save):
    lines = ["*Node", *(f"{k},{x},{y},0" for k, (x, y, _) in enumerate(POINTS, 1)), "*Element, type=CPS4"]
    lines += [",".join(map(str, [k, *cell + 1])) for k, cell in enumerate(SQUARES, 1)]
    for name, is_in in {**{f"face{tag}": tag == TAGS for tag in AREAS}, "part1": TAGS > 0}.items():
        lines += [f"*Elset, elset={name}", ",".join(map(str, 1 + np.flatnonzero(is_in)))]
    assert areas(read_network(save("a.inp", "\n".join(lines)))) == AREAS


@pytest.mark.parametrize(("factors", "cause"), [([1, 0, 0], "no area|no line"), (np.nan, "not finite")])
def test_cells_without_a_shape(mesh, factors, cause):
    with pytest.raises(InputError, match=cause):
        read_network(mesh([("quad", SQUARES)], {"grain": [TAGS]}, points=POINTS * factors))


def test_a_hole_is_outside_and_moves_only_if_that_is_asked_for(mesh, cli):
    path = mesh([("triangle", halves(SQUARES[RING]))], {"grain": [np.arange(11, 20)[RING].repeat(2)]})
    assert areas(read_network(path, border="free")) == dict.fromkeys([11, 12, 13, 14, 16, 17, 18, 19], 1)
    with pytest.warns(CurvefemWarning, match=r"no cell covers \(1.5, 1.5\)"):
        assert sum(areas(read_network(path)).values()) == 8
    with pytest.raises(InputError, match="hole cannot be a wall"):
        read_network(path, border="wall")
    Path("a.toml").write_text('curve = {file = "a.vtu", network = true}\ntime = {end = 1, step = 0.1}\n')
    assert 'border = "free"' in cli("run", "a.toml", code=2).err


def test_a_hole_among_lines_without_tags(mesh):
    lines = np.unique(np.sort(SQUARES[:, [0, 1, 1, 2, 2, 3, 3, 0]].reshape(-1, 2)), axis=0)
    network = read_network(mesh([("line", lines), ("triangle", halves(SQUARES[RING]))], {}), border="free")
    assert list(areas(network).values()) == [1] * 8
