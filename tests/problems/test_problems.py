import numpy as np
import pytest

from abpce_problems import PROBLEMS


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
