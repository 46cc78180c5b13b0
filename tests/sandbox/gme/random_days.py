"""Desks that send random LTS requests to the sandbox for a day, and note what really happened.

The day is made hard for pairing: few units, periods and sizes, so that requests look alike, and
uploads at any time after the building, in any order.
"""

import random
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import xmltools
from xmltools import periods
from xmltools.gme import lts
from xmltools.sandbox.gme import Sandbox

DAYS = (date(2027, 3, 28), date(2027, 10, 31), date(2027, 6, 15))
"""With 23, 25 and 24 hours."""
OPERATOR = "OE1"


class Day:
    """What both desks share. `folder` holds their files."""

    def __init__(self, seed: int, root: Path, rounds: int = 12):
        self.random = random.Random(seed)
        self.seed, self.date = seed, DAYS[seed % len(DAYS)]
        self.root, self.folder = root, root / "desk"
        self.folder.mkdir()
        self._ids, self._earlier, self._numbers = [], [], iter(range(100, 1000))
        # From the evening before, so that requests and answers pass through the clock change.
        start = periods.day_start(self.date) - timedelta(hours=self.random.choice([1, 5]))
        with Sandbox(root / "gme", at=start, watch=False) as self.sandbox:
            self._play(rounds)

    def _built(self, references=False):
        self.sandbox.advance(timedelta(seconds=self.random.choice([1, 20, 60])))
        now = self.sandbox.now()
        return lts.request(OPERATOR, self._transactions(), at=now, references=references)

    def _delay(self):
        self.sandbox.advance(timedelta(minutes=self.random.choice([0, 2, 5, 16, 40])))

    def _reject_some(self):
        if self._chance(0.2):
            self.sandbox.reject(*self.random.sample([1, 2, 3], self.random.randint(0, 2)))

    def _transactions(self):
        if self._earlier and self._chance(0.1):
            return self.random.choice(self._earlier)
        makers = (self._offers, self._changes, self._programs, self._basket, self._mixture)
        (make,) = self.random.choices(makers, [4, 4, 4, 2, 2])
        self._earlier.append(make())
        return self._earlier[-1]

    def _offers(self):
        return [self._offer() for _ in range(self.random.randint(1, 4))]

    def _offer(self):
        values = self.random.choice(
            [
                *[{}] * 4,
                {"status": "hidden"},
                {"execution": "ioc"},
                {"hidden_quantity": 20, "delta_price": 0},
                {"expiry": self.sandbox.now() + timedelta(minutes=self.random.choice([1, 150]))},
            ]
        )
        return lts.Offer(
            operator=OPERATOR,
            flow_date=self.date,
            zone="NORD",
            interval=self._interval(),
            side=self.random.choice(["buy", "sell"]),
            # A quantity of zero makes the whole file invalid.
            quantity=0 if self._chance(0.02) else self._number(),
            price=self._number(),
            **values,
        )

    def _changes(self):
        known = [*self._ids[-8:], 999]
        ids = self.random.sample(known, min(len(known), self.random.randint(1, 3)))
        return [lts.OfferManagement(offer_id=each, **self._change()) for each in ids]

    def _change(self):
        names = self.random.choice(["quantity", "price", "quantity price", "hidden_quantity"])
        edit = {"operation": "edit"} | {name: self._number() for name in names.split()}
        others = [{"operation": name} for name in ("revoke", "hide", "discover")]
        return self.random.choice([edit, edit, edit, *others])

    def _programs(self):
        intervals = [self._interval() for _ in range(self.random.randint(1, 5))]
        # One for each hour, since a file may not give the same time twice.
        by_hour = {each.start(self.date).replace(minute=0): each for each in intervals}
        return [
            lts.Program(
                operator=OPERATOR,
                flow_date=self.date,
                unit=self.random.choice(["UP_1", "UP_1", "UP_2"]),
                interval=interval,
                direction=self.random.choice(["injection", "injection", "withdrawal"]),
                quantity=self.random.choice([0, self._number()]),
            )
            for interval in by_hour.values()
        ]

    def _basket(self):
        offers, changes = self._offers(), self._changes()
        offers, changes = self.random.choice([(offers, ()), ((), changes), (offers, changes)])
        execution = self.random.choice(["none", "valid"])
        return [lts.OffersBasket(execution=execution, offers=offers, changes=changes)]

    def _mixture(self):
        warranty = lts.AwardWarranty(
            operator=OPERATOR, trading_date=self.date, flow_date=self.date, amount=1000
        )
        parts = [self._offer(), warranty, *self._basket(), *self._programs()]
        return self.random.sample(parts, self.random.randint(1, 3))

    def _interval(self):
        """The hours around the clock change, which start during the day's play, and the last."""
        last = periods.intervals_in(self.date, lts.Resolution.HOUR)
        hour = self.random.choice([3, 4, 5, last - 1, last, last])
        if self._chance(0.5):
            return lts.Interval.hour(hour)
        return lts.Interval.quarter(4 * hour - self.random.randint(0, 3))

    def _number(self):
        return Decimal(self.random.randint(1, 400)) / 8

    def _chance(self, probability):
        return self.random.random() < probability


class DeskWithSend(Day):
    """It makes no slip, and changes the offers that its own position shows."""

    def _play(self, rounds):
        outbox = self.root / "outbox"
        outbox.mkdir()
        for _ in range(rounds):
            for _ in range(self.random.choice([1, 1, 2, 3])):
                # Not `write`, which would stop an invalid one before `send` can.
                data = self.sandbox._rendered(self._built(references=self.seed % 2))[0]
                (outbox / f"{self.random.random()}.xml").write_bytes(data)
            self._delay()
            xmltools.send(outbox, self.folder, via=self._upload, at=self.sandbox.now())
            if self.sandbox.requests:
                rows = xmltools.position(
                    self.folder, kind="lts-standing", at=self.sandbox.now()
                ).rows
                self._ids = [row["offer_id"] for row in rows if row["offer_id"]]

    def _upload(self, request):
        self._reject_some()
        return self.sandbox.uploader(request)


class DeskByHand(Day):
    """It uploads late, twice or never, loses answers, and shares its folder with a colleague.

    Every slip leaves some file. A second upload whose only trace is lost can be seen by nobody.
    """

    def _play(self, rounds):
        self.answers = {}
        """The paths of each request's true answers."""
        self.slips = set()
        self.has_strays = self.seed % 2 == 1
        """Whether files go up twice, and the colleague's requests may be absent."""
        self._names = self.random.choice([0, 0.7, 1, 1])
        references, waiting = self._chance(0.25), []
        for _ in range(rounds):
            for _ in range(self.random.choice([1, 1, 2, 3])):
                path = self.folder / f"{next(self._numbers)}.xml"
                path.write_bytes(self.sandbox._rendered(self._built(references))[0])
                self.answers[str(path)] = set()
                waiting.append(path)
            self.random.shuffle(waiting)
            while waiting and self._chance(0.8):
                self._delay()
                self._first_upload(waiting.pop())
            answered = [Path(path) for path, own in self.answers.items() if own]
            if self.has_strays and answered and self._chance(0.3):
                self.slips.add("twice")
                self._upload(self.random.choice(answered))

    def _first_upload(self, path):
        slip = self.random.choices(["none", "never", "lost", "absent", "copy"], [20, 1, 2, 2, 1])[0]
        self.slips.add(slip)
        if slip == "lost":
            self.sandbox.drop(self.random.choice(["before", "after"]))
        elif self._chance(0.1) and slip != "never":
            self.sandbox.repeat()
        if slip != "never":
            self._upload(path)
        if slip == "absent" and self.has_strays:
            path.unlink()
            del self.answers[str(path)]
        elif slip == "copy":
            path.with_name(f"z{path.name}").write_bytes(path.read_bytes())

    def _upload(self, path):
        self._reject_some()
        for answer in self.sandbox.submit(path.read_bytes()).answers:
            number = next(self._numbers)
            name = f"{path.stem}.ack ({number})" if self._chance(self._names) else f"FA{number}"
            self.answers[str(path)].add(str(answer.rename(self.folder / f"{name}.xml")))
        # A trader sees on GME's screen even the ids that no file gives.
        self._ids += [each for each in self.sandbox.offers if each not in self._ids]
