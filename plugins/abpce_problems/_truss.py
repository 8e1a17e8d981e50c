"""The paper's 23-bar Warren truss (section 3.2): span 24 m, height 2 m."""

import numpy as np

from abpce_core import Array, Gumbel, Inputs, Lognormal
from abpce_problems._elements import bar, displacements, in_blocks
from abpce_problems._problem import Problem, paper_settings

# Even nodes lie on the lower chord and odd ones on the upper.
_NODES = [(2.0 * i, 2.0 * (i % 2)) for i in range(13)]
_MIDSPAN = 6


def _deflection(x: Array) -> Array:
    e1, e2, a1, a2 = x[:, :4].T
    chords = [(i, i + 2, e1, a1) for i in range(11)]
    diagonals = [(i, i + 1, e2, a2) for i in range(12)]
    elements = [
        ([2 * i, 2 * i + 1, 2 * j, 2 * j + 1], bar(_NODES[i], _NODES[j], modulus, area))
        for i, j, modulus, area in chords + diagonals
    ]
    loads = np.zeros((len(x), 2 * len(_NODES)))
    loads[:, 3::4] = -x[:, 4:]
    return -displacements(elements, loads, fixed=[0, 1, 25])[:, 2 * _MIDSPAN + 1]


def _g(x: Array) -> Array:
    return 0.12 - np.concatenate([_deflection(block) for block in in_blocks(x)])


TRUSS = Problem(
    Inputs(
        {
            "E1": Lognormal(2.1e11, 2.1e10),
            "E2": Lognormal(2.1e11, 2.1e10),
            "A1": Lognormal(2e-3, 2e-4),
            "A2": Lognormal(1e-3, 1e-4),
            **{f"P{i}": Gumbel(5e4, 7.5e3) for i in range(1, 7)},
        }
    ),
    _g,
    1.518e-3,
    paper_settings(("ball", 30), 0.10, 3, degree=(1, 10), q_norm=0.75, max_interaction=2),
)
