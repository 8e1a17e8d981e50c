import ast
import math
import re

import pytest
from helpers import ROOT, abpce, python

from abpce_core import Gumbel, Inputs, Lognormal, Normal
from abpce_methods.classic import importance_sampling
from abpce_problems import PROBLEMS


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "pictures"),
    [
        (["paper_analyses.py", "four-branch"], ["four-branch-convergence", "four-branch-design"]),
        (["bootstrap_trajectories.py"], ["bootstrap-trajectories"]),
    ],
)
def test_examples_draw_their_figures(command, pictures, tmp_path):
    done = python(ROOT / "examples" / command[0], *command[1:], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == pictures


@pytest.mark.long
def test_demo_shows_progress_and_the_reference():
    done = abpce("demo", "hat")
    assert "converged" in done.stdout
    assert "reference Pf      3.865e-04" in done.stdout
    assert "95 % interval" in done.stderr
    misspelt = abpce("demo", "trus")
    assert (misspelt.returncode, misspelt.stdout) == (2, "")
    assert misspelt.stderr.startswith("Error: Unknown problem 'trus'. Did you mean 'truss'?")


def test_plugins_lists_components_with_options_and_origin():
    assert "pce             [methods] degree=(1, 10)" in abpce("plugins").stdout


@pytest.mark.long
def test_the_truss_is_sized_to_its_target():
    output = python(ROOT / "examples" / "truss_sizing.py").stdout
    truss, design = PROBLEMS["truss"], ast.literal_eval(re.search(r"\{.*\}", output)[0])
    areas = {name: Lognormal(mean, cov=0.1) for name, mean in design.items()}
    check = importance_sampling(Inputs({**truss.inputs.marginals, **areas}), truss.g, seed=0)
    assert "converged" in output
    assert check.beta == pytest.approx(3, abs=0.05)


@pytest.mark.long
def test_the_rod_is_sized_by_scipy():
    diameter = float(python(ROOT / "examples" / "own_optimiser.py").stdout.split()[1])
    inputs = Inputs({"f": Lognormal(300, 24), "P": Gumbel(1e5, 2e4), "d": Normal(diameter, 0.5)})
    check = importance_sampling(
        inputs, lambda x: x[:, 0] * math.pi * x[:, 2] ** 2 / 4 - x[:, 1], seed=0
    )
    assert check.beta == pytest.approx(3.8, abs=0.05)
