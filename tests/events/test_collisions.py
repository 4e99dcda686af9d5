"""Boundaries of a network that run into each other, into islands and into the wall."""

import numpy as np
import pytest
import shapely
from support.networks import SQUARE, assert_tiles, box, island, kinds, last, line, pushing, region_at, run

import curvefem as cf
from curvefem.simulation.observers import FolderWriter

LITTLE = 1e-3  # strength, with which a front goes at the speed of its forcing to 1%


def disc(radius, x, y):
    return shapely.Point(x, y).buffer(radius, 256)


def areas_of(result, label):
    table = last(result).regions()
    return table["area"][table["region"] == label]


def nucleus(end, *fields, **options):
    network = cf.Network([island(0.2, 0.5, 0.5)], border=SQUARE)
    motion = {"forcing": pushing(region_at(network, 0.5, 0.5)), "strength": LITTLE} | options.pop(
        "motion", {}
    )
    return run(network, end, *fields, motion=motion, **options), network.filling


def two_nuclei(labels, **options):
    """They grow into the region 1 at the speed 1, and touch at t = 0.1."""
    network = cf.Network([island(0.2, 0.7, 0.5), island(0.2, 1.3, 0.5)], border=box(0, -1, 2, 2))
    sides = np.where(network.sides == network.filling, 1, np.array(labels)[:, None])
    motion = {"forcing": f"-{pushing(1)}", "strength": LITTLE} | options.pop("motion", {})
    return run(network.replaced(sides=sides, filling=1), 0.25, motion=motion, **options)


@pytest.mark.parametrize(
    "options", [{}, {"step": 1e-3}, pytest.param({"engine": "skfem"}, marks=pytest.mark.slow)]
)
def test_a_nucleus_that_reaches_the_wall_cuts_its_matrix_into_four_corners(options):
    result, matrix = nucleus(0.4, **options)
    corner = shapely.Polygon(SQUARE).difference(disc(0.6 - LITTLE * np.log(3), 0.5, 0.5)).area / 4
    assert areas_of(result, matrix) == pytest.approx([corner] * 4, abs=1e-3)
    assert [each[4:6] for each in result.events if each.kind == "split"] == [
        ((matrix,), (matrix, matrix))
    ] * 3
    assert result.diagnostics["region_count"][-1] == 5
    for frame in result.frames:
        assert_tiles(frame.geometry.network)


def test_a_nucleus_fills_its_wall_and_no_more():
    result = nucleus(2, frames=1)[0]
    assert (result.status, kinds(result).count("vanish")) == ("extinct", 4)
    assert result.time == pytest.approx(0.5**0.5 - 0.2, rel=0.01)
    assert result.table("regions")["area"].max() <= 1


def test_the_field_keeps_its_mass_where_the_wall_takes_its_curve():
    result = nucleus(0.4, cf.field("c"), initial={"c": "1 + x"})[0]
    assert result.diagnostics["mass_c"] == pytest.approx(result.diagnostics["mass_c"][0], rel=1e-11)


def test_nuclei_of_two_labels_get_a_boundary_halfway():
    result = two_nuclei([2, 3])
    half = disc(0.45, 0.7, 0.5).union(disc(0.45, 1.3, 0.5)).area / 2
    assert kinds(result) == ["swap"]
    assert result.events[0].time == pytest.approx(0.1, rel=0.01)
    assert [*areas_of(result, 2), *areas_of(result, 3)] == pytest.approx([half, half], rel=0.01)


def test_pieces_of_one_label_merge():
    result = two_nuclei([2, 2])
    assert [each[1:2] + each[4:6] for each in result.events] == [("merge", (2, 2), (2,))]
    assert result.diagnostics["region_count"][[0, -1]].tolist() == [3, 2]
    assert areas_of(result, 2) == pytest.approx(
        [disc(0.45, 0.7, 0.5).union(disc(0.45, 1.3, 0.5)).area], rel=0.01
    )


@pytest.mark.parametrize("options", [{}, {"step": 5e-4}])
def test_a_collision_can_stop_the_run(options):
    result = two_nuclei([2, 3], motion={"collisions": "stop"}, **options)
    assert (result.status, result.events) == ("stopped", [])
    assert result.time == pytest.approx(0.1, rel=0.01)
    assert "touches" in result.message
    assert_tiles(last(result))


def test_reconnecting_is_what_a_network_does_anyway():
    asked, plain = two_nuclei([2, 3], motion={"collisions": "reconnect"}), two_nuclei([2, 3])
    assert np.array_equal(last(asked).points, last(plain).points)


def test_a_model_that_cannot_have_junctions_ends_where_they_would_form():
    result = two_nuclei([2, 3], motion={"scheme": "bgn"})
    assert result.status == "degenerate"
    assert "junctions do not go with the scheme 'bgn'" in result.message
    assert result.time == pytest.approx(0.1, rel=0.01)


def test_a_front_consumes_an_island_between_two_frames():
    network = cf.Network([line((0, 0.2), (1, 0.2), 8), island(0.03, 0.5, 1.05)], border=box(0, 0, 1, 3))
    below = region_at(network, 0.5, 0.1)
    result = run(network, 2, motion={"forcing": pushing(below), "strength": 1e-4}, frames=1)
    assert (kinds(result)[0], kinds(result)[-1]) == ("swap", "vanish")
    assert [result.events[k].time for k in (0, -1)] == pytest.approx([0.82, 0.88], rel=0.02)
    assert areas_of(result, below) == pytest.approx([2.2], rel=2e-3)


@pytest.mark.parametrize("frames", [1, 8])  # one of 8 falls on the very moment
@pytest.mark.parametrize("turn", [0, 0.3])
def test_a_flat_boundary_that_meets_the_wall_all_at_once_takes_its_grain_along(frames, turn):
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    network = cf.Network(
        [line(*np.array([(0, 1), (1, 1)]) @ rotation, 16)], border=box(0, 0, 1, 20) @ rotation
    )
    result = run(network, 2, motion={"forcing": 1}, frames=frames)
    assert (result.status, kinds(result)[-1]) == ("extinct", "vanish")
    assert result.events[-1].time == pytest.approx(1, rel=3e-3)
    assert result.table("regions")["area"].min() > -1e-12


def test_flat_boundaries_that_meet_become_one():
    network = cf.Network([line((0, y), (1, y), 8) for y in (1, 2)], border=box(0, 0, 1, 3))
    low, middle = region_at(network, 0.5, 0.5), region_at(network, 0.5, 1.5)
    result = run(network, 1, motion={"forcing": f"-{pushing(middle)}"}, frames=3)
    assert (result.events[-1].kind, result.events[-1].before, len(result.curves)) == ("vanish", (middle,), 1)
    assert areas_of(result, low) == pytest.approx([1.5], rel=2e-3)


def test_each_piece_of_a_bubble_keeps_its_own_area():
    network = cf.Network([island(0.1, 0.3, 0.5), island(0.2, 0.7, 0.5)], border=SQUARE)
    network = network.replaced(sides=np.where(network.sides == network.filling, 1, 2), filling=1)
    result = run(network, 0.1, motion={"keep_area": True})
    assert areas_of(result, 2) == pytest.approx(network.regions()["area"][1:], rel=1e-9)


def test_a_folder_has_a_row_for_each_piece_and_resumes_with_them(tmp_path, monkeypatch):
    whole, matrix = nucleus(0.4, frames=8)
    take = FolderWriter.update

    def interrupt(self, state):
        take(self, state)
        if state.time >= 0.35:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(FolderWriter, "update", interrupt)
        nucleus(0.4, frames=8, output=tmp_path)
    resumed = nucleus(0.4, frames=8, output=tmp_path, resume=True)[0]
    assert np.array_equal(last(resumed).points, last(whole).points)
    assert resumed.table("regions")["region"][-5:].tolist().count(matrix) == 4
    assert areas_of(resumed, matrix) == pytest.approx(areas_of(whole, matrix))


def misoriented(seed):
    """The tensions of Read and Shockley, which cannot wet, and mobilities that differ by 100."""
    angle = "max(1e-3, min(1, abs(o(left_region) - o(right_region))/0.2618))"
    motion = {"tension": f"{angle}*(1 - log({angle}))", "strength": f"1 - 0.99*exp(-5*{angle}^4)"}
    return 0.03, motion, {"o": cf.Grid(np.random.default_rng(seed).uniform(0, np.pi / 4, 101))}


def with_stored_energy(seed):
    energies = cf.Grid(np.random.default_rng(seed).uniform(0, 1, 101))
    return 0.01, {"forcing": "100*(e(right_region) - e(left_region))"}, {"e": energies}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed"), [*((misoriented, each) for each in (0, 5, 11, 22)), (with_stored_energy, 9)]
)
def test_a_hundred_unequal_grains_tile_the_square(kind, seed):
    end, motion, parameters = kind(seed)
    result = run(cf.voronoi(100, seed), end, motion=motion, parameters=parameters, frames=10)
    assert result.status == "finished"
    for frame in result.frames:
        assert_tiles(frame.geometry.network)
