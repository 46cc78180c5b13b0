"""Any valid message survives writing and reading."""

from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xmltools
from tests.gme.specimens import offer, otc_offer, request
from xmltools import catalog
from xmltools.gme import lts
from xmltools.periods import ROME
from xmltools.xml import values
from xmltools.xml.model import members

MARKETS = [catalog.BY_NAME[name] for name in ("lts", "mte")]
# Without the rules, any message that the schema allows counts, which is more than the valid ones.
NO_RULES = xmltools.Settings(
    rules={r.name: "off" for kind in MARKETS for r in kind.rules if r.name != "unknown-code"}
    | {"garbled-text": "off"}
)

LETTERS = st.sampled_from("&<>\"' Ã¨àù€]") | st.characters(exclude_categories=["Cc", "Cs", "Cn"])
TEXTS = st.text(LETTERS, min_size=1, max_size=30)
OFFSETS = st.sampled_from([UTC, timezone(timedelta(hours=2)), timezone(-timedelta(hours=3.5))])
INSTANTS = st.datetimes(datetime(2000, 1, 1), datetime(2099, 1, 1), timezones=OFFSETS) | st.builds(
    # Around the hour that autumn repeats, where a clock time alone would not do.
    lambda minutes: (
        datetime(2027, 10, 30, 23, tzinfo=UTC) + timedelta(minutes=minutes)
    ).astimezone(ROME),
    st.integers(0, 240),
)
BY_FORMAT = {
    values.Token: st.text('AZaz019_-.&<"à€', min_size=1, max_size=7),
    values.Text: TEXTS,
    values.Integer: st.integers(-(2**31), 2**31 - 1),
    values.Day: st.dates(date(2000, 1, 1), date(2099, 1, 1)),
    values.TimeOfDay: st.times(timezones=st.none() | OFFSETS),
    values.Instant: INSTANTS,
}


def field(member):
    if member.models:
        one = st.one_of([instances(model) for model in member.models])
    elif isinstance(member.format, values.Codes):
        one = st.sampled_from(list(member.format.written))
    elif isinstance(member.format, values.Number):
        is_signed = member.name not in ("quantity", "hidden_quantity", "amount")
        places = 2 if member.name in ("delta_price", "amount") else 3
        one = st.decimals(-(10**15) if is_signed else 0, 10**15, places=places)
    elif member.default and isinstance(member.default, str):
        one = st.just(member.default)
    else:
        one = next(s for base, s in BY_FORMAT.items() if isinstance(member.format, base))
    if member.is_repeated:
        return st.lists(one, min_size=int(member.is_required), max_size=2)
    return st.none() | one if member.is_nullable else one


def instances(model, **fixed):
    def make(given):
        if model is lts.Offer and None in (given["hidden_quantity"], given["delta_price"]):
            given |= {"hidden_quantity": None, "delta_price": None}
        if model is lts.OffersBasket:
            # Only a transaction has a reference; test_references.py checks that others are refused.
            for name in ("offers", "changes"):
                given[name] = [each.model_copy(update={"mpn": None}) for each in given[name]]
        return model(**given)

    fields = {n: fixed[n] if n in fixed else field(m) for n, m in members(model).items()}
    return st.fixed_dictionaries(fields).map(make)


def messages(model, body):
    parts, nothing = st.lists(instances(body), min_size=1, max_size=2), st.just(())
    if body is lts.Refusal:
        return instances(model, transactions=nothing, refusals=parts)
    return instances(model, transactions=parts, refusals=nothing)


EVERY_TYPE = [
    pytest.param(messages(kind.model, body), id=f"{kind.name}-{body.__name__}")
    for kind in MARKETS
    for body in (*members(kind.model)["transactions"].models, lts.Refusal)
]


@pytest.mark.parametrize("strategy", EVERY_TYPE)
@settings(max_examples=25)
@given(data=st.data())
def test_any_valid_message_survives_xml_and_json(strategy, data):
    message = data.draw(strategy)
    written = xmltools.to_xml(message, settings=NO_RULES)
    again = xmltools.read(written, settings=NO_RULES)
    assert again == message
    assert xmltools.to_xml(again, settings=NO_RULES) == written
    assert xmltools.from_json(xmltools.to_json(message)) == message


@pytest.mark.parametrize(
    ("price", "written"),
    [("98.40", "98,4"), ("1E+3", "1000"), ("-0.001", "-0,001"), ("-0.0", "0"), ("1.25000", "1,25")],
)
def test_lts_numbers_have_a_comma_and_no_grouping_or_exponent(price, written):
    assert f"<Price>{written}</Price>".encode() in xmltools.to_xml(request(offer(price=price)))


def test_lts_is_written_in_latin_1_with_seven_digits_of_a_second():
    data = xmltools.to_xml(request(offer(notes="più 5 € <a>")))
    assert data.startswith(b'<?xml version="1.0" encoding="iso-8859-1"?>')
    assert b'MessageDate="2027-04-02" MessageTime="13:30:00.0000000Z"' in data
    assert b"<ExternalNotes>pi\xf9 5 &#8364; &lt;a&gt;</ExternalNotes>" in data


@pytest.mark.parametrize(
    ("hour", "options", "price", "expiry"),
    [
        (12, {}, "104.25", "2027-10-31T13:00:00"),
        (0, {}, "104.25", "2027-10-31T02:00:00+02:00"),
        (1, {}, "104.25", "2027-10-31T02:00:00+01:00"),
        (12, {"decimal": "comma", "offsets": True}, "104,25", "2027-10-31T13:00:00+01:00"),
    ],
)
def test_mte_times_have_an_offset_only_where_needed_or_asked_for(hour, options, price, expiry):
    message = request(otc_offer(expiry=datetime(2027, 10, 31, hour, tzinfo=UTC)))
    data = xmltools.to_xml(message, settings=xmltools.Settings(mte=options))
    assert f'DataScadenzaRichiesta="{expiry}"'.encode() in data
    assert f'Price="{price}"'.encode() in data
    assert xmltools.read(data) == message


@pytest.mark.parametrize("odd", [0, 1, 149])
def test_in_a_large_file_parts_of_one_size_may_hold_different_fields(odd):
    offers = [offer(unit="UP_1", price=None, quantity=number + 1) for number in range(150)]
    offers[odd] = offer(unit=None, price="7")
    assert xmltools.read(xmltools.to_xml(message := request(*offers))) == message
