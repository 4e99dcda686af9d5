"""The shape of the project: its imports, its public names, and docs whose code runs."""

import ast
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from support.common import ROOT
from support.pages import BLOCK, TUTORIAL, run_page

import curvefem
import curvefem.forms
from curvefem.cases import schema

PACKAGE = ROOT / "curvefem"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A part may import only from the layers before its own.
LAYERS = [
    "errors limits atomic progress",
    "text geometry formula",
    "frames forms",
    "symbolic",
    "models readers views native",
    "stepping",
    "events",
    "setup",
    "engines results",
    "simulation verification",
    "cases",
    "studies",
    "cli",
    "__init__ __main__",
]


def test_imports_point_one_way():
    layer = {part: number for number, parts in enumerate(LAYERS) for part in parts.split()}
    for file in PACKAGE.rglob("*.py"):
        path = file.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(path):
                for part in (
                    [node.module.split(".")[0]] if node.module else [name.name for name in node.names]
                ):
                    assert layer[part] < layer[path[0]], f"{file} imports {part}"
            elif isinstance(node, ast.ImportFrom | ast.Import):
                assert not re.match(r"(from|import) curvefem", ast.unparse(node)), file


def imported_files(file):
    """All that it imports, at any depth: also inside functions, and for type checkers."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                places = [source / name.name, source]  # a module of that package, or a name in that module
                files = [
                    each for place in places for each in (place / "__init__.py", place.with_suffix(".py"))
                ]
                yield next(each for each in files if each.is_file())


def test_no_files_import_each_other_in_a_circle():
    imports = {file: set(imported_files(file)) for file in PACKAGE.rglob("*.py")}
    order = list(TopologicalSorter(imports).static_order())  # a circle raises an error that lists it
    assert order.index(PACKAGE / "geometry/mesh.py") < order.index(PACKAGE / "stepping/step.py")


def test_no_test_imports_from_another():
    for file in (ROOT / "tests").rglob("*.py"):
        assert not re.search(
            r"^\s*(from|import) \S*(test_|conftest)", file.read_text("utf-8"), re.MULTILINE
        ), file


@pytest.mark.parametrize(
    ("code", "unloaded"),
    [
        ("import curvefem.cli", {"numpy", "scipy", "pydantic"}),
        (
            "import curvefem as cf; cf.run(cf.Model(cf.motion()), cf.circle(), end=0.01, step=0.01)",
            {"llvmlite", "matplotlib"},
        ),
    ],
)
def test_heavy_libraries_load_only_when_used(code, unloaded):
    script = f"{code}; import sys; print(*sys.modules)"
    assert unloaded.isdisjoint(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_the_public_names_and_case_keys_are_documented():
    api, cases = ((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "cases.md"))
    for module in (curvefem, curvefem.forms):
        for name in module.__all__:
            assert getattr(module, name).__name__ == name
            assert re.search(rf"(`|^){name}\b", api, re.MULTILINE), name
    typed = next(
        node for node in ast.parse((PACKAGE / "__init__.py").read_text()).body if isinstance(node, ast.If)
    )
    assert [name.name for line in typed.body for name in line.names] == curvefem.__all__
    for table in schema.Table.__subclasses__():
        assert [key for key in table.model_fields if not re.search(rf"`\[?{key}\b", cases)] == []


def test_the_documented_signatures_have_every_argument():
    api = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in curvefem.__all__:
        public = getattr(curvefem, name)
        if inspect.isfunction(public) or name in ("Curve", "Equation", "Model"):
            written = re.search(rf"(?:\| `|, `|^){name}\(((?:[^()]|\(\))*)\)", api, re.MULTILINE)[1]
            arguments = re.findall(r"(?:^|,)\s*\*?(\w+)", written)
            assert sorted(arguments) == sorted(inspect.signature(public).parameters), name


def anchors(page):
    """The names by which GitHub links to a page's headings."""
    prose = BLOCK.sub("", page.read_text("utf-8"))
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_each_page_work(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((file, anchor))
    assert broken == []


@pytest.mark.parametrize("page", [page for page in PAGES if page != TUTORIAL], ids=lambda page: page.name)
@pytest.mark.slow
def test_the_code_of_each_page_runs_without_a_warning(page, cli):
    run_page(page, cli)


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci/run").read_text()
