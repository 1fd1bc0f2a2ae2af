"""The package's shape: imports point one way, and nothing is public by accident."""

import ast
import graphlib
import importlib
import re
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import meshcolor as mc

PACKAGE = Path(mc.__file__).parent
LAYERS = [
    {"__init__", "arrays", "errors", "lazy"},
    {"arguments"},
    {"pickling", "runtime"},
    {"graph"},
    {"coloring", "mesh"},
    {"color_and_verify"},
    {"blocks"},
    {"dynamic", "metrics", "sweeps"},
    {"adaptation"},
    {"distributed"},
    {"io", "plotting"},
    {"cli"},
    {"__main__"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imports():
    """Each import in the package, as the importing layer and the parts of the imported name."""
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield layer, node.module.split(".")
            elif isinstance(node, ast.Import):
                yield from ((layer, alias.name.split(".")) for alias in node.names)


def test_imports_point_down():
    ours = {(layer, name[1]) for layer, name in imports() if name[0] == "meshcolor" and name[1:]}
    upward = {(a, b) for a, b in ours if a not in (b, "__init__") and HEIGHT[a] <= HEIGHT[b]}
    assert upward == set()


def modules_imported_by(path):
    """The parts of each name that a file imports, be that a module or something in one."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("package", sorted(name for name in HEIGHT if (PACKAGE / name).is_dir()))
def test_imports_point_one_way_inside_a_package(package):
    """At any depth, the modules and subpackages of a folder import each other in no cycle."""
    needs = defaultdict(set)
    for path in (PACKAGE / package).rglob("*.py"):
        own = path.relative_to(PACKAGE.parent).with_suffix("").parts
        for other in modules_imported_by(path):
            pairs = enumerate(zip(own, other, strict=False), 1)
            if depth := next((depth for depth, (a, b) in pairs if a != b), None):
                needs[".".join(own[:depth])].add(".".join(other[:depth]))
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py"))
    names = Counter(
        node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_each_optional_library_has_one_home():
    for library, home in {"mpi4py": "distributed", "matplotlib": "plotting"}.items():
        assert {layer for layer, name in imports() if name[0] == library} <= {home}


def test_numbas_internals_have_one_home():
    private = re.compile(r"llvmlite|numba\.(core|np|cpython|parfors)\b")
    users = {
        path.parent.name
        for path in PACKAGE.rglob("*.py")
        if private.search(path.read_text("utf-8"))
    }
    assert users == {"numba_internals"}


def test_type_checkers_see_the_public_names():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text())
    imported = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: node.module for node in imported for alias in node.names}
    assert sorted(homes) == sorted(mc.__all__)
    for name, home in homes.items():
        assert getattr(importlib.import_module(home), name) is getattr(mc, name)
