import numpy as np
import pytest
from input_problems import MostlyAbsent
from scipy import special, stats
from scipy_sweep import LISTED, SLOW, worst_error

from abpce import InputError, Inputs, Lognormal

Z = np.linspace(-8, 8, 33)
new_style = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="it needs scipy 1.15")


def marginal_of(distribution):
    return Inputs({"x": distribution}).marginals["x"]


def test_nothing_lies_beyond_a_bound():
    marginal = marginal_of(stats.truncnorm(9, 12))
    assert list(marginal.to_score(np.nextafter([9.0, 12.0], [0, 20]))) == [-np.inf, np.inf]


@pytest.mark.long
def test_scipys_own_list_is_right_or_refused_by_name():
    wrong, refused = [], []
    for name, shapes in (listed for listed in LISTED if listed[0] not in SLOW):
        try:
            wrong += [name] * (not worst_error(getattr(stats, name)(*shapes)) < 1e-3)
        except InputError as error:
            refused.append(name in str(error))
    assert wrong == []
    assert all(refused)
    assert len(refused) < 0.1 * len(LISTED)


def test_scipys_lognormal_far_out():
    spread = np.log1p(0.05**2) ** 0.5
    theirs = marginal_of(stats.lognorm(spread, scale=300 * np.exp(-(spread**2) / 2)))
    assert theirs.from_score(np.array([-5.62, -8])) == pytest.approx([226.27, 200.90], abs=0.01)
    np.testing.assert_allclose(theirs.from_score(Z), Lognormal(300, cov=0.05).from_score(Z))


@new_style
@pytest.mark.parametrize(
    ("make", "quantile"),
    [
        (lambda n: stats.exp(n), np.exp),
        (lambda n: 5 - 2 * n, lambda z: 5 + 2 * z),
        (lambda n: stats.truncate(n, lb=0), lambda z: stats.halfnorm.isf(special.ndtr(-z))),
        (lambda n: stats.abs(n), lambda z: stats.halfnorm.isf(special.ndtr(-z))),
        (lambda n: stats.Mixture([n, n], weights=[0.3, 0.7]), lambda z: z),
    ],
)
def test_new_style_distributions(make, quantile):
    found = marginal_of(make(stats.Normal(mu=0, sigma=1))).from_score(Z)
    np.testing.assert_allclose(found, quantile(Z), rtol=1e-6, atol=1e-12)


@new_style
def test_a_mixture_in_both_tails():
    mixture = stats.Mixture(
        [stats.Normal(mu=0, sigma=0.1), stats.Normal(mu=5, sigma=1.5)], weights=[0.7, 0.3]
    )
    x = marginal_of(mixture).from_score(np.array([-8.0, 8.0]))
    np.testing.assert_allclose(0.3 * special.ndtr(-abs(x - 5) / 1.5), special.ndtr(-8), rtol=1e-5)


def test_a_point_mass_is_found():
    marginal = marginal_of(MostlyAbsent()())
    assert marginal.atoms.values.tolist() == [0]
    assert marginal.atoms.probabilities == pytest.approx([0.7])
    assert marginal.from_score(np.array([-3.0, 0.5])).tolist() == [0, 0]
    assert marginal.moments() == pytest.approx((1.5, (0.3 * 27.25 - 2.25) ** 0.5), rel=1e-3)
