"""An ask/tell loop with another goal, the least of ten values, that logs what it is told."""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from abpce_core import AskTell, Inputs, Uniform
from abpce_solvers import Command, Output, run


class Least(AskTell):
    def __init__(self, path=None):
        inputs = Inputs({"a": Uniform(1, 2)})
        options = {"batch_size": 2, "max_evaluations": 10, "seed": 0, "signature": None}
        super().__init__(inputs, many_outputs=False, path=path, **options)

    def _assess(self, told, records):
        def next_points(k, pending):
            numbers = len(told) + len(pending) + np.arange(k)
            return (numbers[:, None] - 5) / 5, [{} for _ in numbers]

        least = min((each.y[0] for each in told), default=None)
        return SimpleNamespace(
            done=len(told) >= 10, missing=0, record=None, result=least, next_points=next_points
        )


class Logging(Least):
    def tell(self, x, y, **more):
        log.append(y)
        super().tell(x, y, **more)


Path("deck.py").write_text("print({{ a }})")
solver = Command([sys.executable, "deck.py"], {"a": Output()}, templates=["deck.py"])
for kind in (Least, Logging):
    log = []
    answers = [
        kind().run(lambda x: x[:, 0]),
        run(kind(), lambda a: a[0], vectorized=False, workers=2),
        run(kind(f"{kind.__name__}.abpce"), solver),
        kind(f"{kind.__name__}.abpce").result(),
    ]
    assert np.allclose(answers, 1.158655), answers
assert len(log) == 5 + 10 + 10, log
