from datetime import date
from decimal import Decimal

import pytest

from xmltools import strict_json


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"a": 1, "b": 2, "b": 2}', '"b" appears twice'),
        ("[" * 101 + "]" * 101, "nested more deeply"),
        ("9" * 5000, "digits"),
        ("1e" + "9" * 30, "number"),
    ],
    ids=["repeat", "depth", "long-integer", "huge-exponent"],
)
@pytest.mark.parametrize("check_numbers", [True, False])
def test_what_no_message_holds_is_refused(text, expected, check_numbers):
    with pytest.raises(strict_json.BadJson, match=expected):
        strict_json.loads(text, check_numbers=check_numbers)


def test_a_decimal_is_written_exactly_as_a_string_or_a_number():
    value = {"price": Decimal("12345678901234567.001")}
    assert strict_json.loads(strict_json.dumps_with_numbers(value)) == value
    written = strict_json.dumps([value["price"], date(2027, 4, 3)])
    assert strict_json.loads(written) == ["12345678901234567.001", "2027-04-03"]
