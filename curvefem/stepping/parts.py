"""One curve taken out of several, and put back. So what is written for a single curve serves many."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..forms.backend import Setting
from ..forms.unknown import Home, Values
from ..geometry.curve import Curve
from ..geometry.mesh import ENDS, Array
from ..geometry.meshes import MARKS, TRAITS, Meshes
from ..geometry.network import starts_of
from .problem import Problem
from .state import Marks, State


class Piece(NamedTuple):
    """Some curves as `Meshes` holds them, with their values now and one step ago."""

    traits: np.ndarray
    counts: np.ndarray
    p: Array
    values: Values
    before: Values | None


def traits_of(curve: Curve, setting: Setting, number: int, simple: bool) -> np.ndarray:
    """Those of a curve that begins, as a table of one row."""
    found: dict[str, Any] = {
        "id": number,
        "closed": curve.closed,
        "hole": curve.hole,
        "simple": simple,
        "length": curve.length,
    }
    found |= {"orientation": setting.orientation, "side": setting.side or 0, "origin": setting.origin}
    found |= {
        "area": setting.orientation * curve.signed_area,
        **{name: getattr(Marks(), name) for name in MARKS},
    }
    for end, (x, y) in setting.directions.items():
        found |= {f"{end}_x": x, f"{end}_y": y}
    return np.array([tuple(found.get(name, 0) for name in TRAITS.names or ())], TRAITS)


def setting_of(setting: Setting, traits: np.void) -> Setting:
    """That of one of the curves."""
    return replace(
        setting,
        orientation=float(traits["orientation"]),
        side=None if setting.side is None else float(traits["side"]),
        origin=float(traits["origin"]),
        directions={end: np.array([traits[f"{end}_x"], traits[f"{end}_y"]]) for end in ENDS},
        traits={name: float(traits[name]) for name in ("id", "left_region", "right_region")},
    )


def values_of(values: Values, mesh: Meshes, k: int) -> Values:
    own, nodes = mesh.part(k), mesh.nodes_of(k)
    return {
        each: own.first(found[..., nodes]) if each.home is Home.ELEMENTS else found[..., nodes]
        for each, found in values.items()
    }


def part(problem: Problem, state: State, k: int) -> tuple[Problem, State]:
    """Curve k as a run of its own. A curve that moves counts as beginning now."""
    mesh, traits = state.mesh, state.mesh.traits[k]
    own = State(
        mesh.part(k),
        values_of(state.values, mesh, k),
        state.before and values_of(state.before, mesh, k),
        state.clock,
        state.marks._replace(**{name: float(traits[name]) for name in MARKS}),
    )
    curve = own.curve if problem.plan.moves else problem.curve[k]
    return replace(problem, curve=curve, values=own.values, setting=setting_of(problem.setting, traits)), own


def piece_of(traits: np.ndarray, p: Array, values: Values, before: Values | None = None) -> Piece:
    """From one curve, whose `traits` are a table of one row."""

    def padded(values: Values) -> Values:
        return {
            each: found[..., np.minimum(np.arange(len(p)), found.shape[-1] - 1)]
            for each, found in values.items()
        }

    return Piece(traits, np.array([len(p)]), p, padded(values), before and padded(before))


def joined(pieces: Sequence[Piece], like: Meshes | None = None) -> tuple[Meshes, Values, Values | None]:
    """The mesh, the values and those of one step ago. A run goes on `like` its earlier mesh."""
    traits, counts, p, values, before = zip(*pieces, strict=True)

    def together(parts: Sequence[Values]) -> Values:
        return {
            each: np.ascontiguousarray(np.concatenate([own[each] for own in parts], axis=-1))
            for each in parts[0]
        }

    table = np.concatenate(traits)
    ends = like.ends if like else () if table["closed"].all() else ENDS
    next_id = max(like.next_id if like else 0, int(table["id"].max()) + 1)
    mesh = Meshes(
        np.concatenate(p),
        starts_of(np.concatenate(counts)),
        table,
        ends,
        next_id,
        like.ties if like else None,
    )
    return mesh, together(values), before[0] and together(before)


def with_pieces(state: State, changes: Mapping[int, Sequence[Piece]]) -> State:
    """With these pieces, or none, in the place of some of the curves."""
    mesh, pieces, start = state.mesh, [], 0
    for stop in (*sorted(changes), len(mesh)):
        curves, nodes = slice(start, stop), slice(mesh.starts[start], mesh.starts[stop])
        now, before = (
            level and {k: v[..., nodes] for k, v in level.items()} for level in (state.values, state.before)
        )
        pieces += [
            Piece(mesh.traits[curves], mesh.counts[curves], mesh.p[nodes], now or {}, before),
            *changes.get(stop, ()),
        ]
        start = stop + 1
    mesh, values, before = joined(pieces, mesh)
    return replace(state, mesh=mesh, values=values, before=before)
