"""The study as one HTML page that needs no other file."""

import base64
import io
import platform
from importlib import metadata

import jinja2

from abpce_cli import plots
from abpce_cli._study_file import StudyFile

_PACKAGES = ("abpce", "numpy", "scipy", "numba", "scikit-learn")


def report_page(study_file: StudyFile) -> str:
    study, pictures = study_file.study, {}
    for name in plots.__all__:
        svg = io.BytesIO()
        getattr(plots, name)(study).savefig(svg, format="svg", metadata={"Date": None})
        pictures[name] = base64.b64encode(svg.getvalue()).decode()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("abpce_cli"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    versions = {"Python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}
    return environment.get_template("report.html").render(
        name=study_file.path.name,
        source=study_file.text,
        outputs=list(study_file.outputs),
        study=study,
        result=study.result(),
        failed=[run for run in study.runs if run.failed],
        pictures=pictures,
        versions=versions,
    )
