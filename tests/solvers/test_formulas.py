"""Outputs with rows, formulas and limits of inputs."""

import json
import math
import shutil
import sys

import numpy as np
import pytest
from decks import edit, value_of
from helpers import ROOT, abpce
from scipy import special

from abpce import Command, InputError, Inputs, Normal, Output, RandomField, Study, formula_of, run
from abpce_cli._study_file import load
from abpce_solvers import Expression

INPUTS = Inputs({"P": Normal(5, 1), "fy": Normal(9, 1), "k": 2.0})
ALL = {"match": "all"}
STUDY = """
[study]
seed = 0
max_evaluations = {budget}
[inputs]
P = {{ distribution = "normal", mean = 5, std = 1 }}
fy = {{ distribution = "normal", mean = 9, std = 1 }}
[outputs]
{outputs}
{model}
"""
COMMAND = f"[model]\ncommand = [{json.dumps(sys.executable)}, 'deck.py']\ntemplates = ['deck.py']"
DECK = """open("../../solved", "a").write("x")
print("sag\\n1 0.1\\nstresses at 1.0")
for row, share in enumerate({shares}): print(row + 1, share * {{{{ P }}}})
print("forces\\n1 99")
"""
STRESS = 'stress = { after = "stresses", until = "forces", column = 2, match = "all" }\n'
CHECKED = STRESS + 'used = { formula = "abs(stress)", fails_above = "fy" }'


def pf_of(margin):
    return special.ndtr(-margin / 2**0.5)


def study_in(folder, outputs=CHECKED, shares="[0.5, -1, 0.8]", model=COMMAND, budget=12):
    (folder / "deck.py").write_text(DECK.format(shares=shares))
    (folder / "study.toml").write_text(STUDY.format(outputs=outputs, model=model, budget=budget))
    return folder / "study.toml"


def solved(path):
    study_file = load(path)
    run(study_file.study, study_file.command(), workers=2)
    return study_file.study


def checks_of(inputs=INPUTS, system=None, **outputs):
    given = {name: Output(**keys) for name, keys in outputs.items()}
    return formula_of(given, inputs, model_inputs=["P"], system=system)


def g_of(settings, **responses):
    study = Study(INPUTS, **settings)
    study.tell([5, 9, 2], [responses])
    return study.runs[0].y[0]


TEXT = "a 1\n1 10\nend\nstep 2 of 3\n2 20\n3 30 end\nstep 3\n4 40\n"


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"column": 2}, [10, 20, 30, 40]),
        ({"column": 2, "after": "step"}, [20, 30, 40]),
        ({"column": 2, "after": "step", "until": "end"}, [20, 40]),
        ({"column": 2, "until": "^end"}, [10]),
        ({"column": 2, "after": "^step 3\n", "until": "never"}, [40]),
        ({"regex": r"of (\S+)", "after": "step 2"}, [3]),
        ({"after": "step 3"}, [4, 40]),
    ],
)
def test_after_and_until_bound_what_is_read(keys, expected, tmp_path):
    (tmp_path / "f").write_text(TEXT)
    assert value_of(Output(file="f", **keys, **ALL), tmp_path).tolist() == expected
    assert value_of(Output(file="f", **keys, match="auto"), tmp_path) == pytest.approx(
        expected if expected[1:] else expected[0]
    )


def test_a_missing_start_is_named(tmp_path):
    (tmp_path / "f").write_text(TEXT)
    with pytest.raises(InputError, match="after = 'stresses'"):
        value_of(Output(file="f", column=2, after="stresses"), tmp_path)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("s", 3),
        ("max(abs(s))", 4),
        ("min(s) * k", -8),
        ("sum(s) + mean(s * 3)", 2),
        ("max(s, t, 3.5)", 6),
        ("max(s / fy) * fy - min(P)", -2),
        ("-s**2 + log(8, 2)", -1),
    ],
)
def test_a_formula_has_its_value_whole_and_without_its_rows(formula, value):
    responses = {
        "s": np.array([3.0, -4, 2]),
        "t": np.array([6.0, 0, 0]),
    }
    read = {"s": ALL, **({"t": ALL} if ", t" in formula else {})}
    settings = checks_of(**read, out={"formula": formula, "fails_above": "fy"})
    assert g_of(settings, **responses) == pytest.approx(9 - value)
    study = Study(INPUTS, **settings)
    summaries = study.formula.without(["s", "t"], [5, 9, 2], responses)
    assert all(each.ndim == 0 for each in summaries.values())
    assert g_of(settings, **summaries) == pytest.approx(9 - value)


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        (
            {"s": ALL, "u": {"formula": "ss"}},
            "Unknown input or output in 'ss': 'ss'. Did you mean 's'",
        ),
        ({"s": {"fails_above": "f_y"}}, "Output 's'.*'f_y'"),
        (
            {"s": ALL, "u": {"formula": "v + s"}, "v": {"formula": "2 * u"}},
            "cycle: u uses v uses u",
        ),
        ({"s": ALL, "u": {"formula": "__import__('os').getpid()"}}, "may hold numbers"),
        ({"s": ALL, "u": {"formula": "s.T"}}, "may hold numbers"),
        ({"s": ALL, "u": {"formula": "s ^ 2"}}, r"\*\*"),
        ({"s": ALL, "u": {"formula": "sqrt(s, s)"}}, "one argument"),
        ({"u": {"formula": "fy - P"}}, "No limit depends on an output"),
        ({"u": {"formula": "P", "column": 2}}, "is not read"),
        ({"s": {"column": 2}, "u": {"formula": "max(abs(s))"}}, "last match of 's'"),
        ({"fy": ALL}, "both an input and an output"),
        ({"s0": ALL} | {f"s{n + 1}": {"formula": f"s{n} * s{n}"} for n in range(40)}, "too long"),
        ({f"s{n}": {"formula": f"s{n + 1} + 1"} for n in range(999)} | {"s999": ALL}, "too long"),
    ],
)
def test_a_bad_formula_is_refused_before_any_run(outputs, cause):
    with pytest.raises(InputError, match=cause):
        checks_of(**outputs)


def test_summaries_keep_the_names_that_stores_know_them_by():
    settings = checks_of(s=ALL, t=ALL, out={"formula": "-s / fy + max(t, 1)", "fails_above": 1})
    responses = {"s": np.array([3.0, -18]), "t": np.array([0.0, 2])}
    peak = " at max((((-1.0 * s) / fy) + max(t, 1.0)))"
    kept = Study(INPUTS, **settings).formula.without(["s"], [5, 9, 2], responses)
    assert kept == {"(-1.0 * s)" + peak: 18, "max(t, 1.0)" + peak: 2}


def test_fields_that_do_not_pair_up_are_refused_before_any_run():
    fields = {
        n: RandomField(Normal(9, 1), range(size), length=1) for n, size in (("a", 2), ("b", 3))
    }
    with pytest.raises(InputError, match="a has 2 and b has 3"):
        checks_of(Inputs({"P": Normal(5, 1), **fields}), s={"fails_above": "a + b"})


def test_an_output_without_a_limit_is_only_a_response():
    limited = {"s": {**ALL, "fails_above": "fy"}, "t": ALL}
    assert g_of(checks_of(**limited), s=[1, 4], t=[-7, 0]) == 5
    with pytest.warns(UserWarning, match="'u' has no limit"):
        assert g_of(checks_of(**limited, u={"formula": "t - 1"}), s=[1, 4], t=[-7, 0]) == 5
    assert g_of(checks_of(s=ALL, t=ALL), s=[1, 4], t=[-7, 0]) == -7


@pytest.mark.parametrize("limit", ["8", '"fy"'])
def test_nor_does_it_count_in_a_study_file(limit, tmp_path):
    least = STRESS.replace('"all"', '"min"').replace("stress =", "least =")
    most = STRESS.replace('"all"', f'"max", fails_above = {limit}')
    study = solved(study_in(tmp_path, least + most, budget=2))
    assert [each.y for each in study.runs] == [
        pytest.approx([(8 if limit == "8" else each.x[1]) - 0.8 * each.x[0]]) for each in study.runs
    ]
    assert all("least" in {**each.outputs, **each.responses} for each in study.runs)


def test_in_a_system_an_output_fails_if_any_row_does():
    two = {"s": {**ALL, "fails_above": "fy"}, "t": {**ALL, "fails_below": 0}}
    assert g_of(checks_of(system="parallel", **two), s=[1, 10], t=[3, -2, 5]) == -1
    assert g_of(checks_of(system={"k": 2}, s=two["s"]), s=[1, 10, 4]) == 5


def test_an_expression_has_a_value_or_says_why_not():
    assert Expression("2 * pi + max(a, 1)", ["a"]).value({"a": 3}) == 2 * math.pi + 3
    with pytest.raises(InputError, match="has no value"):
        Expression("sqrt(-a)", ["a"]).value({"a": 3})


@pytest.mark.long
def test_a_changed_formula_or_strength_costs_no_run(tmp_path):
    path = study_in(tmp_path)
    study = solved(path)
    assert study.formula.model_inputs == ("P",)
    assert study.result().pf == pytest.approx(pf_of(4), rel=0.15)
    assert next(iter(study.result().members)) == "used[1]"
    for old, new, margin in [('"fy" }', '"fy - 0.5" }', 3.5), ("mean = 9", "mean = 8.5", 3)]:
        edit(path, old, new)
        assert solved(path).result().pf == pytest.approx(pf_of(margin), rel=0.15)
    edit(
        path,
        CHECKED.replace('"fy"', '"fy - 0.5"'),
        STRESS.replace('"all"', '"min", fails_below = -8'),
    )
    edit(path, "mean = 8.5", "mean = 9")
    with pytest.warns(UserWarning, match="No marker uses fy"):
        plain = solved(path)
    least = [min(-each.x[0], 0.8 * each.x[0]) for each in plain.runs]
    assert [each.y[0] for each in plain.runs] == pytest.approx(np.add(least, 8))
    assert (tmp_path / "solved").read_text() == "x" * 12


@pytest.mark.long
@pytest.mark.parametrize("rows", ["int(3 * abs({{ P }}))", "6000"])
def test_of_a_mesh_that_changes_or_is_large_the_peak_is_learned(rows, tmp_path):
    path = study_in(tmp_path, shares=f"[0.5] * {rows} + [1]")
    edit(path, '"abs(stress)", fails_above = "fy"', '"stress / fy", fails_above = 1')
    result = solved(path).result()
    assert (result.n_failed, result.pf) == (0, pytest.approx(pf_of(4), rel=0.15))
    edit(path, "stress / fy", "(stress + 1) / fy")
    assert solved(path).result().pf == pytest.approx(pf_of(3), rel=0.15)
    assert (tmp_path / "solved").read_text() == "x" * 12


def test_check_shows_sizes_the_governing_row_and_unseen_inputs(tmp_path):
    done = abpce("check", study_in(tmp_path))
    assert done.returncode == 0, done.stderr
    for line in (
        "The solver does not see: fy",
        "stress has 3 rows, from -5 to 4",
        "used = 5, fails above fy = 9: margin 4, safe",
        "row [1] of 3 governs: 2 -5.0",
    ):
        assert line in done.stdout
    assert "No marker" not in done.stderr


@pytest.mark.long
def test_rows_that_do_not_pair_up_cost_one_run(tmp_path):
    path = study_in(
        tmp_path,
        CHECKED.replace("abs(stress)", "stress + other")
        + '\nother = { regex = "^[0-9] (.+)", match = "all" }',
    )
    done = abpce("check", path)
    assert done.returncode == 3
    assert "stress has 3 and other has 5" in done.stdout
    study_file = load(path)
    with pytest.raises(InputError, match="do not pair up"):
        run(study_file.study, study_file.command())
    assert (tmp_path / "solved").read_text() == "xx"


@pytest.mark.long
@pytest.mark.parametrize(
    ("source", "seen"),
    [
        ("def g(P): return {'stress': [0.5 * P, P], 'sag': 0}", ("P",)),
        ("def g(x): return {'stress': x[:, :1] * [0.5, 1], 'sag': 0 * x[:, 0]}", ("P", "fy")),
    ],
)
def test_a_python_model_gives_responses_by_name(source, seen, tmp_path):
    (tmp_path / "model.py").write_text(source)
    outputs = 'stress = {}\nsag = {}\ng = { formula = "fy - stress - sag" }'
    study = solved(study_in(tmp_path, outputs, model="[model]\npython = 'model.py:g'", budget=3))
    assert study.formula.model_inputs == seen
    assert [each.y[0] for each in study.runs] == pytest.approx(
        [each.x[1] - max(each.x[0], each.x[0] / 2) for each in study.runs]
    )


@pytest.mark.long
def test_tables_carry_responses(tmp_path):
    path = study_in(tmp_path, 'stress = { match = "all", fails_above = "fy" }', model="")
    edit(path, "seed = 0", 'model_inputs = ["P"]')
    assert abpce("ask", path, "-k", "1").stdout.splitlines()[0] == "id,P,fy,stress[0]"
    table = tmp_path / "runs.csv"
    table.write_text("P;stress[1] [MPa];Stress[0]\n4;4,5;1\n5;no row;2\n6;collapsed;\n7;3;\n")
    assert "row 5" in abpce("tell", path, table).stderr
    assert [each.y for each in load(path).study.runs[1:]] == [(4.5,), (7,), (-math.inf,)]
    for name in ("all.csv", "all.xlsx"):
        assert abpce("export", path, "-o", tmp_path / name).returncode == 0
        other = shutil.copy(path, tmp_path / f"{name}.toml")
        assert "Told 3 new" in abpce("tell", other, tmp_path / name).stderr
        assert [each.y for each in load(other).study.runs] == [(4.5,), (7,), (-math.inf,)]
    lost = shutil.copy(path, tmp_path / "lost.toml")
    for text in ("P,stress[0],stress[1]\n1,2,3\n", "P,stress[0]\n2,2\n"):
        table.write_text(text)
        said = abpce("tell", lost, table).stderr
    assert "stress has 1 rows here, and 2 in all earlier runs" in said
    table.write_text("P,stress[0],stress[2]\n1,2,3\n")
    assert "no column 'stress[1]'" in abpce("tell", path, table).stderr


def test_from_python_the_criterion_is_stated_once(tmp_path):
    study_in(tmp_path)
    rows = {"after": "stresses", "until": "forces", "column": 2, **ALL}

    def command(**keys):
        outputs = {"stress": Output(**rows, **keys)}
        return Command([sys.executable, "deck.py"], outputs, templates=["deck.py"], base=tmp_path)

    own = {"limit_state": lambda stress, fy: fy - stress, "model_inputs": ["P"]}
    for settings, model in [
        (own, command()),
        (formula_of(judged := command(fails_above="fy"), INPUTS), judged),
    ]:
        study = Study(INPUTS, max_evaluations=2, **settings)
        run(study, model)
        assert [each.y[0] for each in study.runs] == pytest.approx(
            [each.x[1] - max(0.8 * each.x[0], -each.x[0]) for each in study.runs]
        )
    for settings, model, cause in [
        ({}, judged, "formula_of"),
        (own, judged, "no limit or formula"),
        (formula_of(judged, INPUTS), command(fails_above="2 * fy"), "other limits"),
        ({**own, "model_inputs": ["fy"]}, command(), "A marker uses 'P'"),
    ]:
        with pytest.raises(InputError, match=cause):
            run(Study(INPUTS, **settings), model)


@pytest.mark.parametrize("model", [lambda P: {"s": [P, 0]}, lambda x: {"s": x[:, :1] * [1, 0]}])
def test_workers_take_a_function_that_gives_responses(model):
    study = Study(INPUTS, max_evaluations=4, seed=0, **checks_of(s={**ALL, "fails_above": "fy"}))
    run(study, model, workers=2)
    assert [each.responses["s"].tolist() for each in study.runs] == [
        [e.x[0], 0] for e in study.runs
    ]


@pytest.mark.parametrize(
    ("marker", "seen"),
    [("{{ inputs['P'] }}", ["P"]), ("{{ inputs.P }} {{ inputs | tojson }}", ["P", "fy", "k"])],
)
def test_an_input_is_the_models_if_any_marker_can_reach_it(marker, seen):
    assert Command(["echo", marker]).marked(INPUTS) == seen


@pytest.mark.long
@pytest.mark.skipif(not (shutil.which("ccx") and shutil.which("gmsh")), reason="needs the solvers")
@pytest.mark.parametrize(
    ("example", "reference", "governing"),
    [("calculix/bars.toml", 1.10e-3, ["chord_buckling[8]"]), ("plate/study.toml", 3.10e-4, [])],
)
def test_the_stress_checks_of_the_examples(example, reference, governing, tmp_path):
    source = ROOT / "examples" / example
    shutil.copytree(source.parent, tmp_path, dirs_exist_ok=True)
    path = tmp_path / source.name
    assert abpce("run", path).returncode == 0
    result = json.loads(abpce("status", path, "--json").stdout)
    assert result["pf"] == pytest.approx(reference, rel=0.1)
    assert list(result["members"])[:1] == governing
    assert abpce("report", path).returncode == 0
    assert "≥ fy" in path.with_suffix(".html").read_text(encoding="utf-8")
