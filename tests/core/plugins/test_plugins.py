import os

import attrs
import numpy as np
import pytest
from helpers import REGISTRY, abpce, curved, plane, standard
from scipy.spatial.distance import pdist

import abpce_core
from abpce import Study
from abpce_core import InputError, PluginError, Proposal, Registry, hookimpl

HEAD = "from abpce_core import hookimpl\n@hookimpl\n"
INSTALLED = {
    "broken": "import no_such_library",
    "misspelt": HEAD + "def abpce_surogates(): return {}",
    "clash": HEAD + "def abpce_surrogates(): return {'pce': dict}",
    "listed": HEAD + "def abpce_samplers(): return [dict]",
    "unmarked": "def abpce_samplers(): return {}",
    "sound": HEAD + "def abpce_samplers(): return {'mine': lambda size=3: 0}",
}


@pytest.fixture
def site(tmp_path):
    """An environment in which these plugins are installed."""
    for name, source in INSTALLED.items():
        (tmp_path / f"{name}.py").write_text(source)
        (info := tmp_path / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[abpce]\n{name} = {name}\n")
    return {**os.environ, "PYTHONPATH": str(tmp_path)}


@pytest.mark.long
def test_faulty_plugins_are_named_and_the_others_work(site):
    listing = abpce("plugins", env=site)
    assert "mine            [sound] size=3" in listing.stdout
    for complaint in (
        "'broken' failed to import: ModuleNotFoundError",
        "'misspelt' is faulty: Unknown hook 'abpce_surogates'. Did you mean 'abpce_surrogates'?",
        "'clash' announces the surrogate 'pce', but that name is already used by plugin 'methods'",
        "'listed' is faulty: abpce_samplers() must return a mapping",
        "'unmarked' is faulty: it has no function marked with @hookimpl",
    ):
        assert complaint in listing.stderr
    assert "converged" in abpce("demo", "hat", env=site).stdout


def test_plugins_can_be_switched_off(site):
    listing = abpce("plugins", env={**site, "ABPCE_DISABLE_PLUGINS": "sound, broken"})
    assert "mine" not in listing.stdout
    assert "broken" not in listing.stderr
    with pytest.raises(InputError, match="Unknown method 'abpce'"):
        Study(standard(2), registry=Registry(disable=["methods"]))


class Nearest:
    def score(self, search):
        return -np.abs(search.best)


def test_a_plugin_registered_in_code_stays_in_its_registry():
    class Plugin:
        @hookimpl
        def abpce_learning_functions(self):
            return {"nearest": Nearest}

    registry = Registry()
    registry.register(Plugin())
    study = Study(standard(2), learning="nearest", batch_size=3, seed=0, registry=registry)
    assert study.run(plane).pf == pytest.approx(1.35e-3, rel=0.05)
    assert pdist([run.x for run in study.runs[12:15]]).min() > 0.3
    with pytest.raises(InputError, match="Unknown learning 'nearest'"):
        Study(standard(2), learning="nearest")
    with pytest.raises(PluginError, match="already used"):
        registry.register(Plugin())


class Wrong:
    def fit(self, design, rng):
        return self

    def predict(self, u):
        return np.full(len(u), np.nan)

    def replicates(self, u):
        return np.ones((len(u), 5))

    def score(self, search):
        return search.replicates

    def estimate(self, limit_state, draws):
        return 0.1


@pytest.mark.parametrize("part", ["surrogate", "learning", "estimator"])
def test_a_wrong_result_is_reported_by_name_and_loses_no_run(part):
    study = Study(standard(2), seed=0, **{part: Wrong()})
    with pytest.raises(PluginError, match=r"^Wrong: "):
        study.run(curved)
    assert [run.pending for run in study.runs] == [False] * 12


class Sceptic:
    """Vouches for nothing."""

    def estimate(self, limit_state, draws):
        estimate = REGISTRY.create("estimator", "auto").estimate(limit_state, draws)
        return attrs.evolve(estimate, interval=(0.0, 0.5))


def test_an_estimator_may_give_the_interval_itself():
    result = Study(standard(2), estimator=Sceptic(), max_evaluations=25, seed=0).run(plane)
    assert result.interval == (0, 0.5)


class AtACorner(Nearest):
    def propose(self, state, pending, k):
        is_out = np.isclose([*pending[:, 1], *(run.u[1] for run in state.runs)], 1.234).any()
        return Proposal(pending[:0] if is_out else np.array([[0, 1.234]]), required=not is_out)


def test_a_learning_function_may_require_points_of_its_own():
    class AtOnce:
        def is_met(self, history):
            return True

    study = Study(standard(2), learning=AtACorner(), stopping=AtOnce(), seed=0)
    assert study.run(plane).status == "converged"
    assert [run.x for run in study.runs[12:]] == [(0, 1.234)]


@pytest.mark.long
def test_a_preset_of_five_parts_has_the_built_in_safeguards():
    class Plugin:
        @hookimpl
        def abpce_methods(self):
            parts = {"initial": "lhs", "surrogate": "pce", "estimator": "auto", "learning": "u"}
            return {"mine": {**parts, "stopping": "interval"}}

    registry = Registry()
    registry.register(Plugin())
    study = Study(standard(2), method="mine", registry=registry, seed=0)
    study.tell([6, 0], -np.inf)
    assert study.run(plane).detection >= 0.9


def test_with_no_plugin_the_core_gives_the_papers_bounds():
    built_in = Study(standard(2), stopping="pf_bounds").settings
    parts = {p: built_in[p] for p in ("initial", "surrogate", "estimator", "learning", "stopping")}
    bare = Registry(disable=["methods", "lra"])
    result = abpce_core.Study(standard(2), registry=bare, seed=0, **parts).run(curved)
    assert result.status == "converged"
    assert result.interval == result.bounds
