"""Which of a file's arrays, columns or cell tags holds the labels."""

import re
from collections.abc import Mapping

import numpy as np

from ..errors import InputError, suggest
from .outline import UNITS, Reading

LABEL_WORDS = "grain|feature|label|material|region|bubble|cell|segmentation|physical"
SEGMENT_EBSD = (
    "Reconstruct the grains first: in MTEX with calcGrains, and save x, y and grainId as a table; or in "
    "DREAM.3D with Segment Features, and save the .dream3d file."
)
COUNTED_FROM_0 = "0 is the outside, so each region's label is 1 more than in the file."
_LABEL_NAME = re.compile(rf"(?:gmsh)?(?:{LABEL_WORDS})s?(?:ids?|no|nr|num|number|index|map)?")
_SETTING = '`labels = "NAME"` under [curve], or --labels NAME'


def is_named_as_labels(name: str) -> bool:
    return bool(_LABEL_NAME.fullmatch(re.sub(r"[\W_]", "", _short(name))))


def _short(name: str) -> str:
    """Without the groups of an HDF5 file, units and capitals."""
    return UNITS.sub("", name[-200:]).rpartition("/")[2].strip().casefold()


def _may_be_labels(values: np.ndarray) -> bool:
    values = np.asarray(values)
    values = values[values == values]
    return bool(values.size and (values != values[0]).any() and not (values % 1).any())


def choose_labels(arrays: Mapping[str, np.ndarray], reading: Reading) -> str | None:
    """The name of the array that is asked for, is named so, or alone has several whole numbers."""
    if reading.labels is not None:
        wanted = str(reading.labels).removeprefix("/")
        found = [wanted] if wanted in arrays else [name for name in arrays if _short(name) == _short(wanted)]
        if not found:
            raise InputError(f"`labels`: it has no numbers named {wanted[:60]!r}. {suggest(wanted, arrays)}")
    else:
        found = [name for name in arrays if is_named_as_labels(name) and _may_be_labels(arrays[name])]
        if not found:
            found = [name for name in arrays if _may_be_labels(arrays[name])]
            if len(found) == 1 < len(arrays):
                reading.notes.append(f"taking {found[0]!r} for the labels. To be sure, set {_SETTING}.")
    if len(found) > 1:
        raise InputError(f"the labels may be {' or '.join(map(repr, found[:20]))}. Choose with {_SETTING}.")
    return found[0] if found else None


def required_labels(arrays: Mapping[str, np.ndarray], reading: Reading) -> str:
    if (name := choose_labels(arrays, reading)) is None:
        raise InputError(
            "it has no map of labels, with a whole number for each region. Is it a list of points? Save that "
            f"as .npy or as a table. Is it an EBSD scan? {SEGMENT_EBSD}"
        )
    return name
