import ast

import pytest
from helpers import ROOT, python

SOURCES = sorted(
    path
    for folder in ("abpce_core", "plugins")
    for path in (ROOT / folder).rglob("*.py")
    if not {"tests", "build"} & set(path.relative_to(ROOT).parts)
)


def package_of(path):
    return next(part for part in path.relative_to(ROOT).parts if part.startswith("abpce_"))


def violations(package, source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                top, *rest = (prefix + alias.name).split(".")
                foreign = top.startswith("abpce_") and top != package
                if foreign and (package == "abpce_core" or any(p.startswith("_") for p in rest)):
                    yield prefix + alias.name


def test_the_core_imports_no_plugin_and_plugins_import_only_public_names():
    found = {path: list(violations(package_of(path), path.read_text())) for path in SOURCES}
    assert len(found) > 20
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("package", "source"),
    [
        ("abpce_core", "def f():\n    import abpce_methods"),
        ("abpce_methods", "from abpce_core._study import Study"),
        ("abpce_cli", "from abpce_core import _ledger"),
    ],
)
def test_the_rules_catch_a_breach(package, source):
    assert list(violations(package, source))


def test_importing_the_core_loads_no_heavy_library():
    loaded = python("-c", "import sys, abpce_core; print(*sys.modules)").stdout.split()
    assert "abpce_core" in loaded
    assert not {"matplotlib", "typer", "rich", "dask", "numba", "sklearn"} & set(loaded)
