"""Kriging surrogates, with and without a polynomial chaos trend."""

import attrs
import numpy as np

from abpce_core import TrainingData
from abpce_methods import _options
from abpce_methods._fits.fit import Fit
from abpce_methods._surrogates.polynomial.pce import PolynomialEnsemble
from abpce_methods._threads import one_blas_thread


@attrs.frozen(kw_only=True)
class Kriging:
    """An anisotropic Gaussian process around a constant. Replicates are posterior draws."""

    kernel: str = _options.choice("matern52", "gaussian")
    replicates: int = _options.count(100, 2, 10_000)

    @one_blas_thread()
    def fit(self, data: TrainingData, rng: np.random.Generator) -> Fit:
        from abpce_methods._surrogates.kriging import trends, trials

        trials.check_size(data)
        constant = trials.constant_fit(data)
        if constant.exact:
            return PolynomialEnsemble.without_doubt(constant, data.y, self.replicates)
        trial = trials.around(data, trends.polynomial(constant.basis), self.is_gaussian)
        return trial.tuned_to(data).ensemble(self.replicates, rng)

    @property
    def is_gaussian(self) -> bool:
        return self.kernel == "gaussian"


@attrs.frozen(kw_only=True)
class PolynomialChaosKriging(Kriging):
    """A trend with a Kriging residual, or smooth pieces: whichever predicts left-out runs best."""

    kernel: str = _options.choice("either", "matern52", "gaussian")
    degree: tuple[int, int] = _options.degrees((1, 4))
    q_norm: float | None = _options.positive(None, 1)
    max_interaction: int | None = _options.count(None, 1, 20)
    warp: bool = _options.choice(True, False)  # fit on a logarithmic scale, where that is simpler

    @one_blas_thread()
    def fit(self, data: TrainingData, rng: np.random.Generator) -> Fit:
        from abpce_methods._surrogates.kriging import forms, trials

        trials.check_size(data)
        return forms.fit(data, self, rng)
