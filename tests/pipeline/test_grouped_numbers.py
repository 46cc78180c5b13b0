"""Official schemas whose patterns put a mark between thousands, or before three decimals."""

import random
import re
from decimal import Decimal

import pytest

import xmltools
from tests.gme.specimens import OTC, edited, edited_schemas, offer, otc_offer, request, verdicts
from tests.pipeline.test_dialects import priced, refusal, simple, written
from xmltools import Settings

ITALIAN = r"-?\d{1,3}(\.\d{3})*(,\d{1,3})?"
ENGLISH = r"-?\d{1,3}(,\d{3})*(\.\d{1,3})?"
BELOW_A_MILLION = r"-?\d{1,3}(\.\d{3})?(,\d{1,3})?"

pytestmark = pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")


def otc_schemas(folder, pattern, own_type='"OfferPrice"'):
    edits = own_type, '"Theirs"', *simple("Theirs", ("pattern", pattern))
    return edited_schemas(folder, "mte/requests.xsd", *edits)


@pytest.mark.parametrize(
    ("pattern", "price", "text"),
    [
        (ITALIAN, "1500", "1.500"),
        (ITALIAN, "1.5", "1,5"),
        (ITALIAN, "-150", "-150"),
        (ITALIAN, "-1234567.125", "-1.234.567,125"),
        (ENGLISH, "1500", "1,500"),
        (ENGLISH, "1500.25", "1,500.25"),
        (BELOW_A_MILLION, "1500", "1.500"),
        (BELOW_A_MILLION, "1.5", "1,5"),
        (r"\d{1,3}(\.\d{3})*,\d{2}", "1500", "1.500,00"),
        (r"\d{1,3}(\.\d{3})*", "1500", "1.500"),
        (r"\d+\.\d{3}", "1.5", "1.500"),
        (r"\d{1,3}\.\d{3}", "1.5", "1.500"),
        (r"\d+(\.\d{3})?", "1.5", "1.500"),
        (r"\d+(\.\d{3})*(,\d+)?", "1500", "1500"),
    ],
)
def test_a_number_is_written_and_read_as_the_pattern_demands(tmp_path, pattern, price, text):
    lts = written(request(offer(price=price)), xsd=priced(tmp_path, pattern))
    assert f"<Price>{text}</Price>" in lts
    mte = written(request(otc_offer(price=price)), xsd=otc_schemas(tmp_path, pattern))
    assert f'Price="{text}"' in mte


@pytest.mark.parametrize(("pattern", "group"), [(ITALIAN, "."), (ENGLISH, ",")])
def test_any_price_keeps_its_value(tmp_path, pattern, group):
    folder, chance = priced(tmp_path, pattern), random.Random(19)
    for _ in range(100):
        most = 10 ** chance.randint(1, 9)
        price = Decimal(chance.randint(-most, most)).scaleb(-chance.randint(0, 3))
        (text,) = re.findall("<Price>(.*)<", written(request(offer(price=price)), xsd=folder))
        assert Decimal(text.replace(group, "").replace(",", ".")) == price


def test_a_whole_number_is_grouped_too(tmp_path):
    folder = otc_schemas(tmp_path, ITALIAN, '"Contracts"')
    assert 'Qty="1.500"' in written(request(otc_offer(quantity=1500)), xsd=folder)


@pytest.mark.parametrize(("text", "value"), [("1,250", None), ("1,250.5", "1250.5")])
def test_a_group_that_the_schema_only_allows_is_read_if_it_is_clear(tmp_path, text, value):
    folder, data = otc_schemas(tmp_path, r"\d+(,\d{3})*(\.\d+)?"), edited(OTC, "104.25", text)
    assert verdicts(data, xsd=folder) == ([] if value else ["15 error bad-value"])
    if value:
        assert xmltools.read(data, xsd=folder) == xmltools.read(edited(OTC, "104.25", value))


@pytest.mark.parametrize("price", ["1.5", "1500"])
def test_a_pattern_that_leaves_the_mark_open_is_not_guessed_at(tmp_path, price):
    folder = priced(tmp_path, r"\d{1,3}(\.\d{3})?")
    assert "bad-value" in refusal(request(offer(price=price)), xsd=folder)
    data = written(request(offer(price=7)), xsd=folder).replace(">7<", ">1.500<").encode()
    assert [each.rule for each in xmltools.validate(data, xsd=folder)] == ["bad-value"]
    assert "cannot be met    Offer/Price allows 1.500" in xmltools.doctor(xsd=folder).summary


def test_doctor_names_the_groups_and_takes_none_for_a_decimal_mark(tmp_path):
    folder = otc_schemas(tmp_path, ITALIAN)
    data = xmltools.to_xml(request(otc_offer(price=1500)), xsd=folder)
    result = xmltools.doctor([data], xsd=folder)
    assert "with a decimal comma and a point between thousands" in result.summary
    assert result.to_paste == ""
    assert xmltools.doctor([data], settings=Settings(mte={"decimal": "comma"})).to_paste == ""
