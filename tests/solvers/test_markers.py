import json
import math
import random

import pytest

from abpce import InputError, Inputs, Normal
from abpce_solvers._decks.templates import check_markers, render

VALUES = {"load": 1250.5, "v": 3.0, "bays": 3, "\u03c6": 1.5, "\u03d5": 2.5, "range": 7.0}


def filled(template, values=VALUES):
    check_markers(template.encode(), "deck", values)
    return render(template.encode(), "deck", values).decode()


@pytest.mark.parametrize(
    ("template", "deck"),
    [
        ("F = {{-load}}", "F = -1250.5"),
        ("F = {{-load + 1 }}", "F = -1249.5"),
        ("{{ -2 * load | fixed(8) }}", "  -2501."),
        ("{{ 'x' ~ (.5) }} {% for (i, j) in [(1, -v**2)] %}{{ j }}{% endfor %}", "x0.5 -9.0"),
        ("{{ 1 + v * v | fixed(5) | trim }}", "10."),
        (
            "{{ -v**2 }} {{ (-v)**2 }} {{ (-2)**bays }} {{ 2**bays**2 }} {{ 2**-1 }}",
            "-9.0 9.0 -8 512 0.5",
        ),
        ("{{ \u03c6 }} {{ \u03d5 }} {{ range }}", "1.5 2.5 7.0"),
        ("{{ bays }} {{ 2 * bays }} {{ bays / 2 }} {{ '%4d' % bays }}", "3 6 1.5    3"),
        ("set l {{1 2} {3 4}}; format {%.3f} {#a}", "set l {{1 2} {3 4}}; format {%.3f} {#a}"),
        ("expr {{{ v }} * 2}", "expr {3.0 * 2}"),
        ("{% raw %}{{-a}} {%b{% endraw %} {{ v }}", "{{-a}} {%b 3.0"),
        # As in the first release.
        ("a {{- v -}} b", "a3.0b"),
        ("f({{ [v, 2 * v] }}, {{ (v, bays) }})", "f([3.0, 6.0], (3.0, 3))"),
        ("{%- for i in [1, 2] %} {{- i * v }},{% endfor %}", "3.0,6.0,"),
        ("{{ '%.2f' | format(-load) }} {{ v | int }} {{ (v / 2) | round }}", "-1250.50 3 2.0"),
        ("{{ 'steel' if v > 1 else 'iron' }} {{ inputs['load'] }} {{ '{{' }}", "steel 1250.5 {{"),
    ],
)
def test_markers_mean_what_an_engineer_reads(template, deck):
    assert filled(template) == deck


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ("{{- load }}", "could be a minus"),
        ("\n{{ 1,5 * v }}", "line 2.*must give a number.*decimals with a point"),
        ("{{ dict }}", "must give a number"),
        ("{{ v > 1 }}", "must give a number"),
        ("{{ v if v < 1 }}", "must give a number"),
        ("{{ 1e308 * load }}", "must give a number"),
        ("{{ (-v) ** 0.5 }}", "cannot be filled in"),
        ("{{ 9 ** 9 ** 9 }}", "cannot be filled in"),
        ("{{ v ^ 2 }}", r"power as \*\*"),
        ("{{ 1 - v | abs }}", "say which you mean"),
        ("{{ v | fixed(8) * 2 }}", "must come last"),
        ("{{ load }", "raw"),
        ("set l {{0 -1}}", "could be a list"),
        ("proc f {{a}} {}", "Unknown marker.*raw"),
        ("{{" + "(" * 2000 + "}}", "too deep|raw"),
    ],
)
def test_what_could_mislead_is_refused(template, cause):
    with pytest.raises(InputError, match=cause):
        filled(template)


LONG = 7.123456789012345e-05  # 21 characters, of which CalculiX would read 7.12e-0
FIELD = {"a": LONG, "b": 1 / 3, "A": [LONG, 2.0]}


@pytest.mark.parametrize(
    "template",
    [
        "{{ A | join(',') }}",
        "{{ A[:1] | join }},2.0",
        "{{ inputs['A'] | map('abs') | join(',') }}",
        "{{ A | map('string') | join(',') }}",
        "{{ A | map('round', 30) | join(',') }}",
        "{{ [--a * 1, 2.0] | join(',') }}",
        "{{ [7.123456789012345e-05, 2.0] | join(',') }}",
        "{{ (a + 0) ~ ',2.0' }}",
        "{{ '%s,%r' % (a, 2.0) }}",
        "{{ '%s,2.0' | format(a / 1) }}",
        "{{ '{},{:3}'.format(a, 2.0) }}",
        "{{ '{:>1},2.0'.format(a) }}",
        "{{ a | string }},2.0",
        "{{ A | min | trim }},2.0",
        "{{ a | replace('x', 'y') }},2.0",
        "{{ (A | string)[1:-1] | replace(' ', '') }}",
        "{% for x in A %}{{ x ~ (',' if loop.first else '') }}{% endfor %}",
    ],
)
def test_a_number_has_the_usual_format_by_whichever_way_it_is_written(template):
    assert filled(template, FIELD) == "7.123456789012345e-5,2.0"


def test_json_keeps_every_digit_and_a_joined_list_is_json_too():
    field = {"A": [-1.2345678901234567e-100, 1e-5, 0.00012345678901234567, 1e22, -1 / 3e3]}
    assert json.loads(filled("{{ A | tojson }}", field)) == field["A"]
    joined = json.loads(filled("[{{ A | join(',') }}]", field))
    assert joined == pytest.approx(field["A"], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("marker", "deck"),
    [
        ("b if b > 0 else a | fixed(8)", ".3333333"),
        ("b if b > 0 else 2 * a | fixed(8)", ".3333333"),
        ("b if b > 0 else a if a > 0 else 0 | fixed(8)", ".3333333"),
        ("a | fixed(8) if b < 0 else b", ".3333333"),
        ("0 if b > 0 else a | fixed(8)", "      0."),
        ("b or a | fixed(8)", ".3333333"),
        # Each branch may have its own way.
        ("b | fixed(4) if b > 0 else a | fixed(8)", ".333"),
        ("'' if b > 0 else a | fixed(8)", ""),
        ("2 if b > 0 else (a | fixed(8))", "2"),
        ("'GRID' + b | fixed(4) + b | fixed(5)", "GRID.333.3333"),
    ],
)
def test_fixed_holds_for_every_branch_that_gives_a_number(marker, deck):
    assert filled(f"{{{{ {marker} }}}}", FIELD) == deck


@pytest.mark.parametrize(
    ("marker", "deck"),
    [
        (".5*v", "1.5"),
        ("2.*v", "6.0"),
        ("2.e5*v", "600000.0"),
        ("v*-.5E+1", "-15.0"),
        ("v/2.", "1.5"),
        ("'.5 2.' ~ [[1, 2]].0.1", ".5 2.2"),
    ],
)
def test_numbers_are_written_as_in_python(marker, deck):
    assert filled(f"{{{{{marker}}}}} .5 2.") == f"{deck} .5 2."


@pytest.mark.parametrize(
    ("marker", "cause"),
    [
        ("(1000 * A) | join(' ')", "would repeat the field"),
        ("2 * A | join(' ')", "must come last"),
        ("[1e308 / a] | join", "must give a number"),
        ("2.d5 * a", "exponent with e"),
        ("2.1D+5 * a", "exponent with e"),
    ],
)
def test_what_would_write_another_number_is_refused(marker, cause):
    with pytest.raises(InputError, match=cause):
        filled(f"{{{{ {marker} }}}}", FIELD)


def test_a_whole_constant_stays_whole():
    inputs = Inputs({"x": Normal(1, 1), "bays": 3, "span": 3.0})
    assert filled("{{ x }} {{ bays }} {{ span }}", inputs.named([1, 3, 3])) == "1.0 3 3.0"


def expression(rng, depth):
    if depth == 0:
        return rng.choice(["a", "b", "c", "2", "3", "0.5", "1e-1", ".5", "2.", "2.e-1"])
    left, right, space = (
        expression(rng, depth - 1),
        expression(rng, rng.randrange(depth)),
        rng.choice(["", " "]),
    )
    operator = rng.choice(["+", "-", "*", "/", "**", "%", "//"])
    return rng.choice(["{0}{2}{3}{2}{1}"] * 3 + ["-{0}", "({0})", "(-{0})", "+{1}"]).format(
        left, right, space, operator
    )


@pytest.mark.parametrize("seed", range(4))
def test_markers_against_pythons_arithmetic(seed):
    rng, compared = random.Random(seed), 0
    for _ in range(250):
        values = {"a": rng.uniform(-3, 3), "b": rng.uniform(0.1, 2), "c": -2.0}
        text, ending = expression(rng, 3), rng.choice(["", " | fixed(22)"])
        try:
            found = float(filled("{{" + rng.choice(["", " "]) + text + ending + "}}", values))
        except InputError:
            continue
        assert math.isclose(found, eval(text, values), rel_tol=1e-11), text
        compared += 1
    assert compared > 200


@pytest.mark.parametrize("seed", range(3))
def test_any_text_gives_a_deck_or_a_refusal(seed):
    rng, decks = random.Random(seed), 0
    pieces = [
        *"{{}}%#-+*|,.()[]'\n 1",
        "{{",
        "}}",
        "v",
        "fixed",
        "{%",
        "%}",
        "raw",
        "for",
        "\u03c6",
    ]
    for _ in range(600):
        try:
            decks += isinstance(filled("".join(rng.choices(pieces, k=rng.randrange(12)))), str)
        except InputError:
            continue
    assert 0 < decks < 600
