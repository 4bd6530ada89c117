"""The rules of docs/architecture.md, read off the source. Imports within functions count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "bayesmort").rglob("*.py")
}


def imported(node):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return set()
    if isinstance(node, ast.Import):
        return {alias.name for alias in node.names}
    if isinstance(node, ast.ImportFrom):
        names = (f"{node.module}.{alias.name}" for alias in node.names)
        return {name if name in FILES else node.module for name in names}
    return set().union(*map(imported, ast.iter_child_nodes(node)))


IMPORTS = {name: imported(ast.parse(path.read_text("utf-8"))) for name, path in FILES.items()}


def test_there_are_no_cycles():
    assert "bayesmort.plots.fan" in IMPORTS["bayesmort.quantity.quantity"]
    assert set(FILES) <= set(TopologicalSorter(IMPORTS).static_order())


@pytest.mark.parametrize(
    "folder", ["data", "fuzzy", "lifetable", "switching", "quantity", "actuarial"]
)
def test_the_foundations_know_nothing_of_models(folder):
    own = [names for module, names in IMPORTS.items() if module.startswith(f"bayesmort.{folder}.")]
    later = ("pymc", "pytensor", "bayesmort.models", "bayesmort.inference", "bayesmort.results")
    assert own
    assert not [name for names in own for name in names if name.startswith(later)]


def test_results_see_no_model():
    own = (names for module, names in IMPORTS.items() if module.startswith("bayesmort.results."))
    assert not [name for names in own for name in names if name.startswith("bayesmort.models")]
