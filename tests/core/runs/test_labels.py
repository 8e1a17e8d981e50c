import numpy as np
import pandas as pd
import pytest
from helpers import python

from abpce import InputError, Inputs, Normal, Study

INPUTS = Inputs({"R": Normal(9, 1), "c": 2.0, "S": Normal(5, 1)})


def asked(study, k=None):
    return pd.DataFrame(study.ask(k), columns=INPUTS.names)


def test_columns_in_another_order_are_matched_by_label():
    study = Study(INPUTS, seed=0)
    frame = asked(study)[["S", "R", "c"]]
    study.tell(frame, frame.R - frame.S)
    assert len(study.pending) == 0
    assert all(run.y == (run.x[0] - run.x[2],) for run in study.runs)
    np.testing.assert_allclose(study.surrogate().predict(frame), frame.R - frame.S)
    assert study.surrogate().predict({"S": 1, "c": 2, "R": 8}) == pytest.approx([7])
    assert study.surrogate().predict({"S": [1, 2], "c": [2, 2], "R": [8, 8]}) == pytest.approx(
        [7, 6]
    )


def test_one_row_and_release_are_matched_by_label():
    study = Study(INPUTS, seed=0)
    frame = asked(study, 3)[["S", "R", "c"]]
    study.tell(frame.iloc[0], 1.5)
    study.release(frame.iloc[1:])
    assert [(run.x[0], run.y) for run in study.runs] == [(frame.R[0], (1.5,))]


def test_values_in_another_row_order_follow_their_labels():
    study = Study(INPUTS, seed=0)
    frame = asked(study)
    study.tell(frame, (frame.R - frame.S).sort_values())
    assert all(run.y == (run.x[0] - run.x[2],) for run in study.runs)


def test_rows_that_could_be_paired_in_two_ways_are_refused():
    study = Study(INPUTS, seed=0)
    frame = asked(study)
    g, x = frame.R - frame.S, frame.sort_values("R")
    for points, values in [(x, g), (dict(x), g), (x[:-1], (x.R - x.S)[1:])]:
        with pytest.raises(InputError, match=r"unclear which rows.*\.loc\[x.index\]"):
            study.tell(points, values)
    study.tell(x, g.loc[x.index])
    assert all(run.y == (run.x[0] - run.x[2],) for run in study.runs)


def test_reasons_and_the_columns_of_a_mapping_follow_their_labels():
    study = Study(INPUTS, seed=0)
    frame = asked(study, 4)
    columns = {"R": frame.R, "c": frame.c, "S": frame.S[::-1]}
    study.tell(columns, [None] * 4, reasons=pd.Series([*"abcd"])[::-1])
    assert [run.reason for run in study.runs] == [*"abcd"]


def test_the_series_of_a_single_input_is_paired_by_label():
    study, x = Study(Inputs({"R": Normal(9, 1)})), pd.Series([8.0, 9.0, 10.0])
    study.tell(x, (x - 5)[::-1])
    assert [run.y[0] for run in study.runs] == [3, 4, 5]


def test_values_numbered_afresh_go_with_a_part_of_a_frame():
    study = Study(INPUTS, seed=0)
    part = asked(study, 5)[2:]
    study.tell(part, pd.Series([1.0, 2.0, 3.0]))
    assert [run.y for run in study.runs] == [(), (), (1,), (2,), (3,)]


@pytest.mark.parametrize("columns", [["r", "c", "S"], ["strength", "span", "load"]])
def test_columns_with_labels_of_their_own_are_read_by_position(columns):
    study = Study(INPUTS, seed=0)
    with pytest.warns(UserWarning, match=f"by position: '{columns[0]}' as 'R'"):
        study.tell(pd.DataFrame(study.ask(2), columns=columns), [1, 2])
    assert [run.y for run in study.runs] == [(1,), (2,)]


@pytest.mark.parametrize("missing", [pd.NA, np.nan, None])
@pytest.mark.parametrize("column", [list, lambda cells: pd.Series(cells, dtype=object)])
def test_a_missing_value_is_a_failed_run_and_a_missing_reason_is_none(missing, column):
    study = Study(INPUTS, seed=0)
    study.tell(
        study.ask(3),
        column([1.5, missing, missing]),
        reasons=column([missing, "no licence", missing]),
        outputs=[{"sag": 0.1}, {"sag": missing}, {}],
    )
    study.tell(study.ask(1)[0], missing, reasons=missing)
    found = [(run.failed, run.reason) for run in study.runs]
    assert found == [(False, ""), (True, "no licence"), (True, ""), (True, "")]


def test_a_frame_without_labels_is_read_by_position():
    study = Study(INPUTS, seed=0)
    study.tell(pd.DataFrame(study.ask(4)), [1, 2, 3, 4])
    assert (len(study.runs), len(study.pending)) == (4, 0)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (["R", "c"], "no column 'S'"),
        (["S", "c", "r"], "Unknown column of x: 'r'. Did you mean 'R'"),
        (["R", "c", "S", "g"], "Unknown column of x: 'g'"),
        (["R", "c", "S", "S"], "2 columns named 'S'"),
    ],
)
def test_wrong_labels_are_refused(columns, cause):
    study = Study(INPUTS)
    with pytest.raises(InputError, match=cause):
        study.tell(pd.DataFrame([[2.0] * len(columns)], columns=columns), [1])
    assert study.runs == ()


def test_runs_and_history_as_frames():
    study = Study(INPUTS, seed=0)
    assert study.runs_frame().shape == (0, 7)
    study.tell(study.ask(1), None, reasons="no licence")
    result = study.run(lambda R, S: R - S)
    runs, history = study.runs_frame(), study.history_frame()
    assert runs.loc[1, ["state", "reason"]].tolist() == ["failed", "no licence"]
    np.testing.assert_array_equal(runs.g[1:], (runs.R - runs.S)[1:])
    assert runs.probe.tolist() == [run.probe for run in study.runs]
    assert history.n_evaluations.tolist() == [step.n_evaluations for step in result.history]


def test_an_input_keeps_its_name_in_the_frame():
    study = Study(Inputs({"g": Normal(9.81, 0.01)}))
    study.tell([9.8], [1.0])
    assert study.runs_frame().loc[1, ["g", "g_"]].tolist() == [9.8, 1.0]


@pytest.mark.long
def test_pandas_is_optional():
    code = """
import sys; sys.modules["pandas"] = None
import abpce
study = abpce.Study(abpce.Inputs({"x": abpce.Normal(0, 1)}), seed=0)
print(study.run(lambda x: 3 - x).status)
study.runs_frame()
"""
    done = python("-c", code)
    assert done.stdout == "converged\n"
    assert "A DataFrame needs pandas" in done.stderr
