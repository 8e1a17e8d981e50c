"""Each pair of features, against closed forms. g = R - S is normal before and after."""

import functools
import math
import pickle
import re

import numpy as np
import pytest
from helpers import ROOT
from scipy import special

import abpce
from abpce import CurveStudy, InputError, Inputs, Measured, Normal, Study, partial_factors

MEASURED = [Measured("R", 8.5, 0.5)]
R_AFTER = 8.6, 0.2  # the mean and the variance that it leaves of N(9, 1)


def steel(load=5.0, **more):
    return Inputs({"R": Normal(9, 1), "S": Normal(load, 1), **more})


def g(R, S):
    return R - S


def pf(level=0.0, load=5.0, R=(9, 1)):
    return pytest.approx(special.ndtr((level + load - R[0]) / math.sqrt(1 + R[1])), rel=0.05)


def level_of(probability, load=5.0, R=(9, 1)):
    level = R[0] - load + math.sqrt(1 + R[1]) * special.ndtri(probability)
    return pytest.approx(level, abs=0.02)


def factor(level=0.0, load=5.0, R=(9, 1)):
    """Of R, from 7.5 to the design point."""
    return pytest.approx(7.5 / (R[0] - (R[0] - load - level) * R[1] / (1 + R[1])), abs=0.005)


def factor_of(study, **event):
    return partial_factors(study, {"R": {"resistance": 7.5}}, **event)["R"]["factor"]


@functools.cache
def study(observed=False):
    made = Study(steel(), levels=[0.5], target_pf=1e-4, given=MEASURED * observed, seed=0)
    assert made.run(g).status == "converged"
    return made


@functools.cache
def curve(observed=False):
    options = {"levels": [0.5] * (not observed), "given": MEASURED * observed, "batch_size": 4}
    made = CurveStudy(steel(), over={"h": (0, 1)}, seed=0, **options)
    assert made.run(lambda R, S, h: R - S - h).status == "converged"
    return made


@functools.cache
def what_if(observed=False):
    return study(observed).what_if(steel(5.2))


def design(**options):
    def inputs(d):
        return steel(d["load"])

    return abpce.DesignStudy(
        cost=lambda d: -d["load"], inputs=inputs, bounds={"load": (3, 7)}, beta=3, seed=0, **options
    )


def refused(action, cause):
    with pytest.raises(InputError, match=cause):
        action()
    return True


TARGET = 4 + math.sqrt(2) * special.ndtri(1e-4)
PAIRS = {
    ("observations", "levels"): lambda: study(True).result().levels[0.5].pf == pf(0.5, R=R_AFTER),
    ("observations", "target_pf"): lambda: study(True).result().level == level_of(1e-4, R=R_AFTER),
    ("observations", "what-if"): lambda: what_if(True).pf == pf(load=5.2, R=R_AFTER),
    ("observations", "curve"): lambda: curve(True).result().at(0.5).pf == pf(0.5, R=R_AFTER),
    ("observations", "design"): lambda: (
        design(given=MEASURED, batch_size=3).run(g).design["load"]
        == pytest.approx(8.6 - 3 * 1.2**0.5, abs=0.025)
    ),
    ("observations", "partial factors"): lambda: factor_of(study(True)) == factor(R=R_AFTER),
    ("levels", "target_pf"): lambda: (
        (study().result().levels[0.5].pf, study().result().level) == (pf(0.5), level_of(1e-4))
    ),
    ("levels", "what-if"): lambda: what_if().levels[0.5].pf == pf(0.5, 5.2),
    ("levels", "curve"): lambda: curve().result().levels[0.5].at(0.3).pf == pf(0.8),
    ("levels", "design"): lambda: refused(lambda: design(levels=[1]), "design of its own"),
    ("levels", "partial factors"): lambda: factor_of(study(), level=0.5) == factor(0.5),
    ("target_pf", "what-if"): lambda: what_if().level == level_of(1e-4, 5.2),
    ("target_pf", "curve"): lambda: (
        refused(lambda: CurveStudy(steel(), over={"h": (0, 1)}, target_pf=0.01), "reaches")
        and curve().result().reaches(0.01) == level_of(0.01)
    ),
    ("target_pf", "design"): lambda: refused(lambda: design(target_pf=1e-3), "moves the design"),
    ("target_pf", "partial factors"): lambda: (
        factor_of(study(), level="target_pf") == pytest.approx(factor(TARGET).expected, abs=0.015)
    ),
    ("what-if", "curve"): lambda: curve().what_if(steel(5.2)).at(0.3).pf == pf(0.3, 5.2),
    ("what-if", "design"): lambda: refused(lambda: design().what_if(steel()), "another search"),
    ("what-if", "partial factors"): lambda: (
        factor_of(study(), what_if=steel(5.2)) == factor(load=5.2)
    ),
    ("curve", "design"): lambda: refused(lambda: design(over={"h": (0, 1)}), "one Pf"),
    ("curve", "partial factors"): lambda: factor_of(curve(), what_if=steel(h=0.4)) == factor(0.4),
    ("design", "partial factors"): lambda: refused(lambda: factor_of(design()), "inputs_at"),
}


@pytest.mark.long
@pytest.mark.parametrize("pair", PAIRS, ids=" and ".join)
def test_a_pair_of_features(pair):
    assert PAIRS[pair]()


def test_the_manual_has_each_pair():
    page = (ROOT / "docs/questions.md").read_text(encoding="utf-8")
    head, _, *rows = re.search(r"\| with \|.*?\n\n", page, re.S)[0].strip().splitlines()
    columns = [cell.strip(" `") for cell in head.split("|")[2:-1]]
    filled = {
        (row.split("|")[1].strip(" `"), column)
        for row in rows
        for column, cell in zip(columns, row.split("|")[2:-1], strict=True)
        if cell.strip()
    }
    assert filled == set(PAIRS)


def test_the_posterior_and_the_sensitivities_after_a_measurement():
    result = study(True).result()
    after, deviation = result.posterior["R"], R_AFTER[1] ** 0.5
    assert (after.mean, after.std) == pytest.approx((8.6, deviation), abs=0.015)
    assert after.quantile(0.05) == pytest.approx(8.6 - 1.645 * deviation, abs=0.03)
    assert result.importance["R"] == pytest.approx(0.2 / 1.2, abs=0.01)
    # The prior's mean has a fifth of the say in the posterior's.
    for name, truth in (("R", 0.2 / 1.2**0.5), ("S", -(1.2**-0.5))):
        low, high = result.sensitivities[name]["mean_interval"]
        assert high - low < 0.12
        assert low < truth < high
    assert pickle.loads(pickle.dumps(result)).to_dict()["posterior"]["R"].keys() == {"mean", "std"}


@pytest.mark.long
def test_five_levels_cost_no_more_fits_than_one():
    fitted = []

    class Counted:
        def fit(self, data, rng):
            fitted.append(len(data.y))
            return abpce.Registry().create("surrogate", "pce").fit(data, rng)

    many = Study(steel(), levels=np.linspace(-1, 1, 5), surrogate=Counted(), seed=0)
    result = many.run(g)
    assert len(fitted) == len(set(fitted)) <= len(result.history)
    assert [each.pf for each in result.levels.values()] == [*map(pf, result.levels)]


def test_a_curve_goes_on_under_other_inputs():
    continued = abpce.carry_over(curve(), steel(5.5))
    assert isinstance(continued, CurveStudy)
    assert [run.x for run in continued.runs] == [run.x for run in curve().runs]
