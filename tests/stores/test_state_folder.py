import os
import stat
from pathlib import Path

import pytest

import xmltools
from tests.omie.support import order
from xmltools import omie
from xmltools.net.trace import Trace, TraceRecord
from xmltools.omie.live.trade_history import open_history
from xmltools.stores.journal import journal_path, open_journal
from xmltools.stores.state_folder import state_folder

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")


@pytest.fixture(autouse=True)
def generous_umask():
    before = os.umask(0o002)
    yield
    os.umask(before)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def write_journal(chosen):
    with open_journal(path := journal_path("omie", "https://a.example", "CN=A", chosen)) as journal:
        journal.record([("a", {})])
    return path


def write_history(chosen):
    with open_history(path := state_folder(chosen) / "trades.sqlite", "CN=A", "BRISA"):
        return path


def keep_reply(chosen):
    trace = Trace("omie", xmltools.Settings(state=chosen))
    return trace.keep(TraceRecord("omie", "reply", "OrderList", b"{"))


@pytest.mark.parametrize("write", [write_journal, write_history, keep_reply])
def test_whatever_starts_the_default_folder_makes_it_private(write):
    path = write(None)
    assert (mode(state_folder(None)), mode(path.parent), mode(path)) == (0o700, 0o700, 0o600)


def test_the_side_file_of_a_transaction_is_private():
    path = write_journal(None)
    with open_journal(path) as journal, journal._transaction() as db:
        db.execute("UPDATE entries SET state = 'accepted'")
        assert mode(Path(f"{path}-journal")) == 0o600


@pytest.mark.parametrize("read_only", [True, False])
def test_what_a_release_left_readable_is_closed(read_only, tmp_path):
    journal, history, folder = write_journal(None), write_history(None), state_folder(None)
    side_file, elsewhere = Path(f"{history}-journal"), tmp_path / "shared.sqlite"
    for path in (journal, history, side_file, elsewhere):
        path.touch()
        path.chmod(0o644)
    (folder / "link.sqlite").symlink_to(elsewhere)
    folder.chmod(0o755)
    with open_journal(journal, read_only=read_only) as opened:
        assert opened.references() == {"a"}
    assert [mode(path) for path in (journal, history, side_file)] == [0o600] * 3
    assert (mode(folder), mode(elsewhere)) == (0o700, 0o644)


def test_reading_makes_no_folder():
    with open_journal(state_folder(None) / "none.sqlite", read_only=True) as journal:
        assert journal.entries() == []
    assert not state_folder(None).exists()


def test_a_chosen_folder_stays_open_to_colleagues_but_for_the_kept_replies(tmp_path):
    chosen = tmp_path / "desk"
    stores, reply = [write_journal(chosen), write_history(chosen)], keep_reply(chosen)
    assert [mode(path) for path in (chosen, reply.parent)] == [0o775] * 2
    assert [mode(path) for path in (*stores, reply)] == [0o664, 0o664, 0o600]


def test_a_folder_that_cannot_be_closed_is_named_and_stops_nothing(monkeypatch, caplog):
    def refuse(path, _):
        raise PermissionError(1, "Operation not permitted", str(path))

    state_folder(None).mkdir()
    monkeypatch.setattr(Path, "chmod", refuse)
    assert write_journal(None).exists()
    assert f"other users may be able to read {state_folder(None)}" in caplog.text


def test_a_trading_client_leaves_nothing_readable(omie_sandbox):
    settings = omie_sandbox.settings.model_copy(update={"state": None})
    with omie.Client("sandbox", omie_sandbox.identities["TRADER1"], settings=settings) as client:
        assert mode(state_folder(None)) == 0o700
        client.submit([order(price=52).model_dump(exclude_none=True)])
    assert [mode(path) for path in state_folder(None).glob("*.sqlite")] == [0o600] * 2
