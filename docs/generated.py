"""The commands and the study file's keys, as Markdown. A key without a description is an error."""

import inspect
import re

import typer

import abpce
from abpce_cli._app import app
from abpce_cli._study_file import curves, design, input_entries, loading, models

# Keys that no argument in Python describes, or that a file states in another way.
_LABELS = {
    "unit": "Text that is shown beside the values. Nothing is converted.",
    "description": "Text that is shown beside the name.",
}
_STUDY = {
    "correlation": 'Rows such as `["R", "S", 0.3]`, or a matrix.',
    "pearson": "True if the correlations are Pearson's, and not those of the copula.",
    "spearman": "True if the correlations are Spearman's.",
    "path": "The store. By default it has the study file's name, with the ending `.abpce`.",
    "describe": "Outputs whose statistics the search is to narrow too.",
    "model_inputs": "The inputs that the model depends on; by default those that it names.",
}
_MODEL = {
    "python": 'In place of `command`: a function, as in `"model.py:g"`, run in its own process.',
    "vectorized": "Whether that function takes its point as a table (1, M), or else as a vector.",
    "workers": "How many runs are made at a time; 1 by default.",
    "scheduler": "The address of a Dask scheduler.",
}
_CURVE = {
    "over": "The quantity, with a range or steps: `{ wind = [50, 100] }`.",
    "at": "Intensities or steps at which Pf is to be printed.",
    "reaches": "Probabilities, for each of which the intensity or step is to be printed.",
    "total": "A distribution of the intensity, over which Pf is summed.",
    "hazard": "A hazard curve: `{ levels = [...], rates = [...] }`.",
}
_DESIGN = {
    "cost": "Arithmetic on the design variables.",
    "bounds": "For each design variable `[lower, upper]`, or `{ choice = [...] }`.",
    "constraints": 'Inequalities such as `"h <= 2 * b"`.',
    "tolerance": "The width allowed for the interval of each beta; 0.05 by default.",
}
_OBSERVED = {
    "survived": "The values of the inputs that the structure has carried.",
    "limit_states": "The outputs whose limits held, or are to be tested; by default all.",
    "measured": "The name of an input or an output.",
    "likelihood": "Arithmetic that gives the chance of what was seen.",
    "at": "The values of the inputs that are set meanwhile, such as a test load.",
}


def _described(source):
    """The parameters in its docstring."""
    found = {}
    for names, text in re.findall(
        r"^(\w[\w, ]*) : .*\n((?:    .*\n?)+)", inspect.getdoc(source), re.M
    ):
        found |= dict.fromkeys(names.split(", "), " ".join(text.split()).replace("``", "`"))
    return found


def _table(heading, rows):
    return "\n".join(
        [f"| {heading} | meaning |", "|---|---|", *(f"| {a} | {b} |" for a, b in rows), ""]
    )


def keys():
    observed = [key for own in curves.OBSERVATION_KEYS.values() for key in own]
    tables = {
        "[study]": (loading.STUDY_KEYS, _described(abpce.Study) | _STUDY),
        "[model]": (models.MODEL_KEYS, _described(abpce.Command) | _MODEL),
        "[outputs]": (loading.OUTPUT_KEYS, _described(abpce.Output) | _LABELS),
        "[curve]": (curves.CURVE_KEYS, _described(abpce.CurveStudy) | _CURVE),
        "[[given]]": (observed, _described(abpce.Measured) | _OBSERVED),
        "[proof_load]": (curves.PROOF_LOAD_KEYS, _OBSERVED),
        "[design]": (design.DESIGN_KEYS, _described(abpce.DesignStudy) | _DESIGN),
    }
    parts = []
    for name, (own, texts) in tables.items():
        by_text = {}
        for key in sorted(set(own), key=list(texts).index):
            by_text.setdefault(texts[key], []).append(f"`{key}`")
        parts += [f"## `{name}`", _table("key", ((", ".join(k), t) for t, k in by_text.items()))]
    return "\n\n".join(parts)


def distributions():
    rows = ["| `distribution` | keys |", "|---|---|"]
    for name, kind in input_entries.DISTRIBUTIONS.items():
        rows.append(f"| `{name}` | `{'`, `'.join(inspect.signature(kind).parameters)}` |")
    return "\n".join(rows)


def commands():
    parts = []
    for name, command in typer.main.get_command(app).commands.items():
        context = command.make_context(f"abpce {name}", [], resilient_parsing=True)
        parts += [f"## abpce {name}", f"```text\n{command.get_help(context)}\n```"]
    return "\n\n".join(parts)
