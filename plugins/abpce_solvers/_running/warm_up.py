"""Compiling the kernels while the model makes its first runs."""

import contextlib

import numpy as np

from abpce_core import Inputs, Lognormal, Study

_INPUTS, _RUNS = 5, 20  # enough runs for every form of fit to be tried


def warm_up(surrogate: object) -> None:
    """Fits this surrogate to a toy model that no polynomial suits. A plugin's may refuse that."""
    inputs = Inputs({f"x{n}": Lognormal(1, 0.2) for n in range(_INPUTS)})
    with contextlib.suppress(Exception):
        toy = Study(inputs, surrogate=surrogate, initial={"size": _RUNS}, seed=0)
        x = toy.ask()
        toy.tell(x, 2 - x.prod(axis=1) + 0.1 * np.sin(9 * x[:, 0]))
        toy.ask()
