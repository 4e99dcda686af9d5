"""Which columns of a table hold the coordinates."""

import re
from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np

from ...errors import InputError, suggest
from ...geometry.arrays import Array
from ..outline import UNITS, Outline, Reading, named_columns

Table = Mapping[int, Array]  # the columns of numbers, by their positions

MAX_COLUMNS = 1000
SETTING = (
    'Name the x and y columns, by name or number: `columns = ["X", "Y"]` under [curve], or --columns 2,3.'
)

_SYNONYMS = dict.fromkeys(["lon", "long", "lng", "longitude", "easting", "east"], "x")
_SYNONYMS |= dict.fromkeys(["lat", "latitude", "northing", "north"], "y")
_PLACE = r"pos|position|coords?|coordinates?|koordinate|points?|location|axis|values?|centroid|node|vertex"
_UNIT = r"in|[nuµμmck]?m|microns?|px|pixels?|deg|c"
_PLAIN = re.compile(rf"(?:(?:{_PLACE}|{_UNIT})_?){{0,3}}")  # what may stand beside "x" in a coordinate's name
_NUMBERED = re.compile(r"(?:v|var|col|column|field|unnamed)?[ _:]*\d*", re.IGNORECASE)


def axis(title: str) -> tuple[str, str]:
    """The axis that a column's title names, or "", and the rest: "Position X (µm)" gives "x", "position"."""
    title = UNITS.sub(" ", title[:200]).strip()
    if paraview := re.fullmatch(r"Points[:_]([012])", title):
        return "xyz"[int(paraview[1])], "points"
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())
    words = [_SYNONYMS.get(word, word) for word in words]
    if len(words) == 1 and (joined := re.fullmatch(r"([xyz])(.+)|(.+)([xyz])", words[0])):
        words = [part for part in joined.groups() if part]
    letters = [word for word in words if word in ("x", "y", "z")]
    if len(letters) != 1:
        return "", ""
    return letters[0], "_".join(word for word in words if word != letters[0])


def named_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns whose titles differ in x and y only. Plain titles shut out the others."""
    if len(names) > MAX_COLUMNS:
        return []
    if names.count("x") == names.count("y") == 1:
        return [(names.index("x"), names.index("y"))]
    if len(numbered := napari_axes(names)) >= 2:
        return [(numbered[-1], numbered[-2])]
    axes = [axis(name) for name in names]
    xs = [(i, rest) for i, (letter, rest) in enumerate(axes) if letter == "x"]
    pairs = [(i, j) for i, rest in xs for j, other in enumerate(axes) if other == ("y", rest)]
    return [(i, j) for i, j in pairs if not axes[i][1]] or pairs


def napari_axes(names: Sequence[str]) -> list[int]:
    """The columns axis-0, axis-1, … that napari writes. The last is x, and the one before it is y."""
    axes = {int(name[5:]): k for k, name in enumerate(names) if re.fullmatch(r"(?ai)axis-\d", name)}
    return [axes[number] for number in sorted(axes)] if 0 in axes else []


def is_index(values: Array) -> bool:
    """Whether the values count the rows. The count may start again for each outline."""
    if len(values) < 3 or not float(values[0]).is_integer():
        return False
    return bool(((np.diff(values) == 1) | (values[1:] == values[0])).all() and values[2] == values[0] + 2)


def is_label(values: Array, rows: int = 2) -> bool:
    """Whether these are whole numbers that nearly always stay the same for so many rows, as ids do."""
    runs = np.diff(np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan)))
    return bool((values % 1 == 0).all() and np.mean(runs >= rows) >= 0.9)


def coordinates(table: Table, names: Sequence[str], reading: Reading) -> tuple[int, int]:
    """The positions of x and y. `names` may be empty."""
    if reading.columns is not None:
        return _from_setting(table, names, reading.columns)
    varying = [k for k, values in table.items() if np.ptp(values) != 0]
    if len(varying) > 2 and is_index(table[varying[0]]):
        del varying[0]
    is_title = len(table) == 2 <= len(names) and _is_title(names)
    if is_title or all(map(_NUMBERED.fullmatch, names)):
        return _without_header(table, varying, reading.closed)
    if max(table) >= len(names):
        raise InputError(
            f"the header has {len(names)} names for {max(table) + 1} columns. If commas both separate the "
            f"cells and mark decimals, save it again with semicolons or decimal points. Otherwise: {SETTING}"
        )
    pairs = named_pairs(names)
    if len(napari_axes(names)) >= 2 and set(pairs[0]) <= set(table):
        return pairs[0]
    plain = [(x, y) for x, y in pairs if _PLAIN.fullmatch(axis(names[x])[1]) or {x, y} == set(varying)]
    if len(plain) == 1:
        if set(plain[0]) <= set(table):
            return plain[0]
        raise InputError(f"the columns {' and '.join(names[k] for k in plain[0])} need numbers. {SETTING}")
    titles = ", ".join(repr(name[:40]) for name in names[:20])
    raise InputError(f"the header ({titles}) leaves it ambiguous which columns are x and y. {SETTING}")


def _is_title(names: Sequence[str]) -> bool:
    """Whether the cells are a designation such as "NACA 2412" and a remark, unlike "ch01" and "ch02"."""
    first, second = (re.sub(r"\d\d+", "#", UNITS.sub("", name[:200])) for name in names[:2])
    return "#" in first and first != second and not any(axis(name)[0] for name in names)


def _without_header(table: Table, varying: list[int], closed: bool) -> tuple[int, int]:
    """The two columns that are left without those that are constant, count the rows or label the outlines."""
    if len(table) == 2:
        x, y = table
        return x, y
    constants = [k for k, values in table.items() if np.ptp(values) == 0]
    left = [k for k in varying if len(varying) <= 2 or not is_label(table[k], rows=3)]
    if 2 < len(left) < len(varying) and is_index(table[left[0]]):
        left = left[1:]
    if len(left) == 2:
        x, y = left
        # "1,5,2,5" may be 1.5 and 2.5, with whole parts or decimals that seldom change.
        cut_at_commas = sum(table[k][0] != 0 for k in constants) >= 2 or (left != varying and y != x + 1)
        # On a straight open line, a constant column may be a coordinate.
        may_be_straight = not closed and any(k < y or is_index(table[x]) for k in constants)
        if not (cut_at_commas or may_be_straight):
            return x, y
    raise InputError(f"there are {len(table)} columns of numbers and no header that names x and y. {SETTING}")


def _from_setting(table: Table, names: Sequence[str], setting: Sequence[str | int]) -> tuple[int, int]:
    if isinstance(setting, str) or not isinstance(setting, Sequence) or len(setting) != 2:
        raise InputError(f"`columns` needs two entries, not {setting!r}. {SETTING}")
    x, y = (_position(names, column) for column in setting)
    if x == y:
        raise InputError(f"`columns` names one column twice. {SETTING}")
    for column, position in zip(setting, (x, y), strict=True):
        if position not in table:
            numeric = ", ".join(str(k + 1) for k in table)
            raise InputError(f"there is no column {column!r} of numbers. Set `columns` to two of: {numeric}.")
    return x, y


def _position(names: Sequence[str], column: str | int) -> int:
    if isinstance(column, Integral) and not isinstance(column, bool):
        return int(column) - 1
    if not names:
        raise InputError(f"there is no header to find {column!r} in. Give `columns` as numbers from 1.")
    for form in (str, str.casefold, lambda name: UNITS.sub("", name).strip().casefold()):
        found = [k for k, name in enumerate(names) if form(name) == form(str(column).strip())]
        if len(found) > 1:
            raise InputError(f"several columns are named {column!r}. Give `columns` as numbers from 1.")
        if found:
            return found[0]
    raise InputError(f"there is no column {column!r}. {suggest(str(column), filter(None, names))}")


def outline_of(table: Table, names: Sequence[str], pair: tuple[int, int], closed: bool) -> Outline:
    """The points, with the other columns as data. An index or a constant needs a title to be kept."""
    if closed and len(table) > 2 and not all(np.ptp(table[k]) for k in pair):
        raise InputError(f"x or y is constant, so the points lie on one line. {SETTING}")
    titles = dict(enumerate(names))
    others = [
        (titles.get(k) or f"column_{k + 1}", values)
        for k, values in table.items()
        if k not in pair and np.isfinite(values).all()
        if titles.get(k) or (np.ptp(values) and not is_index(values))
    ]
    return Outline(np.column_stack([table[k] for k in pair]), named_columns(others), closed=None, listed=True)
