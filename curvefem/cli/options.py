"""The options that commands share, and how their values are read."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

CaseFile = Annotated[Path, Argument(metavar="CASE", help="A TOML case file; `curvefem init` prints one.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the case.")
]
ModelFile = Annotated[Path | None, Option(metavar="FILE.py", help="Run this file and use its `model`.")]
EngineName = Annotated[str, Option("--engine", metavar="NAME", help="auto, skfem, compiled or hand.")]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
Jobs = Annotated[int | None, Option(min=1, max=1024, metavar="J", help="Use this many local processes.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results, and no other files.")]


def split_list(text: str) -> list[str]:
    """Split at the commas outside brackets, so that an item may be a formula such as max(a, b)."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


@contextmanager
def reporting(as_json: bool) -> Iterator[Callable[[Any], None]]:
    """Gives the function that takes a command's data. With --json, all else goes to standard error."""
    out = sys.stdout
    with redirect_stdout(sys.stderr if as_json else out):
        yield lambda data: print(json.dumps(data, indent=2), file=out) if as_json else None
