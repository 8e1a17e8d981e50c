import numpy as np
import pytest
import pyvinecopulib as pv
from helpers import standard
from scipy import special, stats

from abpce import InputError, Inputs, Lognormal, Study


@pytest.mark.long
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
