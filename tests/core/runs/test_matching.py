import numpy as np
import pytest

from abpce import Discrete, Inputs, Normal, Study
from abpce_core import Run
from abpce_core._runs.matching import Matcher, Tolerance

INPUTS = Inputs({"a": Normal(1000, 1), "n": Discrete([1, 2, 3]), "c": 2.0, "b": Normal(0, 1e-9)})


def test_rows_are_paired_as_by_comparing_each_with_every_run():
    rng, tolerance = np.random.default_rng(0), Tolerance(INPUTS)
    centres = INPUTS.to_physical(rng.standard_normal((40, 3)))
    noise = rng.choice([0, 1e-7, 1e-6, 1e-5, 5e-4], (600, 1)) * rng.uniform(-1, 1, (600, 4))
    points = centres[rng.integers(40, size=600)] * (1 + noise)
    runs = {n: Run(n, tuple(points[n]), (1.0,) * rng.integers(2)) for n in range(1, 100)}
    matcher = Matcher(tolerance, runs.values())
    for point in points[100:]:
        ranked = []
        for run in runs.values():
            gap = np.abs(point - run.x)
            if (gap <= tolerance.at(run.x, run.pending)).all():
                ranked.append((max(gap / tolerance.width), not run.pending, run.id))
        expected = [number for *_, number in sorted(ranked)]
        assert [run.id for run in matcher.matches(point)] == expected
        number = [*expected, len(runs) + 1][0]
        runs[number] = Run(number, tuple(point), (1.0,))
        matcher.finish(runs[number])
    assert 150 < len(runs) < 450


@pytest.mark.parametrize("copies", [1, 200])
def test_a_row_of_a_long_table_is_compared_with_few_runs(monkeypatch, copies):
    compared, around = [], Matcher._around

    def counting(*arguments):
        compared.append(len(found := around(*arguments)))
        return found

    monkeypatch.setattr(Matcher, "_around", counting)
    u = np.random.default_rng(0).standard_normal((2000 // copies, 3))
    study, x = Study(INPUTS), np.tile(INPUTS.to_physical(u), (copies, 1))
    study.tell(x, x[:, 0])
    assert len(study.runs) == len(u)
    assert sum(compared) < 2 * len(x)
