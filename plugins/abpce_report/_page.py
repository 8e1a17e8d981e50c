"""A study or a design search as one HTML page that needs no other file."""

import datetime
import os
import platform
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from abpce_core import InputError, Inputs, Result, Study
from abpce_inputs import inputs_table
from abpce_methods.questions import in_own_units, partial_factors
from abpce_questions import CurveStudy
from abpce_rbdo import DesignStudy
from abpce_report import plots
from abpce_report._facts import Facts, changes
from abpce_report._labels import Labels, number, plus_minus
from abpce_report._pictures import picture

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
    answers: Mapping[str, object] | None = None,
    units: Mapping[str, str] | None = None,
    descriptions: Mapping[str, str] | None = None,
) -> None:
    """Write one HTML page that a checking engineer can read, print and sign.

    Parameters
    ----------
    study : Study, CurveStudy or DesignStudy
    path : path
        The page to write.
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
    answers : mapping, optional
        For a curve: further answers such as ``curve.total(...)``, each under the words for it.
    units, descriptions : mapping, optional
        Text by the name of an input, an output or a design variable. Nothing is converted.
    """
    if not isinstance(study, Study | DesignStudy):
        raise InputError(
            f"write_report takes a Study or a DesignStudy, not {type(study).__name__}."
        )
    facts = Facts(study, outputs, Labels(units, descriptions))
    if outputs and any(len(run.y) not in (0, 1, len(outputs)) for run in study.runs):
        raise InputError(f"outputs has {len(outputs)} names, which is not one for each output.")
    drawings: dict[str, Callable[[], Figure]]
    if isinstance(study, CurveStudy):
        template, own = "curve.html", _of_curve(study, answers or {})
        drawings = {"curve": partial(plots.curve, study, units=units)}
    elif isinstance(study, Study):
        template, own = "study.html", _of_study(study, what_if or {}, characteristic or {})
        drawings = _plots_of_study(study, units)
    else:
        template, own = "design.html", _of_design(study)
        drawings = {"search": partial(plots.search, study)}
    drawings["forecasts"] = partial(plots.forecasts, study, outputs=outputs, units=units)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("abpce_report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"number": number, "pf": lambda pf: f"{pf:.2e}".replace("nan", "none")}
    environment.filters |= {"plus_minus": plus_minus, "chosen": _chosen}
    versions = {"Python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}
    page = environment.get_template(template).render(
        name=title or Path(path).stem,
        today=datetime.date.today().isoformat(),
        source=source,
        remarks=remarks,
        study=study,
        facts=facts,
        labels=facts.labels,
        runs=facts.runs,
        pictures={name: picture(draw) for name, draw in drawings.items()},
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
    return {
        "result": in_own_units(result, study.declared_limits),
        "inputs": inputs_table(study.inputs),
        "cases": cases,
        "factors": partial_factors(study, characteristic),
    }


def _of_curve(study: CurveStudy, answers: Mapping[str, object]) -> dict[str, Any]:
    curve = study.result()
    return {
        "result": curve,
        "inputs": inputs_table(study.inputs),
        "answers": answers,
        "lognormal": curve.to_dict()["lognormal"] and curve.lognormal(),
    }


def _chosen(value: Any, digits: int = 5) -> str:
    """A design variable's value, which may be a row of a table."""
    if isinstance(value, Mapping):
        return str(value.get("name", dict(value)))
    return number(value, digits) if isinstance(value, int | float) else str(value)


def _of_design(study: DesignStudy) -> dict[str, Any]:
    optimum = study.result()
    spans = {n: getattr(span, "values", span) for n, span in study.settings["bounds"].items()}
    lowest = {name: span[0] for name, span in spans.items()}
    return {
        "spans": spans,
        "result": optimum,
        "inputs": inputs_table(study.inputs_at(dict(optimum.design) or lowest)),
    }


def _plots_of_study(
    study: Study, units: Mapping[str, str] | None
) -> dict[str, Callable[[], Figure]]:
    drawings: dict[str, Callable[[], Figure]] = {
        "convergence": partial(plots.convergence, study),
        "design": partial(plots.design, study, units=units),
        "importance": partial(plots.importance, study),
    }
    result = study.result()
    if result.before:
        drawings["observations"] = partial(plots.observations, study)
    if result.members:
        drawings["members"] = partial(plots.members, study)
    if result.levels or result.level is not None:
        drawings["levels"] = partial(plots.levels, study, units=units)
    return drawings
