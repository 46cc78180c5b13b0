"""Every parser that we wrote is fed seeded junk. Only our own errors may come out."""

import io
import random
import re
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

import xmltools
from xmltools import mibgas
from xmltools.gme import mte
from xmltools.net import multipart
from xmltools.net.trace import TraceRecord
from xmltools.periods import ROME
from xmltools.sheets.cells import CellReader
from xmltools.tables.columns import CellType, Column

ROOT = Path(__file__).resolve().parent.parent
WORDS = """
    0 1 9 00 12 24 31 53 99 2027 0001 9999 46480 1e999 . , - + / : _ T Z € % ( ) ' " ; = # < > &
    [ ] { } BL- PL- W- M- Q- Y- GDAES_ GWEES_ Mo apr marzo de lun pm UTC CET MW null true NaN
    \\u0000 \\ud800 − ٣ ² ９ +99:99 T24:00:00
""".split()  # noqa: SIM905
WORDS += [*" \n\r\t\0\xa0", "9" * 50, "0" * 5000]


def words(chance):
    return "".join(chance.choices(WORDS, k=chance.randint(0, 7)))


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        if chance.random() < 0.5:
            # Most faults in a file's frame are refused at once, so half of them go into a value.
            spots = [n + 1 for n, byte in enumerate(data[:6000]) if byte in b'>",;']
            start = chance.choice(spots or [start])
        other = chance.randrange(len(data) + 1)
        piece = chance.choice(
            [
                words(chance).encode(),
                chance.choice(WORDS).encode(),
                data[other : other + 40],
                chance.randbytes(1),
                b"",
            ]
        )
        data[start : start + chance.choice([0, 0, 1, 2, 4, 10])] = piece
    return bytes(data)


def survivors(parse, inputs):
    """How many were accepted. Any exception but ours fails the test."""
    count = 0
    for junk in inputs:
        with warnings.catch_warnings(action="ignore", category=xmltools.MessageWarning):
            try:
                parse(junk)
                count += 1
            except xmltools.Error:
                pass
            except Exception as foreign:
                pytest.fail(f"{foreign!r} for {junk!r:.3000}")
    return count


@pytest.mark.parametrize("cell_type", CellType)
def test_cells(cell_type):
    column, chance = Column("x", cell_type, unit="MW", words={"mo": 1}), random.Random(1)
    seeds = [
        b"2027-04-03 14:30+02:00",
        b"3 apr 2027 2:30 pm",
        b"-1.234,5 MW",
        b"46480,5",
        b"12",
        b"Mo",
    ]
    values = []

    def parse(text):
        reader = CellReader(xmltools.Settings(), is_csv=True)
        reader.observe(column, [text])
        # At this depth a refusal is a plain ValueError, which becomes a finding.
        with suppress(ValueError):
            values.append(reader.read(column, ROME, text))

    texts = [damaged(chance.choice(seeds), chance).decode(errors="replace") for _ in range(1500)]
    survivors(parse, texts + [words(chance) for _ in range(1500)])
    assert any(values)


@pytest.mark.parametrize("parse", [lambda name: mte.Product.parse(name).hours, mibgas.gas_days])
def test_product_names(parse):
    chance = random.Random(2)
    seeds = [b"BL-W-2027-53", b"PL-Q-2027-04", b"BL-Y-9999", b"GDAES_Th150702", b"GWEES_2403-29_01"]
    assert survivors(
        parse, (damaged(chance.choice(seeds), chance).decode(errors="replace") for _ in range(5000))
    )


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("samples/sheets/*-*.csv")), ids=lambda path: path.stem
)
def test_sheets(path):
    kind, chance = (
        path.stem.removesuffix("-wide")
        .removesuffix("-by-unit")
        .replace("quarter-hours", "lts-offer"),
        random.Random(3),
    )
    start = b"".join(path.read_bytes().splitlines(keepends=True)[:6])
    junk = [start, *(damaged(start, chance) for _ in range(200))]
    at = xmltools.read(ROOT / "samples/mibgas/time.xml").time.replace(month=1)
    assert survivors(
        lambda data: xmltools.build(kind, data, operator="OE00001", at=at, positive="injection"),
        junk,
    ) < len(junk)


def test_workbooks():
    data, chance = (ROOT / "tests/sheets/data/italian.xlsx").read_bytes(), random.Random(4)

    def rezipped():
        with (
            zipfile.ZipFile(io.BytesIO(data)) as old,
            zipfile.ZipFile(file := io.BytesIO(), "w") as new,
        ):
            target = chance.choice(
                ["sheet1", "sheet1", "sharedStrings", "styles", "workbook.xml", ".rels"]
            )
            for name in old.namelist():
                new.writestr(
                    name, damaged(old.read(name), chance) if target in name else old.read(name)
                )
        return file.getvalue()

    junk = [*(rezipped() for _ in range(600)), *(damaged(data, chance) for _ in range(200))]
    assert survivors(
        lambda each: xmltools.build("lts-offer", each, operator="OE00001"), junk
    ) < len(junk)


def test_workbooks_with_junk_for_each_value():
    """The XML stays well formed, so the junk gets past the parser."""
    chance = random.Random(6)
    with zipfile.ZipFile(ROOT / "tests/sheets/data/faults.xlsx") as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    values = [*WORDS[:20], *"-1 1e308 nan s d e b str A0 XFE1 A1:B9 [h] d;0 ../.. ".split(" ")]  # noqa: SIM905

    def changed():
        target = chance.choice([name for name in parts if re.search("sheet1|styles|book", name)])
        text = parts[target]
        for _ in range(3):
            spot = chance.choice(
                list(re.finditer(r'(?<= [rst]=")[^"]+|(?<=<v>)[^<]+|(?<=")\w+(?=")', text))
            )
            text = text[: spot.start()] + chance.choice(values) + text[spot.end() :]
        with zipfile.ZipFile(file := io.BytesIO(), "w") as new:
            for name, part in (parts | {target: text}).items():
                new.writestr(name, part)
        return file.getvalue()

    def rules(data):
        try:
            xmltools.build("lts-offer", data, operator="OE00001")
        except xmltools.InvalidMessage as invalid:
            seen.update(finding.rule for finding in invalid.findings)

    seen = set()
    survivors(rules, (changed() for _ in range(500)))
    assert {"not-a-sheet", "bad-cell", "wrong-unit"} <= seen


@pytest.mark.parametrize("market", ["lts", "mte", "mibgas"])
def test_messages_as_xml_and_as_json(market):
    chance, originals = (
        random.Random(5),
        [path.read_bytes() for path in sorted(ROOT.glob(f"samples/{market}/*.xml"))],
    )
    with warnings.catch_warnings(action="ignore"):
        forms = [xmltools.to_json(xmltools.read(data)).encode() for data in originals]

    def from_xml(data):
        xmltools.validate(data)
        message = xmltools.read(data)
        xmltools.to_json(message)
        xmltools.rows(message)

    assert survivors(from_xml, (damaged(chance.choice(originals), chance) for _ in range(700)))
    assert survivors(
        lambda data: xmltools.to_xml(xmltools.from_json(data)),
        (damaged(chance.choice(forms), chance) for _ in range(700)),
    )


@pytest.mark.parametrize(
    "parameters",
    ["boundary*=b; boundary*0=b", "boundary*=undefined''b", f"boundary*{'9' * 5000}=b"],
    ids=["twice", "charset", "long"],
)
def test_odd_mime_parameters(parameters):
    headers = {"Content-Type": f"multipart/related; {parameters}"}
    with pytest.raises(ValueError, match="reply"):
        multipart.split(TraceRecord("mibgas", "reply", "", b"x", headers))


def test_half_a_character_in_place_of_a_number():
    with pytest.raises(xmltools.InvalidMessage):
        xmltools.omie.decode("PrivateOrder", rb'{"qty": "\ud800"}')


def test_a_flag_whose_code_is_no_text(samples):
    text = xmltools.to_json(xmltools.read(samples / "mibgas/configuration.xml"))
    with pytest.raises(xmltools.InvalidMessage, match="expected text, not int"):
        xmltools.from_json(text.replace('"wildcard": true', '"wildcard": {"code": 1}'))


def test_a_reply_written_with_an_empty_value_earns_a_warning(samples):
    reply = xmltools.read(samples / "lts/ack-accepted.xml")
    reply = reply.model_copy(update={"receiver": reply.receiver.model_copy(update={"user": ""})})
    with pytest.warns(xmltools.MessageWarning, match="empty-value"):
        xmltools.to_xml(reply)


@pytest.mark.parametrize(
    "line",
    [
        'xsd = "~nobody9/x"',
        "encoding = " + "[" * 2000,
        f'xsd = "{"x" * 300}"',
        'omie.url = "https://desk:hunter@localhost/"',
    ],
    ids=["home", "depth", "length", "login"],
)
def test_odd_settings(tmp_path, line):
    (tmp_path / "odd.toml").write_text(line)
    with pytest.raises(xmltools.UsageError) as raised:
        xmltools.validate(b"", settings=xmltools.Settings.load(tmp_path / "odd.toml"))
    assert "hunter" not in str(raised.value)
