"""Our own schemas, changed at random in every way that a dialect follows."""

import random
import re
import shutil
import warnings
from collections import Counter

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
SPELLINGS = {
    "ACE": "ace",
    "EIC": "eic",
    "technicalCapacity": "installedCapacity",
    "Secmens": "SecMens",
    "CodAgente": "CodAgent",
    "DatosCertificado": "DatosTarjeta",
    "CodiceMnemonico": "CodiceMnemonic",
}
WAYS = ("codes", "numbers", "lengths", "add", "reorder", "respell", "rename")


def node(tag, parent=None, **attributes):
    made = etree.Element(XS + tag, attributes)
    if parent is not None:
        parent.append(made)
    return made


class Changed:
    """A market's schemas in a folder, with what the user would have to add."""

    def __init__(self, market, folder, chance, *, may_require=False):
        self.folder = shutil.copytree(ROOT / "xsd" / market, folder / market)
        self.chance, self._may_require = chance, may_require
        self.names, self.extras, self.required, self.narrowed = {}, set(), set(), set()
        trees = {path: etree.parse(path) for path in sorted(self.folder.glob("*.xsd"))}
        self.nodes = [each for tree in trees.values() for each in tree.iter(XS + "*")]
        self.declared = [
            each for each in self.nodes if each.tag in (XS + "element", XS + "attribute")
        ]
        self.ways = self.some(WAYS, 0.7)
        for way in self.ways:
            getattr(self, way)()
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
                self.narrowed |= {each.get("name")} if decimals < 3 else set()

    def lengths(self):
        for each in self.some((n for n in self.nodes if n.tag == XS + "maxLength"), 0.15):
            each.set("value", self.chance.choice(["3", "2000", "2000"]))
            owner = next(each.iterancestors(XS + "simpleType")).get("name")
            self.narrowed |= {owner} if each.get("value") == "3" else set()

    def add(self):
        types = [n for n in self.nodes if n.tag == XS + "complexType"]
        for each in self.some((t for t in types if t.find(XS + "sequence") is not None), 0.3):
            name = f"Added{len(self.extras)}"
            is_required = self._may_require and self.chance.random() < 0.5
            self.extras.add(name)
            self.required |= {name} if is_required else set()
            if self.chance.random() < 0.5:
                use = "required" if is_required else "optional"
                node("attribute", each, name=name, type="xs:string", use=use)
            else:
                sequence = each.find(XS + "sequence")
                added = node("element", name=name, type="xs:string", minOccurs=f"{is_required:d}")
                sequence.insert(self.chance.randint(0, len(sequence)), added)

    def reorder(self):
        for each in self.some((n for n in self.nodes if n.tag == XS + "sequence"), 0.5):
            each[:] = self.chance.sample(list(each), len(each))

    def respell(self):
        self._call(dict(self.some(SPELLINGS.items(), 0.7)))

    def rename(self):
        names = sorted({each.get("name") for each in self.declared} - {None, *SPELLINGS.values()})
        unique = [n for n in names if [m.lower() for m in names].count(n.lower()) == 1]
        new = {n: self.chance.choice([n.lower(), n.upper()]) for n in self.some(unique, 0.3)}
        self.names = {n: f"Their{n[::-1]}" for n in self.some(names, 0.08)}
        self._call(new | self.names)

    def _call(self, names):
        for each in self.declared:
            key = "name" if each.get("name") else "ref"
            each.set(key, names.get(each.get(key), each.get(key)))

    def differences(self):
        """How an error may name what a sheet no longer fits: an extra, a length or a pattern."""
        patterns = {
            f"{path.name}:{each.sourceline}"
            for path in self.folder.glob("*.xsd")
            for each in etree.parse(path).iter(XS + "simpleType")
            if each.get("name") in self.narrowed
        }
        return self.extras | patterns | {"at most 3 characters"}

    def settings(self, **more):
        return Settings(xsd=self.folder, **{self.folder.name: {"names": self.names}}, **more)

    def judge(self, kind):
        return xmlschema.XMLSchema(self.folder / ENTRIES.get(self.folder.name, f"{kind}.xsd"))


def plain(rows):
    return [{k: v for k, v in row.items() if k != "transaction_code"} for row in rows]


def built(kind, settings, values=None):
    sheet = SAMPLES / "sheets" / f"{kind}.csv"
    return xmltools.build(kind, sheet, settings=settings, values=values, at=AT).documents[0]


def named_in(invalid, names):
    """Which of the names the errors give. Each error must give one."""
    errors = [each.message for each in invalid.findings if each.is_error]
    found = [{n for n in names if re.search(rf"\b{n}\b", message)} for message in errors]
    assert all(found), (names, str(invalid))
    return set().union(*found)


@pytest.fixture(autouse=True)
def samples_may_warn():
    with warnings.catch_warnings(action="ignore", category=xmltools.MessageWarning):
        yield


@pytest.mark.parametrize("kind", REQUESTS)
def test_a_request_passes_the_changed_schema_and_reads_back_or_is_refused(kind, tmp_path):
    expected = plain(xmltools.rows(xmltools.read(built(kind, Settings(operator="OE00001")))))
    market, seen = catalog.find_message_kind(kind)[1].market, Counter()
    for seed in range(12):
        chance = random.Random(f"{kind}{seed}")
        changed = Changed(market, tmp_path / str(seed), chance, may_require=True)
        settings = changed.settings(operator="OE00001")
        columns = xmltools.describe(kind, settings=settings).split()
        values = {c: c[-1] for c in columns if c.rpartition("/")[2].lstrip("@") in changed.extras}
        try:
            data = built(kind, settings, values)
        except InvalidMessage as invalid:
            # Too few decimals or characters, or a value of a basket or iceberg for a row without.
            named_in(invalid, changed.differences())
            continue
        text = data.decode(etree.ElementTree(etree.XML(data)).docinfo.encoding)
        changed.judge(kind).validate(text)
        rows = xmltools.rows(xmltools.read(data, settings=settings))
        assert plain(rows) == [row | values for row in expected], seed
        seen.update([*changed.ways, *["extras"] * bool(values)])
        if required := changed.required & set(re.findall(r"\w+", text)):
            with pytest.raises(InvalidMessage) as raised:
                built(kind, settings)
            seen["required"] += bool(named_in(raised.value, required))
    assert all(seen[way] for way in (*WAYS, "extras", "required")), seen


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
