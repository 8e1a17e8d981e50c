"""Formulas that were never calculated, wide tables, and files that hold a user's work."""

import zipfile

import openpyxl
import pytest
import xlsxwriter
from openpyxl.comments import Comment

from abpce_cli._study_file import load

STUDY = """
[study]
seed = 0

[inputs]
R = { distribution = "normal", mean = 9, std = 1 }
S = { distribution = "normal", mean = 5, std = 1 }
"""
FORMULAS = [["R", "S", "g"], [9, 5, "=A2-B2"], [8, 6, "=A3-B3"]]


@pytest.fixture(autouse=True)
def _study_file(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)


def by_openpyxl(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def by_xlsxwriter(path, rows, values=()):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        for number, value in enumerate(values, 1):
            sheet.write_formula(number, 2, rows[number][2], None, value)


def rewrite(path, changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            for old, new in changes.items():
                content = content.replace(old, new)
            archive.writestr(name, content)


def told(folder):
    return [run.y[0] for run in load(folder / "study.toml").study.runs if not run.pending]


@pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter])
def test_formulas_that_were_never_calculated_are_neither_told_nor_lost(cli, tmp_path, write):
    write(tmp_path / "r.xlsx", FORMULAS)
    before = (tmp_path / "r.xlsx").read_bytes()
    assert "C2 was never calculated" in cli("tell", "r.xlsx", code=2).err
    assert told(tmp_path) == []
    for command in ("ask", "pending", "export"):
        assert "never calculated" in cli(command, "-o", "r.xlsx", code=2).err
    assert (tmp_path / "r.xlsx").read_bytes() == before


@pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter])
@pytest.mark.parametrize("keys", ['data = "d.xlsx", column = "x"', 'points = "d.xlsx", length = 1'])
def test_a_data_file_loses_no_row_to_a_formula(cli, tmp_path, write, keys):
    write(tmp_path / "d.xlsx", [["x"], [1], [2], [4], ["=A4+1"]])
    keys += ", mean = 1, std = 1" * ("points" in keys)
    (tmp_path / "study.toml").write_text(f'{STUDY}T = {{ distribution = "normal", {keys} }}')
    assert "A5 was never calculated" in cli("check", code=2).err


def test_an_array_formula_counts_in_all_its_columns(cli, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "r.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["R", "S", "other", "g"])
        sheet.write_row(1, 0, [9, 5])
        sheet.write_array_formula("C2:D2", "{=A2:B2*2}")
    assert "D2 was never calculated" in cli("tell", "r.xlsx", code=2).err


def test_formulas_with_saved_values_are_read(cli, tmp_path):
    by_xlsxwriter(tmp_path / "r.xlsx", FORMULAS, [4, 2])
    cli("tell", "r.xlsx")
    assert told(tmp_path) == [4, 2]


def test_a_calculated_zero_is_a_value_and_a_calculated_blank_is_none(cli, tmp_path):
    rows = [["R", "S", "g"], [7, 7, "=A2-B2"], [8, 6, '=""']]
    by_xlsxwriter(tmp_path / "r.xlsx", rows, [0, "blank"])
    rewrite(tmp_path / "r.xlsx", {b' fullCalcOnLoad="1"': b"", b">blank<": b"><"})  # as Excel does
    assert "pending: row 3" in cli("tell", "r.xlsx").err
    assert told(tmp_path) == [0]


@pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter])
def test_formulas_that_are_not_read_need_no_value(cli, tmp_path, write):
    rows = [["R", "S", "g", "ratio"], [9, 5, 4, "=A2/B2"], [7, 7, 0], ["Total", "", "=SUM(C2:C3)"]]
    write(tmp_path / "r.xlsx", rows)
    cli("tell", "r.xlsx")
    assert told(tmp_path) == [4, 0]


WORK = {
    "second sheet": lambda book: book.create_sheet("notes").append(["checked"]),
    "hidden sheet": lambda book: setattr(book.create_sheet("sums"), "sheet_state", "hidden"),
    "column": lambda book: book.active.cell(2, 9, "mesh too coarse"),
    "formula": lambda book: book.active.cell(2, 9, "=B2*2"),
    "title": lambda book: (book.active.insert_rows(1), book.active.cell(1, 1, "Bridge 7")),
    "comment": lambda book: setattr(book.active["D2"], "comment", Comment("by hand", "")),
    "corrected result": lambda book: book.active.cell(2, 4, 3.5),
    "planned point": lambda book: book.active.append([None, 7, 7]),
}


def told_workbook(cli, path):
    cli("ask", "-k", "2", "-o", path.name)
    book = openpyxl.load_workbook(path)
    book.active["D2"] = 4.25
    book.save(path)
    cli("tell", path.name)
    return book


@pytest.mark.parametrize("work", WORK)
def test_a_told_workbook_with_more_in_it_is_set_aside(cli, tmp_path, work):
    book = told_workbook(cli, tmp_path / "p.xlsx")
    WORK[work](book)
    book.save(tmp_path / "p.xlsx")
    before = (tmp_path / "p.xlsx").read_bytes()
    assert "kept as p.1.xlsx" in cli("pending", "-o", "p.xlsx").err
    assert (tmp_path / "p.1.xlsx").read_bytes() == before
    assert [c.value for c in openpyxl.load_workbook(tmp_path / "p.xlsx").active["A"]] == ["id", 2]


def test_a_table_that_holds_only_what_was_told_is_written_over(cli, tmp_path):
    told_workbook(cli, tmp_path / "p.xlsx")
    for name in ("p.xlsx", "p.csv"):
        for command in ("export", "export", "pending", "pending"):
            cli(command, "-o", name)
    assert sorted(path.name for path in tmp_path.glob("p.*")) == ["p.csv", "p.xlsx"]


@pytest.mark.parametrize("text", ["id,a,b\n1,2.5,\n", "id,a,b\n# ask Monday\n1,,\n"])
def test_half_a_result_or_a_note_in_a_text_table_is_set_aside(cli, tmp_path, text):
    study = STUDY.replace("seed", 'system = "series"\nseed') + "[outputs]\na = {}\nb = {}"
    (tmp_path / "study.toml").write_text(study)
    cli("ask", "-k", "1")
    (tmp_path / "p.csv").write_text(text)
    cli("pending", "-o", "p.csv")
    assert (tmp_path / "p.1.csv").read_text() == text


@pytest.mark.parametrize("text", ["g,id\n4.25,1\n", "id;R;S;g\n1;;;4,25\n", "id,R,S,g\n1,,,4.2\n"])
def test_a_told_table_in_another_form_or_with_other_digits_is_set_aside(cli, tmp_path, text):
    cli("ask", "-k", "1")
    (tmp_path / "p.csv").write_text("id,g\n1,4.25\n")
    cli("tell", "p.csv")
    (tmp_path / "p.csv").write_text(text)
    cli("export", "-o", "p.csv")
    assert (tmp_path / "p.1.csv").read_text() == text


def test_a_report_replaces_only_a_report(cli, tmp_path):
    assert "is not a report" in cli("report", "-o", "study.toml", code=2).err
    assert (tmp_path / "study.toml").read_text() == STUDY
    cli("report")
    cli("report")


@pytest.mark.long
def test_a_field_of_2000_points_goes_out_and_comes_back(cli, tmp_path):
    field = f"mean = 1, std = 1, length = 2000, points = {list(range(2000))}"
    (tmp_path / "study.toml").write_text(f'{STUDY}E = {{ distribution = "normal", {field} }}')
    cli("ask", "-k", "1", "-o", "p.xlsx")
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    book.active.cell(2, 2004, 1.5)
    book.save(tmp_path / "p.xlsx")
    assert "Told 1 new results (0 failed). 0 points" in cli("tell", "p.xlsx").err


def test_a_row_far_down_a_sheet_is_read(cli, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["R", "S", "g"])
    for column, value in enumerate([9, 5, 4], 1):
        book.active.cell(200_002, column, value)
    book.save(tmp_path / "r.xlsx")
    cli("tell", "r.xlsx")
    assert told(tmp_path) == [4]


@pytest.mark.parametrize("name", ["all.xlsx", "all.csv"])
@pytest.mark.parametrize("letter", ["\uffff", "\ufffe", "\0", "\udce9"], ids=ascii)
def test_any_reason_of_a_failed_run_leaves_the_table_readable(cli, tmp_path, name, letter):
    load(tmp_path / "study.toml").study.tell([[9, 5]], [None], reasons=f"=bad{letter}mesh")
    cli("export", "-o", name)
    (tmp_path / "new.toml").write_text(STUDY)
    cli("tell", name, study="new.toml")
    assert load(tmp_path / "new.toml").study.runs[0].reason.lstrip("'") == "=bad mesh"


@pytest.mark.parametrize("content", [b"", b"\xef\xbb\xbf\r\n \r\n", b",,\n,,\n", None])
def test_an_empty_table_is_called_empty(cli, tmp_path, content):
    if content is None:
        by_openpyxl(tmp_path / "r.xlsx", [])
    else:
        (tmp_path / "r.xlsx").write_bytes(content)
    assert cli("tell", "r.xlsx", code=2).err == "Error: r.xlsx: It is empty.\n"


def test_a_table_of_a_header_alone_is_said_to_have_no_rows(cli, tmp_path):
    (tmp_path / "r.csv").write_text("id,R,S,g\n")
    assert "r.csv is empty below its header" in cli("tell", "r.csv").err


def test_accents_match_however_a_workbook_composes_them(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace("R =", '"H\u00f6he" ='), encoding="utf-8")
    by_openpyxl(tmp_path / "r.xlsx", [["Ho\u0308he", "S", "g"], [9, 5, 4]])
    cli("tell", "r.xlsx")
    assert told(tmp_path) == [4]


def test_a_point_that_cannot_occur_is_named_by_its_row(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY + "L = 2")
    rows = [f"{9 + row / 100},5,{3 if row in (37, 60) else 2},4" for row in range(2, 100)]
    (tmp_path / "r.csv").write_text("\n".join(["R,S,L,g", *rows]))
    assert "'L' is 3 in row 37, but must be the constant 2" in cli("tell", "r.csv", code=2).err


def response_in_rows(folder, count, peak_in):
    (folder / "study.toml").write_text(STUDY + '[outputs]\ns = { match = "all", fails_above = 50 }')
    values = [200 if row == peak_in else row % 40 for row in range(count)]
    return [["R", "S", *(f"s[{row}]" for row in range(count))], [9, 5, *values]]


@pytest.mark.long
@pytest.mark.parametrize(("count", "peak_in"), [(8000, 7500), (16_000, 15_999)])
def test_all_rows_of_a_response_are_read_from_a_workbook(cli, tmp_path, count, peak_in):
    by_xlsxwriter(tmp_path / "r.xlsx", response_in_rows(tmp_path, count, peak_in))
    cli("tell", "r.xlsx")
    assert told(tmp_path) == [50 - 200]


@pytest.mark.long
def test_all_rows_of_a_response_are_read_from_a_text_table(cli, tmp_path):
    rows = response_in_rows(tmp_path, 100_002, 100_001)
    (tmp_path / "r.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    cli("tell", "r.csv")
    assert told(tmp_path) == [50 - 200]


@pytest.mark.long
@pytest.mark.parametrize("name", ["r.xlsx", "r.csv"])
def test_a_response_that_a_spreadsheet_has_cut_is_refused(cli, tmp_path, name):
    rows = [row[:16_384] for row in response_in_rows(tmp_path, 17_000, 16_900)]
    by_xlsxwriter(tmp_path / "r.xlsx", rows)
    (tmp_path / "r.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    assert "may have cut it" in cli("tell", name, code=2).err


def test_a_peak_that_is_told_with_its_sign_counts_by_its_size(cli, tmp_path):
    outputs = '[outputs]\nsway = { match = "max_abs", fails_above = 3 }'
    (tmp_path / "study.toml").write_text(STUDY + outputs)
    by_xlsxwriter(tmp_path / "r.xlsx", [["R", "S", "sway"], [9, 5, -5]])
    cli("tell", "r.xlsx")
    assert told(tmp_path) == [3 - 5]
