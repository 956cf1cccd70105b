"""Imports run one way, and start-up stays light."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import freetlike

PACKAGE = Path(freetlike.__file__).parent
# Each part may import only from those before it.
ORDER = [
    "errors", "surroundings", "progress", "limits", "tables", "formula", "study", "inputs", "sampling", "response",
    "surrogate", "analysis", "reliability", "results", "report", "pipeline",
    "__init__", "cli", "__main__",
]  # fmt: skip
HEAVY = {
    "numpy", "scipy", "pandas", "numba", "matplotlib", "SALib", "sklearn", "pydantic", "rich", "typst",
    "openpyxl", "loky", "psutil", "distributed", "charset_normalizer", "plotly",
}  # fmt: skip


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def parts_imported(source, package):
    """Line and part of every import of ours, wherever it stands. Any part may read the version."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, part, *_ in (f"{name}.__init__".split(".") for name in names):
            if top == "freetlike" and part != "__version__":
                yield node.lineno, part if part in ORDER else "__init__"


def test_every_part_has_a_place():
    assert {part_of(path) for path in PACKAGE.rglob("*.py")} - {"_examples"} == set(ORDER)


def test_imports_run_one_way():
    backward = [
        f"{path.relative_to(PACKAGE)}:{line} imports {part}"
        for path in sorted(PACKAGE.rglob("*.py"))
        if part_of(path) in ORDER
        for line, part in parts_imported(
            path.read_bytes(), ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
        )
        if ORDER.index(part) > ORDER.index(part_of(path))
    ]
    assert backward == []


@pytest.mark.parametrize(
    ("source", "part"),
    [
        ("def f():\n    from freetlike.report.text import shorten", "report"),
        ("from freetlike import report", "report"),
        ("import freetlike.report.text", "report"),
        ("from ..report import text", "report"),
        ("from freetlike import run", "__init__"),
    ],
)
def test_every_form_of_import_is_seen(source, part):
    assert [found for _, found in parts_imported(source, "freetlike.study")] == [part]


def libraries_imported(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, check=True
    )
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["--version"]], ids=" ".join)
def test_help_imports_no_heavy_library(arguments):
    imported = libraries_imported("-m", "freetlike", *arguments)
    assert "click" in imported and not imported & HEAVY


def test_a_worker_that_runs_a_solver_imports_no_numerical_library():
    imported = libraries_imported(
        "-c", "import freetlike.response.backends.solver.command, freetlike.response.execution.workers"
    )
    assert imported & HEAVY == {"psutil"}
