"""A case file with its overrides, read and checked."""

import re
import shlex
import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, suggest
from ..text import read_text
from .schema import Settings, validate


def _toml(text: str) -> dict[str, Any]:
    if sum(line.count(".") ** 2 for line in text.split("\n")) > limits.DOTS_IN_A_LINE**2:
        # The parser's time and memory grow with the square of a dotted key's length.
        raise ValueError(f"it has lines with too many dots; the limit is {limits.DOTS_IN_A_LINE:,} in one")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def _read_case_file(path: Path) -> dict[str, Any]:
    text = ""
    try:
        text = read_text(path, limits.CASE_FILE_BYTES)
        return _toml(text)
    except ValueError as error:
        meant_as_case = path.suffix.lower() == ".toml" or re.search(r"^\s*\[(curve|time)\]", text, re.M)
        if path.is_file() and not meant_as_case:
            raise InputError(
                f"{path} is not a case file. If it holds a curve, make a case for it, and run that:\n"
                f"    curvefem init {shlex.quote(str(path))} --out {shlex.quote(f'{path.stem}.toml')}"
            ) from None
        if isinstance(error, InputError):
            raise
        place = re.search(r"at line (\d+)", str(error))
        line = f"\n    {text.split(chr(10))[int(place[1]) - 1][:200]}" if place else ""
        hint = "\nFormulas and names need straight quotes, and a Windows path needs single ones."
        if "\xa0" in line:
            hint = "\nThis line has a no-break space, as text from a web page may. Type a plain one."
        raise InputError(f"{path} is not valid TOML: {error}{line}{hint}") from None


def plain(value: object) -> object:
    """A value from Python in the types that a case file has: no NumPy, tuples or paths."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that formulas and names need no quotes on a command line."""
    try:
        return _toml(f"value = {text}")["value"]
    except ValueError:
        return float(text) if re.fullmatch(r"[-+]?(\d+\.|\.\d+)([eE][-+]?\d+)?", text) else text


def split_setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"Expected KEY=VALUE, as in time.end=2, not {text!r}.")
    return key.strip(), value.strip()


def parse_settings(texts: Iterable[str]) -> dict[str, object]:
    """The values of --set."""
    return {key: parse_value(value) for key, value in map(split_setting, texts)}


@dataclass(frozen=True)
class Case:
    path: Path
    data: dict[str, Any]
    model_file: Path | None = None

    @classmethod
    def read(cls, path: Path, overrides: Iterable[str] = (), model_file: Path | None = None) -> "Case":
        case = cls(path.absolute(), _read_case_file(path), model_file and model_file.absolute())
        return case.with_values(parse_settings(overrides))

    @classmethod
    def from_python(
        cls, path: str | Path, settings: Mapping[str, object] | None, model_file: str | Path | None
    ) -> "Case":
        """The case that the arguments of `run_case` or `sweep` describe."""
        if not isinstance(path, str | Path):
            raise InputError(f"path must name a case file, not be a {type(path).__name__}.")
        if not isinstance(model_file, str | Path | None):
            raise InputError("model must name a Python file that defines `model`. To run a Model, use run().")
        if not isinstance(settings, Mapping | None):
            raise InputError(
                f"settings must map keys to values, as in {{'time.end': 2}}, not {settings!r:.60}."
            )
        case = cls.read(Path(path), model_file=None if model_file is None else Path(model_file))
        return case.with_values(settings or {})

    def locate(self, file: str) -> Path:
        """A file that the case names. It lies beside the case, or else in the working folder."""
        beside = self.path.parent / file
        return Path(file) if not beside.exists() and Path(file).exists() else beside

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """A copy with dotted keys set."""
        data = deepcopy(self.data)
        for key, value in values.items():
            *tables, last = str(key).split(".")
            if not tables:
                self._check_not_a_parameter(last)
            table: Any = data
            for name in tables:
                table = table.setdefault(name, {})
                if not isinstance(table, dict):
                    raise InputError(f"Cannot set {key}: '{name}' is a value, not a table.")
            if tables == ["parameters"] and last not in table:
                self._check_new_parameter(last, values)
            table[last] = plain(value)
        return Case(self.path, data, self.model_file)

    def _check_not_a_parameter(self, key: str) -> None:
        parameters = self.data.get("parameters")
        if isinstance(parameters, dict) and key in parameters and key not in Settings.model_fields:
            raise InputError(f"Unknown key '{key}'. Did you mean 'parameters.{key}'?")

    def _check_new_parameter(self, name: str, values: Mapping[str, Any]) -> None:
        """A misspelt parameter would change nothing, unnoticed."""
        texts = [repr(self.data), *map(str, values.values())]
        if self.model_file:
            texts.append(read_text(self.model_file, limits.CASE_FILE_BYTES))
        if not any(re.search(rf"\b{re.escape(name)}\b", text) for text in texts):
            known = self.data.get("parameters", {})
            raise InputError(f"Unknown key 'parameters.{name}': nothing uses it. {suggest(name, known)}")

    @cached_property
    def settings(self) -> Settings:
        return validate(self.data)
