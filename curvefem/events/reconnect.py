"""The event that joins curves where they cross, and parts a film where it reaches its wall."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..forms.unknown import CURVE, Home, Unknown, Values, join, split
from ..frames import Event
from ..geometry import surgery
from ..geometry.curve import Curve, at_places
from ..geometry.curves import Curves
from ..geometry.local import share_for_area
from ..geometry.mesh import Array
from ..geometry.remeshing import by_length, halved
from ..geometry.surgery import Path
from ..models.ends import Wall
from ..models.model import walls
from ..stepping.crossings import Crossings
from ..stepping.endings import Ending, EndingError
from ..stepping.parts import Piece, joined, piece_of, setting_of, traits_of, values_of, with_pieces
from ..stepping.problem import Problem
from ..stepping.sizing import Sizing
from ..stepping.state import State
from .several import masses
from .transfer import totals, with_totals

NECK = 8  # times the distance that counts as a touch: the least width of a neck, and of what is no sliver
RESTART = (
    1e-2  # of the last step. After so short a step, the two-step difference has forgotten the old curves
)
NEARNESS = Unknown("nearness to a neck")  # which takes up the mass of what is cut away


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
    side = np.sign(np.nansum(distance(*problem.curve.points.T)))
    return np.nan_to_num(side * distance(*points), nan=np.inf)


def reconnected(
    problem: Problem, state: State, poked: Curves, crossings: Crossings, is_grounded: np.ndarray
) -> State:
    """`poked` are the state's curves, with these `crossings`."""
    from ..geometry.networks.regions import groups_of

    mesh = state.mesh
    owners = mesh.spread(np.arange(len(mesh)))[crossings.edges]
    places, groups = crossings.edges - mesh.starts[owners] + crossings.shares, groups_of(owners, len(mesh))
    unknowns = [
        CURVE,
        *(each for each in state.values if each != CURVE and each.home is not Home.ELEMENTS),
        NEARNESS,
    ]
    rows = join(unknowns, {**state.values, CURVE: poked.points.T, NEARNESS: 0 * mesh.p})
    changes, events, next_id = dict[int, list[Piece]](), [], mesh.next_id
    for group in np.union1d(groups[owners.ravel()], groups[is_grounded]):
        members, here = np.flatnonzero(groups == group).tolist(), groups[owners[:, 0]] == group
        old = {
            k: Path(mesh.part(k).unrolled(rows[:, mesh.nodes_of(k)]), mesh.part(k).closed, (k, k))
            for k in members
        }
        paths = list(_after_surgery(problem, old, surgery.swapped(old, owners[here], places[here])))
        before = tuple(mesh.traits["id"][members].tolist())
        stays = len(members) == 1 and [each.closed for each in paths] == [old[members[0]].closed]
        after = before if stays else tuple(range(next_id, next_id + len(paths)))
        pieces = [_piece(problem, state, unknowns, *each) for each in zip(paths, after, strict=True)]
        changes |= {k: [] for k in members} | {members[0]: _conserving(problem, state, members, pieces)}
        if after != before:
            nodes = np.hstack([each.rows[:2] for each in old.values()])
            x, y = (crossings.places[here][0] if here.any() else _lowest(problem, nodes)).tolist()
            lost = (
                {}
                if paths
                else {name: float(each[members].sum()) for name, each in masses(problem, state).items()}
            )
            events.append(Event(state.time, _kind(old, paths), x, y, before, after, lost))
            next_id += len(paths)
    if len(changes) == len(mesh) and not any(changes.values()):
        raise EndingError(Ending.EXTINCT)
    clock = state.clock._replace(next_step=min(state.clock.next_step, RESTART * state.clock.last_step))
    marks = state.marks._replace(restart=state.time)
    return replace(with_pieces(state, changes), clock=clock, marks=marks, events=(*state.events, *events))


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
    tolerance, scale, wall = (
        problem.constants.tolerance,
        surgery.scale_of([*old.values()]),
        shared_wall(problem),
    )
    width = float(max(Sizing(tolerance, True).floor(scale), NECK * tolerance * scale))

    def is_a_sliver(path: Path) -> bool:
        return path.thickness < width and (path.closed or (bool(wall) and path.arcs[-1] < scale))

    for path in paths:
        if is_a_sliver(path) or not (blunt := surgery.blunted(path, width)):
            continue
        for each, new_ends in surgery.lifted(blunt, heights(problem, blunt.rows[:2]), width):
            for end in new_ends:
                assert wall
                each.rows[:2, end] = wall.nearest(*each.rows[:2, end], problem.model.parameters)  # type: ignore[call-arg]
                each.rows[-1] += np.exp(-np.square((each.arcs - each.arcs[end]) / np.sqrt(width * scale)))
            if not (new_ends and each.thickness < width):
                yield each


def _piece(problem: Problem, state: State, unknowns: list[Unknown], path: Path, number: int) -> Piece:
    """With further nodes on the polygon, at its new corners."""
    rows = path.rows[:, np.diff(path.arcs, append=np.inf) > 1e-12 * path.arcs[-1]]
    rows = rows[:, :-1] if path.closed else rows
    curve = Curve(rows[:2].T, closed=path.closed, columns={str(k): row for k, row in enumerate(rows)})
    curve = halved(partial(at_places, curve), curve, Sizing(problem.constants.tolerance, True).on)
    first, last = (setting_of(problem.setting, state.mesh.traits[k]) for k in path.sources)
    orientation = (
        (curve.orientation or 1) if problem.model.normal == "left" and curve.closed else first.orientation
    )
    directions = {"first": first.directions["first"], "last": last.directions["last"]}
    setting = replace(first, orientation=orientation, origin=curve.points[0, 0], directions=directions)  # type: ignore[arg-type]
    bounds_a_region = curve.closed or (problem.bounds_a_region and problem.model.normal != "left")
    curve.hole = bool(bounds_a_region and orientation * curve.signed_area < 0)
    values = split(unknowns, np.array([*curve.columns.values()]))
    return piece_of(traits_of(curve, setting, number, curve.closed), by_length(curve).p, values)


def _conserving(problem: Problem, state: State, members: list[int], pieces: list[Piece]) -> list[Piece]:
    """The new curves with the area and the masses of the old ones, and their mean global unknowns."""
    if not pieces:
        return []
    whole = state.mesh
    old_mesh, was, _ = joined(
        [
            piece_of(whole.traits[k : k + 1], whole.part(k).p, values_of(state.values, whole, k))
            for k in members
        ]
    )
    old, (mesh, found, _) = Curves(old_mesh, was[CURVE]), joined(pieces)
    values = dict(found)
    nearness = values.pop(NEARNESS)
    values[CURVE] = _with_area(Curves(mesh, values[CURVE]), old)
    new = Curves(mesh, values[CURVE])
    weights = old.areas if abs(old.area) > 1e-3 * np.abs(old.areas).sum() else old.lengths
    for each in values:
        if each.home is Home.CURVE:
            values[each] = np.full(mesh.nodes, old_mesh.each(was[each]) @ weights / weights.sum())
    for field in problem.model.field_unknowns.values():
        for row, old_row in zip(field.rows(values[field]), field.rows(was[field]), strict=True):
            shares = (nearness + 1e-9) * (np.abs(row) + 1e-9 * np.abs(old_row).max())
            if field in problem.plan.dynamic_fields and shares.any():
                row += shares * (old.integrate(old_row) - new.integrate(row)) / new.integrate(shares)
    mesh = mesh.with_traits(area=mesh.traits["orientation"] * new.signed_areas, length=new.lengths)
    wanted = totals(problem, problem.backend(old_mesh), was, of_globals=False)
    complete: Values = with_totals(problem, problem.backend(mesh), values, wanted, state.time)
    return [Piece(mesh.traits, mesh.counts, mesh.p, complete, complete)]


def _with_area(new: Curves, old: Curves) -> Array:
    """The points, moved along their normals. The area is measured from an end, which lies on any wall."""
    origin = old.points[old.mesh.starts[old.mesh.traits["closed"].argmin()]]

    def enclosed(curves: Curves, x: Array, y: Array) -> float:
        mesh = curves.mesh
        return float(mesh.sums(mesh.first(x) * mesh.second(y) - mesh.second(x) * mesh.first(y)).sum()) / 2

    mesh = new.mesh
    shift = new.normals.T * mesh.spread(mesh.traits["orientation"]) * ~mesh.at_an_end
    area = enclosed(old, *(old.points - origin).T)
    share = share_for_area((new.points - origin).T, shift, area, partial(enclosed, new))
    return new.points.T + np.nan_to_num(share) * shift
