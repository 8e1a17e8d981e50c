import inspect
import re
from importlib import metadata

import pytest
from helpers import abpce as command
from helpers import python

import abpce
import abpce_core
import abpce_report.plots


def test_every_name_leads_to_its_home():
    assert [name for name in abpce.__all__ if getattr(abpce, name) is None] == []
    assert issubclass(abpce.Study, abpce_core.Study)
    assert abpce.plots.design is abpce_report.plots.design
    assert "minimize" in dir(abpce)
    with pytest.raises(AttributeError, match="Stduy"):
        _ = abpce.Stduy


def test_names_are_imported_when_they_are_used():
    code = "import sys, abpce; print(*sys.modules); abpce.Study; print(*sys.modules)"
    before, after = (set(line.split()) for line in python("-c", code).stdout.splitlines())
    assert not {"numpy", "abpce_core"} & before
    assert "abpce_core" in after
    assert not {"abpce_rbdo", "matplotlib", "numba", "jinja2"} & after


def test_the_version():
    assert abpce.__version__ == metadata.version("abpce")
    assert command("--version").stdout == f"abpce {abpce.__version__}\n"


def test_every_public_name_has_a_docstring_with_its_parameters():
    named = {name: getattr(abpce, name) for name in abpce.__all__}
    named |= {f"plots.{name}": getattr(abpce.plots, name) for name in abpce_report.plots.__all__}
    not_called_by_users = {"Status", "Curve", "Description", "StudySurrogate"}
    for name, each in named.items():
        if callable(each) and not (isinstance(each, type) and issubclass(each, Exception)):
            words = set(re.findall(r"\w+", inspect.getdoc(each)))
            parameters = () if name in not_called_by_users else inspect.signature(each).parameters
            assert words >= set(parameters), name
