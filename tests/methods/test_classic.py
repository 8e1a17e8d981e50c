import numpy as np
import pytest
from helpers import abpce, plane, standard
from scipy import special

from abpce_core import AbpceError
from abpce_methods import classic
from abpce_problems import PROBLEMS


@pytest.mark.parametrize(("name", "beta", "pf"), [("truss", 3.17, 1.6e-3), ("frame", 3.09, 1.5e-3)])
def test_form_and_sorm_give_the_papers_figures(name, beta, pf):
    problem = PROBLEMS[name]
    assert classic.form(problem.inputs, problem.g).beta == pytest.approx(beta, abs=0.005)
    assert classic.sorm(problem.inputs, problem.g).pf == pytest.approx(pf, abs=0.05e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_sorm_on_a_tilted_paraboloid_beats_form(sign):
    def g(x):
        return sign * (3 - x[:, 0] + 0.05 * (x[:, 1] + x[:, 2]) ** 2)

    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    tail = weights @ special.ndtr(-3 - 0.1 * nodes**2) / weights.sum()
    first, second = classic.form(standard(3), g), classic.sorm(standard(3), g)
    assert first.beta == pytest.approx(3 * sign, abs=1e-3)
    assert first.design_point == pytest.approx({"u1": 3, "u2": 0, "u3": 0}, abs=0.02)
    assert min(second.pf, 1 - second.pf) == pytest.approx(tail, rel=0.01)


@pytest.mark.parametrize("method", [classic.monte_carlo, classic.importance_sampling])
def test_sampling_counts_its_runs_and_knows_its_error(method):
    rows = []
    result = method(standard(2), lambda x: rows.append(len(x)) or plane(x), 300_000, seed=0)
    assert result.n_evaluations == sum(rows)
    assert abs(result.pf / special.ndtr(-3) - 1) < 3 * result.cov < 0.16


def test_no_answer_is_made_up():
    with pytest.raises(AbpceError, match="no design point"):
        classic.form(standard(2), lambda x: 1 + x[:, 0] ** 2)
    with pytest.raises(AbpceError, match="failed runs"):
        classic.monte_carlo(standard(2), lambda x: np.where(x[:, 0] > 2, np.nan, 1))


@pytest.mark.long
def test_the_papers_table_is_printed_beside_ours():
    rows = [line.split() for line in abpce("tables", "four-branch").stdout.splitlines()[1:5]]
    assert [row[0] for row in rows] == ["MCS", "AK-MCS", "A-bPCE", "pck"]
    assert [float(row[4]) for row in rows[:3]] == pytest.approx([4.457e-3] * 3, rel=0.15)
