"""Running the code in the manual's pages."""

import re
import shlex
import shutil
import warnings
from pathlib import Path

import curvefem
import curvefem.forms
from support.common import EXAMPLES, ROOT

TUTORIAL = ROOT / "docs" / "tutorial.md"  # test_tutorial.py runs it
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_page(page, cli):
    """Runs a page's code in the working folder, and returns what each command has printed.

    A block with a title is saved as that file. Blocks of `text` are only for reading.
    """
    shutil.copytree(EXAMPLES, "examples")
    namespace, printed = {"__name__": "__main__"}, {}
    for language, name, code in BLOCK.findall(page.read_text("utf-8")):
        if name:
            Path(name).write_text(code, "utf-8")
        elif language == "python":
            with warnings.catch_warnings(action="error", category=curvefem.CurvefemWarning):
                exec(code, namespace)
        elif language == "sh" and "venv" not in code:  # the set-up commands are those of .ci/run
            for line in code.splitlines():
                program, *words = shlex.split(line, comments=True)
                assert program == "curvefem"
                printed[line] = cli(*words)
                assert "Warning" not in printed[line].err, line
    return printed
