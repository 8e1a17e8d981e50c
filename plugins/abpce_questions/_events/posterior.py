"""An input's distribution after the observations."""

import attrs
import numpy as np

from abpce_core import Array, Inputs
from abpce_questions._arguments import between

_RAREST = 1e-3  # the tail that 10,000 points still show


@attrs.frozen
class Posterior:
    """Its `mean` and `std`, and any `quantile`, from a sample of 10,000 points."""

    mean: float
    std: float
    _values: Array = attrs.field(eq=False, repr=False)

    def quantile(self, p: float) -> float:
        """The value that is not exceeded with the probability `p`, from 0.001 to 0.999."""
        return float(np.quantile(self._values, between(p, "p", _RAREST, 1 - _RAREST)))


def posteriors(inputs: Inputs, histories: Array) -> dict[str, Posterior]:
    x = inputs.to_physical(histories[:, : inputs.dimension])
    columns = ((name, x[:, inputs.names.index(name)]) for name in inputs.marginals)
    return {name: Posterior(float(v.mean()), float(v.std()), v.copy()) for name, v in columns}
