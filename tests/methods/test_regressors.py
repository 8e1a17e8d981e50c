import numpy as np
import pandas as pd
import pytest
from helpers import plane, standard
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from abpce import Study
from abpce_core import Gumbel, InputError, Inputs, Normal, Uniform
from abpce_methods.regressors import Bootstrapped, PCERegressor

CUBE = Inputs({name: Uniform(-np.pi, np.pi) for name in "abc"})


def ishigami(n, seed=0, noise=0.0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-np.pi, np.pi, (n, 3))
    y = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
    return x, y + noise * rng.standard_normal(n)


def test_ishigami_moments_and_indices():
    first, second = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8
    joint = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    variance = first + second + joint
    model = PCERegressor(CUBE, degree=(1, 12), random_state=0).fit(*ishigami(400))
    assert model.mean().value == pytest.approx(3.5, rel=1e-3)
    assert model.variance().value == pytest.approx(variance, rel=1e-3)
    np.testing.assert_allclose(
        model.sobol_indices().value, np.array([first, second, 0]) / variance, atol=1e-3
    )
    total = model.sobol_indices(total=True)
    np.testing.assert_allclose(
        total.value, np.array([first + joint, second, joint]) / variance, atol=1e-3
    )
    assert (total.lower < total.upper).all()


@pytest.mark.long
def test_bounds_hold_the_truth_most_of_the_time():
    x, y = ishigami(300, seed=99)
    held = []
    for seed in range(8):
        model = PCERegressor(CUBE, bootstrap="full", replicates=40, random_state=seed)
        bounds = model.fit(*ishigami(200, seed, noise=0.3)).predict_bounds(x)
        held.append((bounds.lower <= y) & (y <= bounds.upper))
    assert 0.8 < np.mean(held) < 1


def test_the_regressor_works_with_scikit_learn():
    x, y = ishigami(300)
    assert cross_val_score(clone(PCERegressor(CUBE)), x, y, cv=3).min() > 0.9
    pipeline = make_pipeline(StandardScaler(), PCERegressor())
    assert cross_val_score(pipeline, x, np.exp(x[:, 0] / 3) * x[:, 1], cv=3).min() > 0.999
    outcomes = check_estimator(
        PCERegressor(degree=(1, 2), replicates=5), on_fail=None, on_skip=None
    )
    assert [o["check_name"] for o in outcomes if o["status"] == "failed"] == []
    with pytest.raises(InputError, match="give inputs"):
        PCERegressor().fit(x, y).mean()


def test_any_regressor_as_a_surrogate():
    study = Study(standard(2), surrogate=Bootstrapped(LinearRegression(), replicates=5), seed=0)
    assert study.run(plane).pf == pytest.approx(1.35e-3, rel=0.05)


def test_a_studys_surrogate_in_physical_units():
    study = Study(Inputs({"R": Normal(300, 30), "c": 2, "S": Gumbel(70, 10)}), seed=0)
    with pytest.raises(InputError, match="no surrogate until"):
        study.surrogate()
    study.run(lambda x: x[:, 0] - x[:, 1] * x[:, 2])
    assert study.surrogate().predict([[250, 2, 100]]) == pytest.approx([50])
    assert study.surrogate().replicates([[250, 2, 100]]).shape == (1, 100)


@pytest.mark.parametrize("inputs", [CUBE, None])
def test_the_regressor_matches_a_frame_by_label(inputs):
    x, y = ishigami(100)
    frame = pd.DataFrame(x, columns=list("abc"))
    expected = PCERegressor(inputs, random_state=0).fit(x, y).predict(x)
    model = PCERegressor(inputs, random_state=0).fit(frame[list("cab")], y)
    np.testing.assert_allclose(model.predict(frame[list("bca")]), expected, atol=1e-8)
    with pytest.raises(InputError, match="no column 'c'"):
        model.predict(frame[list("ab")])
