"""Small studies whose solver is Python, so that they run on every platform."""

import json
import sys
import time

import psutil

from abpce_solvers._reading.values import read_output

STUDY = """
[study]
seed = 0
max_evaluations = {budget}
[inputs]
u1 = {{ distribution = "normal", mean = 0, std = 1 }}
[outputs]
{outputs}
[model]
{model}
"""
SOLVER = "open('../solved', 'a').write('{{ u1 }}\\n')\nprint('sag =', {{ u1 }})\n"
SAG = "sag = { regex = 'sag = (\\S+)', fails_above = 3 }"


def study_in(folder, texts=None, /, *, budget=3, outputs=SAG, **model):
    for name, text in (texts or {"deck.py": SOLVER}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    model = model or {"command": [sys.executable, "deck.py"], "templates": ["deck.py"]}
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in model.items())
    (folder / "study.toml").write_text(
        STUDY.format(budget=budget, outputs=outputs, model=keys), encoding="utf-8"
    )
    return folder / "study.toml"


def edit(path, old, new):
    assert old in path.read_text(encoding="utf-8")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def value_of(output, folder):
    return read_output(output, folder).value


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def alive(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
