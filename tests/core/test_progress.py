import contextlib
import os
import re
import subprocess
import sys
import time

import nbclient
import nbformat
import pytest
from helpers import python

from abpce_core import waiting

STUDY = """
import abpce
inputs = lambda d: abpce.Inputs({"R": abpce.Normal(d["R"], 1), "S": abpce.Normal(5, 1)})
result = abpce.Study(inputs({"R": 9}), seed=0).run(lambda R, S: R - S)
optimum = abpce.minimize(lambda d: d["R"], lambda R, S: R - S, inputs, {"R": (8, 12)}, 3, seed=0)
"""


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_a_terminal_gets_one_changing_line_for_each_search():
    screen, terminal = os.openpty()
    process, shown = subprocess.Popen([sys.executable, "-c", STUDY], stderr=terminal), b""
    os.close(terminal)
    with contextlib.suppress(OSError):  # which is how a terminal ends
        while part := os.read(screen, 4096):
            shown += part
    assert process.wait() == 0
    progress = re.sub(r"Compiling .*\r\n", "", shown.decode())
    study, design = [line for line in progress.split("\r\n") if "runs" in line]
    assert study.count("95 % interval") > 3
    assert design.count("lowest beta") > 3


@pytest.mark.long
def test_a_notebook_gets_one_output_for_each_search():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(STUDY)])
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [out for out in notebook.cells[0].outputs if out.output_type == "display_data"]
    texts = [out.data["text/plain"] for out in outputs]  # a busy machine adds a line of waiting
    study, design = (text for text in texts if " runs " in text)
    assert "runs   Pf 2." in study
    assert "cost 9.2" in design


@pytest.mark.long
def test_a_script_is_quiet():
    done = python("-c", STUDY)
    assert (done.returncode, done.stdout) == (0, "")
    assert "runs" not in done.stderr


@pytest.mark.parametrize(("around", "is_shown"), [("Outer", True), (None, False)])
def test_a_long_step_counts_its_seconds_on_one_line(monkeypatch, capsys, around, is_shown):
    monkeypatch.setattr("abpce_core._support.progress._PATIENCE", 0.01)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with waiting(around), waiting("Inner"):
        time.sleep(0.3)
    shown = capsys.readouterr().err
    assert bool(re.search(r"Outer: \d+ s", shown)) == is_shown
    assert "Inner" not in shown
