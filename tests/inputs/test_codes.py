import numpy as np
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
        (lambda: abpce.maximum_of(Normal(0, 1), 0), "periods must be above 0"),
        (lambda: abpce.fitted(Lognormal, [1, 2, -3]), "hold -3"),
        (lambda: abpce.fitted(Normal, [1, 2, np.nan]), "finite number"),
        (lambda: abpce.fitted(Normal, [1, 1, 1]), "not all alike"),
    ],
)
def test_impossible_parameters(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
