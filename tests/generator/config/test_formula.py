"""The formula language."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from generator import WearbenchError
from generator.config.schema.formula import Formula

WORDS = "t 1 0 2.5 1e999 pi + - * / // % ** ( ) , < >= == and or not exp( log( min( where( . [ ] ' if"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * t ** 2 - 8 / 4", 17),
        ("-t ** 2 + 2 ** -1", -8.5),
        ("7 // t + 7 % t", 3),
        ("exp(1) + log(t) + sqrt(t)", math.e + math.log(3) + math.sqrt(3)),
        ("sin(pi / 2) + cos(pi) + abs(-t) + floor(-0.5)", 2),
        ("min(5, t, 4) + max(t, 10)", 13),
        ("(t > 2) + (t >= 3) + (t < 3) + (t <= 3) + (t == 3) + (t != 3)", 4),
        ("(1 < t < 2) - (1 < t < 4)", -1),
        ("(t > 1 and t > 5) + 2 * (t > 1 or t > 5) + 4 * (not t)", 2),
        ("where(t > 5, log(-t), 7)", 7),
    ],
)
def test_values(text, value):
    assert Formula(text)({"t": np.float64(3)}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t ^ 2", r"x \*\* 2"),
        ("sqr(t)", "Did you mean 'sqrt'"),
        ("min(t)", "2 or more"),
        ("np.exp(t)", "not part of the formula language"),
        ("t[0]", "not part of the formula language"),
        ("1 if t else 0", "not part of the formula language"),
        ("2 t", "not a formula"),
        ("", "not a formula"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(WearbenchError, match=message):
        Formula(text)


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(st.text(max_size=20) | st.lists(st.sampled_from(WORDS.split()), max_size=7).map(" ".join))
def test_any_text_gives_numbers_or_a_plain_refusal(text):
    try:
        formula = Formula(text)
    except WearbenchError as error:
        assert str(error)
    else:
        result = formula(dict.fromkeys(formula.names, np.array([-1.0, 0.0, 2.0])))
        assert np.broadcast_to(result, 3).dtype == float
