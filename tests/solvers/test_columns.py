"""Which rows of a file `column` reads, and what the user is told of them."""

import sys

import pytest
from decks import value_of
from helpers import standard

from abpce import Command, InputError, Output, Study, check, run

NODES = """\
  Page 1     Thu Dec 24
  Node Results:
  ------------------------
  Node   Demand   Pressure
  ------------------------
  J11      4.00      42.93
  J12      4.00      20.75
  Mill     4.00      39.87
"""
STRESSES = " stresses for set PLATE\n\n 1 1 310.0\n 1 2 320.0\n"
FORCES = "\n forces for set TOP\n\n 7 0.0 9000.0\n"


def read(folder, text, **options):
    (folder / "out").write_text(text, encoding="utf-8")
    return value_of(Output(file="out", **options), folder)


@pytest.mark.parametrize(
    ("text", "column", "match", "value"),
    [
        (NODES, 3, "min", 20.75),
        (NODES, 3, "last", 39.87),
        (NODES, 2, "min", 4),
        ("  0:00:00: Balanced after 3 trials\n" + NODES, 3, "min", 20.75),
        ("  0:00:00: Balanced 3 times\n" + NODES, 3, "min", 20.75),
        (NODES + "  Total 12.00 103.55\n", 3, "max", 42.93),
        ("J11,4.0,42.9\nOld Mill,4.0,20.7\n", 3, "min", 20.7),
        ("J11,n/a,20.7\nJ12,4.0,42.9\n<b>,4.0,30.0", 3, "min", 20.7),
        ("0,5;-0,3;3.400,25\n", 3, "last", 3400.25),
        ("0,5;1 200;3\u00a0400,25\n", 3, "last", 3400.25),
        ("J11 4.0 42.93", 3, "last", 42.93),
        ('node,p\n"J11",4.5\n"J12",3.5\n', 2, "max", 4.5),
        ("node;p\nJ11;4,5\nJ12;3,5\n", 2, "max", 4.5),
        ("left 1.5\nright 2.5\n", 2, "max", 2.5),
        ("11 4.0 42.9\nJ12 4.0 20.7\n13 4.0 39.8\n", 3, "min", 20.7),
        # Beside numbered rows, a total, a row of another kind and another table are left out.
        ("1 2.0\n2 3.0\nTotal 5.0\n", 2, "max", 3),
        ("11 4.0 42.9\nR1 -100.0 0.0 Reservoir\nLinks\nP1 1.0 0.1\nP2 1.0 0.2", 3, "min", 42.9),
    ],
)
def test_rows_may_start_with_a_name(tmp_path, text, column, match, value):
    assert read(tmp_path, text, column=column, match=match) == value


@pytest.mark.parametrize("row", ["J13 4.00 nan", "J13 ****** ******", "J13 4.00", "J13 - -", "J13"])
def test_a_broken_row_with_a_name_is_never_passed_over(tmp_path, row):
    with pytest.raises(InputError, match="'J13"):
        read(tmp_path, f"{NODES}{row}\nJ14 4.00 30.0\n", column=3, match="min")


def test_nor_is_a_first_row_that_is_cut_short(tmp_path):
    with pytest.raises(InputError, match="has no column 3"):
        read(tmp_path, "J11 4.0\nJ12 4.0 30.0\n", column=3, match="min")


def test_a_name_whose_space_shifts_the_columns_is_refused(tmp_path):
    with pytest.raises(InputError, match="Old Mill"):
        read(tmp_path, NODES + "  Old Mill 4.00 10.00\n", column=3, match="min")


def test_a_lone_message_is_no_row(tmp_path):
    with pytest.raises(InputError, match="is a row of numbers"):
        read(tmp_path, "time sway\nError 101\n", column=2)


def printing(text, folder):
    (folder / "deck.py").write_text(f"print({text!r})  # {{{{ u1 }}}}")
    stress = Output(column=3, match="max", fails_above=450)
    return Command([sys.executable, "deck.py"], {"s": stress}, templates=["deck.py"], base=folder)


@pytest.mark.long
def test_an_extreme_over_different_tables_is_a_failed_run(tmp_path):
    assert "s = 320" in str(check(standard(1), printing(STRESSES + STRESSES, tmp_path)))
    command = printing(STRESSES + FORCES, tmp_path)
    result = run(Study(standard(1), max_evaluations=1), command)
    assert result.n_failed == 1
    for said in (str(check(standard(1), command)), result.message):
        assert "different tables" in said
    both = STRESSES + STRESSES.replace("PLATE", "WEB").replace("320", "330") + FORCES
    assert read(tmp_path, both, column=3, match="max", after="stresses", until="forces") == 330
    assert read(tmp_path, both, column=3) == 9000


def test_a_message_does_not_end_a_time_history(tmp_path):
    assert read(tmp_path, "t u\n0.1 5\nstep cut back\n0.2 3\n", column=2, match="max") == 5


def test_a_line_that_may_be_a_row_is_not_left_out(tmp_path):
    with pytest.raises(InputError, match=r"Flange 3 470\.0"):
        read(tmp_path, STRESSES + " Flange 3 470.0\n", column=3, match="max")
    with pytest.raises(InputError, match=r"',9\.0'"):
        read(tmp_path, "t,u\n,9.0\n1,2.0\n", column=2, match="max")
