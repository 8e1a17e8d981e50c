"""The study as one HTML page that needs no other file."""

import base64
import io
import os
import platform
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

import jinja2

from abpce_core import Study
from abpce_inputs import inputs_table
from abpce_report import plots

_PACKAGES = ("abpce", "numpy", "scipy", "numba", "scikit-learn")


def write_report(
    study: Study,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    outputs: Sequence[str] = (),
    source: str = "",
    remarks: Sequence[str] = (),
) -> None:
    """Write the study as one HTML page.

    Parameters
    ----------
    title : str, optional
        By default the page's name.
    outputs : list of str
        The names of a system's outputs.
    source : str
        The study file or script, to show at the end.
    remarks : list of str
        Warnings to show with the result.
    """
    result, pictures = study.result(), {}
    for name in plots.__all__:
        svg = io.BytesIO()
        getattr(plots, name)(study).savefig(svg, format="svg", metadata={"Date": None})
        pictures[name] = base64.b64encode(svg.getvalue()).decode()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("abpce_report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    versions = {"Python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}
    page = environment.get_template("report.html").render(
        name=title or Path(path).stem,
        source=source,
        remarks=remarks,
        outputs=outputs or [f"output {n + 1}" for n in range(len(result.components))],
        study=study,
        inputs=inputs_table(study.inputs),
        result=result,
        failed=[run for run in study.runs if run.failed],
        pictures=pictures,
        versions=versions,
    )
    Path(path).write_text(page, encoding="utf-8", errors="replace")
