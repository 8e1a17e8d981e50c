"""A study or a design search as one HTML page that needs no other file."""

import base64
import datetime
import io
import os
import platform
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2

from abpce_core import InputError, Inputs, Result, Study
from abpce_inputs import inputs_table
from abpce_methods.questions import in_own_units, partial_factors
from abpce_rbdo import DesignStudy
from abpce_report import plots
from abpce_report._facts import Facts, changes, number

_PACKAGES = ("abpce", "numpy", "scipy", "numba", "scikit-learn")


def write_report(
    study: Study | DesignStudy,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    outputs: Sequence[str] = (),
    source: str = "",
    remarks: Sequence[str] = (),
    what_if: Mapping[str, Inputs | tuple[Inputs, Result]] | None = None,
    characteristic: Mapping[str, float | str] | None = None,
) -> None:
    """Write one HTML page that a checking engineer can read, print and sign.

    Parameters
    ----------
    title : str, optional
        By default the page's name.
    outputs : list of str
        The names of the outputs.
    source : str
        The study file or script, to show at the end.
    remarks : list of str
        Warnings to show with the result.
    what_if : mapping, optional
        Other inputs, each under a name for the case; or those with a result that is known.
    characteristic : mapping, optional
        As for `partial_factors`.
    """
    if not isinstance(study, Study | DesignStudy):
        raise InputError(
            f"write_report takes a Study or a DesignStudy, not {type(study).__name__}."
        )
    facts = Facts(study, outputs)
    if outputs and any(len(run.y) not in (0, 1, len(outputs)) for run in study.runs):
        raise InputError(f"outputs has {len(outputs)} names, which is not one for each output.")
    if isinstance(study, Study):
        template, own = "study.html", _of_study(study, what_if or {}, characteristic or {})
    else:
        template, own = "design.html", _of_design(study)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("abpce_report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"number": number, "pf": lambda pf: f"{pf:.2e}".replace("nan", "none")}
    versions = {"Python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}
    page = environment.get_template(template).render(
        name=title or Path(path).stem,
        today=datetime.date.today().isoformat(),
        source=source,
        remarks=remarks,
        study=study,
        facts=facts,
        runs=facts.runs,
        versions=versions,
        **own,
    )
    Path(path).write_text(page, encoding="utf-8", errors="replace")


def _of_study(
    study: Study, what_if: Mapping[str, Any], characteristic: Mapping[str, float | str]
) -> dict[str, Any]:
    result, cases = study.result(), {}
    for name, given in what_if.items() if result.history else ():
        inputs, answer = given if isinstance(given, tuple) else (given, study.what_if(given))
        cases[name] = changes(study.inputs, inputs), answer
    asks_levels = result.levels or result.level is not None
    shown = ["convergence", "design", "forecasts", "importance", *["levels"] * bool(asks_levels)]
    return {
        "result": in_own_units(result, study.declared_limits),
        "inputs": inputs_table(study.inputs),
        "cases": cases,
        "factors": partial_factors(study, characteristic),
        "pictures": _pictures(study, shown),
    }


def _of_design(study: DesignStudy) -> dict[str, Any]:
    optimum = study.result()
    lowest = {name: low for name, (low, _) in study.settings["bounds"].items()}
    return {
        "result": optimum,
        "inputs": inputs_table(study.inputs_at(dict(optimum.design) or lowest)),
        "pictures": _pictures(study, ["search", "forecasts"]),
    }


def _pictures(study: object, names: Sequence[str]) -> dict[str, str]:
    pictures = {}
    for name in names:
        svg = io.BytesIO()
        getattr(plots, name)(study).savefig(svg, format="svg", metadata={"Date": None})
        pictures[name] = base64.b64encode(svg.getvalue()).decode()
    return pictures
