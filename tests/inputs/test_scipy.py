import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

from abpce import InputError, Inputs, Intermittent, Lognormal, Normal, RandomField, maximum_of
from measure.scipy_sweep import LISTED, SLOW, worst_error
from problems.inputs import MostlyAbsent

Z = np.linspace(-8, 8, 33)
new_style = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="it needs scipy 1.15")


def marginal_of(distribution):
    return Inputs({"x": distribution}).marginals["x"]


def test_nothing_lies_beyond_a_bound():
    marginal = marginal_of(stats.truncnorm(9, 12))
    assert list(marginal.to_score(np.nextafter([9.0, 12.0], [0, 20]))) == [-np.inf, np.inf]


@pytest.mark.long
def test_scipys_own_list_is_right_or_says_where_it_is_not():
    wrong, doubted = [], []
    for name, shapes in (listed for listed in LISTED if listed[0] not in SLOW):
        try:
            error, inexact = worst_error(getattr(stats, name)(*shapes))
        except InputError as refusal:
            doubted.append(name in str(refusal))
        else:
            wrong += [name] * (not error < 1e-3)
            doubted += [True] * (inexact > 0)
    assert wrong == []
    assert all(doubted)
    assert len(doubted) < 0.1 * len(LISTED)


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


@pytest.mark.long
def test_a_point_mass_is_found():
    marginal = marginal_of(MostlyAbsent()())
    assert marginal.atoms.values.tolist() == [0]
    assert marginal.atoms.probabilities == pytest.approx([0.7])
    assert marginal.from_score(np.array([-3.0, 0.5])).tolist() == [0, 0]
    assert marginal.moments() == pytest.approx((1.5, (0.3 * 27.25 - 2.25) ** 0.5), rel=1e-3)


class Frechet(stats.rv_continuous):
    """With no more than scipy demands, so that the upper tail is 1 - cdf."""

    def _cdf(self, x):
        return np.exp(-((x / 10) ** -8.0))

    def _ppf(self, p):
        return 10 * (-np.log(p)) ** (-1 / 8)


class FrechetOrNothing(Frechet):
    def _cdf(self, x):
        return 0.7 + 0.3 * super()._cdf(x)

    def _ppf(self, p):
        return np.where(p <= 0.7, 0, super()._ppf(np.maximum(p - 0.7, 1e-300) / 0.3))


class ShortOfOne(Frechet):
    """As when a constant was copied with six digits."""

    def _cdf(self, x):
        return 0.999999 * super()._cdf(x)


class GivingUp(Frechet):
    def _cdf(self, x):
        if (x > 100).any():
            raise ValueError("beyond the table")
        return super()._cdf(x)


@pytest.mark.parametrize(("kind", "present"), [(Frechet, 1), (FrechetOrNothing, 0.3)])
def test_an_own_distribution_is_exact_as_far_as_its_digits_go(kind, present):
    inputs, z = Inputs({"S": kind(a=0)()}), np.array([1.0, 3, 5, 6.5])
    exact = 10 * (-np.log1p(-special.ndtr(-z) / present)) ** (-1 / 8)
    np.testing.assert_allclose(inputs.to_physical(z[:, None])[:, 0], exact, rtol=1e-5)
    assert inputs.doubts(1e-9) == ()
    assert "off by up to 1e-12" in inputs.doubts(1e-12)[0]


@pytest.mark.parametrize("kind", [Frechet, FrechetOrNothing, ShortOfOne, GivingUp])
def test_an_inexact_tail_still_gives_the_model_sane_values_in_order(kind):
    x = marginal_of(kind(a=0)()).from_score(np.linspace(-37, 37, 75))
    assert (abs(x) < 1000).all()
    assert (np.diff(x) >= 0).all()


def test_an_inexact_tail_is_named_where_it_could_change_pf():
    rough = ShortOfOne(a=0)()
    for load in (rough, maximum_of(rough, 2), Intermittent(rough, 0.5)):
        (doubt,) = Inputs({"R": stats.norm(22, 2), "S": load}).doubts(1e-4)
        assert "'S'" in doubt
    assert Inputs({"S": RandomField(Frechet(a=0)(), range(100), length=30)}).doubts(1e-9)
    assert Inputs({"R": stats.norm(22, 2), "S": Normal(5, 1), "c": 1}).doubts(0.0) == ()


def test_quantiles_that_contradict_the_distribution_function_are_refused():
    class Slipped(Frechet):
        def _ppf(self, p):
            return 1.2 * super()._ppf(p)

    with pytest.raises(InputError, match="do not agree with its distribution function"):
        marginal_of(Slipped(a=0)())


def test_pearsons_coefficient_is_converted_for_a_load_with_a_point_mass():
    marginals = {"R": Normal(22, 2), "S": FrechetOrNothing(a=0)()}
    inputs = Inputs(marginals, {("R", "S"): 0.4}, pearson=True)
    x = inputs.to_physical(np.random.default_rng(0).standard_normal((400_000, 2)))
    assert np.corrcoef(x.T)[0, 1] == pytest.approx(0.4, abs=0.006)


@pytest.mark.parametrize("count", [stats.poisson(0.2, loc=0.1), stats.poisson(0.2, 0.1)])
def test_a_count_that_is_shifted_by_a_fraction_keeps_all_its_values(count):
    atoms = marginal_of(count).atoms
    np.testing.assert_allclose(atoms.values[:12], np.arange(12) + 0.1)
    assert atoms.probabilities[atoms.values > 3.6].sum() == pytest.approx(5.684e-5, rel=1e-3)


def test_a_rare_value_beyond_a_gap_is_kept():
    class RarelyHuge(stats.rv_discrete):
        def _pmf(self, k):
            return 0.9999 * stats.poisson.pmf(k, 2) + 1e-4 * (k == 500)

    atoms = marginal_of(RarelyHuge(a=0, b=1000)()).atoms
    assert (atoms.values[-1], atoms.probabilities[-1]) == pytest.approx((500, 1e-4))


def test_threads_that_overlap_leave_the_warning_filters_as_they_were():
    inside, may_leave = ([threading.Event() for _ in range(2)] for _ in range(2))

    class Waiting(Frechet):
        def _ppf(self, p):
            if hasattr(turn, "number"):
                inside[turn.number].set()
                may_leave[turn.number].wait(60)
                warnings.warn("an overflow, say", RuntimeWarning, stacklevel=1)
            return super()._ppf(p)

    def evaluate(number):
        turn.number = number
        return marginal.from_score(np.zeros(1))

    turn = threading.local()
    marginal, before = marginal_of(Waiting(a=0)()), [*warnings.filters]
    with ThreadPoolExecutor(2) as pool:
        jobs = []
        for number in range(2):
            jobs.append(pool.submit(evaluate, number))
            inside[number].wait(60)
        try:
            with pytest.raises(RuntimeWarning):  # the tests' own filter still holds here
                warnings.warn("the user's", RuntimeWarning, stacklevel=1)
        finally:
            for job, leave in zip(jobs, may_leave, strict=True):
                leave.set()
                job.result()
    assert warnings.filters == before
