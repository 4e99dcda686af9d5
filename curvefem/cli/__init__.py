"""The command line. Commands import what they need when they run, so that --help answers at once."""

import os
import re
import signal
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import Annotated, Any, TextIO

import typer

from ..errors import CurvefemWarning, InputError, RunError, printable
from . import curves, runs, studies

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _command in (curves.init, curves.inspect, runs.run, runs.plot, runs.code):
    app.command()(_command)
for _study in (studies.compare, studies.converge, studies.paper, studies.sweep):
    app.command()(_study)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"curvefem {version('curvefem')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Plane curves that move by their curvature, coupled to fields that diffuse on them.

    Exit codes: 0 success, 1 numerical or disk failure, 2 bad input, 130 interrupted.
    """


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, CurvefemWarning):
        print(f"Warning: {message}", file=sys.stderr)


class _Printable:
    """A stream on which the text of a file, or its name, cannot steer the terminal."""

    def __init__(self, stream: TextIO) -> None:
        self.unfiltered = stream

    def write(self, text: str) -> int:
        return self.unfiltered.write(printable(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unfiltered, name)


def execute(arguments: list[str]) -> int:
    """Run a command, and return its exit code. Errors and warnings become plain lines on standard error."""
    with (
        warnings.catch_warnings(action="default", category=CurvefemWarning),
        redirect_stdout(_Printable(sys.stdout)),
        redirect_stderr(_Printable(sys.stderr)),
    ):
        warnings.showwarning = _show_warning
        try:
            return app(arguments, prog_name="curvefem")
        except SystemExit as stop:
            return int(stop.code or 0)
        except KeyboardInterrupt:
            return 130
        except (InputError, RunError, OSError, MemoryError) as error:
            message = re.sub(r"\n(?=\S)", "\n  ", str(error))  # so that no line passes for another message
            print(f"Error: {message or 'There is not enough memory.'}", file=sys.stderr)
            return 2 if isinstance(error, InputError) else 1


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here gains from them, and they start slowly
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    code = execute(sys.argv[1:])
    for number in (signal.SIGINT, signal.SIGTERM):  # Python would answer with a traceback while it shuts down
        signal.signal(number, signal.SIG_DFL)
    sys.exit(code)
