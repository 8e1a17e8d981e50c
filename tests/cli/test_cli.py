import contextlib
import csv
import io
import json
import math
import random
import re

import attrs
import numpy as np
import openpyxl
import pytest

from abpce import Result
from abpce_cli._commands.results_table import Results
from abpce_cli._files.text import read_text
from abpce_cli._study_file import load
from abpce_cli._tables.cells import read_number
from abpce_core import InputError

STUDY = """
[study]
seed = 0

[inputs]
"Höhe" = { distribution = "normal", mean = 5000, std = 500 }
S = { distribution = "gumbel", mean = 2.0, cov = 0.1 }
L = 1.5

[outputs]
sag = { fails_above = 4000 }
"""


@pytest.fixture(autouse=True)
def _study_file(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def joined(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def filled(cli):
    header, *rows = rows_of(cli("ask", "-k", "3").out)
    assert header == ["id", "Höhe", "S", "L", "sag"]
    return [header] + [[*r[:-1], y] for r, y in zip(rows, ["1234.5", "-0.25", "NaN"], strict=True)]


@pytest.mark.long
def test_init_runs_as_it_is_and_overwrites_nothing(cli, tmp_path):
    cli("init", study="rod")
    assert "converged" in cli("run", study="rod/study.toml").out
    assert "exists already" in cli("init", study="rod", code=2).err
    status = json.loads(cli("status", "--json", study="rod/study.toml").out)
    assert list(status) == list(attrs.fields_dict(Result))


def test_a_python_model_of_one_point(cli, tmp_path):
    (tmp_path / "m.py").write_text("def f(x):\n    print('noise')\n    return x[0] * x[2]\n")
    model = '[model]\npython = "m.py:f"\nvectorized = false\n'
    (tmp_path / "study.toml").write_text(STUDY.replace("seed", "max_evaluations = 2\nseed") + model)
    cli("run", code=3)
    assert [r.y[0] == 4000 - 1.5 * r.x[0] for r in load(tmp_path / "study.toml").study.runs] == [
        True
    ] * 2


SAVED = {
    "clean": lambda t: joined(t).encode(),
    "byte-order mark": lambda t: joined(t).replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": lambda t: joined(t, "\t").encode("utf-16"),
    "code page": lambda t: joined(t).encode("cp1252"),
    "decimal commas": lambda t: ("sep=;\n" + joined(t, ";").replace(".", ",")).encode(),
    "reordered": lambda t: joined(row[::-1] for row in t).upper().encode(),
    "extra column": lambda t: joined([*row, '"a, b"'] for row in t).encode(),
    "title": lambda t: ("Runs, May\n\n" + joined(t).replace("\n", "\n,,,,\n")).encode(),
    "ids only": lambda t: joined([row[0], row[-1]] for row in t).encode(),
    "thousands": lambda t: joined(t).replace("1234.5", '"1,234.5"').encode(),
    "rounded": lambda t: joined(
        [r[0], f"{float(r[1]):.2E}" if i else r[1], *r[2:]] for i, r in enumerate(t)
    ).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_tables_as_people_save_them(cli, tmp_path, form):
    table = filled(cli)
    (tmp_path / "r.csv").write_bytes(SAVED[form](table))
    assert "Told 3 new results (1 failed). 0 points" in cli("tell", "r.csv").err
    assert [row[:-1] for row in rows_of(cli("export").out)] == table
    assert "Told 0 new" in cli("tell", "r.csv").err


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("-0.25", "0.25 m", r"row 3: In column 'sag', '0.25 m' is not"),
        ("-0.25", "-0,25", "Row 3 has more cells"),
        ("-0.25", '"1,250"', "row 3: .*could be 1250 or 1.2500"),
        ("\n2,", "\n3,", "row 3: Run 3 has Höhe"),
        ("sag", "sagging", "no column 'sag'"),
        (",L,", ",s,", "'S' stands 2 times"),
        ("id,", "\n" * 300_000 + "id,", "limit of 100000 rows"),
    ],
    ids=range(7),
)
def test_a_bad_table_names_its_row_and_tells_nothing(cli, tmp_path, old, new, cause):
    (tmp_path / "r.csv").write_text(joined(filled(cli)).replace(old, new))
    assert re.search(cause, cli("tell", "r.csv", code=2).err)
    assert len(rows_of(cli("pending").out)) == 4


def test_an_empty_result_stays_pending_and_can_be_released(cli, tmp_path):
    (tmp_path / "r.csv").write_text(joined(filled(cli)).replace("-0.25", ""))
    assert "leaves its point pending: row 3" in cli("tell", "r.csv").err
    assert [row[0] for row in rows_of(cli("pending").out)] == ["id", "2"]
    assert "Run 1 is neither" in cli("release", "1", code=2).err
    assert "Released 2" in cli("release", "2", "--failed").err
    assert [run.id for run in load(tmp_path / "study.toml").study.runs] == [1]


def test_earlier_runs_without_ids(cli, tmp_path):
    (tmp_path / "r.csv").write_text("S;höhe;SAG\n2,125;5100;3000\n1,9;4900;4100\n")
    cli("tell", "r.csv")
    runs = load(tmp_path / "study.toml").study.runs
    assert [(r.x, r.y) for r in runs] == [
        ((5100, 2.125, 1.5), (1000,)),
        ((4900, 1.9, 1.5), (-100,)),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_from_a_windows_editor(cli, tmp_path, encoding):
    (tmp_path / "other.toml").write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    assert cli("ask", study="other.toml").out == cli("ask").out


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("seed", "sede", r"\[study\]: Unknown key 'sede'. Did you mean 'seed'"),
        ("[outputs]", "[output]", "Did you mean 'outputs'"),
        ("std =", "sdt =", "input 'Höhe': Unknown key 'sdt'. Did you mean 'std'"),
        ("std = 500", "std = -0.1", "input 'Höhe': Normal std must be positive"),
        ("gumbel", "gumble", "Did you mean 'gumbel'"),
        ('"gumbel", mean = 2.0, cov', '"scipy.gamma", b', "Unknown key 'b'"),
        ("fails_above", "fail_above", "output 'sag'.*Did you mean 'fails_above'"),
        ("seed = 0", 'correlation = [["S", "T", 0.5]]', "Unknown input in correlation 'T'"),
        ("seed = 0", "[study.surrogate]\ndegre = 3", "Did you mean 'degree'"),
        ("L = 1.5", "L = 1,5", "line 8.*Write decimals with a point"),
        ("L = 1.5", "sag = 1.5", "'sag' would name two columns"),
    ],
)
def test_study_file_errors_name_the_key(cli, tmp_path, old, new, cause):
    cli("ask")
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    assert re.search(cause, cli("status", code=2).err)


@pytest.mark.long
def test_names_and_messages_stay_text(cli, tmp_path):
    name = "=cmd|<script>$x^$"
    (tmp_path / "study.toml").write_text(STUDY.replace("Höhe", name))
    cli("report")  # before any run
    study = load(tmp_path / "study.toml").study
    study.tell(study.ask(1), None, reasons="@SUM(1);=<img src=x>")
    study.run(lambda x: x[:, 0] - 1000 * x[:, 1] * x[:, 2])
    exported = cli("export").out
    assert rows_of(exported)[0][1] == "'" + name
    assert rows_of(exported)[1][-1].startswith("'@SUM")
    cli("report")
    page = (tmp_path / "study.html").read_text()
    assert "<script" not in page
    assert "&lt;img src=x&gt;" in page
    assert re.findall(r'<img [^>]*src="(\w+):', page) == ["data"] * 4
    (tmp_path / "new.toml").write_text(STUDY.replace("Höhe", name))
    (tmp_path / "all.csv").write_text(exported)
    assert f"Told {len(study.runs)} new" in cli("tell", "all.csv", study="new.toml").err


@pytest.mark.parametrize(
    ("limit", "infinity"), [("fails_above", -math.inf), ("fails_below", math.inf)]
)
def test_collapses_and_infinity_in_tables(cli, tmp_path, limit, infinity):
    (tmp_path / "study.toml").write_text(STUDY.replace("fails_above", limit))
    table = joined(filled(cli)).replace("1234.5", "Collapsed").replace("-0.25", "INF")
    (tmp_path / "r.csv").write_text(table)
    cli("tell", "r.csv")
    assert [r.y for r in load(tmp_path / "study.toml").study.runs[:2]] == [
        (-math.inf,),
        (infinity,),
    ]
    assert [row[4] for row in rows_of(cli("export").out)[1:]] == ["collapsed", "inf", "NaN"]


ROUGH = {
    "a row of units": lambda t: [t[0], ["", "mm", "kN/m2", "[-]", "1/s"], *t[1:]],
    "units in the header": lambda t: [["id", "Höhe (mm)", "S / kN", "L", "sag [mm]"], *t[1:]],
    "totals": lambda t: [*t, ["Total", "", "", "", "1234.25"]],
    "a label beside the table": lambda t: [
        *([*r, ""] for r in t),
        ["", "5000", "2", "1.5", "7", "Mean"],
    ],
    "bare means": lambda t: [*t, [f"{np.nanmean(c):.6g}" for c in np.array(t[1:], float).T]],
    "bare sums": lambda t: [
        *t,
        ["", *(f"{np.nansum(c):.6g}" for c in np.array(t[1:], float).T[1:])],
    ],
}


@pytest.mark.parametrize("form", ROUGH)
@pytest.mark.parametrize("name", ["r.csv", "r.xlsx"])
def test_units_and_summaries_are_no_runs(cli, tmp_path, form, name):
    table, book = filled(cli), openpyxl.Workbook()
    (tmp_path / "r.csv").write_text(joined(ROUGH[form](table)), encoding="utf-8")
    for row in ROUGH[form](table):
        book.active.append([float(c) if re.fullmatch(r"-?[\d.]+", c) else c for c in row])
    book.create_sheet("notes", 0).append(["nothing", "here"])
    book.save(tmp_path / "r.xlsx")
    assert re.search("Told 3 new(?s:.*)(units|totals or means)", cli("tell", name).err)
    assert [row[:-1] for row in rows_of(cli("export").out)] == table


def test_a_workbook_goes_out_and_comes_back_with_text_as_text(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace("Höhe", "=1+1"))
    cli("ask", "-k", "2", "-o", "p.xlsx")
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    assert (book.active["B1"].value, book.active["B1"].data_type) == ("=1+1", "s")
    book.active["E2"], book.active["E3"] = 1.234, "collapsed"
    book.save(tmp_path / "p.xlsx")
    assert "not told" in cli("ask", "-o", "p.xlsx", code=2).err
    cli("tell", "p.xlsx")
    cli("export", "-o", "p.xlsx")
    assert [c.value for c in openpyxl.load_workbook(tmp_path / "p.xlsx").active["E"]] == [
        "sag",
        1.234,
        "collapsed",
    ]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_a_mangled_table_gives_its_values_or_a_refusal(cli, tmp_path, seed):
    rng, clean, refused = random.Random(seed), joined(filled(cli)).encode(), 0
    study_file = load(tmp_path / "study.toml")
    for _ in range(300):
        at, junk = (
            rng.randrange(len(clean)),
            rng.choice([b'"', b",", b";", b"\0", b"\xff", b" ", b"x"]),
        )
        (tmp_path / "r.csv").write_bytes(clean[:at] + junk + clean[at:])
        try:
            results = Results(study_file, tmp_path / "r.csv")
        except InputError:
            refused += 1
        else:
            found = (each.outputs for each in results.outcomes.values())
            assert {row["sag"] for row in found if row} <= {1234.5, -0.25}
    assert 100 < refused < 300


@pytest.mark.parametrize("seed", range(3))
def test_numbers_in_any_spelling_are_read_or_refused(seed):
    rng, read = random.Random(seed), 0
    for _ in range(1000):
        text = format(
            rng.uniform(-1, 1) * 10.0 ** rng.randint(-5, 9),
            rng.choice([",.3f", ".3f", ".5E", ",.0f", "g"]),
        )
        mark, group = rng.choice([(".", ","), (",", "."), (",", " "), (".", "'")])
        spelt = text.translate({ord("."): mark, ord(","): group, ord("E"): rng.choice("EDd")})
        with contextlib.suppress(InputError):
            assert read_number(spelt, {mark})[0] == float(text.replace(",", "")), spelt
            read += 1
    assert read > 900


def test_a_null_character_is_named_by_its_line(cli, tmp_path):
    (tmp_path / "study.toml").write_bytes(STUDY.encode().replace(b"= 0", b"= 0 # \0", 1))
    assert re.search("null.* line 3", cli("status", code=2).err)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text",
    ["°", "µ,g\n1,2\n", "id,Höhe,g\n1,2,3\n", "T [°C];€\n", "g\n" + "1\n" * 10**5 + "ü"],
    ids=range(5),
)
def test_short_and_long_text_with_a_few_other_letters(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "t.csv", 1) == text
