import itertools

import numpy as np
import pytest
from scipy import special, stats

import abpce
from abpce import Conditional, Discrete, InputError, Inputs, Normal, Study
from problems.inputs import INPUT_PROBLEMS


def assert_no_point_twice(study):
    assert len({run.x for run in study.runs}) == len(study.runs)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "method"), [*zip(INPUT_PROBLEMS, itertools.cycle(["pck", "abpce"]), strict=False)]
)
def test_inputs_as_engineers_have_them(name, method):
    problem = INPUT_PROBLEMS[name]
    study = Study(problem.inputs, method=method, seed=100, max_evaluations=200)
    result = study.run(problem.g)
    assert (result.status, result.pf) == ("converged", pytest.approx(problem.pf, rel=0.1))
    assert_no_point_twice(study)


def test_the_model_sees_whole_numbers_only():
    seen, study = [], Study(INPUT_PROBLEMS["bolts"].inputs, seed=0, batch_size=4)
    study.run(lambda n, S: seen.append(n) or 10 * n - S)
    assert {type(n) for n in seen} == {int}
    with pytest.raises(InputError, match=r"'n' is 10.5 in row 0, which binom\(12, 0.97\) never is"):
        study.tell([10.5, 80], 1)


def test_a_value_that_was_never_run_is_not_guessed():
    inputs = Inputs({"R": Normal(5, 1), "kind": Discrete([1, 2, 3], [0.9, 0.0998, 0.0002])})
    result = Study(inputs, seed=0, initial="lhs").run(lambda R, kind: R - [1, 1.5, 5][kind - 1])
    pf = special.ndtr([-4, -3.5, 0]) @ [0.9, 0.0998, 0.0002]
    assert (result.status, result.pf) == ("converged", pytest.approx(pf, rel=0.1))


@pytest.mark.long
@pytest.mark.parametrize("batch_size", [1, 5])
@pytest.mark.parametrize(
    ("marginals", "g", "points", "pf"),
    [
        ({"a": stats.bernoulli(0.1)}, lambda x: 0.5 - x[:, 0], 2, 0.1),
        ({"a": Discrete([1, 2, 3]), "b": stats.binom(2, 0.1)}, lambda a, b: 5 - a - b, 9, 0.01 / 3),
        ({"a": Discrete([1, 2, 3], [0.5, 1e-6, 0.499999])}, lambda x: abs(x[:, 0] - 2), 3, 1e-6),
        ({"a": Discrete([1, 2, 3])}, lambda x: x[:, 0], 3, 0),
        (
            {"a": Discrete([1, 2, 3]), "b": Conditional(lambda a: stats.binom(a, 0.1))},
            lambda a, b: 2 - b,
            9,
            0.038 / 3,
        ),
    ],
)
def test_a_study_ends_when_its_points_run_out(marginals, g, points, pf, batch_size):
    study = Study(Inputs(marginals), seed=0, batch_size=batch_size)
    result = abpce.run(study, g, workers=batch_size)
    assert (result.status, result.n_evaluations) == (
        "converged" if pf else "no_failure_found",
        points,
    )
    assert result.interval[0] <= pf <= result.interval[1] <= 1.05 * pf + 1e-12
    assert_no_point_twice(study)


def test_a_margin_of_exactly_zero_fails():
    inputs = Inputs({"a": stats.poisson(2), "b": stats.binom(20, 0.3)})
    pf = stats.binom(20, 0.3).pmf(np.arange(21)) @ stats.poisson(2).sf(16 - np.arange(21))
    result = Study(inputs, seed=0).run(lambda a, b: 17 - a - b)
    assert result.interval[0] <= pf * (1 - 1e-12) <= result.interval[1] < 1.15 * pf


def test_a_discrete_point_whose_run_fails_is_doubt():
    result = Study(Inputs({"a": Discrete([1, 2, 3, 4])}), seed=0).run(
        lambda *, a: {1: -1, 4: None}.get(a, 1)
    )
    assert result.status == "solver_failing"
    assert result.interval[0] <= 0.25 < 0.5 <= result.interval[1]


def test_a_store_notices_a_changed_rare_value(tmp_path):
    def inputs(rare):
        return Inputs({"a": Discrete([1, 2], [1 - rare, rare])})

    Study(inputs(1e-6), path=tmp_path / "s").tell([2], 1)
    with pytest.raises(InputError, match="'a' differs"):
        Study(inputs(1e-5), path=tmp_path / "s")
