import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from freetlike.errors import InputError
from freetlike.formula import evaluate, parse


def value(text, **names):
    return evaluate(parse(text), {name: np.float64(x) for name, x in names.items()})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4), ("2^3^2", 512), ("2**-1", 0.5), ("2^-1^2", 0.5), ("8 / 4 / 2", 1), ("1 - 2 - 3", -4),
        ("2 * -3 ^ 2", -18), ("2^-1 * 4", 2), ("1 < 2 < 3", 1), ("3 > 2 > 2", 0), ("not 1 > 2 and 0", 0),
        ("1 if 0 else 2 if 0 else 3", 3), ("min(3, 1, 2) + max(1, 5)", 6), ("atan2(1, 1) * 4", math.pi),
        ("cos(pi)", -1), (".5e1 + 1.", 6), ("3 − 2 × 2", -1), ("1 or 0 and 0", 1), ("(1 < 2) + (2 < 3)", 2),
    ],
)  # fmt: skip
def test_precedence_and_functions(text, expected):
    assert value(text) == pytest.approx(expected)


def test_any_identifier_is_a_name():
    names = {"lambda": 1, "T": 2, "t": 3, "σ_y": 4, "pi": 5, "min": 6, "True": 7}
    assert value("lambda + T * t + σ_y + pi + min(min, 9) + True", **names) == 29


@pytest.mark.parametrize(
    "text", ["x < 0", "not x < 0", "1 if x < 0 else 2", "min(x, 1)", "x < 0 or 0", "1 and x > 0", "sign(x)"]
)
def test_an_undefined_value_never_passes_for_false(text):
    assert np.isnan(value(text, x=np.nan))


def test_guards_work_as_in_python():
    assert value("sqrt(x) if x > 0 else 7", x=-1) == 7
    assert value("x > 0 and log(x) > 1", x=-1) == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("open('x')", "not a function|no meaning"), ("x.real", "no meaning"), ("2x", "operator"), ("0,5", "point"),
        ("(1 + 2", r"'\)'"), ("sqrt(1, 2)", "1 argument"), ("ln(2)", "log"), ("", "ends"), ("a = 1", "=="),
        ("1 if 2", "else"), ("(" * 500 + "1" + ")" * 500, "nests"), ("-" * 5000 + "1", "nests"), ("1e999", "large"),
        ("max(x, 0,5)", "decimal comma"), ("1 + " * 30_000, "limit is 100,000"),
    ],
)  # fmt: skip
def test_bad_formulas_say_what_is_wrong(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


def test_a_long_sum_is_not_deep():
    assert value(" + ".join(["x"] * 5000), x=2) == 10_000


def _grow(inner):
    binary = st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(" ".join)
    choice = st.tuples(inner, inner, inner, inner).map(lambda p: "({} if {} < {} else {})".format(*p))
    return binary | choice | inner.map("({})".format) | inner.map("-{}".format) | inner.map("abs({})".format)


@given(st.recursive(st.sampled_from(["x", "y", "2.0", "0.5"]), _grow, max_leaves=12))
def test_agrees_with_python(text):
    try:
        expected = eval(text, {"x": 1.5, "y": 0.75})
    except (ArithmeticError, TypeError):
        expected = None
    found = value(text, x=1.5, y=0.75)
    assume(isinstance(expected, float) and not (np.isnan(found) and "**" in text))  # Python goes complex
    assert found == pytest.approx(expected, rel=1e-9)


@given(
    st.text() | st.lists(st.sampled_from([*"x1.e+-*^(),<= ", " if ", " else ", "min", " not "])).map("".join)
)
def test_any_text_gives_a_number_or_a_message(text):
    try:
        tree = parse(text)
        found = evaluate(tree, dict.fromkeys(tree.names, np.float64(1.5)))
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert np.ndim(found) == 0
