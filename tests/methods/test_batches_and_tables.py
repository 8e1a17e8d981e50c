import copy

import numpy as np
import pytest
from helpers import curved, standard
from scipy import special, stats

from abpce import Study
from abpce_methods._surrogates.kriging import forms

_Z = np.linspace(-8, 8, 801)
CURVED_PF = np.average(special.ndtr(-2.5 - 0.4 * np.sin(_Z)), weights=stats.norm.pdf(_Z))


def told_a_table(g, size, dimension=3, **settings):
    study = Study(standard(dimension), seed=0, **settings)
    x = np.random.default_rng(1).standard_normal((size, dimension))
    study.tell(x, g(x))
    return study


def test_a_large_batch_is_full_from_the_start_and_carries_its_probes():
    study, sizes = Study(standard(3), batch_size=32, seed=0), []
    while not study.done:
        sizes.append(len(x := study.ask()))
        study.tell(x, curved(x))
    assert sizes in ([32] * 2, [32] * 3)
    assert any(run.probe for run in study.runs[32:64])
    assert study.result().pf == pytest.approx(CURVED_PF, rel=0.06)


@pytest.mark.long
def test_a_table_that_suffices_converges_with_no_new_run():
    study = told_a_table(curved, 3000)
    result = study.result()
    assert result.status == "converged"
    assert result.pf == pytest.approx(CURVED_PF, rel=0.05)
    assert len(study.ask()) == 0


def test_a_table_that_does_not_suffice_says_so_and_leaves_the_default_budget():
    def g(x):
        return curved(x) + 2

    study = told_a_table(g, 700)
    assert study.result().status == "running"
    assert "do not suffice" in study.result().message
    assert len(study.ask(5)) == 5
    assert told_a_table(g, 700, max_evaluations=500).result().status == "running"


@pytest.mark.long
def test_a_table_does_not_vouch_for_a_mode_that_it_could_not_have_met():
    def g(x):
        return np.where(x[:, 1] > 3.8, -np.inf, 3.8 - x[:, 0])

    study = told_a_table(g, 200)
    assert not study.done
    assert study.run(g).pf == pytest.approx(2 * special.ndtr(-3.8), rel=0.15)


@pytest.mark.long
def test_the_interval_is_no_wider_than_counting_gives():
    def g(x):
        return 1.6 + np.sin(9 * x[:, 0]) * np.cos(7 * x[:, 1]) - np.abs(x[:, 2]) / 2

    study = told_a_table(g, 300)
    failures = sum(run.y[0] <= 0 for run in study.runs)
    counted = stats.binomtest(failures, 300).proportion_ci()
    assert np.ptp(study.result().interval) <= (counted.high - counted.low) * (1 + 1e-9)


def test_a_kept_form_is_only_a_saving():
    def g(x):
        return np.minimum(curved(x), 3 - x[:, 2] + 0.1 * x[:, 0] ** 2)

    study = Study(standard(3), seed=0)
    while len(study.runs) < 25:
        study.tell(x := study.ask(), g(x))
        assert not study.done
    resumed = copy.deepcopy(study)
    forms._form_of.cache_clear()
    assert np.array_equal(resumed.ask(), study.ask())
