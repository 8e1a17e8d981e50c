import numpy as np
import pytest

from abpce_problems import PROBLEMS
from measure.drawn import beside_plain_sampling, solve, table
from measure.journal import resumed
from problems import drawn


def at_the_means(name):
    problem = PROBLEMS[name]
    return problem.g(np.array([[m.mean for m in problem.inputs.marginals.values()]]))[0]


def test_the_truss_agrees_with_virtual_work():
    truss = PROBLEMS["truss"]
    x = truss.inputs.to_physical(np.random.default_rng(0).standard_normal((600, 10)))
    e1, e2, a1, a2 = x[:, :4].T
    chords = x[:, 4:] @ [36, 100, 140, 140, 100, 36] / (e1 * a1)
    diagonals = np.sqrt(2) * x[:, 4:] @ [2, 6, 10, 10, 6, 2] / (e2 * a2)
    np.testing.assert_allclose(0.12 - truss.g(x), chords + diagonals, rtol=1e-10)
    assert 0.12 - at_the_means("truss") == pytest.approx(0.0778361, abs=5e-8)


def test_the_frame_sways_as_tabulated():
    assert 0.05 - at_the_means("frame") == pytest.approx(0.0200933, abs=5e-8)
    assert PROBLEMS["frame"].inputs.dimension == 21


@pytest.mark.long
@pytest.mark.parametrize("name", sorted(set(PROBLEMS) - {"truss", "frame"}))
def test_references_agree_with_sampling(name):
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    dimension = problem.inputs.dimension
    scale, shift = {
        "rp111": (3, 0),
        "rp107": (1, 1.6),
        "rp63": (0.8, 2 * np.eye(dimension)[0]),
    }.get(name, (1, 0))
    z = rng.standard_normal((min(400_000, 10**7 // dimension), dimension))
    u = shift + scale * z
    weights = scale**dimension * np.exp(((z**2).sum(axis=1) - (u**2).sum(axis=1)) / 2)
    terms = weights * (problem.g(problem.inputs.to_physical(u)) <= 0)
    error = terms.std() / np.sqrt(len(terms))
    assert abs(terms.mean() - problem.pf) < 3.5 * error < 0.35 * problem.pf


@pytest.mark.parametrize("kind", ["silent", "soil"])
def test_a_drawn_reference_agrees_with_plain_sampling(kind):
    problem = drawn.draw(kind, 1)
    assert problem.cov < 0.01
    assert problem.pf == drawn.draw(kind, 1).pf != drawn.draw(kind, 2).pf
    assert abs(beside_plain_sampling(kind, 1)) < 3.5


@pytest.mark.long
def test_the_drawn_benchmark_goes_on_after_a_break(tmp_path, monkeypatch):
    for library in ("OMP", "OPENBLAS", "NUMBA"):  # which the benchmark sets for good
        monkeypatch.setenv(f"{library}_NUM_THREADS", "1")
    path, jobs = (
        tmp_path / "results.jsonl",
        [("soil", seed, {"max_evaluations": 12}) for seed in (0, 1)],
    )
    first = resumed(solve, jobs[:1], path, 1)
    path.write_text(path.read_text() + '\n{"job": ["cut sh')
    both = resumed(solve, jobs, path, 1)
    assert both[0]["seconds"] == first[0]["seconds"]
    assert "| soil | 0/2 | 0 |" in table(both)
