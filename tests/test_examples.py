import pytest
from helpers import ROOT, abpce, python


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
