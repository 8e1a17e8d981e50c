"""A study or a design search as one HTML page that needs no other file."""

import datetime
import os
import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import attrs
import jinja2

import abpce_core
from abpce_core import InputError, Inputs, waiting
from abpce_inputs import inputs_table
from abpce_methods.api import Result
from abpce_methods.questions import in_own_units
from abpce_questions import CurveStudy, Study, Survived, partial_factors
from abpce_rbdo import DesignStudy
from abpce_report import plots
from abpce_report._facts import Facts, changes
from abpce_report._labels import Labels, chosen, number, plus_minus, probability
from abpce_report._pictures import svg_of

_PACKAGES = ("abpce", "numpy", "scipy", "numba", "scikit-learn")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("abpce_report"), autoescape=True, undefined=jinja2.StrictUndefined
)
_TEMPLATES.filters.update(number=number, pf=probability, plus_minus=plus_minus, chosen=chosen)
_TEMPLATES.globals.update(plots=plots, svg_of=svg_of)


@waiting("Writing the report")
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
    proof_load: Survived | None = None,
    describe: Sequence[str] = (),
    member_labels: Mapping[str, str] | None = None,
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
    proof_load : Survived, optional
        A test that is planned, whose risk and gain are to be shown.
    describe : list of str
        Responses whose statistics are to be shown, besides those that the study describes.
    member_labels : mapping, optional
        Those of the result that `abpce.run` gives.
    answers : mapping, optional
        For a curve: further answers such as ``curve.total(...)``, each under the words for it.
    units, descriptions : mapping, optional
        Text by the name of an input, an output or a design variable. Nothing is converted.
    """
    if not isinstance(study, abpce_core.Study | DesignStudy):
        raise InputError(
            f"write_report takes a Study or a DesignStudy, not {type(study).__name__}."
        )
    units = getattr(study, "units", None) if units is None else units
    facts = Facts(study, outputs, Labels(units, descriptions))
    if outputs and any(len(run.y) not in (0, 1, len(outputs)) for run in study.runs):
        raise InputError(f"outputs has {len(outputs)} names, which is not one for each output.")
    result: Any = study.result()
    own: dict[str, Any]
    if isinstance(study, DesignStudy):
        spans = {n: getattr(span, "values", span) for n, span in study.settings["bounds"].items()}
        lowest = {name: span[0] for name, span in spans.items()}
        inputs = study.inputs_at(dict(result.design) or lowest)
        template, own = "design.html", {"spans": spans}
    elif isinstance(study, CurveStudy):
        inputs, template, own = study.inputs, "curve.html", {"answers": dict(answers or {})}
    else:
        inputs, result = study.stated_inputs, in_own_units(result, study.declared_limits)
        cases = _cases(study, what_if) if what_if and result.history else {}
        factors = partial_factors(study, characteristic or {})
        result = attrs.evolve(result, member_labels=member_labels or {})
        template, own = "study.html", {"cases": cases, "factors": factors, "test": proof_load}
        own["load_cases"] = {
            name: changes(inputs, case) for name, case in study.case_inputs.items()
        }
        names = [describe] if isinstance(describe, str) else describe
        own["described"] = {**result.described, **{name: study.describe(name) for name in names}}
        if proof_load and result.history:
            own["planned"] = study.proof_load(*proof_load.limit_states, **proof_load.at)
    page = _TEMPLATES.get_template(template).render(
        own,
        name=title or Path(path).stem,
        today=datetime.date.today(),
        source=source,
        remarks=remarks,
        study=study,
        result=result,
        inputs=inputs_table(inputs),
        facts=facts,
        has_limit=getattr(study.reading, "has_limit", True),
        labels=facts.labels,
        units=units,
        outputs=outputs,
        versions={"Python": platform.python_version(), **{p: version(p) for p in _PACKAGES}},
    )
    Path(path).write_text(page, encoding="utf-8", errors="replace")


def _cases(study: Study, what_if: Mapping[str, Any]) -> dict[str, tuple[list[str], Result]]:
    """What each has changed, and its result."""
    cases = {}
    for name, given in what_if.items():
        inputs, result = given if isinstance(given, tuple) else (given, study.what_if(given))
        cases[name] = changes(study.stated_inputs, inputs), result
    return cases
