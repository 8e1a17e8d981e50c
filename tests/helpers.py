import subprocess
import sys
from pathlib import Path

import numpy as np

from abpce_core import Inputs, Normal, Registry, TrainingData

ROOT = Path(__file__).parent.parent
REGISTRY = Registry()


def standard(dimension):
    return Inputs({f"u{i + 1}": Normal(0, 1) for i in range(dimension)})


def plane(x):
    return 3 - x[:, 0]


def curved(x):
    return 2.5 - x[:, 0] + 0.4 * np.sin(x[:, 1])


def fitted(surrogate, g, inputs, size=40, seed=0, scale=1.5):
    """An ensemble of g, and the design it was fitted to."""
    rng = np.random.default_rng(seed)
    u = scale * rng.standard_normal((size, inputs.dimension))
    design = TrainingData(inputs, u, g(inputs.to_physical(u)))
    return REGISTRY.create("surrogate", surrogate).fit(design, rng), design


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, **options)


def abpce(*arguments, **options):
    return python("-m", "abpce_cli", *arguments, **options)
