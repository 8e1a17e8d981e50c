from importlib import metadata

import pytest
from helpers import abpce as command
from helpers import python

import abpce
import abpce_cli.plots
import abpce_core
import abpce_report.plots


def test_every_name_leads_to_its_home():
    assert [name for name in abpce.__all__ if getattr(abpce, name) is None] == []
    assert abpce.Study is abpce_core.Study
    assert abpce.plots.design is abpce_cli.plots.design is abpce_report.plots.design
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
