"""Strict with what we send, tolerant with what we receive."""

import pytest

import xmltools
from tests.gme.specimens import ACK, OFFERS, OTC, edited, findings, verdicts

MTE_ACK = "mte/ack.xml"
GME = "<OperatorMsgCode>IDGME</OperatorMsgCode>"


def read_with_warnings(data):
    with pytest.warns(xmltools.MessageWarning) as caught:
        message = xmltools.read(data)
    return message, [f"{each.line} {each.rule}" for each in caught[0].message.findings]


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        (ACK, "</Header>", "<Hop>1</Hop></Header>", "10 unknown-element"),
        (ACK, 'XmlOrder="1"', 'XmlOrder="1" Lag="3"', "12 unknown-attribute"),
        (ACK, "</Header>", "</Header><Transaction><News/></Transaction>", "10 unread-transaction"),
        (MTE_ACK, "<Reason>", "<Level>2</Level><Reason>", "21 unknown-element"),
    ],
)
def test_what_is_unknown_in_a_reply_is_set_aside(name, old, new, warning):
    expected = xmltools.read(edited(name))
    assert read_with_warnings(edited(name, old, new)) == (expected, [warning])


@pytest.mark.parametrize(
    ("name", "old", "empty", "absent", "line"),
    [
        (ACK, ' RefId="700101"', ' RefId=""', "", 12),
        (ACK, GME, f"<CompanyName/>{GME}", GME, 5),
        (ACK, GME, f"<UserMsgCode> </UserMsgCode>{GME}", GME, 5),
        ("mte/match.xml", 'Prezzo="117.5"', 'Prezzo=""', "", 16),
    ],
)
def test_an_empty_optional_value_in_a_reply_counts_as_absent(name, old, empty, absent, line):
    expected = xmltools.read(edited(name, old, absent))
    assert read_with_warnings(edited(name, old, empty)) == (expected, [f"{line} empty-value"])


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (ACK, GME, f"{GME}<CompanyName>GME</CompanyName>"),
        (MTE_ACK, "<Sender>", "<Sender><CompanyName>GME</CompanyName>"),
    ],
)
def test_a_reply_may_have_its_header_in_the_other_markets_order(name, old, new):
    message, (warning,) = read_with_warnings(edited(name, old, new))
    assert (message.sender.company, message.sender.operator[:5]) == ("GME", "IDGME")
    assert warning.endswith("misplaced-element")


def test_a_request_may_have_no_empty_value():
    assert verdicts(edited(OFFERS, "DESK_1", "")) == ["6 error bad-value"]


def test_a_value_that_is_only_too_long_is_kept_in_a_reply_and_refused_in_a_request():
    message, warnings = read_with_warnings(edited(MTE_ACK, "ACK-0001", "7" * 33))
    assert (message.code, warnings) == ("7" * 33, ["2 value-too-long"])
    assert verdicts(edited(OTC, "REQ-0001", "7" * 33)) == ["2 error value-too-long"]


def test_an_unknown_status_is_kept_and_never_taken_for_an_acceptance():
    message, warnings = read_with_warnings(edited(ACK, ' Status="Accepted"', ' Status="Queued"'))
    row = xmltools.rows(message)[0]
    assert (row["status"], row["offer_id"]) == (xmltools.Code("Queued"), None)
    assert warnings == ["12 unknown-code"]


@pytest.mark.parametrize(
    ("name", "old", "new", "verdict"),
    [
        (ACK, 'XmlOrder="1"', 'XmlOrder="first"', "12 error bad-value"),
        (ACK, ' XmlOrder="1"', "", "12 error missing-attribute"),
        (ACK, "700101", "7OO101", "12 error bad-value"),
        ("mte/match.xml", "117.5", "1.117,5", "16 error bad-value"),
        ("mte/match.xml", 'QtyAbbinata="4"', 'QtyAbbinata=""', "16 error bad-value"),
    ],
)
def test_a_value_that_cannot_be_read_is_an_error_in_a_reply_too(name, old, new, verdict):
    assert verdicts(edited(name, old, new)) == [verdict]


@pytest.mark.parametrize("name", [ACK, MTE_ACK])
def test_the_guides_short_statuses_mean_the_same_as_the_long_ones(name):
    edits = "PartiallyAccepted", "Partial", '"Accepted"', '"Accept"', '"Rejected"', '"Reject"'
    assert xmltools.read(edited(name, *edits), strict=True) == xmltools.read(edited(name))


@pytest.mark.parametrize(
    ("name", "text"),
    [(MTE_ACK, "The counterparty is not enabled."), ("mte/delivery.xml", "Account limit reached.")],
)
def test_a_rejection_needs_no_text(name, text):
    message = xmltools.read(edited(name, f"<ReasonText>{text}</ReasonText>", ""))
    row = xmltools.rows(message)[-1]
    assert (row["reason"][:7], row["reason_text"]) == ("SAMPLE_", None)


def test_a_rejection_needs_no_code():
    row = xmltools.rows(xmltools.read(edited(ACK, "<Reason>SAMPLE.1</Reason>", "")))[1]
    assert (row["status"], row["reason"]) == ("rejected", None)
    assert row["reason_text"] == "The guarantee does not cover this offer."


def test_error_elements_refuse_the_whole_request():
    (row,) = xmltools.rows(xmltools.read(edited("lts/refusal.xml")))
    assert (row["position"], row["status"], row["reason"]) == (None, "rejected", "SAMPLE.3")


@pytest.mark.parametrize("marked", ["", 'MessageType="Response"', 'MessageType="Request"'])
def test_what_an_operator_sends_is_a_request_even_if_misspelt(marked):
    data = edited(OTC, 'MessageType="Request"', marked).replace(b"MTESystem", b"MTESistem")
    assert findings(data) == [
        f"{line} error unknown-element: <Transaction> cannot hold <MTESistem>; "
        "did you mean MTESystem?"
        for line in (13, 23)
    ]


def test_an_offer_is_a_request_even_if_gme_is_named_as_its_sender():
    data = edited("lts/changes.xml", "OE00001", "IDGME", "<Qty>10", "<Qty>0")
    assert verdicts(data) == ["17 error zero-quantity"]


def test_what_gme_sends_is_a_reply_even_if_marked_as_a_request():
    data = edited(ACK, '"Response"', '"Request"', "</Header>", "<Hop/></Header>")
    assert verdicts(data) == ["10 warning unknown-element"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<Purpose>P<", "<Purpose>B<"),
        ("<Interval>10", '<Interval type="FH">10'),
        ("<Execution>Normal</Execution>", "<Execution/>"),
        (">NORD<", "> NORD <"),
        ("07:30:00Z", "09:30:00+02:00"),
    ],
)
def test_other_spellings_that_were_seen_give_the_same_message(old, new):
    assert xmltools.read(edited(OFFERS, old, new)) == xmltools.read(edited(OFFERS))


def test_an_lts_time_without_an_offset_is_rome_time_with_a_warning():
    message, warnings = read_with_warnings(edited(OFFERS, "07:30:00Z", "09:30:00"))
    assert (message, warnings) == (xmltools.read(edited(OFFERS)), ["50 time-without-offset"])


def test_a_time_in_the_repeated_hour_is_refused_with_both_readings():
    (finding,) = findings(edited(OTC, "2027-04-02T17:30:00", "2027-10-31T02:30:00"))
    assert finding.startswith("14 error ambiguous-time")
    assert finding.endswith("write 2027-10-31 02:30+02:00 or 2027-10-31 02:30+01:00")
