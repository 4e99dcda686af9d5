"""The event that joins curves where they cross, and parts a film where it reaches its wall."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from ..forms.unknown import Home
from ..frames import Event
from ..geometry import cutting
from ..geometry.areas import swept
from ..geometry.arrays import Array, Mask, groups_of
from ..geometry.carrier import XY, Carrier
from ..geometry.crossings import Crossings
from ..geometry.curve import Curve
from ..geometry.cutting import Path
from ..geometry.local import share_for_area, thickness
from ..geometry.mesh import Mesh
from ..geometry.nesting import windings
from ..geometry.polygons import Polygons
from ..geometry.remeshing import halved
from ..models.ends import Wall
from ..models.model import walls
from ..stepping.endings import Ending, EndingError
from ..stepping.problem import Problem
from ..stepping.sizing import Sizing
from ..stepping.state import State
from .restore import restored, with_integrals_of
from .rows import Rows
from .vanish import masses

NECK = 8  # times the distance that counts as a touch: the least width of a neck, and of what is no sliver
RESTART = 1e-2  # of the last step. After so short a step, the two-step difference forgets the old curves


def shared_wall(problem: Problem) -> Wall | None:
    """Only a wall that both ends slide on can take the new ends of a film."""
    found = list(walls(problem.model).values())
    names = {each.definition.text or id(each.definition.function) for each in found}
    return found[0] if len(found) == 2 and len(names) == 1 else None


def heights(problem: Problem, points: Array) -> Array:
    """Above that wall, on the side on which the curves began."""
    if not (wall := shared_wall(problem)):
        return np.full(points.shape[1], np.inf)
    distance = partial(wall.distance, parameters=problem.model.parameters)
    side = np.sign(np.nansum(distance(*problem.curves.points.T)))
    return np.nan_to_num(side * distance(*points), nan=np.inf)


def reconnected(
    problem: Problem, state: State, poked: Polygons, crossings: Crossings, is_grounded: Mask
) -> State:
    """`poked` are the state's curves, with these `crossings`."""
    rows, mesh = Rows(problem, state), state.mesh
    whole, owners = rows.carrier(), mesh.first(mesh.owners)[crossings.edges]
    places = crossings.edges - mesh.element_starts[owners] + crossings.shares
    groups = groups_of(owners, len(mesh))
    # A further row is the nearness to a neck, which takes up the mass of what is cut away.
    cut = Carrier(mesh, np.vstack([poked.points.T, whole.z[0, 2:], 0 * mesh.p])[None])
    touched = np.union1d(groups[owners.ravel()], groups[is_grounded])
    parts = [whole.take(np.flatnonzero(~np.isin(groups, touched)))]
    kin, events, next_id = dict[int, int](), [], mesh.next_id
    for group in touched:
        members, here = np.flatnonzero(groups == group), groups[owners[:, 0]] == group
        old = {k: Path.of(cut, k) for k in members.tolist()}
        paths = list(_after_surgery(problem, old, cutting.swapped(old, owners[here], places[here])))
        paths, overlap = _without_overlaps(problem, paths)
        before = tuple(mesh.curves.id[members].tolist())
        stays = len(members) == 1 and [each.closed for each in paths] == [old[members[0]].closed]
        after = before if stays else tuple(range(next_id, next_id + len(paths)))
        kin |= dict.fromkeys(before + after, before[0])
        if paths:
            new = Carrier.stacked([_curve(problem, mesh, *each) for each in zip(paths, after, strict=True)])
            parts.append(_conserving(rows, whole.take(members), new, overlap))
        if not stays:
            nodes = np.hstack([each.rows[XY] for each in old.values()])
            x, y = (crossings.places[here][0] if here.any() else _lowest(problem, nodes)).tolist()
            lost = {name: float(each[members].sum()) for name, each in masses(problem, state).items()}
            events.append(Event(state.time, _kind(old, paths), x, y, before, after, {} if paths else lost))
            next_id += len(paths)
    new = Carrier.stacked(parts)
    if not len(new.mesh):
        raise EndingError(Ending.EXTINCT)
    clock = state.clock._replace(next_step=min(state.clock.next_step, RESTART * state.clock.last_step))
    marks = state.marks._replace(restart=state.time)
    state = restored(rows, new.take(np.argsort(new.mesh.curves.id)), kin)
    return replace(state, clock=clock, marks=marks, events=(*state.events, *events))


def _lowest(problem: Problem, points: Array) -> Array:
    found = heights(problem, points)
    is_a_dip = (found[1:-1] <= np.minimum(found[:-2], found[2:])) & (np.abs(found[1:-1]) > 0)
    return points[:, 1 + np.where(is_a_dip, found[1:-1], np.inf).argmin()]


def _kind(old: dict[int, Path], new: Sequence[Path]) -> str:
    if not new or len(old) == 1:
        return "split" if new else "vanish"
    return "swap" if len(new) == len(old) and not any(each.closed for each in old.values()) else "merge"


def _after_surgery(problem: Problem, old: dict[int, Path], paths: Iterator[Path]) -> Iterator[Path]:
    """Without slivers, and with necks and feet that the shortest edges resolve."""
    tolerance, wall = problem.constants.tolerance, shared_wall(problem)
    scale = cutting.scale_of([*old.values()])
    at_first = thickness(problem.curves.areas, problem.curves.lengths).min()  # pieces must not part for ever
    width = float(max(Sizing(tolerance, True).floor(scale), NECK * tolerance * max(scale, at_first)))

    def is_a_sliver(path: Path) -> bool:
        return path.thickness < width and (path.closed or (bool(wall) and path.arcs[-1] < scale))

    for path in paths:
        if is_a_sliver(path) or not (blunt := cutting.blunted(path, width, partial(heights, problem))):
            continue
        for each, new_ends in cutting.lifted(blunt, heights(problem, blunt.rows[:2]), width):
            for end in new_ends:
                assert wall
                each.rows[:2, end] = wall.nearest(*each.rows[:2, end], problem.model.parameters)  # type: ignore[call-arg]
                each.rows[-1] += np.exp(-np.square((each.arcs - each.arcs[end]) / np.sqrt(width * scale)))
            if not (new_ends and each.thickness < width):
                yield each


def _without_overlaps(problem: Problem, paths: list[Path]) -> tuple[list[Path], float]:
    """Without the loops around what is covered twice or turned inside out, and the signed area of those."""
    closed = np.array([each.closed for each in paths])
    if len(paths) < 2 or not (closed.all() or problem.bounds_a_region):
        return paths, 0.0
    nodes = [each.rows[XY, : -1 if each.closed else None] for each in paths]
    polygons = Polygons(
        Mesh.separate(np.array([each.shape[1] for each in nodes]), closed), np.hstack(nodes).T
    )
    signs = np.sign(polygons.signed_areas)
    to_the_left = np.maximum(signs, 0) + windings(polygons, signs, np.ones(len(paths), bool))
    is_kept = to_the_left == to_the_left[polygons.lengths.argmax()]
    return list(compress(paths, is_kept)), float(polygons.signed_areas[~is_kept].sum())


def _curve(problem: Problem, mesh: Mesh, path: Path, number: int) -> Carrier:
    """With further nodes on the polygon, at its new corners. It faces as the curve that it begins on."""
    rows = path.rows[:, np.diff(path.arcs, append=np.inf) > 1e-12 * path.arcs[-1]]
    rows = rows[:, :-1] if path.closed else rows
    curve, table, (first, last) = Curve(rows[XY].T, closed=path.closed), mesh.curves, path.sources
    faces_left = problem.model.normal == "left"
    orientation = (curve.orientation or 1) if faces_left and curve.closed else table.orientation[first]
    bounds_a_region = curve.closed or (problem.bounds_a_region and not faces_left)
    own = curve.mesh.with_columns(
        id=number,
        hole=bounds_a_region and orientation * curve.signed_area < 0,
        simple=curve.closed,
        orientation=orientation,
        side=table.side[first],
        origin=curve.points[0, 0],
        clamps=[table.clamps[first, 0], table.clamps[last, 1]],
    )
    finer = halved(curve.on, curve, Sizing(problem.constants.tolerance, bends=True).on).mesh
    return Carrier(own, rows[None]).on(own.with_nodes(finer.p, finer.counts)).by_length()


def _conserving(rows: Rows, old: Carrier, new: Carrier, overlap: float) -> Carrier:
    """The new curves with the area and the masses of the old ones, and their mean global unknowns.

    The area of an `overlap` was never there. They have no past, and so are the same one step ago.
    """
    nearness, z = new.z[0, -1], new.z[0, :-1].copy()
    # The area is measured from an end, which lies on any wall.
    origin = old.z[0, XY, old.mesh.starts[old.mesh.is_ring.argmin()], None]
    area = swept(old.mesh, *(old.z[0, XY] - origin)).sum() - overlap
    shift = new.polygons.normals.T * new.mesh.spread(new.mesh.curves.orientation) * ~new.mesh.at_an_end
    share = share_for_area(z[XY] - origin, shift, area, lambda x, y: swept(new.mesh, x, y).sum())
    z[XY] += np.nan_to_num(share) * shift
    areas = old.polygons.areas
    weights = areas if abs(areas.sum()) > 1e-3 * np.abs(areas).sum() else old.polygons.lengths
    for row in rows.of([each for each in rows.unknowns if each.home is Home.CURVE]):
        z[row] = old.mesh.each(old.z[0, row]) @ weights / weights.sum()
    now = Carrier(Polygons(new.mesh, z[XY].T).as_initial(), z[None])
    now = with_integrals_of(rows, Carrier(old.mesh, old.z[:1]), now, nearness)
    return Carrier(now.mesh, now.z.repeat(len(old.z), axis=0))
