"""Changes of a network's topology: each kind alone, and all together in random networks."""

from itertools import pairwise

import numpy as np
import pytest
from skfem import BilinearForm
from support.common import contents, drift
from support.networks import SQUARE, arc, areas, junctions, kinds, last, line, run

import curvefem as cf
from curvefem.forms import d, inner, length_element
from curvefem.simulation.observers import FolderWriter

SOLUTE = {"initial": {"c": "1 + x*x"}}


def check(result):
    """The regions tile the unit square, nothing crosses, a junction has one value, and no mass is missing."""
    frames = list(result.frames)[: -1 if result.status == "extinct" else None]
    for frame, mass in zip(frames, result.diagnostics["mass_c"], strict=False):
        network = frame.geometry.network
        lost = [event.lost.get("c", 0) for event in result.events if event.time <= frame.time]
        assert sum(areas(frame).values()) == pytest.approx(1, abs=1e-12)
        assert min(areas(frame).values()) > 0
        assert network.crossing() is None
        assert (network.arms == np.where(network.on_border, 1, 3)).all()
        ends = network.ends[~network.closed].ravel()
        found = np.column_stack([network.points, frame.values["c"]])[ends]
        assert len(np.unique(found, axis=0)) == len(network.arms)
        assert mass + sum(lost) == pytest.approx(result.diagnostics["mass_c"][0], rel=1e-11)


@pytest.mark.parametrize(
    ("seed", "options"),
    [(0, {"tolerance": 1e-2}), (2, {"step": 4e-3}), (4, {"step": 4e-3, "order": 2})],
)
@pytest.mark.slow
def test_random_grains_coarsen_down_to_one(seed, options):
    result = run(cf.voronoi(12, seed), 2, cf.field("c"), frames=50, **SOLUTE, **options)
    check(result)
    vanished = [event.before[0] for event in result.events if event.kind == "vanish"]
    assert (result.status, len(vanished), len(set(vanished))) == ("extinct", 11, 11)
    lost = sum(event.lost.get("c", 0) for event in result.events)
    assert lost == pytest.approx(result.diagnostics["mass_c"][0], rel=1e-11)


def test_grains_follow_the_law_of_von_neumann():
    frames = run(cf.voronoi(40), 0.01, frames=10).frames
    tables, misses = [frame.geometry.regions for frame in frames], []
    for old, new in pairwise(tables[1:]):
        kept = np.isin(old["region"], new["region"])
        rates = (new["area"] - old["area"][kept]) / 0.001 / (np.pi / 3)
        misses += [
            *(rates - new["sides"] + 6)[(old["sides"][kept] == new["sides"]) & (new["wall_length"] == 0)]
        ]
    assert np.median(np.abs(misses)) < 0.01


def test_a_swap_finds_the_shorter_tree_between_four_fixed_ends():
    """On a rectangle of 2 by 1, the tree with an upright bar cannot have its angles."""
    arms = [line((0, y / 4), (x, y / 2)) for x in (-1, 1) for y in (-1, 1)]
    result = run(cf.Network([*arms, line((0, -0.25), (0, 0.25))]), 4, cf.field("c"), **SOLUTE)
    (event,) = result.events
    assert (event.kind, event.before, event.after, event.lost) == ("swap", (5,), (6,), {})
    assert list(result.curves) == [1, 2, 3, 4, 6]
    assert last(result).lengths.sum() == pytest.approx(2 + np.sqrt(3), rel=1e-5)
    assert drift(result.diagnostics["mass_c"]) < 1e-12


def four_regions(folder, one_three, two_four):
    """They meet in the middle. The tension is 1, but between the opposite ones."""
    np.save(folder / "labels.npy", np.kron([[1, 2], [4, 3]], np.ones((4, 4), int)))
    tension = "1 + (abs(left_region - right_region) > 1.5)*(abs(left_region - right_region) < 2.5)*"
    tension += "(a + (b - a)*(left_region + right_region - 4)/2 - 1)"
    options = {"motion": {"tension": tension}, "parameters": {"a": one_three, "b": two_four}}
    network = last(run(cf.read_network(folder / "labels.npy"), 0.2, **options))
    return network.sides[~network.on_border[network.junctions].any(axis=1)].tolist()


@pytest.mark.parametrize(
    ("tensions", "new"), [((0.8, 1), [[1, 3]]), ((1.5, 1.4), [[2, 4]]), ((1.5, 1.45), [])]
)
def test_four_regions_part_by_the_weaker_boundary_if_that_is_below_the_pull_of_two(tensions, new, tmp_path):
    """At right angles, two arms pull with √2."""
    assert four_regions(tmp_path, *tensions) == new


def test_tensions_that_no_angles_balance_are_refused_or_end_the_run():
    def tree(tension):
        network = cf.Network([line((0.5, 0.5), end) for end in [(0, 0.2), (1, 0.2), (0.5, 1)]], border=SQUARE)
        key = network.sides[2].prod()
        motion = cf.motion(tension=f"1 + (abs(left_region*right_region - {key}) < 0.5)*{tension}")
        return cf.run(cf.Model(motion), network, end=4e-4, step=1e-4, check=False, engine="skfem")

    with pytest.raises(cf.InputError, match=r"near \(0.5, 0.5\), the tension between the regions"):
        tree("1.1")
    result = tree("1.1*(t > 1.5e-4)")
    assert (result.status, "would wet" in result.message) == ("degenerate", True)


def test_a_positive_field_stays_so_as_it_enters_other_curves():
    field = cf.field("c", diffusivity=0.1, positive=True)
    result = run(cf.voronoi(12, 2), 0.03, field, initial={"c": "x < 0.4"}, tolerance=3e-3)
    check(result)
    assert result.diagnostics["min_c"].min() >= 0


def test_a_region_inside_another_takes_its_mass_with_it():
    island = cf.Curve(0.2 * cf.circle(nodes=64).points + 0.3)
    result = run(cf.Network([island, line((0.7, 0), (0.7, 1))], border=SQUARE), 0.03, cf.field("c"), **SOLUTE)
    check(result)
    (event,) = result.events
    assert (event.time, event.x, event.y) == pytest.approx((island.area / (2 * np.pi), 0.3, 0.3), rel=0.02)
    assert event.lost["c"] == pytest.approx(island.integrate(1 + island.points[:, 0] ** 2), rel=1e-3)


def test_a_loop_with_one_junction_vanishes_and_its_stalk_snaps_back():
    loop = arc((0.5, 0.5), 0.2, 0, 360, 48)
    network = cf.Network([loop, line((0.7, 0.5), (0.9, 0.5)), line((0.9, 0), (0.9, 1))], border=SQUARE)
    result = run(network, 0.04, cf.field("c"), tolerance=1e-4, **SOLUTE)
    check(result)
    (event,) = result.events
    assert event.time == pytest.approx(abs(loop.area) / (5 * np.pi / 3), rel=0.01)
    assert (event.lost, len(result.curves)) == ({}, 1)


def test_free_grains_vanish_one_after_the_other():
    result = run(cf.Network(map(cf.Curve, [SQUARE, np.multiply(SQUARE, (-0.5, 1))])), 1, tolerance=1e-4)
    assert (result.status, kinds(result)) == ("extinct", ["vanish", "vanish"])
    # Each loses 4π/3 while they are two, and the last 2π.
    first = 0.5 / (4 * np.pi / 3)
    assert [event.time for event in result.events] == pytest.approx(
        [first, first + 0.5 / (2 * np.pi)], rel=0.02
    )


def test_an_end_passes_the_corners_of_a_round_wall():
    """A chord in a disc slides away from the middle, and ends as a tiny half circle."""
    wall = cf.circle(nodes=90).points
    result = run(cf.Network([line(wall[10], wall[-10], 8)], border=wall), 1, frames=100)
    assert (result.status, kinds(result)) == ("extinct", ["vanish"])
    assert (result.events[0].x, result.events[0].y) == pytest.approx((1, 0), abs=0.05)
    assert all(frame.geometry.network.crossing() is None for frame in result.frames)


@pytest.mark.parametrize(("forcing", "is_held"), [(0.7, True), (1.1, False)])
def test_the_corners_of_a_neck_hold_a_boundary_until_it_is_pushed_hard(forcing, is_held):
    """The walls open by 30° from a neck of the width 1. An arc leaves it at the curvature 2 sin 30°."""
    side = np.array([(-0.5 - np.sqrt(3), -3), (-0.5, 0), (-0.5 - np.sqrt(3), 3)])
    start = line((-0.5 - 0.1 / np.sqrt(3), -0.1), (0.5 + 0.1 / np.sqrt(3), -0.1))
    network = cf.Network([start], border=np.vstack([side, -side]))
    moved = last(run(network, 3, motion={"forcing": -forcing}, tolerance=1e-4))
    heights = moved.points[moved.ends[0], 1]
    assert (heights == 0).all() if is_held else (heights > 0.1).all()
    if is_held:
        assert moved.points[:, 1].max() == pytest.approx(
            (1 - np.sqrt(1 - forcing**2 / 4)) / forcing, rel=0.01
        )


def test_a_fixed_end_holds_a_junction_until_that_is_pulled_away():
    """In a triangle with an angle above 120°, the shortest tree is the two sides at that corner."""
    network = cf.Network([line((0, -0.2), tip) for tip in [(-1, 0), (1, 0), (0, 0.3)]])
    result = run(network, 4, motion={"forcing": "-1.5*(t > 3)*normal_y"}, times=[2.9])
    assert result.frames[1].geometry.lengths == pytest.approx([np.hypot(1, 0.3)] * 2)
    assert [(event.before, event.after) for event in result.events] == [((3,), ()), ((), (4,))]
    assert junctions(last(result))[0, 1] < 0


@pytest.mark.parametrize(
    ("engine", "count", "end", "seen"),
    [("skfem", 6, 0.01, {"vanish"}), ("compiled", 20, 0.04, {"swap", "vanish"})],
)
@pytest.mark.slow
def test_resuming_is_exact(engine, count, end, seen, tmp_path, monkeypatch):
    def grains(folder, **options):
        options |= {"output": tmp_path / folder, "engine": engine, "tolerance": 3e-2}
        return run(cf.voronoi(count, 4), end, cf.field("c", diffusivity=10), **SOLUTE, **options)

    whole, update = grains("whole"), FolderWriter.update

    def interrupt(self, state):
        update(self, state)
        if state.events:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(FolderWriter, "update", interrupt)
        grains("parts")
    assert list(grains("parts", resume=True).events) == list(whole.events)
    assert set(kinds(whole)) == seen
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")


def test_a_users_forms_keep_a_vector_and_a_weighted_mass_through_events():
    @BilinearForm
    def mass(a, b, w):
        return inner(a, b) * (1 + w.u[0]) * length_element(w.u)

    @BilinearForm
    def diffusion(a, b, w):
        return inner(d(a), d(b)) / length_element(w.u)

    model = cf.Model(cf.motion(), cf.Equation(cf.Vector("m"), mass=mass, stiffness=diffusion, conserved=True))
    options = {"end": 0.005, "tolerance": 1e-2, "remesh": True, "engine": "compiled", "check": False}
    result = cf.run(model, cf.voronoi(30), initial={"m": ["1", "y"]}, frames=20, **options)
    loss = min((event.time for event in result.events if event.lost), default=np.inf)
    frames, totals = [frame for frame in result.frames if frame.time < loss], []
    assert result.events[0].time < frames[-1].time
    for frame in frames:  # Simpson's rule is exact for this product
        (first, second), x, m = frame.geometry.mesh.lines.T, frame.geometry.points[:, :1], frame.values["m"]
        ends = (1 + x[first]) * m[first] + (1 + x[second]) * m[second]
        middles = (2 + x[first] + x[second]) * (m[first] + m[second])
        totals.append(frame.geometry.edge_lengths @ (ends + middles) / 6)
    assert np.array(totals) / totals[0] == pytest.approx(1, abs=1e-10)


@pytest.mark.slow
def test_a_field_at_most_doubles_the_steps_of_grain_growth():
    options = {"end": 0.02, "tolerance": 1e-3, "remesh": True, "frames": 1, "stop": "region_count <= 100"}
    plain = cf.run(cf.Model(cf.motion()), cf.voronoi(200, 1), check=False, **options)
    model = cf.Model(cf.motion(), cf.field("c"))
    laden = cf.run(model, cf.voronoi(200, 1), initial={"c": "1 + x"}, check=False, **options)
    assert laden.steps <= 2 * plain.steps
    assert laden.diagnostics["min_c"][-1] > 0
