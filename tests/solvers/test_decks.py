import numpy as np
import pytest
from decks import value_of

from abpce_core import InputError
from abpce_solvers import Output
from abpce_solvers._decks.formats import fixed
from abpce_solvers._decks.templates import check_markers, render


def test_one_marker_leaves_longer_names_alone_and_an_unknown_one_is_refused():
    values = {f"X{i}": float(i) for i in range(1, 13)}
    assert render(b"{{X1}} {{ X10 }} {{ X12 }} X1", "deck", values) == b"1.0 10.0 12.0 X1"
    with pytest.raises(InputError, match=r"deck.*'X13'. Did you mean"):
        check_markers(b"{{ X13 }}", "deck", values)


def test_the_default_format_fits_in_twenty_characters():
    rng = np.random.default_rng(0)
    randoms = rng.standard_normal(300) * 10.0 ** rng.integers(-200, 200, 300)
    for value in [2.0123456789012345e-03, -5.0123456789012345e04, 1e-5, 0.0, *randoms.tolist()]:
        text = render(b"{{ x }}", "deck", {"x": value}).decode()
        assert len(text) <= 20
        assert "." in text
        assert float(text) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("value", "width", "text"),
    [
        (2.1e11, 8, "  2.1e11"),
        (2.1e11, 10, "    2.1e11"),
        (-1.23456789e-5, 8, "-1.23e-5"),
        (-1.23456789e-5, 10, "-1.2346e-5"),
        (0.123456789, 8, ".1234568"),
    ],
)
def test_fixed_fields_hold_the_most_digits(value, width, text):
    assert render(b"{{ x | fixed(%d) }}" % width, "deck", {"x": value}).decode() == text


@pytest.mark.parametrize("seed", [7, 9_999_991, 2_147_483_629])
def test_a_seed_is_written_whole_or_not_at_all(seed):
    assert render(b"{{ run_seed | fixed(10) }}", "deck", {}, seed) == b"%10d" % seed
    with pytest.raises(InputError, match="does not fit"):
        render(b"{{ run_seed | fixed(6) }}", "deck", {})


def test_a_field_too_narrow_is_an_error():
    with pytest.raises(InputError, match="does not fit in 5 characters"):
        fixed(-1.23456789e-5, 5)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig", "utf-16"])
def test_a_deck_is_unchanged_but_for_its_markers(encoding):
    deck = "** Träger µ\x85\x0c ${#a}\r\nE = MARK\r\nmixed\nends\r\r\n\r\n"
    template = deck.replace("MARK", "{{ E }}").encode(encoding)
    assert render(template, "deck", {"E": 2.5}) == deck.replace("MARK", "2.5").encode(encoding)


def test_templates_are_sandboxed():
    with pytest.raises(InputError, match="unsafe"):
        render(b"{{ x.__class__.__mro__ }}", "deck", {"x": 1.0})


@pytest.mark.parametrize("regex", [r"^u =\s*(\S+)$", r"u =\s*([\d.]+)"])
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.0D+5", 1e5),
        ("3.14-114", 3.14e-114),
        (".196937E-02", 1.96937e-3),
        ("********", None),
        ("NaN", None),
        ("1.0E+999", None),
    ],
)
def test_fortran_numbers(tmp_path, regex, text, value):
    (tmp_path / "out").write_bytes(f"caf\xe9\r\nu = {text}\r\n".encode("latin-1"))
    output = Output(file="out", regex=regex)
    if value is None:
        with pytest.raises(InputError, match="out"):
            value_of(output, tmp_path)
    else:
        assert value_of(output, tmp_path) == value


def test_the_last_match_counts_unless_the_first_is_asked_for(tmp_path):
    (tmp_path / "stdout.log").write_text("u 1\nu 2\n")
    values = [value_of(Output(regex=r"u (\S+)", match=m), tmp_path) for m in ("last", "first")]
    assert values == [2, 1]


@pytest.mark.parametrize("regex", [r"u.*(\d+\.\d+)", r"u\D+([\d.]+)", r"(\d+\.\d+)"])
def test_a_pattern_that_cuts_off_the_start_of_a_number(tmp_path, regex):
    (tmp_path / "stdout.log").write_text("u = -12.5\n")
    with pytest.raises(InputError, match="cuts off the start"):
        value_of(Output(regex=regex), tmp_path)
    assert value_of(Output(regex=r"u = -(\S+)"), tmp_path) == 12.5
