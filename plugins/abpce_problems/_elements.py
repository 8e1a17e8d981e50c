"""Linear plane finite elements, solved for many sets of properties at once."""

from collections.abc import Sequence

import numpy as np

from abpce_core import Array

Element = tuple[list[int], Array]  # its degrees of freedom, and stiffness matrices (K, d, d)
Node = tuple[float, float]


def _axis(start: Node, end: Node) -> tuple[float, float, float]:
    dx, dy = end[0] - start[0], end[1] - start[1]
    length = float(np.hypot(dx, dy))
    return length, dx / length, dy / length


def _stiffness(sizes: Array, mode: Array) -> Array:
    """The matrices of one way to deform, for each of its stiffnesses."""
    return np.multiply.outer(sizes, np.outer(mode, mode))


def bar(start: Node, end: Node, modulus: Array, area: Array) -> Array:
    """Stiffness on (x, y) of both ends."""
    length, c, s = _axis(start, end)
    return _stiffness(modulus * area / length, np.array([-c, -s, c, s]))


def timoshenko_beam(start: Node, end: Node, modulus: Array, inertia: Array, area: Array) -> Array:
    """Stiffness on (x, y, rotation) of both ends; Poisson's ratio 0.3 and shear area 5A/6."""
    length, c, s = _axis(start, end)
    shear_ratio = 12 * 2 * (1 + 0.3) * inertia / (5 / 6 * area * length**2)
    # The three ways to deform: stretching, uniform bending, and bending into an S with shear.
    stretch = np.array([-c, -s, 0, c, s, 0])
    bend = np.array([0, 0, 1, 0, 0, -1])
    sway = np.array([-s, c, length / 2, s, -c, length / 2]) * 2 / length
    modes = ((area, stretch), (inertia, bend), (3 * inertia / (1 + shear_ratio), sway))
    return np.sum([_stiffness(modulus * size / length, mode) for size, mode in modes], axis=0)


def displacements(elements: Sequence[Element], loads: Array, fixed: Sequence[int]) -> Array:
    """Assemble and solve. `loads` and the result are (K, degrees of freedom)."""
    count, size = loads.shape
    stiffness = np.zeros((count, size, size))
    for freedoms, matrix in elements:
        stiffness[:, np.array(freedoms)[:, None], freedoms] += matrix
    free = np.setdiff1d(np.arange(size), fixed)
    solved = np.zeros_like(loads)
    reduced = stiffness[:, free[:, None], free]
    solved[:, free] = np.linalg.solve(reduced, loads[:, free, None])[..., 0]
    return solved


def in_blocks(x: Array) -> list[Array]:
    """The rows of `x` in blocks whose stiffness matrices fit in memory."""
    rows = np.atleast_2d(x)
    return np.array_split(rows, len(rows) // 500 + 1)
