from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xmltools import amounts

NUMBERS = st.decimals(-(10**25), 10**25, places=6)


@pytest.mark.parametrize(
    ("value", "text"),
    [("98.40", "98.4"), ("100", "100"), ("1E+3", "1000"), ("1E-7", "0.0000001"), ("-0.00", "0")],
)
def test_plain_text_has_no_exponent_trailing_zero_or_negative_zero(value, text):
    assert amounts.plain(Decimal(value)) == text


@given(NUMBERS, NUMBERS)
def test_no_digit_is_lost_whatever_the_callers_context(first, second):
    with localcontext(prec=3):
        assert amounts.exact(amounts.plain(first)) == first
        assert Fraction(amounts.product(first, second)) == Fraction(first) * Fraction(second)
        assert Fraction(amounts.total([first, second])) == Fraction(first) + Fraction(second)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (0.5, "is a float"),
        (True, "not bool"),
        (None, "not NoneType"),
        *((text, "is not a number") for text in ("", "1,5", "1_000", "NaN", "Infinity", "5 MW")),
        ("1E+999999", "more than 40 digits"),
        ("1E-999999", "more than 40 digits"),
    ],
)
def test_what_is_not_an_exact_number_is_refused(value, message):
    with pytest.raises(ValueError, match=message):
        amounts.exact(value)
