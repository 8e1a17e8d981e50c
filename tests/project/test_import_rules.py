import ast
import re

import pytest
from helpers import ROOT, python

SOURCES = sorted(
    path
    for folder in ("abpce_core", "plugins")
    for path in (ROOT / folder).rglob("*.py")
    if not {"tests", "build"} & set(path.relative_to(ROOT).parts)
)


def package_of(path):
    return next(
        part for part in path.relative_to(ROOT).parts if re.fullmatch(r"abpce(_\w+)?", part)
    )


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def violations(package, source):
    for name in imports(source):
        top, *rest = name.split(".")
        foreign = top.startswith("abpce") and top != package
        private = any(part.startswith("_") for part in rest)
        if foreign and (package == "abpce_core" or private or top == "abpce"):
            yield name


# Each part of the core may import those before it. The loop comes after them all.
LAYERS = ["_errors", "_support", "_inputs", "_runs", "_draws", "_fits", "_plugins"]


def breaches_of_layers(part, source):
    for name in (name for name in imports(source) if name.startswith("abpce_core")):
        _, target, *rest = [*name.split("."), ""]
        above = part in LAYERS and target not in LAYERS[: LAYERS.index(part) + 1]
        # The kernels load numba, so they are not part of their package's interface.
        past_the_interface = target != part and len(rest) > 2 and rest[0] != "kernels"
        if above or past_the_interface:
            yield name


def test_the_parts_of_the_core_know_nothing_of_the_loop():
    core = ROOT / "abpce_core"
    found = {
        path: list(breaches_of_layers(path.relative_to(core).parts[0], path.read_text()))
        for path in core.rglob("*.py")
    }
    assert len(found) > 20
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("part", "source"),
    [
        ("_runs", "from abpce_core._study import Study"),
        ("_inputs", "from abpce_core import Study"),
        ("_inputs", "from abpce_core._runs import Run"),
        ("_study.py", "from abpce_core._runs.ledger import Ledger"),
    ],
)
def test_the_layers_catch_a_breach(part, source):
    assert list(breaches_of_layers(part, source))


# A package's folders, and the files between them. Each may import only those before it.
FOLDERS = {
    "abpce_methods._surrogates": [
        "vector",
        "shared",
        "polynomial",
        "pieces",
        "kriging",
        "escalating",
    ],
    "abpce_cli": ["_files", "_tables", "_study_file", "_commands", "_app"],
    "abpce_solvers": [
        "_supervisor",
        "_files",
        "_arguments",
        "_output",
        "_formulas",
        "_decks",
        "_reading",
        "_command",
        "_running",
    ],
}


def imports_from_above(package, part, source):
    allowed = FOLDERS[package][: FOLDERS[package].index(part) + 1]
    own = (name for name in imports(source) if f"{name}.".startswith(f"{package}."))
    return [name for name in own if name[len(package) + 1 :].partition(".")[0] not in allowed]


@pytest.mark.parametrize(("package", "part"), [(p, part) for p in FOLDERS for part in FOLDERS[p]])
def test_a_folder_imports_only_those_before_it(package, part):
    place = ROOT / "plugins" / package.replace(".", "/") / part
    for path in [*place.rglob("*.py")] or [place.with_suffix(".py")]:
        assert imports_from_above(package, part, path.read_text(encoding="utf-8")) == [], path


@pytest.mark.parametrize(
    "source", ["from abpce_solvers._running.solver import Solver", "from abpce_solvers import run"]
)
def test_the_order_of_folders_catches_a_breach(source):
    assert imports_from_above("abpce_solvers", "_decks", source)


def test_only_the_adapter_asks_a_fit_what_it_can_do():
    members = "screen|lowest|sketch|tally|as_seen|smooth|inner|replicates"
    asking = re.compile(rf'(has|get)attr\([^()]*"({members})"')
    assert [path.name for path in SOURCES if asking.search(path.read_text("utf-8"))] == ["fit.py"]


def test_the_loop_stays_small():
    files = [path for path in (ROOT / "abpce_core").glob("*.py") if path.stem != "__init__"]
    assert sum(len(path.read_text().splitlines()) for path in files) <= 800


@pytest.mark.long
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
