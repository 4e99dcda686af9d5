"""The runs of a sweep: which values each has, and the name of its folder."""

import math
import re
import warnings
from collections.abc import Iterable, Mapping
from hashlib import sha256
from itertools import product

from .. import limits
from ..cases.case import Case, plain
from ..cases.source import READING
from ..errors import InputError
from ..readers import read_outlines

OUTLINE = "curve.outline"


def combinations(case: Case, vary: Mapping[str, Iterable[object]]) -> list[dict[str, object]]:
    """The values of each run. The outline "all" stands for each outline in that run's curve file."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("vary must map at least one key to its values, as in {'parameters.k': [1, 2, 3]}.")
    lists = {key: _values(key, values) for key, values in vary.items()}
    _check_count(math.prod(map(len, lists.values())))
    runs = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
    if lists.get(OUTLINE) != ["all"]:
        return runs
    expanded: list[dict[str, object]] = []
    counts: dict[str, int] = {}  # for each [curve] table, so that a file is not read for every run
    for values in runs:
        varied = case.with_values(values)
        table = repr(varied.data["curve"])
        if table not in counts:
            counts[table] = _count_outlines(varied)
        _check_count(len(expanded) + counts[table])
        expanded += [values | {OUTLINE: number} for number in range(1, counts[table] + 1)]
    return expanded


def folder_name(values: Mapping[str, object]) -> str:
    """Readable, safe on any file system, and the same whenever the sweep is run."""
    name = "_".join(f"{key.removeprefix('parameters.')}={value}" for key, value in values.items())
    safe = re.sub(r"[^A-Za-z0-9_.=+-]", "-", name)[:100]
    checksum = sha256(name.encode(errors="backslashreplace")).hexdigest()[:8]
    return name if safe == name else f"{safe}_{checksum}"


def _values(key: str, values: object) -> list[object]:
    if key == OUTLINE and isinstance(values, str) and values == "all":
        return ["all"]
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"The values of {key} must be a list, as in [1, 2, 3], not {values!r:.60}.")
    found = [plain(value) for value in values]
    if not found:
        raise InputError(f"The list of values for {key} is empty.")
    return found


def _check_count(runs: int) -> None:
    if runs > limits.SWEEP_RUNS:
        raise InputError(f"A sweep has at most {limits.SWEEP_RUNS:,} runs.")


def _count_outlines(case: Case) -> int:
    file, columns = case.data["curve"].get("file"), case.data["curve"].get("columns")
    if not isinstance(file, str):
        raise InputError(f"{OUTLINE}=all needs a curve that comes from a file: set curve.file.")
    if not isinstance(columns, list | None):
        raise InputError(f"curve.columns must be a list of two names or numbers, not {columns!r:.60}.")
    with warnings.catch_warnings(action="ignore"):  # each run reports those about its own outline
        try:
            keys = {k: v for k, v in case.data["curve"].items() if k in ("closed", *READING)}
            return read_outlines(case.locate(file), outline=1, **keys)[1]
        except InputError as error:
            raise InputError(f"curve.file: {error}") from None
