import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import abpce
from abpce import Discrete, Gumbel, InputError, Inputs, Intermittent, Lognormal, Normal, Weibull

Z = np.linspace(-7, 7, 29)


def test_the_lowest_temperature():
    assert special.ndtr(abpce.GumbelMin(-10, 4).to_score(np.array(-30.0))) == pytest.approx(
        9.207e-4, rel=1e-3
    )


@pytest.mark.parametrize("kind", [Normal, Lognormal, Gumbel, abpce.GumbelMin, Weibull, abpce.Gamma])
def test_a_characteristic_value(kind):
    marginal = abpce.from_fractile(kind, 355, fractile=0.05, cov=0.07)
    assert marginal.from_score(special.ndtri([0.05])) == pytest.approx([355])
    assert marginal.std / marginal.mean == pytest.approx(0.07)
    assert kind is not Lognormal or marginal.mean == pytest.approx(399.24, abs=0.01)


def test_the_maximum_over_periods():
    wind = abpce.maximum_of(Gumbel(0.6, 0.18), 50)
    assert (wind.mean, wind.std) == pytest.approx((1.14903, 0.18), abs=1e-5)
    scale = 0.18 * 6**0.5 / np.pi
    general = abpce.maximum_of(stats.gumbel_r(0.6 - np.euler_gamma * scale, scale), 50)
    np.testing.assert_allclose(general.from_score(Z), wind.from_score(Z))
    np.testing.assert_allclose(general.to_score(wind.from_score(Z)), Z, atol=1e-7)
    assert abpce.maximum_of(Discrete([0, 1], [0.9, 0.1]), 3).atoms.probabilities[
        0
    ] == pytest.approx(0.729)


def test_a_lognormal_by_its_logarithm():
    np.testing.assert_allclose(
        abpce.lognormal_of_log(log_mean=2, log_std=0.3).from_score(Z), np.exp(2 + 0.3 * Z)
    )


@pytest.mark.parametrize(
    ("load", "twin"),
    [(Normal(5, 1.5), stats.norm(5, 1.5)), (abpce.Uniform(2, 3), stats.uniform(2))],
)
def test_a_load_that_is_mostly_absent(load, twin):
    marginal = Intermittent(load, 0.3)
    x = marginal.from_score(Z)
    np.testing.assert_allclose(0.3 * twin.sf(x[x > 0]), special.ndtr(-Z[x > 0]), rtol=1e-3)
    np.testing.assert_allclose(marginal.to_score(x[x != 0]), Z[x != 0], atol=1e-3)
    assert marginal.moments()[0] == pytest.approx(0.3 * twin.mean(), rel=1e-3)


def test_a_fit_to_twelve_results_is_remarked_on():
    data = np.random.default_rng(0).lognormal(5, 0.1, 12)
    strength = abpce.fitted(Lognormal, data)
    assert np.log(strength.from_score(np.array([0.0]))) == pytest.approx([np.log(data).mean()])
    result = abpce.Study(Inputs({"f": strength}), seed=0).run(lambda x: x[:, 0] - 120)
    assert "Input 'f': 12 results fix its scatter only to about 42%" in result.message


@pytest.mark.parametrize("lower", [200, -500])
def test_a_lognormal_with_a_bound(lower):
    marginal = Lognormal(300, cov=0.1, lower=lower)
    log_std = np.log1p((30 / (300 - lower)) ** 2) ** 0.5
    twin = stats.lognorm(log_std, lower, (300 - lower) * np.exp(-(log_std**2) / 2))
    assert (twin.mean(), twin.std()) == pytest.approx((300, 30))
    np.testing.assert_allclose(twin.cdf(marginal.from_score(Z)), special.ndtr(Z), rtol=1e-9)
    np.testing.assert_allclose(marginal.to_score(marginal.from_score(Z)), Z, atol=1e-9)
    assert marginal.support == (lower, np.inf)


@pytest.mark.parametrize("shape", [-0.6, -0.1, 0, 1e-9, 0.1, 0.3])
def test_a_generalised_extreme_value(shape):
    marginal = abpce.GEV(20, cov=0.2, shape=shape)
    unit = stats.genextreme(-shape)
    twin = stats.genextreme(-shape, 20 - 4 * unit.mean() / unit.std(), 4 / unit.std())
    assert marginal.moments() == pytest.approx((20, 4), rel=1e-5)
    np.testing.assert_allclose(twin.sf(marginal.from_score(Z)), special.ndtr(-Z), rtol=1e-6)
    np.testing.assert_allclose(marginal.to_score(marginal.from_score(Z)), Z, atol=1e-6)
    assert marginal.support == pytest.approx(twin.support())
    if abs(shape) > 0.01:
        bound = marginal.support[shape < 0]
        assert -np.sign(shape) * Inputs({"x": marginal}).to_standard([bound])[0] > 8


def test_both_in_a_study_against_quadrature():
    strength, wind = Lognormal(300, 30, lower=200), abpce.GEV(120, cov=0.15, shape=0.1)
    z = np.linspace(-8, 8, 2001)
    exact = special.ndtr(-wind.to_score(strength.from_score(z))) @ stats.norm.pdf(z) * (z[1] - z[0])
    result = abpce.Study(Inputs({"R": strength, "S": wind}), seed=0).run(lambda R, S: R - S)
    assert result.pf == pytest.approx(exact, rel=0.06)


@pytest.mark.long
@pytest.mark.parametrize("kind", [Normal, Lognormal, Gumbel, abpce.GumbelMin, Weibull, abpce.Gamma])
@pytest.mark.parametrize(("mean", "cov"), [(2e6, 0.6), (0.003, 0.03)])
def test_run_outs_are_fitted_by_maximum_likelihood(kind, mean, cov):
    lives = Lognormal(mean, cov=cov).from_score(np.random.default_rng(1).standard_normal(15))
    stop = np.median(lives)
    failures, run_outs = lives[lives < stop], np.full((lives >= stop).sum(), stop)

    def log_likelihood(marginal):
        z, step = marginal.to_score(failures), 1e-6 * failures
        slopes = (marginal.to_score(failures + step) - z) / step
        survivals = special.log_ndtr(-marginal.to_score(run_outs))
        return np.log(stats.norm.pdf(z) * slopes).sum() + survivals.sum()

    fit = abpce.fitted(kind, stats.CensoredData(failures, right=run_outs))
    for a, b in 0.01 * fit.std * np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]]):
        assert log_likelihood(kind(fit.mean + a, fit.std + b)) < log_likelihood(fit)


def test_the_floor_on_an_estimated_cov():
    def five_percent(kind, data, **options):
        marginal = abpce.fitted(kind, data, predictive=True, **options)
        return marginal.from_score(special.ndtri([0.05]))[0]

    close, wide = [298, 305, 301, 292, 310], [200, 300, 400]
    assert five_percent(Lognormal, close) == pytest.approx(285.6, abs=0.05)
    assert five_percent(Lognormal, close, min_cov=0.1) == pytest.approx(238.6, abs=0.05)
    assert five_percent(Normal, close, min_cov=0.1) == pytest.approx(301.2 * (1 - 0.2335), abs=0.05)
    assert five_percent(Normal, wide, min_cov=0.1) == five_percent(Normal, wide)


def test_a_labelled_correlation_matrix_is_matched_by_label():
    order = ["c", "a", "b"]
    table = pd.DataFrame([[1, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 1]], order, order)
    marginals = dict.fromkeys("abc", Normal(0, 1))
    named = Inputs(marginals, {("a", "c"): 0.5, ("a", "b"): 0.2})
    np.testing.assert_array_equal(Inputs(marginals, table).correlation, named.correlation)


def test_the_inputs_table():
    inputs = Inputs(
        {
            "<R>": abpce.TruncatedNormal(0, 1, lower=0),
            "n": stats.poisson(2),
            "c": stats.cauchy(),
            "L": 3,
        }
    )
    table = abpce.inputs_table(inputs)
    half, count, cauchy, constant = table.rows
    assert (half["mean"], half["std"], half["95 %"]) == pytest.approx(
        (0.797885, 0.602810, 1.959964), rel=1e-5
    )
    assert (count["mean"], count["std"], count["99.9 %"]) == pytest.approx((2, 2**0.5, 8))
    assert (np.isnan(cauchy["mean"]), constant["distribution"]) == (True, "constant")
    assert "poisson(2)" in str(table)
    assert "&lt;R&gt;" in table._repr_html_()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: abpce.from_fractile(Normal, 355, fractile=5, cov=0.1), "between 0 and 1"),
        (lambda: abpce.from_fractile(Normal, 355, fractile=0.05, cov=0.7), "No Normal with a cov"),
        (lambda: abpce.from_fractile(abpce.Uniform, 1, fractile=0.5, cov=0.1), "must be one of"),
        (lambda: abpce.maximum_of(Normal(0, 1), 0), "periods must be positive"),
        (lambda: abpce.fitted(Lognormal, [1, 2, -3]), "hold -3"),
        (lambda: abpce.fitted(Normal, [1, 2, np.nan]), "must be a number, not nan"),
        (lambda: abpce.fitted(Normal, [1, 1, 1]), "not all alike"),
        (lambda: abpce.fitted(Normal, [[1, 2], [3, 4]]), "one column"),
        (lambda: abpce.fitted(Normal, [1, 2, 3], min_cov=0.1), "min_cov goes only"),
        (lambda: abpce.fitted(Normal, [1, 2], predictive=True, cov=0.2, min_cov=0.1), "either"),
        (lambda: abpce.fitted(Normal, stats.CensoredData([1, 2], right=[3, 3])), "no run-outs"),
        (lambda: abpce.fitted(Normal, stats.CensoredData([1, 2, 3]), predictive=True), "neither"),
        (lambda: abpce.fitted(Weibull, stats.CensoredData([-1, 2, 3], right=[4])), "cannot be"),
        (lambda: abpce.fitted(Normal, stats.CensoredData([2, 2, 2], right=[1])), "alike"),
        (lambda: abpce.fitted(Normal, stats.CensoredData([1, 2, 3], left=[1])), "Only run-outs"),
        (lambda: Lognormal(300, 30, lower=300), "mean must be above 300"),
        (lambda: abpce.GEV(20, 4, shape=0.5), "between -1 and 0.5"),
        (lambda: Inputs({"x": Normal(0, 1)}, pearson="no"), "true or false"),
        (lambda: Inputs({"x": Normal(0, 1)}, pearson=True, copula=object()), "pearson"),
    ],
)
def test_impossible_parameters(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
