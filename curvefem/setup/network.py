"""The start of a network's run."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..forms.unknown import CURVE
from ..geometry.curves import Curves
from ..geometry.network import Network, place, starts_of
from ..models.model import Model
from ..stepping.schedule import Schedule
from ..stepping.sparse import graph_of_nodes
from .initial import Initial, InitialData
from .start import Start, make_setting


def start_network(
    model: Model, network: Network, initial: Initial, schedule: Schedule, seed: int, smooth: bool
) -> Start:
    if not len(network.closed):
        raise InputError("The network is a single region, and has no curve that could move.")
    if crossing := network.crossing():
        raise InputError(
            f"The curves of the network cross or touch near {place(crossing)}, where there is no junction."
        )
    arrays = {name: each for name, each in initial.items() if np.shape(each) == (len(network.points),)}
    network = first_mesh(network.replaced(columns={**network.columns, **arrays}), schedule)
    curves, others = (
        Curves.of_network(network),
        {name: initial[name] for name in initial if name not in arrays},
    )
    setting = replace(make_setting(model, curves[0]), orientation=1, side=-1.0, is_network=True)
    data = InitialData(model, curves, others, replace(setting, remeshes=schedule.remesh, seed=seed), seed)  # type: ignore[arg-type]
    values, numbers = data.values(curves), graph_of_nodes(curves.mesh, holds=False)[1]  # type: ignore[arg-type]
    for field in model.field_unknowns.values():  # it is continuous
        for row in field.rows(values[field]):
            row[:] = (np.bincount(numbers, row) / np.bincount(numbers).clip(min=1))[numbers]
    return Start(Curves(curves.mesh, values[CURVE]), values, data.setting, data.reads)


def first_mesh(network: Network, schedule: Schedule) -> Network:
    """With at least two edges on each curve."""
    counts = np.diff(network.starts)
    middles = network.starts[:-1][counts == 2] + 1

    def refined(values: np.ndarray) -> np.ndarray:
        return np.insert(values, middles, (values[middles - 1] + values[middles]) / 2, axis=0)

    columns = {name: refined(each) for name, each in network.columns.items()}
    return network.replaced(
        points=refined(network.points), starts=starts_of(counts.clip(min=3)), columns=columns
    )
