"""Each model against its schema, which xmlschema reads so that no code of ours vouches for it."""

import copy
from dataclasses import replace
from functools import cache

import pytest
import xmlschema
from xmlschema.validators import XsdAttribute, XsdElement, XsdGroup, XsdType

from tests.gme.specimens import edited_schemas
from xmltools import Settings, catalog
from xmltools.pipeline.dialects import dialect_of
from xmltools.xml.layout import layout
from xmltools.xml.model import members
from xmltools.xml.schema import OWN_SCHEMAS
from xmltools.xml.values import Codes

DOCUMENT_TYPES = list(catalog.BY_NAME.values())
each_type = pytest.mark.parametrize("kind", DOCUMENT_TYPES, ids=lambda kind: kind.name)
# The steps below the wrapper, for each model that may stand in it several times.
REPEATED_BODIES = tuple(
    "/".join(model._body.split("/")[:depth])
    for document_type in DOCUMENT_TYPES
    for member in members(document_type.model).values()
    for model in member.models
    for depth in range(2, model._body.count("/") + 2)
    if model._repeats
)

_compiled = cache(xmlschema.XMLSchema)


def load(kind, folder=None):
    """The schema that declares the root element."""
    paths = (folder or OWN_SCHEMAS / kind.market).glob("*.xsd")
    for path in sorted(paths, key=lambda path: (kind.variant not in path.name, path)):
        if kind.root in (schema := _compiled(path)).elements:
            return schema
    raise AssertionError(f"no schema declares {kind.root}")


def drift(kind, schema):
    return list(_element(layout(kind.model).root, schema.elements[kind.root], kind.root, True))


def _children(element):
    group = getattr(element.type, "content", None)
    return {e.local_name: e for e in group.iter_elements()} if isinstance(group, XsdGroup) else {}


def _must_occur(element):
    parent, must = element.parent, element.min_occurs > 0
    while isinstance(parent, XsdGroup):
        must &= parent.min_occurs > 0 and (parent.model != "choice" or len(parent) == 1)
        parent = parent.parent
    return must


def _element(node, element, path, is_certain, alternative=None, shared=()):
    """`is_certain` says whether the element occurs whenever its model does.

    `shared` are the attributes of a wrapper that any of its bodies has a field for.
    """
    attributes = dict(element.attributes)
    own = {n for n, member in node.attributes.items() if member.xml.path[0] != "/"}
    for name in sorted(own.union(shared) ^ attributes.keys()):
        yield f"{path}/@{name}: name"
    for name, member in node.attributes.items():
        if (attribute := attributes.get(name)) is not None:
            must = is_certain and attribute.use == "required"
            yield from _value(member, attribute.type, None, f"{path}/@{name}", must)
    if node.content:
        simple = element.type if element.type.is_simple() else element.type.content
        yield from _value(node.content, simple, element.default, path, is_certain)

    children = {n: e for n, e in _children(element).items() if alternative in (None, n)}
    for name in (name[:-1] for name in node.children if name.endswith("+")):
        yield from _child(node.children[f"{name}+"], children[name], f"{path}/{name}", True, False)
        children[name] = copy.copy(children[name])
        children[name].max_occurs = 1
    node = replace(node, children={n: c for n, c in node.children.items() if n[-1] != "+"})
    if options := node.children.get("*"):
        yield from _options(options.content, children, path)
        return
    for name in sorted(node.children.keys() ^ children.keys()):
        yield f"{path}/{name}: name"
    common = [name for name in node.children if name in children]
    if common != [name for name in children if name in node.children]:
        yield f"{path}: order"
    for name in common:
        must = children[name].min_occurs > 0 if alternative else _must_occur(children[name])
        yield from _child(node.children[name], children[name], f"{path}/{name}", is_certain, must)


def _options(member, children, path):
    models = {model._body: model for model in member.models}
    for name in sorted(models.keys() ^ children.keys()):
        yield f"{path}/{name}: name"
    for name in models.keys() & children.keys():
        yield from _element(layout(models[name]).root, children[name], f"{path}/{name}", True)


def _child(node, element, path, is_certain, must):
    member = node.content or node.listed
    if (bool(member and member.is_repeated) or path.endswith(REPEATED_BODIES)) != (
        element.max_occurs != 1
    ):
        yield f"{path}: repetition"
    if member is None and node.is_required != must:
        yield f"{path}: occurrence"
    if member is None or not member.models:
        yield from _element(node, element, path, is_certain and must)
        return
    is_needed = member.is_required if member.is_repeated else not member.is_nullable
    if is_needed != (is_certain and must):
        yield f"{path}: occurrence"
    if not member.is_choice:
        yield from _element(layout(member.models[0]).root, element, path, True)
        return
    roots = [layout(model, wrapped=True).root for model in member.models]
    bodies = {next(iter(root.children)): root for root in roots}
    for name in sorted(_children(element).keys() - bodies.keys()):
        yield f"{path}/{name}: name"
    shared = {name for root in roots for name in root.attributes}
    for name, root in bodies.items():
        yield from _element(root, element, path, True, name, shared)


def _value(member, simple, default, path, must):
    may_lack = not member.is_required if member.is_repeated else member.is_nullable
    if must == (may_lack or member.xml.absent is not None):
        yield f"{path}: occurrence"
    if isinstance(member.format, Codes):
        known = set(member.format.read) - {""}
        if known != set(simple.enumeration or known) or not all(map(simple.is_valid, known)):
            yield f"{path}: codes"
    elif isinstance(member.default, str) and not simple.is_valid(member.default):
        yield f"{path}: codes"
    if default != (member.xml.empty and member.format.render(member.xml.empty)):
        yield f"{path}: default"


def undocumented(schema):
    return [
        part.local_name
        for part in schema.maps.iter_components((XsdElement, XsdAttribute, XsdType))
        if part.name and part.schema.target_namespace == schema.target_namespace
        if not "".join(part.annotation.elem.itertext() if part.annotation else "").strip()
    ]


@each_type
def test_a_model_and_its_schema_agree(kind):
    assert drift(kind, load(kind)) == []


@each_type
def test_every_type_and_field_has_a_line_of_documentation(kind):
    assert undocumented(load(kind)) == []


@pytest.mark.parametrize(
    ("file", "edits", "expected"),
    [
        ("lts/requests", ['"ZoneCode"', '"Zone"'], "Offer/ZoneCode: name"),
        ("lts/replies", ['"RefId"', '"RefID"'], "FunctionalAcknowledgement/@RefID: name"),
        ("lts/message", ['name="Program"', 'name="Plan"'], "Transaction/Plan: name"),
        (
            "lts/requests",
            ['"FlowDate"', '"x"', '"TradingDate"', '"FlowDate"', '"x"', '"TradingDate"'],
            "AwardWarranty: order",
        ),
        ("lts/requests", ['"Price" minOccurs="0"', '"Price"'], "Offer/Price: occurrence"),
        ("lts/requests", ['type="Amount"', 'type="Amount" minOccurs="0"'], "Amount: occurrence"),
        ("lts/requests", ['"Iceberg" minOccurs="0"', '"Iceberg"'], "Iceberg: occurrence"),
        ("lts/requests", [' maxOccurs="unbounded"', ""], "Offers/Offers: repetition"),
        ("lts/requests", ['default="GFS"', 'default="NON"'], "Offer/Mode: default"),
        ("mte/requests", [' use="required"', ""], "MTEOfferte/@Stato: occurrence"),
        (
            "mte/replies",
            ['"MatchedOffer" max', '"MatchedOffer" minOccurs="0" max'],
            "s: occurrence",
        ),
        ("mte/values", ['"Sospeso"', '"Sospesa"'], "@NuovoStato: codes"),
        ("mte/values", ['"Proponi"', '"Proposta"'], "OTCType: codes"),
    ],
)
def test_the_check_notices_a_schema_that_drifts(tmp_path, file, edits, expected):
    kind = catalog.BY_NAME[file.partition("/")[0]]
    found = drift(kind, load(kind, edited_schemas(tmp_path, f"{file}.xsd", *edits)))
    assert any(line.endswith(expected) for line in found), found


def test_the_check_notices_a_field_without_documentation(tmp_path):
    folder = edited_schemas(tmp_path, "lts/requests.xsd", "The bidding zone.", "")
    assert undocumented(load(catalog.BY_NAME["lts"], folder)) == ["ZoneCode"]


def test_no_schema_of_ours_leaves_the_order_of_named_fields_open():
    """In a large valid file the binder tells children by their position."""
    for kind in catalog.BY_NAME.values():
        for pair in dialect_of(kind, Settings()).root.walk():
            is_repeated = any(child.is_repeated for child in pair.children)
            if pair.own and not is_repeated:
                content = pair.own.content
                assert content.is_exact, (kind.name, pair.name)
                repeated = {child.name for child in content.children.values() if child.most > 1}
                # The binder knows that these repeat, in ways of their own.
                assert repeated <= {"TRNotifica", "MTENotifica", "marketParticipant"}, pair.name
