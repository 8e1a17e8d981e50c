import numpy as np
import pytest
from numpy.polynomial import hermite_e, legendre
from scipy import special, stats

from abpce_core import Beta, Exponential, Gamma, Gumbel, Inputs, Lognormal, Normal, Uniform, Weibull
from abpce_core.polynomials import families


def family(marginal):
    return families(Inputs({"x": marginal}))[0]


@pytest.mark.parametrize(
    ("marginal", "density", "ends"),
    [
        (Normal(1, 2), stats.norm(1, 2), (-29, 31)),
        (Uniform(1, 3), stats.uniform(1, 2), (1, 3)),
        (Gamma(3, 3**0.5), stats.gamma(3), (0, 110)),
        (Beta(0.4, 0.2), stats.beta(2, 3), (0, 1)),
        (Gumbel(np.euler_gamma, np.pi / 6**0.5), stats.gumbel_r(), (-4, 100)),
        (stats.logistic(), stats.logistic(), (-90, 90)),
    ],
)
def test_orthonormal_by_quadrature_in_physical_space(marginal, density, ends):
    nodes, weights = legendre.leggauss(1500)
    x = np.interp(nodes, (-1, 1), ends)
    weights = weights * np.ptp(ends) / 2 * density.pdf(x)
    u = Inputs({"x": marginal}).to_standard(x[:, None])[:, 0]
    values = family(marginal).evaluate(u, 10)
    np.testing.assert_allclose(values * weights @ values.T, np.eye(11), atol=1e-6)


def test_classical_families():
    u, k = np.linspace(-4, 4, 41), np.arange(9)
    hermite = hermite_e.hermevander(u, 8) / np.sqrt(special.factorial(k))
    np.testing.assert_allclose(family(Normal(0, 1)).evaluate(u, 8).T, hermite, atol=1e-10)
    expected = legendre.legvander(2 * special.ndtr(u) - 1, 8) * np.sqrt(2 * k + 1)
    np.testing.assert_allclose(family(Uniform(0, 5)).evaluate(u, 8).T, expected, atol=1e-6)
    laguerre = special.eval_laguerre(k, -special.log_ndtr(-u)[:, None]) * (-1) ** k
    np.testing.assert_allclose(family(Exponential(3)).evaluate(u, 8).T, laguerre, atol=1e-6)


def test_heavy_tails_and_dependent_inputs_get_the_normal_score():
    marginals = [Lognormal(1, 0.1), stats.t(5), Weibull(1, 3), *[Gumbel(1, 1)] * 3]
    inputs = Inputs(dict(zip("abcdef", marginals, strict=True)), {("d", "e"): 0.3})
    assert [f.name for f in families(inputs)] == ["hermite"] * 5 + ["stieltjes"]
