"""Polynomials orthonormal to a marginal (paper, section 2.1), for surrogate authors."""

from abpce_core._inputs import MAX_DEGREE, Family, families

__all__ = ["MAX_DEGREE", "Family", "families"]
