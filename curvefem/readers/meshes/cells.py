"""The 2D cells of a mesh as the regions of a network."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...errors import InputError, place
from ...geometry.arrays import Array, Indices
from ..outline import Reading, refusing
from ..tags import COUNTED_FROM_0, choose_labels, is_named_as_labels
from .chains import cell_sides


@dataclass(frozen=True)
class Cells:
    points: Array
    rings: list[Indices]  # in blocks [cell, node], with the nodes in order around each cell
    labels: list[Indices]  # of each block's cells; 0 for those that are unassigned
    labelled: bool  # by a tag. Otherwise all labels are 1

    def seams(self) -> Indices:
        """The edges that no two cells of one label share."""
        _, first, same = np.unique(self.points @ [1, 1j], return_index=True, return_inverse=True)
        rows = []
        for rings, labels in zip(self.rings, self.labels, strict=True):
            rings = first[same[rings]]
            once = np.unique(np.column_stack([np.sort(rings), labels]), axis=0, return_index=True)[1]
            rings, labels = rings[once], labels[once]  # Gmsh repeats a cell for each group that it is in
            ends = np.sort([rings.ravel(), np.roll(rings, -1, axis=1).ravel()], axis=0)
            rows.append([ends[0] << 32 | ends[1], labels.repeat(rings.shape[1])])
        edges, labels = np.hstack(rows)
        order = np.lexsort((labels, edges))
        is_twin = (np.diff(edges[order]) == 0) & (np.diff(labels[order]) == 0)
        is_seam = ~np.append(is_twin, False) & ~np.append(False, is_twin) & (labels[order] > 0)
        return np.column_stack(np.divmod(edges[order[is_seam]], 2**32))

    def labels_at(self, places: Array) -> Indices:
        """0 where no cell lies."""
        tree, found = shapely.STRtree(shapely.points(places)), np.zeros(len(places), np.int64)
        near = 1e-9 * np.ptp(self.points, axis=0).max()  # a place may lie on the edge between two cells
        for rings, labels in zip(self.rings, self.labels, strict=True):
            cell, at = tree.query(shapely.polygons(self.points[rings]), "dwithin", near)
            before = found[at]
            found[at] = labels[cell]
            if (clash := (found[at] != labels[cell]) | ((before > 0) & (before != labels[cell]))).any():
                raise InputError(
                    f"cells with different labels overlap at {place(places[at[clash.argmax()]])}. Choose "
                    "another tag with `labels`, or export each cell once."
                )
        return found


def cells_in(arrays: dict[str, np.ndarray], reading: Reading) -> Cells | None:
    """None for a mesh of lines. `arrays` are those from mesh_process.py."""
    points, rings, tags = arrays["points"], [], []
    with refusing("mesh data"):
        if not np.isfinite(points).all():
            raise ValueError("a coordinate is not finite")
        for key, cells in arrays.items():
            if key.startswith("cells ") and key.split()[2] == "2":
                _, block, _, kind = key.split()
                if cells.min() < 0 or cells.max() >= len(points):
                    raise ValueError("a cell refers to a point that is not there")
                rings.append(cells[:, [k for side in cell_sides(kind, cells.shape[1]) for k in side[:-1]]])
                prefix = f"tag {block} "
                tags.append({k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)})
    if not rings:
        reading.refuse("labels", of="a mesh of lines")
        return None
    names = [name for name in tags[0] if all(name in each for each in tags)]
    if reading.labels is None and any(key.startswith("cells ") and " polygon" in key for key in arrays):
        names = [*filter(is_named_as_labels, names)]  # each is a region, and its tags may be any property
    labels = _labels({name: np.concatenate([each[name] for each in tags]) for name in names}, reading)
    counts = np.cumsum([*map(len, rings)])
    blocks = np.split(np.ones(counts[-1], np.int64) if labels is None else labels, counts[:-1])
    return Cells(points[:, :2], rings, blocks, labels is not None)


def _labels(tags: dict[str, Array], reading: Reading) -> Indices | None:
    if (name := choose_labels(tags, reading)) is None:
        return None
    labels = np.where(tags[name] >= 0, tags[name], -1)
    if (labels % 1).any() or not 0 <= labels.max() < 2.0**52:
        raise InputError(f"the tag {name!r} holds no labels, which are whole numbers from 0. Choose another.")
    surfaces = len(np.unique(tags.get("gmsh:geometrical", [])))
    if reading.labels is None and name == "gmsh:physical" and surfaces > len(np.unique(labels)):
        reading.notes.append(
            f'taking its physical groups for the labels. `labels = "gmsh:geometrical"` takes its '
            f"{surfaces:,} surfaces."
        )
    if (is_unassigned := labels < 0).any():
        reading.notes.append(
            f"the cells with a negative label or none ({is_unassigned.sum():,}) are outside."
        )
    if counts_from_0 := bool((labels == 0).any()):
        reading.notes.append(COUNTED_FROM_0)
    return np.where(is_unassigned, 0, labels + counts_from_0).astype(np.int64)
