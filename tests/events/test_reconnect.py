"""Curves that split and merge."""

import numpy as np
import pytest
import shapely
from support.common import contents, drift, moved
from support.known import case

import curvefem as cf
from curvefem import native
from curvefem.simulation import loop
from curvefem.simulation.observers import FolderWriter


def front(speed, *others, strength=0.01, collisions="reconnect", **options):
    return cf.Model(cf.motion(forcing=speed, strength=strength, collisions=collisions, **options), *others)


def story(result):
    return [(each.kind, len(each.before), len(each.after)) for each in result.events]


def unaccounted(result, name="c"):
    lost = sum(each.lost.get(name, 0) for each in result.events)
    return abs((result.diagnostics[f"mass_{name}"][-1] + lost) / result.diagnostics[f"mass_{name}"][0] - 1)


def time_to_grow(radius, speed, strength):
    """From the radius 1, under R′ = speed − strength/R."""
    return (radius - 1) / speed + strength / speed**2 * np.log(
        (speed * radius - strength) / (speed - strength)
    )


DISCS = [moved(cf.circle(1, 256), -1.2), cf.Curve(moved(cf.circle(1, 256), 1.2).points[::-1])]


def test_growing_discs_merge_into_their_union():
    strength, radius = 0.01, 1.5
    result = cf.run(front(1, strength=strength), DISCS, end=time_to_grow(radius, 1, strength), remesh=True)
    ((time, kind, x, y, before, after, _),) = result.events
    assert (kind, before, after, result.warnings) == ("merge", (1, 2), (3,), [])
    assert time == pytest.approx(time_to_grow(1.2, 1, strength), abs=2e-4)
    assert (x, y) == pytest.approx((0, 0), abs=0.03)
    lens = 2 * radius**2 * np.arccos(1.2 / radius) - 2.4 * np.sqrt(radius**2 - 1.2**2)
    assert result.curve.area == pytest.approx(2 * np.pi * radius**2 - lens, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"step": 1e-3, "order": 2}])
def test_a_touch_can_stop_the_run(options):
    result = cf.run(front(1, strength=0.01, collisions="stop"), DISCS, end=1, **options)
    assert (result.status, result.warnings, result.events) == ("stopped", [], [])
    assert abs(result.time - time_to_grow(1.2, 1, 0.01)) < min(1.1e-3, 1e-4 + 3 * result.uncertainty["time"])


@pytest.mark.slow
def test_a_neck_splits_and_each_half_keeps_its_field_and_the_pool():
    def dumbbell(p):
        return 2 * np.cos(2 * np.pi * p), np.sin(2 * np.pi * p) * (0.15 + 1.6 * np.cos(2 * np.pi * p) ** 2)

    model = front(-1, cf.field("c", diffusivity=0.1), cf.ode("pool"), strength=0.01)
    curve, initial = cf.Curve.from_function(dumbbell, 256), {"c": "1 + x/3", "pool": 7}
    result = cf.run(model, curve, initial=initial, end=0.25, remesh=True, check=False)
    assert story(result) == [("split", 1, 2)]
    assert result.events[0].time == pytest.approx(
        0.15 * (1 + 0.01 * 0.7), rel=3e-3
    )  # its flanks have κ ≈ −0.7
    left, right = sorted(result.curves.values(), key=lambda each: each.centroid[0])
    assert left.area == pytest.approx(right.area, rel=1e-3)
    halves = [
        curve.integrate(
            (1 + curve.points[:, 0] / 3) * (1 + sign * np.sign(np.round(curve.points[:, 0], 9))) / 2
        )
        for sign in (-1, 1)
    ]
    assert [each.integrate(each.columns["c"]) for each in (left, right)] == pytest.approx(halves, rel=5e-3)
    assert unaccounted(result) < 1e-12
    assert result.table("curves")["pool"] == pytest.approx(7)


def test_a_ring_of_discs_encloses_a_hole_that_closes():
    """The hole lasts until the fronts reach the centre, and the pools mix by area."""
    places = 1.2 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    discs, model = (
        [moved(cf.circle(0.8, 256), *each) for each in places],
        front(1, cf.ode("pool"), strength=0.004),
    )
    result = cf.run(model, discs, initial={"pool": [1, 2, 3, 6]}, end=0.5, remesh=True, check=False)
    assert story(result)[-1] == ("vanish", 1, 0)
    assert result.events[-1].time == pytest.approx(0.4, rel=0.02)
    outer, hole = sorted(result.frames[40].curves.values(), key=lambda each: -each.area)
    union = shapely.union_all(shapely.buffer(shapely.points(places), 1 - 0.2 * 0.004 / 0.9, quad_segs=256))
    assert outer.area == pytest.approx(shapely.Polygon(union.exterior).area, rel=1e-3)
    assert hole.area == pytest.approx(-shapely.Polygon(union.interiors[0]).area, rel=0.02)
    assert result.diagnostics["pool"][-1] == pytest.approx(3, rel=1e-3)


def test_parallel_fronts_do_not_pass_through_each_other():
    ring = [cf.circle(1, 256), cf.Curve(cf.circle(0.8, 256).points, hole=True), moved(cf.circle(), 4)]
    result = cf.run(front(-1, cf.field("c"), strength=0), ring, initial={"c": 1}, end=0.2, remesh=True)
    assert story(result) == [("vanish", 2, 0)]
    assert result.events[0].time == pytest.approx(0.1, abs=2e-4)
    assert unaccounted(result) < 1e-12


def test_many_touches_at_once():
    discs = [moved(cf.circle(0.45, 64), x, y) for x in range(4) for y in range(3)]
    result = cf.run(front(1, strength=0.02), discs, end=0.1, remesh=True, tolerance=1e-3, check=False)
    assert sorted(np.sign([each.area for each in result.curves.values()])) == [-1] * 6 + [1]


@pytest.mark.slow
def test_a_film_pinches_off_when_it_reaches_its_wall_and_keeps_its_area():
    def profile(p):
        return 14 * p, 0.05 + 0 * p + np.abs(np.sin(2 * np.pi * p)) ** 2

    points = np.vstack([[0, 0], np.column_stack(profile(np.linspace(0, 1, 141))), [14, 0]])
    film, wall = cf.Curve(points, closed=False), {"wall": "y", "angle": 90}
    options = {"end": 1, "remesh": True, "check": False}
    ends = {
        "forcing": "-0.3*exp(-(x - 7)^2)",
        "law": "surface-diffusion",
        "first": wall,
        "last": wall,
        "keep_area": True,
    }
    ends["strength"] = 0.02
    released = cf.run(cf.Model(cf.motion(**ends)), film, stop="min(y + (abs(x - 7) > 2)) < 0", **options)
    model = cf.Model(cf.motion(**ends, collisions="reconnect"), cf.field("c"))
    result = cf.run(model, film, initial={"c": 1}, **options)
    assert (story(result), result.status, released.status) == ([("split", 1, 2)], "finished", "stopped")
    assert result.events[0].time == pytest.approx(released.time, rel=5e-4)
    assert drift(result.diagnostics["area"]) < 1e-10
    assert unaccounted(result) < 1e-12
    for drop in result.curves.values():
        assert drop.points[[0, -1], 1] == pytest.approx(0, abs=1e-12)
        assert drop.area == pytest.approx(film.area / 2, rel=1e-3)


def test_drops_that_spread_merge_on_their_wall():
    wall = {"wall": "y", "angle": 40}
    drops = [
        cf.Curve.from_function(lambda p, x=x: (x - np.cos(np.pi * p), np.sin(np.pi * p)), 33, closed=False)
        for x in (0, 2.3)
    ]
    model = cf.Model(cf.motion(first=wall, last=wall, keep_area=True, collisions="reconnect"))
    result = cf.run(model, drops, end=30, remesh=True, check=False)
    assert story(result) == [("merge", 2, 1)]
    angle, area = np.radians(40), 2 * drops[0].area
    radius = np.sqrt(area / (angle - np.sin(angle) * np.cos(angle)))
    assert result.curve.length == pytest.approx(2 * angle * radius, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [5, 15, 30])
def test_drops_that_meet_at_a_shallow_angle_merge_once(degrees):
    result = case(
        "two-drops", {f"motion.{end}.angle": degrees for end in ("first", "last")} | {"time.end": 1e4}
    )
    assert story(result) == [("merge", 2, 1)]
    angle = np.radians(degrees)
    radius = np.sqrt(np.pi / (angle - np.sin(angle) * np.cos(angle)))
    assert result.diagnostics["H"][-1] == pytest.approx(radius * (1 - np.cos(angle)), rel=2e-3)


@pytest.mark.parametrize(("forcing", "sheds"), [(1.9, False), (3, True)])
@pytest.mark.slow
def test_a_frank_read_source_sheds_loops_above_the_critical_forcing(forcing, sheds):
    segment = cf.Curve.from_function(lambda p: (p - 0.5, 0 * p), 33, closed=False)
    model = cf.Model(cf.motion(forcing=forcing, collisions="reconnect"), normal="left")
    result = cf.run(model, segment, end=6, remesh=True)
    assert result.warnings == []
    assert story(result) == [("split", 1, 2)] * 3 * sheds
    (source,) = (each for each in result.curves.values() if not each.closed)
    assert source.points[[0, -1]] == pytest.approx(segment.points[[0, -1]], abs=1e-12)
    if sheds:
        first, second = np.diff([each.time for each in result.events])
        assert first == pytest.approx(second, rel=1e-3)
    else:
        assert source.length == pytest.approx(2 * np.arcsin(forcing / 2) / forcing, rel=1e-3)


def blobs(seed):
    random, angles = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, 48, endpoint=False)
    found = []
    for x, y in np.ndindex(3, 2):
        waves = [random.uniform(0, 0.25) * np.cos(k * angles + random.uniform(0, 7)) for k in (2, 3, 5)]
        z = (
            random.uniform(0.15, 0.28) * (1 + sum(waves)) * np.exp(random.choice([-1j, 1j]) * angles)
            + x
            + 1j * y
        )
        found.append(cf.Curve(np.column_stack([z.real, z.imag])))
    return found


def breathing(seed, **options):
    model = front(
        "(t < 0.4) - 1.5*(t >= 0.4) + 0.2*tanh(c - 1)", cf.field("c", diffusivity=0.3), strength=0.02
    )
    settings = {
        "initial": {"c": "1 + sin(3*x)/2"},
        "end": 0.75,
        "remesh": True,
        "tolerance": 1e-3,
        "check": False,
    }
    return cf.run(model, blobs(seed), **settings | options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_random_blobs_never_cross_and_account_for_all_mass(seed):
    result = breathing(seed)
    assert result.status in ("finished", "extinct")
    assert {"merge", "split"} <= {each.kind for each in result.events}
    for frame, mass in zip(result.frames, result.diagnostics["mass_c"], strict=True):
        assert shapely.MultiLineString(
            [each.mesh.unrolled(each.points.T).T for each in frame.curves.values()]
        ).is_simple
        lost = sum(each.lost.get("c", 0) for each in result.events if each.time <= frame.time)
        assert mass + lost == pytest.approx(result.diagnostics["mass_c"][0], rel=1e-11)
    alive = set(range(1, 7))
    for event in result.events:
        assert alive >= set(event.before) and not alive & set(event.after)
        alive = alive - set(event.before) | set(event.after)
    assert alive == (set(result.curves) if result.status == "finished" else set())


@pytest.mark.parametrize("engine", ["compiled", "skfem"])
@pytest.mark.slow
def test_a_run_that_is_interrupted_around_an_event_resumes_bit_for_bit(tmp_path, monkeypatch, engine):
    discs = [moved(cf.circle(1, 24), x) for x in (-1.03, 1.03)] + [moved(cf.circle(0.02, 16), 0, 3)]
    model = front(1, cf.field("c"), strength=0.1)
    options = {
        "initial": {"c": 1},
        "end": 0.06,
        "remesh": True,
        "tolerance": 2e-2,
        "frames": 6,
        "check": False,
    }
    whole = cf.run(model, discs, output=tmp_path / "whole", engine=engine, **options)
    assert story(whole) == [("vanish", 1, 0), ("merge", 2, 1)]
    compiled, update, seen = native.load.cache_info().misses, FolderWriter.update, set()

    def interrupting(self, state):
        update(self, state)
        if (phase := (len(state.events), state.time > 0.025)) not in seen and state.steps:
            seen.add(phase)
            raise KeyboardInterrupt

    monkeypatch.setattr(FolderWriter, "update", interrupting)
    monkeypatch.setattr(loop, "BATCH_SECONDS", 0)
    for number in range(4):
        with pytest.raises(KeyboardInterrupt):
            cf.run(model, discs, output=tmp_path / "parts", resume=number > 0, engine=engine, **options)
    parts = cf.run(model, discs, output=tmp_path / "parts", resume=True, **options)
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")
    for name in ("curves.csv", "events.csv"):
        assert (tmp_path / "parts" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
    assert native.load.cache_info().misses == compiled
    in_memory = cf.run(model, discs, engine=engine, **options) if engine == "compiled" else whole
    assert parts.events == in_memory.events
    assert all(
        (parts.table("curves")[name] == each).all() for name, each in in_memory.table("curves").items()
    )
    assert parts.frames[1].diagnostics() == in_memory.frames[1].diagnostics()


def test_a_users_own_table_is_left_alone(tmp_path):
    (tmp_path / "curves.csv").write_text("mine")
    options = {"end": 1e-3, "step": 1e-3, "output": tmp_path, "overwrite": True, "check": False}
    for _ in range(2):
        cf.run(cf.Model(cf.motion()), cf.circle(), **options)
    with pytest.raises(cf.InputError, match=r"curves\.csv is in the way"):
        cf.run(cf.Model(cf.motion()), DISCS, **options)
    assert (tmp_path / "curves.csv").read_text() == "mine"
