"""A sandbox month, and the ways in which a folder of it gets damaged."""

import re
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from lxml import etree

from xmltools.periods import MADRID, days_between

FIRST, LAST = date(2027, 3, 1), date(2027, 3, 31)
EVE = FIRST - timedelta(days=1)
REPUBLISHED, AUCTIONS_FIRST, REJECTED = date(2027, 3, 9), date(2027, 3, 31), date(2027, 3, 17)
NOW = datetime(2027, 4, 9, 20, tzinfo=MADRID)
_FIGURE = re.compile(rb'(?<=v=")[-0-9][^"]*(?=")|(?<=>)[-0-9][^<\n]*(?=<)')


def fetch_month(sandbox, folder):
    """All agrees in the end, and the folder keeps each file that was later replaced."""
    sandbox.advance(NOW - timedelta(days=2) - datetime.now(UTC))
    scripts = sandbox.settlement
    scripts.add_trade(EVE, "GMAES_2703", FIRST, LAST, side="buy", price="30.125", quantity=15)
    april = date(2027, 3, 27), date(2027, 4, 30)
    scripts.add_trade(date(2027, 3, 26), "GBoMES", *april, side="sell", price="29.5", quantity=40)
    scripts.publish_auctions_first(AUCTIONS_FIRST)
    scripts.misstate_invoice(REJECTED, "sell", by=100)
    scripts.reject_record(REJECTED, 2)

    def fetch(gas):
        gas.download("all", EVE, "2027-04-04", folder / "results", refresh=True)
        gas.billing("2027-03-08", sandbox.now().date(), folder / "billing", refresh=True)
        gas.remit("2027-03-02", "2027-04-08", folder / "remit")

    with sandbox.client() as gas:
        fetch(gas)
        scripts.reissue_invoice(REJECTED, "sell")
        scripts.report_again(REJECTED, 2)
        for session in (REPUBLISHED, AUCTIONS_FIRST):
            sandbox.republish("Transactions_", session)
            sandbox.republish("Annotations_", session)
            scripts.correct_invoice(session, "buy")
            scripts.correct_invoice(session, "sell")
        sandbox.advance(timedelta(days=2))
        fetch(gas)


def true_position(folder):
    """The net MWh and euros of each gas day, from the latest annotations and without xmltools."""
    latest = {path.name.split(".")[0]: path for path in sorted(folder.rglob("Annotations_*"))}
    mwh, euros = Counter(), Counter()
    for path in latest.values():
        for entry in etree.parse(path).iter("{*}ContractAnnotations"):
            values = {etree.QName(each).localname: each.get("v") for each in entry}
            days = (date.fromisoformat(values[f"{end}GasDay"]) for end in ("First", "Last"))
            quantity = Decimal(values["Quantity"]) * (
                1 if values["BuySellIndicator"] == "S" else -1
            )
            for day in days_between(*days):
                mwh[day] += quantity
                euros[day] += quantity * Decimal(values["Price"])
    return {day: (mwh[day], euros[day]) for day in days_between(FIRST, LAST)}


def _any_file(folder, chance):
    """Each sort of file is as likely as another, though a month has few invoices."""
    sorts = ("Transactions_*", "Annotations_*", "*.XML", "*_submission_*", "*_receipt_*")
    return chance.choice(sorted(folder.rglob(chance.choice(sorts))))


def delete(folder, chance):
    path = _any_file(folder, chance)
    path.unlink()
    return path.name


def cut(folder, chance):
    data = (path := _any_file(folder, chance)).read_bytes()
    size = chance.choice([0, len(data) - 1, *chance.sample(range(len(data)), 3)])
    path.write_bytes(data[:size])
    return f"{path.name} to {size} bytes"


def repeat(folder, chance):
    path = _any_file(folder, chance)
    names = (folder / path.name, path.with_stem(f"{path.stem} (1)"), folder / "a copy.xml")
    copy = chance.choice(names)
    copy.write_bytes(path.read_bytes())
    return f"{path.name} as {copy.name}"


def change_a_figure(folder, chance):
    """Any value that starts as a number does, so also a day, a sign, a version or an id."""
    data = (path := _any_file(folder, chance)).read_bytes()
    figure = chance.choice(list(_FIGURE.finditer(data)))
    old = figure[0].decode()
    place = chance.choice([n for n, char in enumerate(old) if char.isdigit()])
    digit = chance.choice([each for each in "0123456789" if each != old[place]])
    other_digit = old[:place] + digit + old[place + 1 :]
    other_sign = old[1:] if old.startswith("-") else f"-{old}"
    new = chance.choice([other_digit, other_digit, other_sign, old + digit])
    path.write_bytes(data[: figure.start()] + new.encode() + data[figure.end() :])
    before = data[: figure.start()].rpartition(b"<")[2].decode()
    return f"{path.name}: <{before}{old} to {new}"


def leave_an_old_version(folder, chance):
    later = [[path] for path in sorted([*folder.rglob("*.2.xml"), *folder.rglob("*~*.XML")])]
    paths = chance.choice([*later, sorted(folder.rglob(f"*_{AUCTIONS_FIRST:%Y%m%d}.2.xml"))])
    for path in paths:
        path.unlink()
    return f"without {' and '.join(path.name for path in paths)}"


DAMAGES = (delete, cut, repeat, leave_an_old_version, *[change_a_figure] * 3)
