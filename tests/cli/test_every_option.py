"""Each key and flag, given to each kind of study file, takes effect or is refused by name.

A key has taken effect here when the study, the command or the answers differ by it.
"""

import json
import re
import tomllib

import pytest
import typer.main

from abpce_cli._app import app
from abpce_cli._study_file import load, stores
from abpce_core import InputError

PLAIN = """
study.seed = 0
inputs.R = { distribution = "lognormal", mean = 9, std = 1 }
inputs.S = { distribution = "gumbel", mean = 4, std = 1 }
inputs.h = 1
model.python = "model.py:g"
outputs.margin.fails_below = 0
"""
KINDS = {
    "plain": PLAIN,
    "solver": PLAIN.replace('python = "model.py:g"', 'command = ["solver", "{{ R - S * h }}"]'),
    "curve": PLAIN.replace("inputs.h = 1", "curve.over = { h = [1, 1.5, 2] }"),
    "design": PLAIN.replace("inputs.h = 1", 'inputs.h = "d"')
    + 'design.cost = "-d"\ndesign.bounds = { d = [0.5, 2] }\ndesign.beta = 2\n',
    "observed": PLAIN + "given = [{ survived = { S = 7 } }]\n",
}
KEYS = """
study.method = "akmcs"
study.initial = "sobol"
study.surrogate = "kriging"
study.estimator = "subset"
study.learning = "eff"
study.stopping.tolerance = 0.3
study.batch_size = 3
study.max_evaluations = 70
study.system = "parallel"
study.levels = [1]
study.target_pf = 1e-3
study.model_inputs = ["R"]
study.questions = { q = "levels" }
study.tolerance = 0.2
study.path = "other.abpce"
study.correlation = [["R", "S", 0.5]]
study.correlation = [["R", "S", 0.5]]; study.pearson = true
study.correlation = [["R", "S", 0.5]]; study.spearman = true
study.signature = "v2"
study.limit_state = "R - S"
model.templates = ["model.py"]
model.files = ["model.py"]
model.finished_if = { regex = "done" }
model.collapsed_if = { regex = "diverged" }
model.vectorized = false
model.timeout = 5
model.retries = 2
outputs.margin.file = "out.txt"
outputs.margin.regex = 'g = (.+)'
outputs.margin.column = 2
outputs.margin.after = "begin"
outputs.margin.until = "end"
outputs.margin.match = "min"
outputs.margin.fails_above = 20
outputs.margin.unit = "kN"
outputs.margin.description = "reserve"
outputs.twice = { formula = "2 * margin", fails_above = 30 }
what_if.better.R.mean = 10
characteristic.R = "5 %"
curve.renewed = ["S"]
curve.smallest_pf = 1e-3
curve.at = [2]
curve.reaches = [0.1]
curve.total = { distribution = "normal", mean = 1.5, std = 0.1 }
curve.hazard = { levels = [1, 2], rates = [0.1, 0.001] }
design.pf = 1e-3
design.constraints = ["d >= 0.7"]
design.tolerance = 0.2
study.tolerance = 0.3; design.tolerance = 0.2
"""
DEFAULTS = """
study.batch_size = 1
study.max_evaluations = 500
study.path = "study.abpce"
study.pearson = false
study.spearman = false
model.vectorized = true
model.retries = 0
outputs.margin.match = "last"
"""
OWN_DEFAULTS = {
    "curve": ['study.method = "abpce"', "curve.renewed = []", "curve.smallest_pf = 1e-6"],
    "design": ['study.method = "pck"', "design.constraints = []", "design.tolerance = 0.05"],
}


@pytest.fixture(autouse=True)
def _model(tmp_path):
    (tmp_path / "model.py").write_text("def g(R, S, h):\n    return R - S * h\n")


def understood(folder, text):
    (folder / "study.toml").write_text(text)
    found = load(folder / "study.toml", stores.in_memory)
    study = found.study
    answers = [*found.curve_answers()]
    settings = study.settings | {"limit_state": study.formula and study.formula.function.checks}
    dependence = found.inputs.correlation.tolist()
    parts = [found.store, found.labels, [*found.what_if], found.characteristic, found.command()]
    if "design" in tomllib.loads(text):
        parts.append(len(study._goal.space._constraints))
    return re.sub(" at 0x[0-9a-f]+", "", repr([settings, dependence, answers, *parts]))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("keys", KEYS.strip().split("\n"))
def test_a_key_takes_effect_or_is_refused(tmp_path, kind, keys):
    *earlier, last = keys.split("; ")
    text = KINDS[kind] + "\n".join([*earlier, ""])
    try:
        assert understood(tmp_path, text + last) != understood(tmp_path, text)
    except InputError as error:
        refusal = str(error).replace(str(tmp_path), "")
    else:
        return
    table, *path = last.partition(" ")[0].split(".")
    is_foreign = table in ("curve", "design", "what_if", "characteristic") and table != kind
    assert (f"[{table}]" if is_foreign else path[-1]) in refusal


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_typing_a_default_changes_nothing(tmp_path, kind):
    without = understood(tmp_path, KINDS[kind])
    for line in [*DEFAULTS.split("\n"), *OWN_DEFAULTS.get(kind, ['study.method = "abpce"'])]:
        assert understood(tmp_path, KINDS[kind] + line) == without, line


@pytest.mark.parametrize("kind", KINDS)
def test_the_flags_take_effect_or_are_refused(cli, tmp_path, kind):
    (tmp_path / "study.toml").write_text(KINDS[kind])
    commands = typer.main.get_command(app).commands
    for name in (n for n, c in commands.items() if "case" in [p.name for p in c.params]):
        more = {"tell": ["r.csv"], "predict": ["r.csv"], "release": ["--all"]}.get(name, [])
        assert "what-if 'better'" in cli(name, *more, "--what-if", "better", code=2).err
    for flags in (["--nrml", ""], ["--nrml", "wind"], ["--nrml", "PGA", "-o", "t.csv"]):
        cli("curve", *flags, code=2)

    assert len(cli("ask", "-k", "3").out.splitlines()) == 1 + 3
    (tmp_path / "r.csv").write_text("id,margin\n1,4\n2,failed\n")
    cli("tell", "r.csv")
    (tmp_path / "r.csv").write_text("id,margin\n1,5\n")
    cli("tell", "r.csv", "--replace")
    assert [row.split(",")[-2] for row in cli("export").out.splitlines()[1:]] == ["5.0", "NaN"]
    assert json.loads(cli("status", "--json").out)["n_failed"] == 1
    for command, name in [("pending", "p.csv"), ("export", "e.xlsx"), ("report", "r.html")]:
        cli(command, "-o", name)
        assert (tmp_path / name).stat().st_size
    for flag in ("--failed", "--all"):
        assert "Released 1 points" in cli("release", flag).err
    assert "--afresh" in cli("run", "--afresh", "--keep-runs", code=2).err
