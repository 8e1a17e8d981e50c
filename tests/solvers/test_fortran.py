"""Numbers in fields of fixed width, in the layouts that common solvers print."""

import random
import shutil
import subprocess

import pytest
from decks import value_of

from abpce import InputError, Output

FRD = " -1         7 4.92238E-02-1.13908E-01 2.21010E-02\n"
ANSYS = """\
 PRINT U    NODAL SOLUTION PER NODE

  ***** POST1 NODAL DEGREE OF FREEDOM LISTING *****

  LOAD STEP=     1  SUBSTEP=     1
   TIME=    1.0000      LOAD CASE=   0

    NODE       UX           UY           UZ           USUM
       1   0.0000       0.0000       0.0000       0.0000
       2 -0.31000E-003-0.42000E-001 0.50000E-004 0.42001E-001
       3  0.12000E-003 -1.2500    -0.70000E-005  1.2500

 MAXIMUM ABSOLUTE VALUES
 NODE          2            3            2            3
 VALUE  -0.31000E-003 -1.2500     0.50000E-004  1.2500
"""
REACTIONS = """\
    NODE       FX           FY
       1  -100.00       50.000
       2                75.000
       3                25.000
"""
ABAQUS = """\
    ELEMENT  PT FOOT-       S11         S22
                NOTE

          11   1         1.4706E+08   12.50
          12   1        -2.9412E+08 -3.0000E-02

 MAXIMUM                1.4706E+08   12.50
 ELEMENT                    11          11
"""
FOOTNOTE = ABAQUS.replace("12   1     ", "12   1  OR ")
NASTRAN = """\
1    BEAM                              MARCH   3, 2020  NASTRAN  1/ 1/20   PAGE    13
0                                                             SUBCASE 1
                     D I S P L A C E M E N T   V E C T O R

      POINT ID.   TYPE          T1             T2             T3
             1      G     -5.500000E-04   0.0            7.000000E-04
             2      G      0.0           -1.200000E-04   1.100000E-03
"""
SHELLS = """\
0         6    CEN/4  1.000000E+01  2.500000E+03
                   4 -1.200000E+02  2.400000E+03
"""
NODOUT = """
 n o d a l   p r i n t   o u t   f o r   t i m e  s t e p      {}   ( at time 1.0E-03 )

 nodal point  x-disp     y-disp      z-disp
       10  3.00000E-03-{}.00000E-03 0.00000E+00
"""
PAGES = {"after": "D I S P L", "until": "PAGE"}


def read(folder, text, **options):
    (folder / "out").write_text(text, encoding="utf-8")
    return value_of(Output(file="out", **options), folder)


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        (FRD, {"column": 4}, -0.113908),
        (FRD, {"column": 5}, 0.022101),
        (FRD, {"regex": r"^ -1 +7 +\S+ +(\S+)"}, -0.113908),
        (FRD, {"regex": r"^ -1 +7 *(\S+)"}, 0.0492238),
        (FRD, {"regex": r"^.{25}(.{12})"}, -0.113908),
        (FRD, {"regex": r"^.{37}(.{12})"}, 0.022101),
        (FRD, {"regex": r"E-02([ -]\d\.\d+E.\d\d)"}, -0.113908),
        (" -1 1-3.00000E+00\n -1 2 1.0E-3\n -3\n", {"column": 3, "until": "-3"}, 1e-3),
        ("1.5E+00-2.5E+00-3.5E+00", {"match": "min"}, -3.5),
        ("    7-1234.567-2345.678", {"column": 3}, -2345.678),
        (" 1 0.314-114-0.271-101", {"column": 3}, -0.271e-101),
        (ANSYS, {"column": 3, "match": "all"}, [0, -0.042, -1.25]),
        (ANSYS, {"column": 4, "match": "max_abs"}, 5e-5),
        (ANSYS, {"regex": r"^ +2 +\S+ +(\S+)"}, -0.042),
        (ANSYS, {"regex": r"^ +2 +(\S+E-\d\d)"}, -3.1e-4),
        (ABAQUS, {"column": 4, "match": "all"}, [12.5, -0.03]),
        (NASTRAN * 2, {"column": 4, "match": "all", **PAGES}, [0, -1.2e-4] * 2),
        (NODOUT.format(1, 4) + NODOUT.format(20, 2), {"column": 3, "match": "min"}, -4e-3),
        ("2024-01-02 3.5\n", {"column": 2}, 3.5),
        ("01.02.2024 12:00:01.5 3.5\n", {"column": 3}, 3.5),
        ("IPE200-12.500 3.5\n", {"column": 2}, 3.5),
        ("1 2.0 ********\n", {"column": 2}, 2),
        ("u = 1.5\nu = -2.5\n", {"regex": r"u = ([\d.]+)"}, -2.5),
        ("u = \N{MINUS SIGN}2.5\n", {"regex": r"u = (\S+)"}, -2.5),
        ("u = 1.234E 05\n", {"regex": r"u = (\d\.\d\d)"}, 1.234e5),
    ],
)
def test_a_number_is_read_as_the_solver_meant_it(tmp_path, text, options, value):
    assert read(tmp_path, text, **options) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "options", "quoted"),
    [
        ("  2*********   2.000", {"column": 2}, "2*********   2.000"),
        ("  2*********   2.000", {"column": 3}, "2*********   2.000"),
        ("  2*********   2.000", {"regex": r"^ *\S+ +(\S+)"}, "2*********"),
        ("  2*********   2.000", {"regex": r"^ *\S+ +\S+ +(\S+)"}, "2*********"),
        ("  1    5.000\n  2*********\n", {"regex": r"^ +\d +([\d.]+)"}, "2*********"),
        (" 1.0\n********\n 2.0\n", {"column": 1, "match": "max"}, "********"),
        (" 1 1.0\n*** *****\n", {"column": 2}, "*** *****"),
        ("u = 1.5\nu = ******\n", {"regex": r"u = ([\d.]+)"}, "u = ******"),
        ("u = 1.5\nu = NaN\n", {"regex": r"u = (?P<u>[-+.\dE]+)"}, "u = NaN"),
        ("u = 12,5\n", {"regex": r"u = ([\d.]+)"}, "u = 12,5"),
        (" 1 1234.5672345.678 9.0", {"column": 3}, "1234.5672345.678"),
        (" 1 1234.5672345.678 9.0", {"regex": r"1 \S+ (\S+)"}, "1234.5672345.678"),
        ("0.5-1.0 23 4", {"column": 2}, "0.5-1.0"),
        (" 1 1.0E 05 9.0", {"column": 3}, "1.0E 05"),
        (" 1 12.5-114", {"column": 2}, "12.5-114"),
        ("  6  2.345  1.000\n  7112.345  2.000", {"column": 2}, "7112.345"),
        ("1\t2.0\t3.0\n2\t\t4.0\n", {"column": 2}, "4.0"),
        (REACTIONS, {"column": 2}, "25.000"),
        (REACTIONS, {"column": 3, "match": "max"}, "75.000"),
        (FOOTNOTE, {"column": 4}, "OR"),
        (NASTRAN * 2, {"column": 3, "match": "max"}, "NAST"),
        (SHELLS, {"column": 3}, "-1.200000E+02"),
    ],
)
def test_a_row_that_cannot_be_split_with_certainty_is_quoted(tmp_path, text, options, quoted):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, text, **options)
    assert quoted in str(refusal.value)


@pytest.mark.parametrize("form", ["12.5E", "11.4E", "13.5E", "9.3f", "7.2f"])
def test_any_fixed_table_is_read_rightly_or_refused(tmp_path, form):
    rng, width, right = random.Random(0), int(form.partition(".")[0]), 0
    for _ in range(150):
        numbers = [[rng.uniform(-1, 1) * 10 ** rng.uniform(0, 4.3) for _ in "xyz"] for _ in "ab"]
        cells = [[format(each, form) for each in row] for row in numbers]
        cells = [[cell if len(cell) == width else "*" * width for cell in row] for row in cells]
        text = "".join(f"{n:5}{''.join(row)}\n" for n, row in enumerate(cells, 1))
        column = rng.randrange(3)
        try:
            found = read(tmp_path, text, column=column + 2, match="all")
        except InputError:
            assert form.endswith("f")
            continue
        assert found.tolist() == [float(row[column]) for row in cells], text
        right += 1
    assert right > 15


CUBE = """\
*NODE, NSET=ALL
1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,1,0,1\n7,1,1,1\n8,0,1,1
*ELEMENT, TYPE=C3D8, ELSET=E\n1,1,2,3,4,5,6,7,8
*MATERIAL, NAME=S\n*ELASTIC\n1000,0.3\n*SOLID SECTION, ELSET=E, MATERIAL=S
*BOUNDARY\n1,1,3\n2,1,3\n3,1,3\n4,1,3
*STEP\n*STATIC\n*CLOAD\n7,2,-10\n7,1,3
*NODE PRINT, NSET=ALL\nU, RF\n*NODE FILE\nU\n*EL FILE\nS\n*END STEP
"""


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")
def test_the_two_result_files_of_calculix_agree(tmp_path):
    (tmp_path / "cube.inp").write_text(CUBE)
    subprocess.run(["ccx", "cube"], cwd=tmp_path, check=True, capture_output=True)
    dat = {"file": "cube.dat", "after": "displacements", "match": "all"}
    frd = {"file": "cube.frd", "after": "DISP", "until": "^ -3", "match": "all"}
    for axis in range(3):
        printed = value_of(Output(**dat, until="forces", column=2 + axis), tmp_path)
        pattern = r"^ -1" + r" +\S+" * (axis + 1) + r" +(\S+)"
        for way in ({"column": 3 + axis}, {"regex": pattern}):
            assert value_of(Output(**frd, **way), tmp_path) == pytest.approx(printed, rel=1e-5)
        assert len(printed) == 8
        assert printed.min() < 0
    with pytest.raises(InputError, match="different tables"):
        value_of(Output(**dat, column=2), tmp_path)
