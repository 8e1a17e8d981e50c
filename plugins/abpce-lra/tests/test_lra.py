import subprocess
import sys

import numpy as np
import pytest

from abpce_core import Design, InputError, Inputs, Normal, Study
from abpce_core.testing import parametrize_with_checks
from abpce_lra import LowRank
from abpce_problems import PROBLEMS

INPUTS = Inputs({name: Normal(0, 1) for name in "abc"})


@parametrize_with_checks([("surrogate", "lra")])
def test_conformance(check):
    check()


def test_a_limit_minus_a_product_is_recovered():
    def g(u):
        return 9 - (2 + 0.3 * u[:, 0] + 0.1 * u[:, 0] ** 2) * (1 - 0.2 * u[:, 1]) * (
            1 + 0.1 * u[:, 2]
        )

    rng = np.random.default_rng(0)
    u, new = rng.standard_normal((2, 60, 3))
    ensemble = LowRank().fit(Design(INPUTS, u, g(u)), rng)
    np.testing.assert_allclose(ensemble.predict(new), g(new), atol=0.01)


def test_a_second_term_is_added_where_one_is_not_enough():
    rng = np.random.default_rng(0)
    u = rng.standard_normal((200, 3))
    y = (2 + u[:, 0]) * (2 + u[:, 1]) + u[:, 2] ** 2
    one, more = (LowRank(max_rank=rank).fit(Design(INPUTS, u, y), rng) for rank in (1, 3))
    assert len(more.best.factors) > 1
    assert np.var(more.predict(u) - y) < 0.5 * np.var(one.predict(u) - y)


@pytest.mark.long
def test_a_study_by_name():
    problem = PROBLEMS["rp38"]
    result = Study(problem.inputs, surrogate="lra", batch_size=5, seed=0).run(problem.g)
    assert result.pf == pytest.approx(problem.pf, rel=0.1)
    with pytest.raises(InputError, match="max_rank"):
        Study(INPUTS, surrogate={"name": "lra", "max_rank": 0})


@pytest.mark.long
def test_a_study_file_by_name(tmp_path):
    (tmp_path / "s.toml").write_text(
        '[study]\nsurrogate = "lra"\n[inputs]\nx = { distribution = "normal", mean = 0, std = 1 }'
    )
    (tmp_path / "r.csv").write_text("x,g\n" + "".join(f"{x},{2 - x}\n" for x in range(-6, 7)))
    for arguments in (["tell", "s.toml", "r.csv"], ["status", "s.toml"]):
        command = [sys.executable, "-m", "abpce_cli", *arguments]
        output = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert float(output.split("Pf")[1].split()[0]) == pytest.approx(0.02275, rel=0.15)
