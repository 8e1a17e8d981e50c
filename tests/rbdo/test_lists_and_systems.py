import itertools
import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy import special

import abpce
from abpce import Choice, DesignStudy, InputError, Inputs, Lognormal, Normal, minimize
from measure.example_references import bars
from problems.catalogues import CATALOGUES, least_cost


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["tie", "joists", "pair", pytest.param("listed-chain", marks=pytest.mark.long)]
)
def test_the_optimum_of_the_true_model_is_found_at_listed_values(name):
    arguments, beta_of = CATALOGUES[name]
    arguments = dict(arguments)
    model = arguments.pop("limit_state")
    study = DesignStudy(**arguments, seed=0)
    optimum = study.run(model)
    assert optimum.status == "converged"
    assert optimum.cost <= 1.01 * least_cost(name)
    assert beta_of(optimum.design) >= arguments["beta"] - 0.05
    for variable, span in arguments["bounds"].items():
        if isinstance(span, Choice):
            column = study.inputs.names.index(variable)
            assert {run.x[column] for run in study.runs} <= set(span.values)


def test_a_count_reaches_the_model_as_a_whole_number():
    study = DesignStudy(**{k: v for k, v in CATALOGUES["tie"][0].items() if k != "limit_state"})
    assert {type(study.inputs.named(x)["n"]) for x in study.ask()} == {int}


SECTIONS = pd.DataFrame(
    {"mass": [10, 13, 19, 17, 26], "W": [5.0, 7.0, 9.5, 10.0, 14.0]}, index=[*"ABCDE"]
)


@pytest.mark.long
def test_a_row_of_a_table_with_a_formula(tmp_path):
    study = DesignStudy(
        cost=lambda d: d["section"]["mass"],
        inputs=lambda d: Inputs(
            {"W": d["section"]["W"], "M": Lognormal(5, 0.5), "fy": Lognormal(1, 0.1)}
        ),
        bounds={"section": Choice(SECTIONS)},
        limit_state=lambda stress, fy: fy - stress,
        model_inputs=["W", "M"],
        beta=3.8,
        seed=0,
    )
    optimum = study.run(lambda W, M: {"stress": [M / W, 0.5 * M / W]})
    assert (optimum.status, optimum.design["section"]["name"]) == ("converged", "D")
    assert optimum.beta == pytest.approx(np.log(2) / (2 * np.log1p(0.01)) ** 0.5, abs=0.15)
    assert json.loads(json.dumps(optimum.to_dict()))["design"]["section"]["W"] == 10
    abpce.write_report(study, tmp_path / "r.html")
    assert "section = <strong>D</strong>" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_a_series_system_needs_more_than_each_member_does():
    optimum = minimize(
        lambda d: d["r"],
        lambda x: x - 10,
        lambda d: Inputs({f"R{n}": Normal(d["r"], 1) for n in range(4)}),
        {"r": (11, 16)},
        beta=3.0,
        system="series",
        seed=0,
    )
    assert optimum.design["r"] == pytest.approx(
        10 + special.ndtri(special.ndtr(3) ** 0.25), abs=0.03
    )


@pytest.mark.parametrize(
    "values", [[1], [1, 1.0], "abc", 5, [1, np.nan], {"a": 1, "b": 2}, range(10**9)]
)
def test_a_bad_list_is_refused(values):
    with pytest.raises(InputError, match="Choice"):
        Choice(values)


def test_a_system_has_one_target():
    arguments = {k: v for k, v in CATALOGUES["pair"][0].items() if k != "limit_state"}
    with pytest.raises(InputError, match="one target for the whole"):
        DesignStudy(**{**arguments, "beta": [3, 4]})


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_a_truss_is_sized_from_a_list_of_sections(cli, tmp_path):
    shutil.copytree(ROOT / "examples" / "calculix", tmp_path, dirs_exist_ok=True)
    optimum = json.loads(cli("run", "--json", study="sections.toml").out)
    lists = tomllib.loads((tmp_path / "sections.toml").read_text())["design"]["bounds"]
    pairs = itertools.product(*(lists[name]["choice"].values() for name in ("chord", "diagonal")))

    def beta_by_statics(*rows):
        areas, inertias = ([row[key] for row in rows] for key in "AI")
        return -special.ndtri(bars(30_000, areas, 0.05, inertias).mean())

    by_weight = sorted(pairs, key=lambda pair: 44 * pair[0]["A"] + 12 * 8**0.5 * pair[1]["A"])
    lightest = next(pair for pair in by_weight if beta_by_statics(*pair) >= 3.8)
    assert [row["A"] for row in optimum["design"].values()] == [row["A"] for row in lightest]
    cli("report", study="sections.toml")
