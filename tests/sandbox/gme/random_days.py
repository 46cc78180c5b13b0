"""A desk that sends random LTS requests to the sandbox for a day, and notes what really happened.

The day is made hard for pairing: few units, periods and sizes, so that requests look alike; several
requests on their way at once, which arrive in any order; and file names that tell nothing.
"""

import random
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from xmltools import periods
from xmltools.gme import lts
from xmltools.sandbox.gme import Sandbox

DAYS = (date(2027, 3, 28), date(2027, 10, 31), date(2027, 6, 15))
"""With 23, 25 and 24 hours."""
OPERATOR = "OE1"


class Day:
    """`answers` gives the answers of each request, by the names that they have in the end."""

    def __init__(self, seed: int, folder: Path, rounds: int = 10):
        self.random = random.Random(seed)
        self.date = DAYS[seed % len(DAYS)]
        self.folder = folder
        self.answers = {}
        self.uploads_twice = seed % 4 == 3
        """On such a day a file may be uploaded again, which leaves no trace but its answer."""
        self._ids, self._earlier = [], []
        # From the evening before, so that requests and answers pass through the clock change.
        start = periods.day_start(self.date) - timedelta(hours=self.random.choice([1, 5]))
        with Sandbox(folder, at=start, watch=False) as self.sandbox:
            for _ in range(rounds):
                self._round()
                if self.uploads_twice and self._chance(0.4):
                    self._upload_again()
        self._shuffle_names()

    def _round(self):
        waiting = []
        for _ in range(self.random.choice([1, 1, 1, 2, 3])):
            self.sandbox.advance(timedelta(seconds=self.random.choice([1, 20, 60])))
            waiting.append(lts.request(OPERATOR, self._transactions(), at=self.sandbox.now()))
        self.random.shuffle(waiting)
        for request in waiting:
            self.sandbox.advance(timedelta(seconds=self.random.choice([0, 2, 45])))
            self._misbehave()
            received = self.sandbox.submit(request)
            self.answers[received.path] = set(received.answers)
            # A trader sees on GME's screen even the ids that no file gives.
            self._ids += [each for each in self.sandbox.offers if each not in self._ids]
        self.sandbox.advance(timedelta(minutes=self.random.choice([0, 3, 25, 70])))

    def _upload_again(self):
        """After a pause: within another request's window, no file could tell whose answer it is."""
        self.sandbox.advance(timedelta(minutes=16))
        path = self.random.choice(list(self.answers))
        again = self.sandbox.submit(path.read_bytes())
        again.path.unlink()
        self.answers[path] |= set(again.answers)

    def _misbehave(self):
        if self._chance(0.2):
            self.sandbox.reject(*self.random.sample([1, 2, 3], self.random.randint(0, 2)))
        if self._chance(0.12):
            self.sandbox.drop(self.random.choice(["before", "after"]))
        elif self._chance(0.15):
            self.sandbox.repeat()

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

    def _shuffle_names(self):
        """Requests and answers end in one folder, and some requests are saved twice."""
        paths = [*self.answers, *sorted(set().union(*self.answers.values()))]
        numbers = self.random.sample(range(100, 1000), len(paths))
        names = {
            path: str(path.rename(self.folder / f"{number}.xml"))
            for path, number in zip(paths, numbers, strict=True)
        }
        self.answers = {names[r]: {names[a] for a in own} for r, own in self.answers.items()}
        for path in map(Path, self.answers):
            if self._chance(0.05):
                path.with_name(f"z{path.name}").write_bytes(path.read_bytes())
