import copy

import numpy as np
import pytest
from helpers import standard
from scipy import special, stats

import abpce
from abpce import (
    Conditional,
    Discrete,
    Gumbel,
    InputError,
    Inputs,
    Lognormal,
    Normal,
    RandomField,
    Study,
)
from abpce_core.distributions import CompoundInput
from abpce_methods._analysis.interval import inexactness
from problems.inputs import ALONG_THE_BEAM, PLACES


def sample(inputs, size=100_000, seed=0):
    return inputs.to_physical(np.random.default_rng(seed).standard_normal((size, inputs.dimension)))


class Pair(CompoundInput):
    """Two loads with a correlation of 0.6."""

    factor = np.array([[1, 0], [0.6, 0.8]])

    def columns(self, name, inputs):
        return {f"{name}[0]": Normal(1, 1), f"{name}[1]": Normal(2, 1)}


def test_a_compound_input_of_ones_own():
    inputs = Inputs({"R": 8.5, "P": Pair()})
    assert inputs.columns == {"R": 0, "P": [1, 2]}
    result = Study(inputs, seed=0).run(lambda R, P: R - P.sum())
    assert result.pf == pytest.approx(special.ndtr(-5.5 / 3.2**0.5), rel=0.06)


def test_spearmans_coefficient():
    inputs = Inputs({"a": Lognormal(1, 2), "b": Gumbel(5, 1)}, {("a", "b"): 0.7}, spearman=True)
    assert inputs.correlation[0, 1] == pytest.approx(0.716736, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_sampled_moments_and_ranks_are_the_stated_ones_and_the_map_goes_back(seed):
    rng = np.random.default_rng(seed)
    means, covs, rank = rng.uniform(1, 9, 3), rng.uniform(0.05, 0.4, 3), rng.uniform(-0.9, 0.9)
    marginals = {
        "a": Lognormal(means[0], cov=covs[0]),
        "t": Conditional(lambda a, c: Normal(a + c, 0.5)),
        "b": abpce.GumbelMin(means[1], cov=covs[1]),
        "E": RandomField(
            abpce.Weibull(means[2], cov=covs[2]), rng.uniform(0, 5, (9, 1 + seed % 3)), length=4
        ),
        "c": 2,
    }
    inputs = Inputs(marginals, {("a", "b"): rank}, spearman=True)
    x = sample(inputs, 20_000, seed)
    assert x[:, [0, 2, 3]].mean(axis=0) == pytest.approx(means, rel=0.015)
    assert x[:, [0, 2, 3]].std(axis=0) == pytest.approx(means * covs, rel=0.04)
    assert (x[:, 1] - x[:, 0]).mean() == pytest.approx(2, abs=0.02)
    assert stats.spearmanr(x[:, 0], x[:, 2])[0] == pytest.approx(rank, abs=0.02)
    u = 2 * rng.standard_normal((50, inputs.dimension))
    np.testing.assert_allclose(inputs.to_standard(inputs.to_physical(u)), u, atol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", [{}, {"pearson": True}, {"spearman": True}])
def test_a_correlation_of_one_is_one_input_fewer(sign, kind):
    inputs = Inputs(standard(3).marginals, {("u1", "u3"): sign}, **kind)
    x = sample(inputs, 10)
    assert (inputs.dimension, inputs.independent) == (2, (False, True, False))
    np.testing.assert_allclose(x[:, 2], sign * x[:, 0])
    with pytest.raises(InputError, match="its correlation with the other inputs does not allow"):
        inputs.to_standard([1, 0, -sign])


def test_a_singular_matrix_is_kept_in_few_directions():
    inputs = Inputs(standard(50).marginals, ALONG_THE_BEAM)
    rows = inputs.scores(np.eye(inputs.dimension))
    assert inputs.dimension < 15
    np.testing.assert_allclose(rows.T @ rows, ALONG_THE_BEAM, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "function"),
    [("gaussian", lambda d: np.exp(-(d**2))), ("exponential", lambda d: np.exp(-d))],
)
def test_a_field_has_its_correlation_function(name, function):
    field = RandomField(Normal(0, 1), PLACES, length=3, correlation=name)
    found = np.corrcoef(sample(Inputs({"E": field})).T)
    np.testing.assert_allclose(found, function(np.abs(PLACES[:, None] - PLACES) / 3), atol=0.015)
    assert field.kept >= 0.999


def test_a_field_of_a_thousand_points_with_a_store_and_a_deck(tmp_path):
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 10)] * 3), axis=-1).reshape(-1, 3)
    inputs = Inputs(
        {"E": RandomField(Lognormal(30, 5), grid, length=[2, 2, 1]), "P": Normal(20, 1)}
    )
    study = Study(inputs, path=tmp_path / "s", seed=0)
    x = study.ask(2)
    asked = [run.u for run in study.runs]
    study.tell(np.vectorize(lambda value: float(f"{value:.4g}"))(x), [1, 2])
    again = Study(copy.deepcopy(inputs), path=tmp_path / "s")
    assert [run.u for run in again.runs] == asked
    assert inputs.dimension < 25
    assert len(inputs.named(x[0])["E"]) == 1000


def test_a_named_model_gets_a_field_as_an_array():
    inputs = Inputs({"E": RandomField(Normal(30, 5), PLACES, length=3), "P": 20})
    result = Study(inputs, seed=0).run(lambda E, P: E.mean() - P)
    assert result.pf == pytest.approx(1.209e-3, rel=0.04)
    assert result.importance == pytest.approx({"E": 1})
    assert "7 directions, which keep 99.9" in result.message


def test_a_count_whose_rate_is_random():
    inputs = Inputs(
        {
            "v": abpce.Uniform(0, 1),
            "n": Conditional(lambda v: Discrete([0, 1], [1 - v / 10, v / 10])),
        }
    )
    assert set(sample(inputs, 500)[:, 1]) == {0, 1}
    assert special.ndtr(-inputs.to_standard([0.5, 1])[1]) == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (
            lambda: {
                "a": Conditional(lambda b: Normal(b, 1)),
                "b": Conditional(lambda a: Normal(a, 1)),
            },
            "cycle: a -> b -> a",
        ),
        (
            lambda: {"V": Normal(9, 1), "T": Conditional(lambda v: Normal(v, 1))},
            "'T'.*Did you mean 'V'",
        ),
        (
            lambda: {"V": Normal(1, 1), "T": Conditional(lambda V: Lognormal(V, 1))},
            "'T': at V = -3.*must be positive",
        ),
        (
            lambda: {"V": Normal(1, 1), "T": Conditional(lambda V: "high")},
            "'T'.*expected a marginal",
        ),
        (
            lambda: {"E": RandomField(Discrete([1, 2]), PLACES, length=1)},
            "field must be continuous",
        ),
        (lambda: {"E": RandomField(Normal(1, 1), PLACES, length=0)}, "length must be positive"),
        (lambda: {"E": RandomField(Normal(1, 1), np.ones((3, 4)), length=1)}, "1 to 3"),
        (
            lambda: {"E": RandomField(Normal(1, 1), np.arange(500), length=0.1)},
            "directions keep only",
        ),
    ],
)
def test_impossible_inputs_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        Inputs(make())


@pytest.mark.long
def test_the_interval_allows_for_what_the_default_leaves_out_of_a_rough_field():
    points, rng = np.linspace(0, 10, 200), np.random.default_rng(0)
    field = RandomField(Normal(3.8, 1), points, length=1.5, correlation="exponential")
    whole = np.linalg.cholesky(np.exp(-np.abs(points[:, None] - points) / 1.5))
    truth = ((rng.standard_normal((100_000, 200)) @ whole.T).min(axis=1) <= -3.8).mean()
    inputs = Inputs({"f": field})
    cut_short = (inputs.to_physical(rng.standard_normal((100_000, 50))).min(axis=1) <= 0).mean()
    assert cut_short < 0.8 * truth
    assert special.ndtr(special.ndtri(cut_short) + inexactness(inputs)[0]) > truth
