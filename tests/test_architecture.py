"""The rules of docs/architecture.md."""

import ast
import re

import pytest
from helpers import ROOT

from enkfrun.config.groups import CONF, GROUPS, options_in

PACKAGE = ROOT / "enkfrun"
COMPONENTS = {"models", "observations", "filters", "localization", "inflation", "model_error"}


def layers():
    """Each folder's row in the manual's table, from the top."""
    rows = re.findall(
        r"(?m)^\| [a-z ]+ \| (`.*?) \|", (ROOT / "docs/architecture.md").read_text("utf-8")
    )
    return {
        name: depth
        for depth, row in enumerate(rows)
        for name in re.findall(r"`(\w+)(?:/|\.py)`", row)
    }


def imports():
    """Every module's imports of the package, those in functions and under TYPE_CHECKING too."""
    paths = {
        ".".join(p.relative_to(PACKAGE).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")
    }
    found = {}
    for module, path in paths.items():
        names = []
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, path
                names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        found[module] = {
            n.removeprefix("enkfrun.") for n in names if n.startswith("enkfrun.")
        } & paths.keys()
    return found


def test_imports_point_down_the_table_and_no_kind_of_component_knows_another():
    depth = layers() | {"__init__": -1, "__main__": -1}
    for module, imported in imports().items():
        own = module.partition(".")[0]
        for other in {name.partition(".")[0] for name in imported} - {own}:
            assert depth[other] > depth[own], (module, other)


def test_there_is_no_circle_of_imports():
    from graphlib import TopologicalSorter

    assert len(list(TopologicalSorter(imports()).static_order())) > 100


def test_only_the_ways_in_and_the_driver_lie_at_the_top():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {
        "__init__",
        "__main__",
        "api",
        "cycle",
        "stretch",
    }


@pytest.mark.parametrize("group", [group for group in GROUPS if group != "model"])
def test_a_folder_s_listing_is_its_options(group):
    folder = PACKAGE / {"filter": "filters"}.get(group, group)
    assert sorted(path.stem for path in folder.glob("[!_]*.py")) == options_in(CONF / group)


def test_components_find_nothing_out_by_hasattr():
    for folder in COMPONENTS:
        for path in (PACKAGE / folder).rglob("*.py"):
            assert "hasattr(" not in path.read_text("utf-8"), path
