"""Bridges to scikit-learn: its regressors as surrogates, and bootstrap PCE as one of them."""

import dataclasses
from collections.abc import Iterable
from typing import Any, Self, cast

import attrs
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.utils.validation import check_is_fitted, validate_data

from abpce_core import Array, InputError, Inputs, Normal, TrainingData, by_label
from abpce_methods import _options
from abpce_methods._surrogates.polynomial.pce import BootstrapPCE, PolynomialEnsemble
from abpce_methods._surrogates.polynomial.truncation import STRIDE

__all__ = ["Bootstrapped", "Bounded", "PCERegressor"]


@attrs.frozen(eq=False)
class _Regressors:
    models: list[Any]  # the first is fitted to all runs
    mean: float
    scale: float

    def predict(self, u: Array) -> Array:
        return self.mean + self.scale * np.ravel(self.models[0].predict(u))

    def replicates(self, u: Array) -> Array:
        values = np.column_stack([model.predict(u) for model in self.models[1:]])
        return self.mean + self.scale * values


@attrs.frozen
class Bootstrapped:
    """Any scikit-learn regressor as a surrogate: ``Study(inputs, surrogate=Bootstrapped(SVR()))``.

    It sees standard normal inputs and a standardised output.
    """

    regressor: Any = attrs.field()
    replicates: int = _options.count(30, 2, 10_000)

    @regressor.validator
    def _is_a_regressor(self, _: object, value: object) -> None:
        if isinstance(value, type) or not all(hasattr(value, m) for m in ("fit", "get_params")):
            raise InputError(f"Bootstrapped needs a scikit-learn regressor, not {value!r}.")

    def fit(self, data: TrainingData, rng: np.random.Generator) -> _Regressors:
        n, mean, scale = len(data.y), float(data.y.mean()), float(data.y.std()) or 1.0
        models = []
        for rows in (np.arange(n), *rng.integers(n, size=(self.replicates, n))):
            model = clone(self.regressor)
            for key, seed in model.get_params().items():
                if key.endswith("random_state") and seed is None:
                    model.set_params(**{key: int(rng.integers(2**31))})
            models.append(model.fit(data.u[rows], (data.y[rows] - mean) / scale))
        return _Regressors(models, mean, scale)


@attrs.frozen(eq=False)
class Bounded:
    """An estimate, with the empirical quantiles of its bootstrap replicates."""

    value: Any
    lower: Any
    upper: Any


def _bounded(values: Array, level: float) -> Bounded:
    """Along the last axis, `values` has the estimate and then its replicates."""
    if not 0 < level <= 1:
        raise InputError(f"level must lie between 0 and 1, not {level!r}.")
    lower, upper = np.quantile(values[..., 1:], [(1 - level) / 2, (1 + level) / 2], axis=-1)
    return Bounded(values[..., 0][()], lower, upper)


def _in_order(table: Any, names: Iterable[str] | None) -> Any:
    return table if names is None else by_label(table, list(names), "X")


@dataclasses.dataclass(eq=False, repr=False)
class PCERegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Sparse polynomial chaos with bootstrap bounds (paper, section 2.2).

    Parameters
    ----------
    inputs : Inputs, optional
        The distribution of the columns of X, which moments and Sobol' indices need. Without it
        the polynomials are those of normals with the columns' means and deviations. A DataFrame
        is matched by label: to these inputs, or else to the DataFrame that was fitted.
    degree, q_norm, max_interaction, replicates, bootstrap
        As for the surrogate ``pce``.
    """

    inputs: Inputs | None = None
    _: dataclasses.KW_ONLY
    degree: int | tuple[int, int] = (1, 10)
    q_norm: float | None = None
    max_interaction: int | None = None
    replicates: int = 100
    bootstrap: str = "fast"
    random_state: Any = None

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        X = _in_order(X, self.inputs.names if self.inputs else None)
        x, values = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=3
        )
        self._inputs = self.inputs or Inputs(
            {f"x{i}": Normal(c.mean(), c.std() if np.ptp(c) else 1.0) for i, c in enumerate(x.T)}
        )
        options = self.get_params().keys() & attrs.fields_dict(BootstrapPCE).keys()
        surrogate = BootstrapPCE(**{name: getattr(self, name) for name in options})
        seed = self.random_state
        rng = np.random.default_rng(seed.randint(2**31) if hasattr(seed, "randint") else seed)
        data = TrainingData(self._inputs, self._inputs.to_standard(x), values.astype(np.float64))
        self._ensemble = cast(PolynomialEnsemble, surrogate.fit(data, rng))
        self.coef_ = self._ensemble.coefficients
        return self

    def _standard(self, X: ArrayLike) -> Array:
        check_is_fitted(self, "coef_")
        fitted_names = getattr(self, "feature_names_in_", None)
        X = _in_order(X, self.inputs.names if self.inputs else fitted_names)
        return self._inputs.to_standard(validate_data(self, X, dtype=np.float64, reset=False))

    def predict(self, X: ArrayLike) -> Array:
        u = self._standard(X)
        return self._ensemble.predict(u)

    def predict_bounds(self, X: ArrayLike, level: float = 0.95) -> Bounded:
        """The prediction with pointwise bounds, each of shape (n,)."""
        u = self._standard(X)
        return _bounded(
            np.column_stack([self._ensemble.predict(u), self._ensemble.replicates(u)]), level
        )

    def _coefficients(self) -> Array:
        """Shape (P, 1 + B), the constant term first."""
        check_is_fitted(self, "coef_")
        if self.inputs is None:
            raise InputError("Moments and Sobol' indices need the distribution: give inputs.")
        if any(marginal.atoms for marginal in self.inputs.marginals.values()):
            raise InputError("Moments and Sobol' indices need continuous inputs.")
        return np.column_stack([self.coef_, self._ensemble.replicate_coefficients])

    def mean(self, level: float = 0.95) -> Bounded:
        return _bounded(self._coefficients()[0], level)

    def variance(self, level: float = 0.95) -> Bounded:
        return _bounded((self._coefficients()[1:] ** 2).sum(axis=0), level)

    def sobol_indices(self, *, total: bool = False, level: float = 0.95) -> Bounded:
        """First-order or total indices, one for each random input."""
        squares = self._coefficients()[1:] ** 2
        if not all(self._inputs.independent):
            raise InputError("Sobol' indices need independent inputs.")
        terms = self._ensemble.basis.terms[1:]
        variables = np.arange(self._inputs.dimension)[:, None, None]
        involved = ((terms // STRIDE == variables) & (terms > 0)).any(axis=2)
        counted = involved if total else involved & (involved.sum(axis=0) == 1)
        return _bounded(counted @ squares / np.maximum(squares.sum(axis=0), 1e-300), level)
