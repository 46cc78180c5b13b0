"""`sync` and `umm submit` under random cuts, HTTP statuses, clock jumps and damaged stores."""

import random
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.mibgas.specimens import on_disk
from xmltools.mibgas.soap.services import Clock
from xmltools.sandbox.https import Answer

SINCE = date(2027, 4, 6)


class Mishaps:
    """Runs the command line on a clock that may be wrong, and makes things go wrong."""

    def __init__(self, sandbox, seed):
        self.sandbox, self.chance, self.skew = sandbox, random.Random(seed), timedelta()

    def now(self):
        return self.sandbox.now() + self.skew

    def on_the_wire(self, service):
        if self.chance.random() < 0.5:
            self.sandbox.drop(self.chance.choice(["before", "after", "midway"]), service=service)
        else:
            page = Answer(self.chance.choice([200, 302, 400, 403, 404, 429, 502]), b"<html/>", {})
            is_served = self.chance.random() < 0.7
            self.sandbox._script(lambda serve: (is_served and serve(), page)[1], service, 1)

    def on_the_clock(self):
        self.skew = timedelta(days=self.chance.choice([0, 0, -6, -2, 2, 3, 6]))

    def on_disk(self, path):
        """Gives the file's bytes from before."""
        data = path.read_bytes()
        at = self.chance.choice([index for index, byte in enumerate(data) if byte])
        changed = data[:at] + bytes([data[at] ^ 1 << self.chance.randrange(8)]) + data[at + 1 :]
        path.write_bytes(self.chance.choice([b"", data[: -self.chance.randint(1, 5000)], changed]))
        return data


@pytest.fixture
def mishaps(request, sandbox, monkeypatch):
    mishaps = Mishaps(sandbox, request.param)
    with sandbox.config.open("a") as config:
        config.write("retries = 0\n")
    monkeypatch.setattr(Clock, "now", lambda clock: mishaps.now())
    return mishaps


# With these seeds, the clock misses a pause.
@pytest.mark.parametrize("mishaps", [3, 4], indirect=True)
def test_every_file_arrives_or_the_exit_code_says_that_it_has_not(mishaps, sandbox, cli):
    chance, database, codes = mishaps.chance, Path("in/.xmltools-sync.sqlite"), []
    replaced = set()  # MIBGAS gives only a session's latest version.

    def sync():
        result = cli("sync", "--once", "--since", SINCE, "-o", "in")
        assert result.exit_code in (0, 2, 3), result.stderr
        if result.exit_code == 2 and "in the future" not in result.stderr:
            assert database.name in result.stderr
            database.unlink()
        has_polled = result.exit_code == 0 and "too early" not in result.stderr
        if has_polled:
            assert set(sandbox.published(SINCE)) - replaced <= set(on_disk(Path("in")))
        codes.append(result.exit_code)
        sandbox._scripts.clear()
        return has_polled

    for step in range(10):
        if chance.random() < 0.5:
            sandbox.publish_document(f"DOC{step}", pdf=chance.randbytes(100))
        if chance.random() < 0.3:
            day = sandbox.now().date() - timedelta(days=1)
            replaced |= {name for name in sandbox.published(day) if f"Prices_{day:%Y%m%d}" in name}
            sandbox.republish("Prices_", day)
        sandbox.advance(pause := timedelta(hours=chance.choice([0.1, 0.1, 3, 20, 30, 55])))
        for _ in range(chance.choice([0, 0, 1, 2])):
            mishaps.on_the_wire(chance.choice(["Nuevos", "Anexo", "Resultados", "Encolumnada"]))
        if chance.random() < 0.3:
            mishaps.on_the_clock()
        elif pause > timedelta(days=2):  # The clock misses most of the pause.
            mishaps.skew -= timedelta(days=2)
        if chance.random() < 0.2 and database.exists():
            mishaps.on_disk(database)
        sync()
    mishaps.skew = timedelta()
    assert any(sandbox.advance(timedelta(minutes=3)) or sync() for _ in range(4))
    assert {0, 3} <= set(codes)
    assert not [name for name in on_disk(Path("in")) if "~" in name]


# With these seeds, the journal is emptied, and HTTP 4xx follows a stored UMM.
@pytest.mark.parametrize("mishaps", [0, 1], indirect=True)
def test_no_umm_is_posted_twice(mishaps, sandbox, cli):
    chance, wanted, codes = mishaps.chance, [], []
    with sandbox.client() as gas:
        journal = gas.umm.journal
    # Counted before the sandbox's own check of versions, which would hide a repeat.
    platform, posted = sandbox._market.platform, Counter()
    take = platform.submit
    platform.submit = lambda batch, agent: (
        posted.update(umm.remarks for umm in batch.umms),
        take(batch, agent),
    )[1]
    for step in range(10):
        thread, remarks = chance.choice("AB"), f"news {step}"
        wanted.append((thread, remarks))
        Path("umm.csv").write_text(
            "thread,status,start,remarks,participant,acer_code\n"
            f"{thread},active,2027-04-05 06:00,{remarks},Gas Ejemplo,A0000001X.ES"
        )
        successes = 0
        while successes < 2:  # The second time, it must know that the UMM is published.
            if chance.random() < 0.5:
                mishaps.on_the_wire(chance.choice(["Umm", "Umm", "DatosUsuario"]))
            mishaps.on_the_clock()
            backup = journal.exists() and chance.random() < 0.3 and mishaps.on_disk(journal)
            result = cli("umm", "submit", "umm.csv")
            sandbox._scripts.clear()
            codes.append(code := result.exit_code)
            assert code in (0, 2, 3, 4), result.stderr
            arrived = (thread, remarks) in [(umm.thread, umm.remarks) for umm in sandbox.umms]
            assert arrived or code != 0
            if code == 2:
                assert journal.name in result.stderr
                journal.write_bytes(backup)
            elif code == 4 and chance.random() < 0.6:
                flag = "--arrived" if arrived else "--not-arrived"
                assert cli("umm", "resolve", thread, flag).exit_code == 0
            successes += code == 0
    assert [(umm.thread, umm.remarks) for umm in sandbox.umms] == wanted
    assert (set(posted.values()), {0, 2, 4} <= set(codes)) == ({1}, True)
