import numpy as np
import pytest
from gest_api.vocs import VOCS
from helpers import ROOT, curved, python, standard

from abpce import InputError, Inputs, Study
from abpce_solvers.gest import StudyGenerator, vocs_of


def test_the_generator_keeps_to_the_standard():
    study = Study(Inputs({**standard(2).marginals, "c": 1.0}), max_evaluations=14, seed=0)
    generator = StudyGenerator(vocs_of(study), study)
    points = generator.suggest(12)
    generator.ingest([{**p, "g": curved(np.array([[p["u1"], p["u2"]]]))[0]} for p in points])
    with pytest.raises(ValueError, match="too little budget"):
        generator.suggest(3)
    assert (study.result().n_evaluations, len(study.pending)) == (12, 0)
    with pytest.raises(ValueError, match="must be u1, u2"):
        StudyGenerator(vocs_of(study), Study(standard(2)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"variables": {"u1": [0, 1]}}, "outside the domain"),
        ({"constants": {"c": 2.0}}, "constant c"),
        ({"variables": {"c": [0, 2]}, "constants": {"u1": 0.0}}, "constant u1"),
        ({"objectives": {"cost": "MINIMIZE"}}, "objectives"),
    ],
)
def test_no_part_of_a_vocs_is_dropped(change, cause):
    study = Study(Inputs({**standard(1).marginals, "c": 1.0}), seed=0)
    parts = {"variables": {"u1": [-9, 9]}, "constants": {"c": 1.0}, "observables": ["g"]}
    with pytest.raises(InputError, match=cause):
        StudyGenerator(VOCS(**parts | change), study).suggest(8)
    assert len(study.pending) == 0


def told_through(study, vocs):
    generator = StudyGenerator(vocs, study)
    generator.ingest([{**point, "a": 1, "b": 2, "c": 3} for point in generator.suggest(1)])
    return study.runs[-1].y


def vocs_with(observables):
    return VOCS(variables={"u1": [-9, 9]}, observables=observables)


@pytest.mark.parametrize(
    "settings", [{"system": [[0, 1], [2]]}, {"system": "series", "levels": [(1, 0, 0)]}]
)
def test_outputs_that_are_known_by_their_place_need_an_order(settings):
    study = Study(standard(1), **settings)
    with pytest.raises(InputError, match="order"):
        StudyGenerator(vocs_with({"a", "b", "c"}), study)
    with pytest.raises(InputError, match="order"):
        StudyGenerator(vocs_of(study, {"a", "b", "c"}), study)
    assert told_through(study, vocs_of(study, ("c", "a", "b"))) == (3, 1, 2)
    assert told_through(study, vocs_with(dict.fromkeys("cab", "float"))) == (3, 1, 2)


def test_a_resumed_study_keeps_the_order_of_its_outputs(tmp_path):
    for names in (["b", "c", "a"], ["a", "b", "c"]):  # as a set comes in two processes
        study = Study(standard(1), system="series", seed=0, path=tmp_path / "s.abpce")
        assert told_through(study, vocs_with(names)) == (2, 3, 1)


@pytest.mark.long
def test_the_generator_under_libensemble(tmp_path):
    done = python(ROOT / "examples" / "libensemble_study.py", cwd=tmp_path)
    assert "converged" in done.stdout, done.stderr
    assert float(done.stdout.split("Pf")[1].split()[0]) == pytest.approx(7.898e-4, rel=0.1)


@pytest.mark.long
@pytest.mark.parametrize("stored", [False, True])
def test_the_generator_under_xopt(tmp_path, stored):
    xopt = pytest.importorskip("xopt", reason="Xopt brings PyTorch, so only .ci/run installs it")
    inputs = Inputs({**standard(2).marginals, "c": 3.0})
    study = Study(inputs, seed=0, path=tmp_path / "x.abpce" if stored else None)
    evaluator = xopt.Evaluator(function=lambda point: {"g": point["c"] - point["u1"]})
    optimiser = xopt.Xopt(generator=StudyGenerator(vocs_of(study), study), evaluator=evaluator)
    copied = optimiser.generator.study
    while not copied.done:
        optimiser.step()
    assert copied.result().status == "converged"
    assert copied.result().pf == pytest.approx(1.35e-3, rel=0.05)
    assert study.runs == (copied.runs if stored else ())
