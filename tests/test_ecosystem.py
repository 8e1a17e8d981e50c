import numpy as np
import pytest
import pyvinecopulib as pv
from helpers import ROOT, curved, plane, python, standard
from scipy import special, stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from abpce_core import Gumbel, InputError, Inputs, Lognormal, Normal, Study, Uniform
from abpce_methods.regressors import Bootstrapped, PCERegressor
from abpce_solvers.gest import StudyGenerator, vocs_of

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


def test_a_clayton_vine_against_plain_sampling():
    theta, rng = 2.0, np.random.default_rng(0)
    pair = pv.Bicop(pv.BicopFamily.clayton, parameters=np.array([[theta]]))
    vine = pv.Vinecop.from_structure(pv.DVineStructure([1, 2]), pair_copulas=[[pair]])
    marginals = {"R1": Lognormal(10, 2), "R2": Lognormal(12, 2)}
    # Marshall and Olkin's frailty construction needs no Rosenblatt transform.
    frailty = stats.gamma.rvs(1 / theta, size=(2_000_000, 1), random_state=rng)
    uniforms = (1 + rng.exponential(size=(len(frailty), 2)) / frailty) ** (-1 / theta)
    reference = (Inputs(marginals).to_physical(special.ndtri(uniforms)).sum(axis=1) <= 13).mean()
    result = Study(Inputs(marginals, copula=vine), seed=0).run(lambda x: x.sum(axis=1) - 13)
    assert result.status == "converged"
    assert result.pf == pytest.approx(reference, rel=0.08)
    with pytest.raises(InputError, match="for the 3 random inputs"):
        Inputs(standard(3).marginals, copula=vine)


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


def test_the_generator_under_libensemble(tmp_path):
    done = python(ROOT / "examples" / "libensemble_study.py", cwd=tmp_path)
    assert "converged" in done.stdout, done.stderr
    assert float(done.stdout.split("Pf")[1].split()[0]) == pytest.approx(7.898e-4, rel=0.1)
