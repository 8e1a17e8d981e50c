"""Conditioning on signs, against rejection sampling."""

import numpy as np
import pytest
from scipy import special

from abpce_methods._probit import Signs


@pytest.mark.parametrize("seed", range(5))
def test_evidence_mean_and_draws_are_those_of_rejection_sampling(seed):
    rng = np.random.default_rng(seed)
    rows, offsets, noise = rng.normal(size=(5, 4)), rng.normal(1, 0.5, 5), np.full(5, 0.3)
    w = rng.standard_normal((4, 400_000))
    seen = offsets[:, None] + rows @ w + noise[:, None] * rng.standard_normal((5, w.shape[1]))
    kept = w[:, (seen > 0).all(axis=0)]
    signs = Signs(rows, offsets, noise)
    assert signs.log_evidence == pytest.approx(np.log(kept.shape[1] / w.shape[1]), abs=0.05)
    np.testing.assert_allclose(signs.mean(), kept.mean(axis=1), atol=0.03)
    np.testing.assert_allclose(np.cov(signs.update(w, rng)), np.cov(kept), atol=0.06)


@pytest.mark.parametrize("offset", [-200.0, -30, -3, 0, 50])
def test_one_sign_is_exact_far_into_the_tail(offset):
    signs = Signs(np.array([[0.6]]), np.array([offset]), np.array([0.8]))
    assert signs.log_evidence == pytest.approx(special.log_ndtr(offset), rel=1e-6, abs=1e-8)
