"""A package imports only from those before it."""

import ast

import pytest

from tests.running import ROOT

LAYERS = [
    *("errors", "arrays", "checks", "result", "inference", "contrasts", "readers", "analysis", "planning"),
    *("replication", "simulation", "examples", "spss", "report", "cli", "app"),
]
PACKAGE = ROOT / "src/pilotplan"
FILES = [file for file in sorted(PACKAGE.rglob("*.py")) if file.parent != PACKAGE or not file.name.startswith("__")]
# What a planner must not wait for.
NOT_FOR_PLANNING = {"pandas", "pilotplan.readers", "pilotplan.analysis"}


def imports(node, deferred=False):
    """Each imported module, and whether it waits in a function or is only for type checkers."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, deferred) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from ((f"{node.module}.{alias.name}", deferred) for alias in node.names)
    deferred = deferred or isinstance(node, ast.FunctionDef | ast.If)
    for child in ast.iter_child_nodes(node):
        yield from imports(child, deferred)


def faults(layer, source):
    for module, deferred in imports(ast.parse(source)):
        top, _, rest = module.partition(".")
        target = rest.partition(".")[0]
        upward = top == "pilotplan" and target in LAYERS and LAYERS.index(target) > LAYERS.index(layer)
        # A result shows itself through report, and the command line starts the app.
        allowed = deferred and (target == "report" or (layer, target) == ("cli", "app"))
        heavy = layer == "planning" and not deferred and {top, f"{top}.{target}"} & NOT_FOR_PLANNING
        if (upward and not allowed) or heavy or top in ("pilotplan_r", "rpy2"):
            yield module


def test_no_module_imports_against_the_direction():
    found = {
        str(file): wrong
        for file in FILES
        if (wrong := list(faults(file.relative_to(PACKAGE).parts[0].removesuffix(".py"), file.read_text("utf-8"))))
    }
    assert found == {}


@pytest.mark.parametrize("source", ["from pilotplan.report.text import WIDTH", "import pandas", "import pilotplan_r"])
def test_the_check_catches_a_wrong_import(source):
    assert list(faults("planning", source))
