import numpy as np
import pytest
from helpers import standard
from scipy import stats

from abpce import Discrete
from abpce_core import (
    AbpceError,
    Beta,
    Exponential,
    Gamma,
    Gumbel,
    InputError,
    Inputs,
    Lognormal,
    Normal,
    Study,
    TruncatedNormal,
    Uniform,
    Weibull,
)

WEIBULL = stats.weibull_min(2.5, scale=4)
LOGNORMAL = stats.lognorm(0.5, scale=20)
TWINS = [
    (Normal(-3, cov=0.1), stats.norm(-3, 0.3)),
    (Lognormal(LOGNORMAL.mean(), LOGNORMAL.std()), LOGNORMAL),
    (Gumbel(2 + 3 * np.euler_gamma, 3 * np.pi / 6**0.5), stats.gumbel_r(2, 3)),
    (Uniform(1, 4), stats.uniform(1, 3)),
    (Weibull(WEIBULL.mean(), WEIBULL.std()), WEIBULL),
    (Gamma(6, 12**0.5), stats.gamma(3, scale=2)),
    (Beta(5, 2, lower=1, upper=11), stats.beta(2, 3, 1, 10)),
    (Exponential(2), stats.expon(0, 2)),
    (Exponential(5, 2), stats.expon(3, 2)),
    (TruncatedNormal(1, 2, lower=0), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (TruncatedNormal(0, 1, lower=9, upper=12), stats.truncnorm(9, 12)),
]


def lognormal_with_log_std(sigma):
    return Lognormal(1, cov=np.sqrt(np.expm1(sigma**2)))


@pytest.mark.parametrize(("ours", "scipys"), TWINS)
def test_marginals_agree_with_scipy(ours, scipys):
    z = np.linspace(-4, 4, 33)
    x = scipys.ppf(stats.norm.cdf(z))
    for marginal in (ours, scipys):
        inputs = Inputs({"x": marginal})
        np.testing.assert_allclose(inputs.to_physical(z[:, None])[:, 0], x, rtol=1e-9)
        np.testing.assert_allclose(inputs.to_standard(x[:, None])[:, 0], z, atol=1e-7)


@pytest.mark.parametrize(
    "marginal",
    [Gumbel(50000, 7500), stats.gumbel_r(50000 - np.euler_gamma * 5847.72601, 5847.72601)],
)
def test_gumbel_far_tails(marginal):
    inputs = Inputs({"P": marginal})
    x = inputs.to_physical([[9], [-9]])
    np.testing.assert_allclose(x[:, 0], [301750.06, 24545.33], atol=0.01)
    np.testing.assert_allclose(inputs.to_standard(x)[:, 0], [9, -9], atol=1e-9)


class OnlyDensityAndCdf(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x)

    def _cdf(self, x):
        return 1 - np.exp(-x)


def test_far_tail_of_a_scipy_distribution_without_its_own_survival_function():
    inputs = Inputs({"x": OnlyDensityAndCdf(a=0)()})
    assert inputs.to_physical([9.0])[0] == pytest.approx(-stats.norm.logsf(9), rel=1e-9)
    assert inputs.to_standard([-stats.norm.logsf(9)])[0] == pytest.approx(9, abs=1e-8)


@pytest.mark.parametrize(
    "marginal",
    [Lognormal(3, 2), Weibull(3, 1), Gamma(3, 2), Exponential(2), stats.t(4), stats.rice(1)],
)
def test_round_trip_in_both_far_tails(marginal):
    inputs, u = Inputs({"x": marginal}), np.array([[-9.0], [-6.0], [6.0], [9.0]])
    np.testing.assert_allclose(inputs.to_standard(inputs.to_physical(u)), u, atol=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_round_trip_of_random_correlated_models(seed):
    rng = np.random.default_rng(seed)
    marginals = {f"x{i}": TWINS[i][0] for i in rng.permutation(len(TWINS))[:5]}
    inputs = Inputs({"c": 2.5, **marginals}, np.corrcoef(rng.standard_normal((5, 12))))
    u = rng.standard_normal((200, 5))
    np.testing.assert_allclose(inputs.to_standard(inputs.to_physical(u)), u, atol=1e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Normal(1, -0.1), "std must be positive"),
        (lambda: Normal(1), "exactly one of std and cov"),
        (lambda: Normal("1", 1), "must be a number"),
        (lambda: Normal(0, cov=0.1), "give std"),
        (lambda: Lognormal(-1, 1), "mean must be positive"),
        (lambda: Uniform(2, 1), "must be below upper"),
        (lambda: Beta(0.5, 0.6), "must be below 0.5"),
        (lambda: Inputs({"n": stats.zipf(1.5)}), "'n'.*spreads over more than"),
        (lambda: Inputs({"n": stats.poisson(-1)}), "'n'.*invalid parameters"),
        (lambda: Discrete([1, 2], [0.5, 0.4]), "sum to 1, not to 0.9"),
        (lambda: Discrete([1, 2], [1.5, -0.5]), "must not be negative"),
        (lambda: Discrete([1, 2, 3], [0.5, 0.5]), "3 values, but 2 probabilities"),
        (lambda: Discrete([1, 1]), "must differ"),
        (lambda: Inputs({"k": stats.gamma}), "'k'.*shape parameters"),
        (lambda: Inputs({"k": stats.norm(0, -1)}), "'k'.*invalid parameters"),
        (lambda: Inputs({"k": "normal"}), "'k'.*expected a marginal"),
        (lambda: Inputs({"k": np.nan}), "'k' must be a number"),
        (lambda: Inputs({"k": 1.0}), "must be random"),
    ],
)
def test_bad_marginals_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        make()
    assert isinstance(caught.value, AbpceError)


@pytest.mark.parametrize(
    ("correlation", "cause"),
    [
        ({("u1", "u2"): 0.9, ("u1", "u3"): 0.9, ("u2", "u3"): -0.9}, "eigenvalue is -0.8"),
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], "'u1' and 'u2' is not symmetric"),
        ({("u1", "u2"): 0.5, ("u2", "u1"): 0.4}, "not symmetric"),
        ({("u1", "U2"): 0.5}, "Did you mean 'u2'"),
        ({("u1", "L"): 0.5}, "a constant cannot be correlated"),
        ({("u1", "u2"): 1.5}, "between -1 and 1"),
        (np.eye(2), "3 x 3"),
    ],
)
def test_bad_correlations_are_refused(correlation, cause):
    with pytest.raises(InputError, match=cause):
        Inputs({**standard(3).marginals, "L": 1}, correlation)


def test_pearson_correlation_of_lognormals():
    one, five = lognormal_with_log_std(1), lognormal_with_log_std(5)
    inputs = Inputs({"a": one, "b": one}, {("a", "b"): 0.5}, pearson=True)
    assert inputs.correlation[0, 1] == pytest.approx(0.620115, abs=1e-6)
    with pytest.raises(InputError, match=r"at most 4\.19e-04"):
        Inputs({"a": one, "b": five}, {("a", "b"): 0.5}, pearson=True)


def test_pearson_correlation_of_uniforms_and_of_no_variance():
    inputs = Inputs({"a": Uniform(0, 1), "b": Uniform(3, 9)}, {("a", "b"): -0.7}, pearson=True)
    assert inputs.correlation[0, 1] == pytest.approx(2 * np.sin(-0.7 * np.pi / 6), abs=1e-9)
    with pytest.raises(InputError, match="'b' has no finite variance"):
        Inputs({"a": Uniform(0, 1), "b": stats.cauchy()}, {("a", "b"): 0.1}, pearson=True)


def test_lognormal_resistance():
    result = Study(Inputs({"X": Lognormal(500, 270)}), seed=0).run(lambda x: x[:, 0] - 100)
    assert result.pf == pytest.approx(1.7017e-3, rel=0.08)


def test_a_constant_reaches_the_model():
    inputs = Inputs({"F": Normal(0, 1.1), "L": 1.5})
    result = Study(inputs, seed=0).run(lambda x: 2.2 * x[:, 1] - x[:, 0])
    assert result.pf == pytest.approx(1.3499e-3, rel=0.08)
    assert inputs.to_standard([1.1, 1.5]).tolist() == [1.0]
    with pytest.raises(InputError, match="'L' is 2 in row 0"):
        inputs.to_standard([1.1, 2])


def test_a_point_outside_the_support_is_refused_and_one_on_its_bound_is_not():
    study = Study(Inputs({"X": Uniform(1, 2)}), seed=0)
    with pytest.raises(InputError, match="'X' is 3 in row 1"):
        study.tell([[1.5], [3]], [1, 1])
    assert study.runs == ()
    study.tell([[2]], [-0.01])
    assert np.isfinite(study.inputs.to_standard([2])).all()
    assert study.run(lambda x: 1.99 - x[:, 0]).pf == pytest.approx(0.01, rel=0.08)
