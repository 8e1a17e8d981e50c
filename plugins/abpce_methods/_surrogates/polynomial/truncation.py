"""Sets of polynomial terms: hyperbolic truncation with an interaction limit (section 2.1)."""

import functools
import itertools
import math

import numpy as np

from abpce_methods._arrays import Integers

# A term is a row of factor numbers, padded with 0 (the constant 1). Polynomial k >= 1 of
# variable v is factor number v * STRIDE + k.
Terms = Integers
STRIDE = 32


@functools.lru_cache(maxsize=256)
def _patterns(
    degree: int, q_norm: float, interaction: int, most: int
) -> list[tuple[int, ...]] | None:
    """The ordered tuples of non-zero degrees within the q-norm; None if there are over `most`."""
    limit, found = degree**q_norm + 1e-9, []
    level: list[tuple[int, ...]] = [()]
    for _ in range(interaction):
        room = ((head, limit - sum(k**q_norm for k in head)) for head in level)
        longer = (
            (*head, k) for head, left in room for k in range(1, degree + 1) if k**q_norm <= left
        )
        level = list(itertools.islice(longer, most + 1))
        found += level
        if len(found) > most:
            return None
    return found


@functools.lru_cache(maxsize=64)
def hyperbolic(
    dimension: int, degree: int, q_norm: float, interaction: int, most: int
) -> Terms | None:
    """The terms with sum alpha_v^q <= degree^q (Blatman and Sudret 2011), the constant first.

    None, before anything is built, if they exceed `most`.
    """
    patterns = _patterns(degree, q_norm, min(interaction, dimension, degree), most)
    if patterns is None or 1 + sum(math.comb(dimension, len(p)) for p in patterns) > most:
        return None
    width = max(map(len, patterns))
    blocks = [np.zeros((1, width), dtype=np.int64)]
    for pattern in sorted(patterns, key=sum):
        variables = np.array(list(itertools.combinations(range(dimension), len(pattern))))
        blocks.append(np.pad(variables * STRIDE + pattern, ((0, 0), (0, width - len(pattern)))))
    return np.vstack(blocks)
