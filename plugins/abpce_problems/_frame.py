"""The paper's three-span, five-storey frame (section 3.3), in kN and m.

The paper gives neither the geometry nor the element type. The layout is that of TNO's public frame
model (de Vries, 2019), and Timoshenko members reproduce the paper's Pf and FORM index.
"""

import itertools

import numpy as np

from abpce_core import Array, Inputs, Lognormal, TruncatedNormal
from abpce_problems._elements import displacements, in_blocks, timoshenko_beam
from abpce_problems._problem import Problem, paper_settings

_LINES = (0.0, 7.62, 16.764, 24.384)
_FLOORS = (0.0, 4.8768, 8.5344, 12.192, 15.8496, 19.5072)
_NODES = [(x, y) for y in _FLOORS for x in _LINES]
# From the ground up: the outer columns' and outer beams' type (the inner ones have the next
# type), and the load. Types 0 to 3 are the columns C1 to C4, and 4 to 7 the beams B1 to B4.
_STOREYS = ((2, 6, 2), (1, 5, 1), (1, 5, 0), (0, 4, 0), (0, 4, 0))

_LOADS = ((133.454, 40.04), (88.97, 35.59), (71.175, 28.47))
_MODULI = ((2.1738e7, 1.9152e6), (2.3796e7, 1.9152e6))
_INERTIAS = (
    (8.1344e-3, 1.0834e-3),
    (1.1509e-2, 1.2980e-3),
    (2.1375e-2, 2.5961e-3),
    (2.5961e-2, 3.0288e-3),
    (1.0812e-2, 2.5961e-3),
    (1.4105e-2, 3.4615e-3),
    (2.3279e-2, 5.6249e-3),
    (2.5961e-2, 6.4902e-3),
)
_AREAS = (
    (0.31256, 0.055815),
    (0.37210, 0.074420),
    (0.50606, 0.093025),
    (0.55815, 0.11163),
    (0.25302, 0.093025),
    (0.29117, 0.10232),
    (0.37303, 0.12093),
    (0.41860, 0.19537),
)


def _sway(x: Array) -> Array:
    members, loads = [], np.zeros((len(x), 3 * len(_NODES)))
    for storey, (column, beam, load) in enumerate(_STOREYS, 1):
        left = 4 * storey
        members += [(left + i - 4, left + i, column + (i in (1, 2))) for i in range(4)]
        members += [(left + i, left + i + 1, beam + (i == 1)) for i in range(3)]
        loads[:, 3 * left] = x[:, load]
    elements = []
    for i, j, kind in members:
        modulus, inertia, area = x[:, 4 if kind < 4 else 3], x[:, 5 + kind], x[:, 13 + kind]
        freedoms = [*range(3 * i, 3 * i + 3), *range(3 * j, 3 * j + 3)]
        elements.append((freedoms, timoshenko_beam(_NODES[i], _NODES[j], modulus, inertia, area)))
    return displacements(elements, loads, fixed=range(12))[:, -3]


def _g(x: Array) -> Array:
    return 0.05 - np.concatenate([_sway(block) for block in in_blocks(x)])


def _inputs() -> Inputs:
    marginals: dict[str, object] = {f"P{i}": Lognormal(*m) for i, m in enumerate(_LOADS, 1)}
    for letter, table in (("E", _MODULI), ("I", _INERTIAS), ("A", _AREAS)):
        for moments in table:
            marginals[f"{letter}{len(marginals) + 1}"] = TruncatedNormal(*moments, lower=0)
    correlation = dict.fromkeys(itertools.combinations(list(marginals)[5:], 2), 0.13)
    correlation.update({(f"I{i}", f"A{i + 8}"): 0.95 for i in range(6, 14)})
    return Inputs(marginals, {**correlation, ("E4", "E5"): 0.9})


FRAME = Problem(
    _inputs(),
    _g,
    1.51e-3,
    paper_settings(("lhs", 40), 0.15, 1, degree=(1, 10), q_norm=0.75, max_interaction=2),
)
