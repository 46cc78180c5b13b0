"""The public functions and models, as a caller uses them."""

import decimal
import io
import pickle
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

import xmltools
from tests.gme.specimens import ACK, AT, DAY, OFFERS, SAMPLES, edited, offer, otc_offer, request
from xmltools.gme import lts, mte
from xmltools.periods import ROME

NAIVE = datetime(2027, 4, 2, 15, 30)


def refusal(call):
    with pytest.raises(xmltools.InvalidMessage) as caught:
        call()
    return [str(finding) for finding in caught.value.findings]


def test_an_offer_is_written_validated_and_read_as_rows(tmp_path):
    bid = offer(flow_date=date(2027, 10, 31), interval=lts.Interval.quarter(13), price="98.40")
    message = lts.request(lts.Party(operator="OE00001", company="Società"), [bid], at=AT)
    xmltools.write(message, path := tmp_path / "offers.xml")
    assert xmltools.validate(path) == []
    assert xmltools.read(path) == message
    (row,) = xmltools.rows(message)
    assert (row["price"], type(row["price"]), row["interval"]) == (Decimal("98.4"), Decimal, 13)
    assert row["delivery_start"] == datetime(2027, 10, 31, 1, tzinfo=UTC)


@pytest.mark.parametrize(("name", "model"), [(ACK, lts.Message), ("mte/ack.xml", mte.Message)])
def test_a_source_is_a_path_bytes_or_a_file_and_its_root_picks_the_model(name, model):
    path = SAMPLES / name
    message = xmltools.read(path)
    assert type(message) is model
    for source in (str(path), path.read_bytes(), io.BytesIO(path.read_bytes())):
        assert xmltools.read(source) == message


def test_write_raises_with_every_finding_and_leaves_no_file(tmp_path):
    message = request(
        offer(quantity=0), offer(price="1.2345"), offer(interval=lts.Interval.hour(25))
    )
    found = refusal(lambda: xmltools.write(message, tmp_path / "out" / "offers.xml"))
    assert [line.split(": ")[:2] for line in found] == [
        ["transactions[0].quantity", "error zero-quantity"],
        ["transactions[1].price", "error bad-value"],
        ["transactions[2].interval", "error interval-out-of-day"],
    ]
    assert list(tmp_path.iterdir()) == []


def test_write_replaces_a_file_only_by_force(tmp_path):
    (path := tmp_path / "offers.xml").write_text("earlier")
    with pytest.raises(xmltools.UsageError, match="already exists"):
        xmltools.write(request(offer()), path)
    assert path.read_text() == "earlier"
    xmltools.write(request(offer()), path, force=True)
    assert xmltools.read(path) == request(offer())


def test_warnings_are_issued_at_the_callers_line_and_raise_when_strict():
    message = request(offer(zone="NRD"))
    with pytest.warns(xmltools.MessageWarning, match="unknown-zone") as caught:
        data = xmltools.to_xml(message)
    assert [each.filename for each in caught] == [__file__]
    assert (
        "<bytes>:15: warning unknown-zone" in refusal(lambda: xmltools.read(data, strict=True))[0]
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"price": 98.4}, '98.4 is a float, which cannot hold money exactly; use Decimal("98.4")'),
        ({"quantity": 2.0}, "2.0 is a float"),
        ({"quantity": True}, "expected a Decimal, not bool"),
        ({"price": Decimal("NaN")}, "is not a number"),
        ({"expiry": NAIVE}, "2027-04-02 15:30:00 has no time zone"),
        ({"expiry": datetime(2027, 3, 28, 2, 30, tzinfo=ROME)}, "02:30 does not exist"),
        ({"flow_date": AT}, "expected a date such as 2027-04-03, not datetime"),
        ({"flow_date": "03/04/2027"}, 'not "03/04/2027"'),
        ({"notes": "ab\x07"}, "character 3 is the control character U+0007"),
        ({"unit": 12}, "expected text, not int"),
        ({"side": "S"}, 'expected buy or sell, not "S"'),
        ({"offer_id": 1.0}, "expected a whole number, not float"),
    ],
)
def test_a_wrong_value_is_refused_with_its_field_and_cause(changes, cause):
    for make in (lambda: offer(**changes), lambda: offer().model_copy(update=changes)):
        (finding,) = refusal(make)
        assert finding.startswith(f"{next(iter(changes))}: error bad-value: ")
        assert cause in finding


def test_a_model_reports_all_its_faults_at_once():
    found = refusal(lambda: lts.OfferManagement(operation="edit", price=1.5, quantty=1))
    assert [line.split(": ")[:2] for line in found] == [
        ["offer_id", "error missing-value"],
        ["price", "error bad-value"],
        ["quantty", "error unknown-field"],
    ]
    assert found[2].endswith("did you mean quantity?")


@pytest.mark.parametrize(
    ("part", "field", "words"),
    [
        (offer(quantity="2.0005"), "quantity", "at most 3 decimals"),
        (offer(hidden_quantity=1, delta_price="0.001"), "delta_price", "at most 2 decimals"),
        (offer(hidden_quantity=1), "delta_price", "<Iceberg> lacks <DeltaPrice>"),
        (offer(quantity=-1), "quantity", "with no sign"),
        (offer(notes="a\nb"), "notes", "no line break or other control character"),
        (offer(notes="a\x85b"), "notes", "no line break or other control character"),
        (otc_offer(price="104.2505"), "price", "at most 3 decimals"),
        (otc_offer(note="a\tb"), "note", "no line break or other control character"),
    ],
)
def test_nothing_is_rounded_or_trimmed_to_fit_the_schema(part, field, words):
    (finding,) = refusal(lambda: xmltools.to_xml(request(part)))
    assert finding.startswith(f"transactions[0].{field}: error ")
    assert words in finding


def test_the_callers_decimal_context_changes_no_digit():
    message = request(offer(quantity="123456.789", price="-9876.543"))
    with decimal.localcontext(prec=2):
        data = xmltools.to_xml(message)
        assert xmltools.read(data) == message
    assert b"<Qty>123456,789</Qty>" in data


@pytest.mark.parametrize("market", [lts, mte])
@pytest.mark.parametrize(
    ("transactions", "at", "message"),
    [
        ([], "2027-04-02T15:30Z", "at must be a datetime with a time zone, not str"),
        ([], DAY, "at must be a datetime with a time zone, not date"),
        ([], 0, "at must be a datetime with a time zone, not int"),
        ([], NAIVE, "has no time zone"),
        (None, AT, "transactions must be a list, even of one transaction, not NoneType"),
        (offer(), AT, "must be a list, even of one transaction, not Offer"),
        (otc_offer(), AT, "must be a list, even of one transaction, not OtcOffer"),
        ("offers.csv", AT, "must be a list, even of one transaction, not str"),
    ],
)
def test_a_request_refuses_wrong_arguments(market, transactions, at, message):
    with pytest.raises(xmltools.UsageError, match=message):
        market.request("OE00001", transactions, at=at)


@pytest.mark.parametrize(("market", "part"), [(lts, otc_offer()), (mte, offer()), (lts, None)])
def test_a_request_refuses_what_is_no_transaction_of_its_market(market, part):
    (finding,) = refusal(lambda: market.request("OE00001", [part]))
    assert finding.startswith("transactions[0]: error bad-value: expected ")


def test_a_fault_inside_a_generator_of_transactions_keeps_its_own_finding():
    (finding,) = refusal(lambda: lts.request("OE00001", (offer(price=p) for p in [1, 1.5])))
    assert finding.startswith("price: error bad-value: 1.5 is a float")


def test_a_request_is_dated_now_unless_told():
    assert abs(lts.request("OE1", []).written_at - datetime.now(UTC)) < timedelta(minutes=1)
    late = datetime(2027, 4, 2, 23, 30, tzinfo=UTC)
    messages = [market.request("OE1", [], at=late) for market in (lts, mte)]
    assert [(each.date.day, each.written_at) for each in messages] == [(2, late), (3, late)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lts.Interval.hour(1).start("2027-04-03"), "flow_date must be a date, not str"),
        (lambda: lts.Interval.hour(1).end(AT), "flow_date must be a date, not datetime"),
        (lambda: lts.Interval.containing(DAY, "hour"), "instant must be a datetime .* not date"),
        (lambda: lts.Interval.containing(NAIVE, "hour"), "has no time zone"),
        (lambda: lts.Interval.containing(AT, "day"), "expected hour or quarter"),
        (lambda: lts.Interval.containing(AT, xmltools.Code("HH")), "type HH is not known"),
        (lambda: lts.request(5, [offer()]), "sender"),
        (lambda: xmltools.to_xml(lts.request("OE1", [])), "lacks <Transaction>"),
        (lambda: xmltools.to_xml(offer()), "expected a whole message, not Offer"),
        (lambda: xmltools.read("<Message/>"), "pass a document as bytes"),
        (lambda: xmltools.read(io.StringIO()), "open in text mode"),
        (lambda: xmltools.read(5), "expected a path, bytes or a binary file"),
        (lambda: xmltools.read("no-such.xml"), "no-such.xml: error unreadable-file"),
        (lambda: xmltools.validate(edited(OFFERS), at=NAIVE), "has no time zone"),
        (lambda: xmltools.validate(edited(OFFERS), xds="a"), "no such setting; did you mean xsd"),
        (lambda: xmltools.describe("lts-ofer"), "did you mean lts-offer"),
    ],
)
def test_a_wrong_call_raises_an_error_of_ours_that_is_not_worth_retrying(call, message):
    with pytest.raises(xmltools.Error, match=message) as caught:
        call()
    assert caught.value.retryable is False


def test_models_are_frozen():
    part = offer()
    with pytest.raises(ValueError, match=r"frozen|model_copy"):
        part.price = Decimal(1)
    assert part.price == Decimal("98.4")


def test_messages_and_errors_can_cross_to_another_process():
    message = xmltools.read(SAMPLES / OFFERS)
    invalid = xmltools.InvalidMessage(xmltools.validate(SAMPLES / "five-faults.xml"))
    assert pickle.loads(pickle.dumps(message)) == message
    assert pickle.loads(pickle.dumps(invalid)).findings == invalid.findings


def test_rows_never_flatten_a_mixed_basket():
    message = xmltools.read(SAMPLES / "lts" / "basket-mixed.xml")
    (finding,) = refusal(lambda: xmltools.rows(message, "lts-offer"))
    assert "not-tabular" in finding
    assert "--format json" in finding


@pytest.mark.parametrize("package", [xmltools, lts, mte])
def test_every_public_name_exists(package):
    assert [name for name in package.__all__ if not hasattr(package, name)] == []


@pytest.mark.parametrize("collect", [list, set, iter])
def test_export_takes_any_collection_of_paths(samples, tmp_path, collect):
    delivery = samples / "mte/delivery.xml"
    xmltools.export(delivery, tmp_path / "named.csv")
    xmltools.export(collect([delivery]), tmp_path / "collected.csv")
    assert (tmp_path / "collected.csv").read_bytes() == (tmp_path / "named.csv").read_bytes()
