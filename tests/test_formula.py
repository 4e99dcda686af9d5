"""Formulas mean what they say, and nothing else gets through."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curvefem import InputError
from curvefem.formula import Formula

VALUES = {"x": 0.5, "lambda": 3.0, "µ": 4.0, "μ": 5.0, "mean()": lambda name: len(name)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3^2", 19),
        ("-2^2", -4),
        ("2**3**2", 512),
        ("2^-1 − .25e1", -2),
        ("7 % 4 + 007", 10),
        ("sin(pi*x) + ln(exp(2)) + atan2(1, 1)", 3 + math.pi / 4),
        ("max(x, 1) - min(x, 1) + abs(-x)", 1),
        ("(x < 1) + (x >= 0.5) - (x > 1)", 2),
        ("where(x <= 0, 1, 2)", 2),
        ("lambda*µ +\n μ", 17),
        ("mean(abc)", 3),
        ("+".join(["x"] * 190), 95),
    ],
)
def test_value(text, value):
    assert Formula(text)(VALUES.__getitem__) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('true')", "not allowed"),
        ("x.real", "not allowed"),
        ("[x for x in y]", "not allowed"),
        ("x if x else x", "not valid arithmetic"),
        ("open(x)", "Unknown function 'open'"),
        ("sinn(x)", "Did you mean 'sin'"),
        ("sin(x, x)", "takes 1 argument"),
        ("sin(*x)", "Only arithmetic"),
        ("1,5", "Only arithmetic"),
        ("2x", "operator such as"),
        ("2(x)", r"\* is missing"),
        ("x) + (x", "not allowed"),
        ("(x", "closing bracket"),
        ("0 < x < 1", r"\(a < b\)\*\(b < c\)"),
        ("mean(x, x)", "takes one formula"),
        (" ", "empty"),
        ("9**9**9**9", "not a finite number"),
        ("1/0", "not a finite number"),
        ("9" * 5000, "not a finite number"),
        ("(" * 1000 + "x" + ")" * 1000, "nested more deeply"),
        ("-" * 9000 + "x", "nested more deeply"),
        ("x+" * 4000 + "x", "nested more deeply"),
        ("x+" * 6000 + "x", "longer than the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_refusal(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text)


def test_an_unknown_name_is_underlined():
    with pytest.raises(InputError) as error:
        Formula("2*thetta + 1").check_names(["theta"], [])
    assert "Did you mean 'theta'" in str(error.value)
    assert str(error.value).endswith("\n    2*thetta + 1\n      ^^^^^^")


PIECES = st.sampled_from([*"x129()+-*/^,.<>%e ", "**", "sin(", "mean(", "where(", "1e308", "pi"])


@settings(max_examples=1500, derandomize=True, deadline=None)
@given(st.one_of(st.text(max_size=30), st.lists(PIECES, max_size=12).map("".join)))
@pytest.mark.slow
def test_any_text_gives_a_number_or_our_own_error(text):
    try:
        formula = Formula(text)
    except InputError as error:
        assert str(error)
        return
    with np.errstate(all="ignore"):
        assert isinstance(float(formula(lambda name: len if name.endswith("()") else 0.5)), float)
