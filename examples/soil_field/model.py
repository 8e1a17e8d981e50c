import numpy as np

LAYER = 0.25  # m
DEPTHS = LAYER * (np.arange(40) + 0.5)


def settlement(modulus, load, width):
    """Of a square footing, whose stress spreads at two to one. `modulus` has a value a layer."""
    stress = load / (width + DEPTHS) ** 2
    return np.sum(stress / modulus) * LAYER
