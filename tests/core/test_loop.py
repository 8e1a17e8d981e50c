import numpy as np
import pytest
from helpers import curved, plane, python, standard
from scipy.spatial.distance import pdist

from abpce_core import Gumbel, InputError, Inputs, Normal, Study
from abpce_problems import PROBLEMS

QUICK = {"estimator": {"name": "mcs", "size": 20_000}}


def started(g=curved, **settings):
    study = Study(standard(2), **{"seed": 0, **QUICK, **settings})
    x = study.ask()
    study.tell(x, g(x))
    return study


def rounded(x):
    return np.vectorize(lambda value: float(f"{value:.6g}"))(x)


@pytest.mark.parametrize("estimator", [None, "mcs"])
def test_an_empty_margin_still_gives_distinct_points(estimator):
    study = Study(standard(2), estimator=estimator, batch_size=3, seed=0)
    result = study.run(plane)
    assert result.status == "converged"
    assert result.pf == pytest.approx(1.3499e-3, rel=0.08)
    assert len(result.history) >= 2
    assert pdist([run.x for run in study.runs]).min() > 1e-3


@pytest.mark.parametrize("initial", ["mcs", "lhs", "sobol", "ball", "wide"])
def test_asking_again_gives_other_points(initial):
    study = Study(standard(2), initial={"name": initial, "size": 8}, seed=0, **QUICK)
    for _ in range(2):
        x = np.vstack([study.ask(5), study.ask(5)])
        assert x.shape == (10, 2)
        assert pdist(x).min() > 1e-3
        np.testing.assert_array_equal(study.pending, x)
        study.tell(x, curved(x))


def test_single_asks_keep_away_from_pending_points():
    problem = PROBLEMS["four-branch"]
    study = started(problem.g, initial={"size": 60})
    assert pdist(np.vstack([study.ask() for _ in range(4)])).min() > 1


def test_ask_gives_what_is_missing_of_the_initial_design_and_keeps_to_the_budget():
    study = Study(standard(2), initial={"size": 10}, batch_size=4, max_evaluations=11, **QUICK)
    study.tell([[0.1, 0.2], [1, 2]], [2.5, 1.3])
    assert [len(study.ask()) for _ in range(3)] == [8, 3, 0]
    study.release(study.pending[:2])
    assert len(study.ask()) == 2
    with pytest.raises(InputError, match="neither pending nor"):
        study.release([0.1, 0.2])
    assert study.run(curved).status == "budget_exhausted"
    assert study.ask().shape == (0, 2)


def test_rounded_points_in_any_order_find_their_runs():
    study = Study(Inputs({"P": Gumbel(5e4, 7e3), "d": Normal(400, 0.1), "c": 1 / 3}), seed=0)
    x = study.ask(4)
    for row in (2, 0, 3, 1):
        study.tell(rounded(x[row]), row)
    assert len(study.pending) == 0
    assert [run.y for run in study.runs] == [(0,), (1,), (2,), (3,)]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(5))
def test_order_of_telling_and_looking_at_results_change_nothing(seed):
    rng = np.random.default_rng(seed)
    tidy, untidy = (Study(standard(2), batch_size=4, seed=seed, **QUICK) for _ in "ab")
    for _ in range(4):
        x = tidy.ask()
        np.testing.assert_array_equal(untidy.ask(), x)
        tidy.tell(x, curved(x))
        for part in np.array_split(rng.permutation(x), rng.integers(1, 4)):
            untidy.tell(part, curved(part))
            untidy.result()
    assert untidy.result() == tidy.result()
    assert len(tidy.history) == 4


def test_a_point_told_twice_counts_once_and_another_value_is_kept_beside_it():
    study = started()
    before = study.result()
    x, y = study.runs[0].x, study.runs[0].y[0]
    study.tell([x, rounded(x)], [y, rounded(y)])
    study.tell(x, None)
    assert study.result() == before
    with pytest.warns(UserWarning, match="later value is used"):
        study.tell(x, y + 1)
    assert (study.runs[0].y, study.runs[-1].y) == ((y,), (y + 1,))
    study.tell([x, x], [y, y + 1])
    assert study.result().n_evaluations == before.n_evaluations + 1
    corrected = started()
    corrected.tell(x, y + 1, replace=True)
    assert corrected.runs[0].y == (y + 1,)
    assert study.surrogate().predict(x) == pytest.approx(corrected.surrogate().predict(x), abs=0.02)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x, y: (x, y[:2]), "one row for each of the 3 points"),
        (lambda x, y: (x, [1, 2, "3"]), "'3' in row 2"),
        (lambda x, y: (x, [True, False, True]), "True in row 0"),
        (lambda x, y: (x, y + 1j), "real numbers"),
        (lambda x, y: (x, np.column_stack([y, y])), "system="),
        (lambda x, y: (x.T, y), "transposed"),
        (lambda x, y: (x[:2].T, y[:2]), "transposed"),
        (lambda x, y: (x * [1, np.nan], y), "nan for 'u2' in row 0"),
    ],
)
def test_a_bad_tell_is_refused_whole(change, cause):
    study = started()
    x = study.ask(3)
    before = study.runs
    with pytest.raises(InputError, match=cause):
        study.tell(*change(x, curved(x)))
    assert study.runs == before


def test_none_is_a_failed_run():
    study = Study(standard(2))
    study.tell(study.ask(3), [1.0, None, np.nan])
    assert (study.result().n_evaluations, study.result().n_failed) == (3, 2)


@pytest.mark.long
def test_the_scale_of_g_does_not_matter():
    pfs = [
        Study(standard(2), seed=0).run(lambda x, s=s: s * curved(x)).pf for s in (1e-12, 1, 1e12)
    ]
    assert max(pfs) / min(pfs) < 1.08


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"surrogate": {"name": "pce", "qnorm": 1}}, "Did you mean 'q_norm'.*max_interaction"),
        ({"surrogate": "pec"}, "Did you mean 'pc.'.*Valid: .*pce"),
        ({"method": "abcpe"}, "Did you mean 'abpce'"),
        ({"surrogate": {"degree": (3, 1)}}, "degree must be"),
        ({"surrogate": {"bootstrap": "fill"}}, "Did you mean 'full'"),
        ({"estimator": {"name": "mcs", "size": 10**12}}, "size must be"),
        ({"stopping": {"tolerance": "0.1"}}, "tolerance must be"),
        ({"learning": 3}, r"score\(\) method"),
        ({"batch_size": 0}, "batch_size must be"),
        ({"system": "serial"}, "Did you mean 'series'"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Study(standard(2), **settings)


@pytest.mark.long
def test_a_hundred_inputs_fit_in_a_gigabyte():
    code = """
import re
from abpce_core import *
inputs = Inputs({f"u{i}": Normal(0, 1) for i in range(100)})
study = Study(inputs, surrogate={"degree": (1, 10)}, seed=0)
result = study.run(lambda x: 3 - x.sum(axis=1) / 10)
print(result.pf, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    pf, kilobytes = map(float, python("-c", code).stdout.split())
    assert pf == pytest.approx(1.3499e-3, rel=0.08)
    assert kilobytes < 1e6


@pytest.mark.long
@pytest.mark.parametrize("name", ["four-branch", "truss"])
def test_the_papers_settings_reach_the_reference(name):
    problem = PROBLEMS[name]
    result = Study(problem.inputs, seed=0, **problem.paper_settings).run(problem.g)
    tolerance = problem.paper_settings["stopping"]["tolerance"]
    met = [np.ptp(record.bounds) <= tolerance * record.pf for record in result.history]
    assert result.status == "converged"
    assert result.pf == pytest.approx(problem.pf, rel=0.1)
    assert [i for i in range(1, len(met)) if met[i - 1] and met[i]] == [len(met) - 1]
