import copy
import pickle

import numpy as np
import pytest
from helpers import curved, standard
from scipy import stats

from abpce import Beta, Gumbel, Inputs, Lognormal, Study, TruncatedNormal, Uniform


@pytest.fixture(params=[copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def duplicate(request):
    return request.param


def started(**settings):
    study = Study(standard(2), seed=0, **settings)
    x = study.ask()
    study.tell(x, curved(x))
    study.ask(2)
    return study


@pytest.mark.long
def test_a_copy_goes_its_own_way_to_the_same_result(duplicate):
    study = started()
    twin, before = duplicate(study), study.runs
    result = twin.run(curved)
    assert study.runs == before
    assert study.run(curved) == result == duplicate(result)


def test_copies_of_a_stored_study_share_the_store(duplicate, tmp_path):
    study = started(path=tmp_path / "a.abpce")
    twin = duplicate(study)
    x = np.vstack([study.ask(2), twin.ask(2)])
    twin.tell(x[:2], curved(x[:2]))
    study.tell(x[2:], curved(x[2:]))
    assert study.runs == twin.runs == Study(standard(2), path=tmp_path / "a.abpce").runs
    assert len({run.x for run in study.runs}) == 18


def test_a_pickle_leaves_the_pools_behind():
    assert len(pickle.dumps(started(estimator="mcs"))) < 50_000


MARGINALS = {
    "R": Lognormal(300, cov=0.1),
    "S": Gumbel(1, 2),
    "a": Beta(0.3, 0.1),
    "b": TruncatedNormal(1, 1, lower=0),
    "c": Uniform(0, 1),
    "d": stats.gamma(3),
    "L": 1.5,
}


def test_inputs_are_copied_whole(duplicate):
    inputs, u = Inputs(MARGINALS, {("R", "S"): 0.3}), np.linspace(-2, 2, 6)
    np.testing.assert_array_equal(duplicate(inputs).to_physical(u), inputs.to_physical(u))


def test_reprs_say_what_a_thing_holds():
    text = repr(Inputs(MARGINALS, {("R", "S"): 0.3}))
    assert text.startswith("Inputs({'R': Lognormal(mean=300.0, std=30.0), 'S': Gumbel(")
    assert text.endswith("'d': gamma(3), 'L': 1.5}, correlation={('R', 'S'): 0.3})")
    assert repr(standard(100)).endswith("... 75 more})")
    assert repr(started()) == "<Study of u1, u2: 12 of 500 runs told, 0 failed, 2 pending, seed 0>"
