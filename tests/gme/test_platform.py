"""Each request of each platform works from end to end. A new one is picked up here by itself."""

import inspect
import json
import re
from dataclasses import replace
from importlib import import_module
from typing import Annotated

import pytest

import xmltools
from tests.gme.specimens import MESSAGES, ROOT, SAMPLES
from xmltools import Settings
from xmltools.gme import BasketWord, envelope, lts
from xmltools.gme.lts.messages import Number
from xmltools.gme.rules import shared_rules
from xmltools.xml.model import OneOf, Xml, members
from xmltools.xml.values import Codes

DECLARED = {
    name: import_module(f"xmltools.gme.{name}.declaration").PLATFORM for name in ("lts", "mte")
}
each_platform = pytest.mark.parametrize("platform", DECLARED.values(), ids=DECLARED)
each_request = pytest.mark.parametrize(
    ("platform", "kind"),
    [pytest.param(p, k, id=k.name) for p in DECLARED.values() for k in p.kinds if k.builder],
)


def sample_of(platform, kind):
    """A message with requests of this kind alone."""
    for name in (name for name in MESSAGES if name.startswith(platform.name)):
        message = xmltools.read(SAMPLES / name)
        if set(map(type, message.transactions)) == {kind.models[0]}:
            return message
    return pytest.fail(f"samples/{platform.name} has no file with {kind.name} alone")


@each_platform
def test_every_request_that_has_a_model_is_a_transaction_and_is_exported(platform):
    module = platform.message.__module__
    defined = {each for each in envelope.Request.__subclasses__() if each.__module__ == module}
    assert defined == set(envelope.requests(platform.message))
    exported = import_module(f"xmltools.gme.{platform.name}").__all__
    assert [each.__name__ for each in defined if each.__name__ not in exported] == []


@each_platform
def test_every_transaction_has_rows(platform):
    shown = {model for kind in platform.kinds for model in kind.models}
    models = members(platform.message)["transactions"].models
    assert [m for m in models if m not in shown and not envelope.entry_fields(m)] == []


@each_request
def test_the_rows_of_a_request_build_it_again(platform, kind):
    message = sample_of(platform, kind)
    rows = xmltools.rows(message)
    batch = xmltools.build(kind.name, rows, at=message.written_at, strict=True)
    again = xmltools.rows(xmltools.read(batch.documents[0]))
    assert len(rows) == len(message.transactions)
    new_code = {"transaction_code": None}
    assert [row | new_code for row in again] == [row | new_code for row in rows]


@each_request
def test_a_request_without_an_answer_is_never_passed_over(platform, kind):
    message = sample_of(platform, kind)
    rows = xmltools.reconcile([xmltools.to_xml(message)]).rows
    assert [(row["kind"], row["outcome"]) for row in rows] == [(kind.name, "unanswered")] * len(
        message.transactions
    )


@pytest.mark.parametrize(
    "kind", [k for k in DECLARED["lts"].kinds if k.builder], ids=lambda k: k.name
)
def test_an_lts_request_gets_its_answer(kind):
    message = sample_of(DECLARED["lts"], kind)
    answers = [
        lts.FunctionalAcknowledgement(status="rejected", position=n, transaction_type=each._body)
        for n, each in enumerate(message.transactions, 1)
    ]
    parties = {"sender": message.receiver, "receiver": message.sender}
    reply = message.model_copy(update={"type": "response", "transactions": answers, **parties})
    result = xmltools.reconcile(pairs=[(xmltools.to_xml(message), xmltools.to_xml(reply))])
    assert (result.rejected, result.unanswered, result.findings) == (len(answers), 0, ())


@each_request
def test_a_request_is_held_to_the_users_limits(platform, kind):
    message = sample_of(platform, kind)
    limits = {"max_quantity": "0.001", "min_price": 9000, "units": ["OTHER"]}
    found = xmltools.validate(xmltools.to_xml(message), settings=Settings(limits=limits))
    rules = {"quantity": "quantity-limit", "price": "price-limit", "unit": "unknown-unit"}
    fields = members(kind.models[0])
    assert {each.rule for each in found} == {rule for n, rule in rules.items() if n in fields}


class Reserve(envelope.Request):
    _body = "Reserve"

    operator: Annotated[envelope.Name, Xml("OperatorCode")]
    quantity: Annotated[Number, Xml("Qty")]


_Body = Reserve | lts.FunctionalAcknowledgement


class MessageWithReserve(envelope.Message):
    _exchange = "IDGME"

    transactions: Annotated[tuple[Annotated[_Body, OneOf(_Body)], ...], Xml("Transaction")] = ()


def test_a_new_request_gets_the_shared_rules_that_read_its_fields():
    rules = shared_rules(MessageWithReserve, lts.FunctionalAcknowledgement)
    assert {rule.name for rule in rules.rules if Reserve in rule.models} == {
        "operator-not-sender",
        "quantity-limit",
    }


def test_a_request_without_a_kind_cannot_be_declared():
    with pytest.raises(TypeError, match="the request Reserve has no kind, so reconcile would"):
        replace(DECLARED["lts"], message=MessageWithReserve, kinds=())


def test_a_kind_without_its_request_cannot_be_declared():
    with pytest.raises(TypeError, match="Offer must derive from Request, and be in Message"):
        replace(DECLARED["lts"], message=MessageWithReserve)


def test_each_platform_keeps_its_own_order_of_fields():
    orders = {name: list(members(import_module(f"xmltools.gme.{name}").Party)) for name in DECLARED}
    assert orders == {
        "lts": ["company", "user", "operator"],
        "mte": ["operator", "company", "user"],
    }


def test_the_common_layers_name_no_platform_and_no_basket():
    """`build(basket=)` is public, so its module passes the word on."""
    folders = ("pipeline", "tables", "sheets", "xml", "output", "net", "stores", "mibgas")
    assert all((ROOT / "xmltools" / name).is_dir() for name in folders)
    paths = [path for name in folders for path in (ROOT / "xmltools" / name).rglob("*.py")]
    word = re.compile(r"\b(lts|mte)\b|basket", re.IGNORECASE)
    assert [path.name for path in paths if word.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("model", [lts.Interval, *envelope.requests(lts.Message)])
def test_type_checkers_know_every_word_of_a_coded_field(model):
    source = inspect.getsource(model).replace("BasketWord", str(BasketWord)).replace("'", '"')
    for name, member in members(model).items():
        if isinstance(member.format, Codes) and "def __init__" in source:
            literal = re.search(rf"{name}: \w+\s+\| Code\s+\| (typing.)?Literal(\[.*\])", source)
            assert json.loads(literal[2]) == list(member.format.written)
