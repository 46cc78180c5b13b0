"""Our own schemas, changed at random in every way that a dialect follows."""

import random
import shutil
import warnings

import pytest
import xmlschema
from lxml import etree

import xmltools
from tests.gme.specimens import AT, ROOT, SAMPLES
from xmltools import InvalidMessage, Settings, catalog
from xmltools.xml.outline import XS

REQUESTS = [kind.name for kind in catalog.kinds() if getattr(kind, "builder", None)]
ENTRIES = {"lts": "message.xsd", "mte": "message.xsd"}
NUMBERS = {"Quantity", "Price", "PriceStep", "Amount", "OfferPrice", "Capacity"}
CODES = {"Purpose": ["SB", "SP", "sb"], "type": [["FH", "QH"], ["QH"]], "Direction": ["IW", "iw"]}


def node(tag, parent=None, **attributes):
    made = etree.Element(XS + tag, attributes)
    if parent is not None:
        parent.append(made)
    return made


class Changed:
    """A market's schemas in a folder, with what the user would have to add."""

    def __init__(self, market, folder, chance):
        self.folder = shutil.copytree(ROOT / "xsd" / market, folder / market)
        self.chance, self.names, self.extras, self.narrowed = chance, {}, set(), False
        trees = {path: etree.parse(path) for path in sorted(self.folder.glob("*.xsd"))}
        self.nodes = [each for tree in trees.values() for each in tree.iter(XS + "*")]
        self.declared = [
            each for each in self.nodes if each.tag in (XS + "element", XS + "attribute")
        ]
        for change in (self.codes, self.numbers, self.lengths, self.add, self.reorder, self.rename):
            if chance.random() < 0.7:
                change()
        for path, tree in trees.items():
            tree.write(path)

    def some(self, items, share):
        return [each for each in items if self.chance.random() < share]

    def codes(self):
        for each in self.declared:
            if each.get("type") == "Code" and each.get("name") in CODES:
                del each.attrib["type"]
                listed = node("restriction", node("simpleType", each), base="xs:string")
                for code in self.chance.choice(CODES[each.get("name")]):
                    node("enumeration", listed, value=code)

    def numbers(self):
        for each in self.nodes:
            if each.tag == XS + "simpleType" and each.get("name") in NUMBERS:
                mark, decimals = self.chance.choice([",", r"\."]), self.chance.choice([1, 3, 3, 5])
                form = self.chance.choice(["({}[0-9]{{1,{}}})?", "{}[0-9]{{{}}}"])
                each[:] = [node("restriction", base="xs:string")]
                node("pattern", each[0], value="-?[0-9]+" + form.format(mark, decimals))
                self.narrowed |= decimals < 3

    def lengths(self):
        for each in self.some((n for n in self.nodes if n.tag == XS + "maxLength"), 0.15):
            each.set("value", self.chance.choice(["3", "2000", "2000"]))
            self.narrowed |= each.get("value") == "3"

    def add(self):
        """Only in named types, whose parts a request of our samples has."""
        types = [n for n in self.nodes if n.tag == XS + "complexType"]
        for each in self.some((t for t in types if t.find(XS + "sequence") is not None), 0.3):
            name = f"Added{len(self.extras)}"
            self.extras.add(name)
            if self.chance.random() < 0.5:
                node("attribute", each, name=name, type="xs:string")
            else:
                sequence = each.find(XS + "sequence")
                added = node("element", name=name, type="xs:string", minOccurs="0")
                sequence.insert(self.chance.randint(0, len(sequence)), added)

    def reorder(self):
        for each in self.some((n for n in self.nodes if n.tag == XS + "sequence"), 0.5):
            each[:] = self.chance.sample(list(each), len(each))

    def rename(self):
        names = sorted({each.get("name") for each in self.declared} - {None})
        unique = [n for n in names if [m.lower() for m in names].count(n.lower()) == 1]
        new = {n: self.chance.choice([n.lower(), n.upper()]) for n in self.some(unique, 0.3)}
        self.names = {n: f"Their{n[::-1]}" for n in self.some(names, 0.08)}
        for each in self.declared:
            key = "name" if each.get("name") else "ref"
            each.set(key, (new | self.names).get(each.get(key), each.get(key)))

    def settings(self, **more):
        return Settings(xsd=self.folder, **{self.folder.name: {"names": self.names}}, **more)

    def judge(self, kind):
        return xmlschema.XMLSchema(self.folder / ENTRIES.get(self.folder.name, f"{kind}.xsd"))


def plain(rows):
    return [{k: v for k, v in row.items() if k != "transaction_code"} for row in rows]


def built(kind, settings, values=None):
    sheet = SAMPLES / "sheets" / f"{kind}.csv"
    return xmltools.build(kind, sheet, settings=settings, values=values, at=AT).documents[0]


def market_of(kind):
    return catalog.find_message_kind(kind)[1].market


@pytest.fixture(autouse=True)
def samples_may_warn():
    with warnings.catch_warnings(action="ignore", category=xmltools.MessageWarning):
        yield


@pytest.mark.parametrize("kind", REQUESTS)
def test_a_request_passes_the_changed_schema_and_reads_back_or_is_refused(kind, tmp_path):
    expected = plain(xmltools.rows(xmltools.read(built(kind, Settings(operator="OE00001")))))
    passed = with_extras = 0
    for seed in range(12):
        changed = Changed(market_of(kind), tmp_path / str(seed), random.Random(f"{kind}{seed}"))
        settings = changed.settings(operator="OE00001")
        columns = xmltools.describe(kind, settings=settings).split()
        values = {name: name.lower() for name in columns if name in changed.extras}
        try:
            data = built(kind, settings, values)
        except InvalidMessage as invalid:
            # Too few decimals or characters, or a value of a basket or iceberg for a row without.
            rules = {each.rule for each in invalid.findings if each.is_error}
            assert rules <= {"bad-value", "value-too-long", "conflicting-cells", "missing-element"}
            assert changed.narrowed or values, (seed, str(invalid))
            continue
        changed.judge(kind).validate(
            data.decode(etree.ElementTree(etree.XML(data)).docinfo.encoding)
        )
        rows = xmltools.rows(xmltools.read(data, settings=settings))
        assert plain(rows) == [row | values for row in expected], seed
        passed, with_extras = passed + 1, with_extras + bool(values)
    assert passed >= 4
    assert with_extras


@pytest.mark.parametrize("market", ["lts", "mte", "mibgas"])
def test_every_sample_reads_back_the_same_in_any_dialect(market, tmp_path):
    messages = [xmltools.read(path) for path in sorted((SAMPLES / market).glob("*.xml"))]
    messages = [each for each in messages if not catalog.type_of(each).is_extract]
    tried = 0
    for seed in range(8):
        changed = Changed(market, tmp_path / str(seed), random.Random(f"{market}{seed}"))
        for message in messages if not changed.narrowed else ():
            data = xmltools.to_xml(message, settings=changed.settings())
            assert xmltools.read(data, settings=changed.settings()) == message, seed
            tried += 1
    assert tried >= 2 * len(messages)
