"""`read --into`: each message counts once, and only in its latest version."""

import itertools
import shutil
from pathlib import Path

import pytest

import xmltools
from tests.gme.lts.desk import basket, offer, request
from tests.mibgas.settlement.specimens import facturae, invoice, results, save, signed_at, trade
from tests.output.database.stored import dump, lines, sql


def trades(database):
    return lines(database, "mibgas_transactions", "transaction_id price version")


def version(number, *prices, folder, name=None):
    entries = [trade(n, "S", 10, price, 1) for n, price in enumerate(prices, 1)]
    path = results("Transaction", 0, entries, number)
    Path(folder).mkdir(exist_ok=True)
    return path.rename(Path(folder, name or path.name))


def test_every_sample_gives_the_rows_of_read_and_a_second_run_changes_nothing(
    run, database, samples
):
    folders = [samples / name for name in ("lts", "mte", "mibgas")]
    loaded = xmltools.load(folders, database)
    before = dump(database)
    assert len(loaded.tables) > 25
    for each in loaded.tables:
        shown = run("read", *folders, "--kind", each.table.replace("_", "-")).stdout
        assert len(before[each.table]) == each.written == len(shown.splitlines()) - 1
    again = run("read", *folders, "--into", database)
    assert (again.exit_code, again.stdout, dump(database)) == (0, "", before)
    assert "no row changed" in again.stderr
    assert "sample-code" in (samples / "mte/match-otc.xml").read_text()
    assert "sample-code" not in repr(before) + again.stderr


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))), ids=str)
def test_the_latest_version_counts_whichever_arrives_first(database, order):
    paths = [version(1, 30, 31, folder="a"), version(2, 32, folder="b"), version(3, 33, folder="c")]
    for index in order:
        xmltools.load(paths[index].parent, database)
    assert trades(database) == ["1 33 3"]


def test_a_version_without_trades_removes_them_for_good(database):
    first = version(1, 30, folder="a")
    for path in (first, version(2, folder="b"), first):
        xmltools.load(path, database)
    assert trades(database) == []


def test_rows_of_files_that_were_moved_away_stay(database):
    old = results("Transaction", 0, [trade(1, "S", 10, 30, 1)])
    xmltools.load("gas", database)
    old.unlink()
    results("Transaction", 1, [trade(2, "S", 10, 31, 2)])
    xmltools.load("gas", database)
    assert trades(database) == ["1 30 1", "2 31 1"]


def test_two_files_of_one_version_that_differ_need_force(run, database):
    xmltools.load(version(1, 30, folder="a"), database)
    other = version(1, 31, folder="b")
    refused = run("read", other, "--into", database)
    assert (refused.exit_code, trades(database)) == (1, ["1 30 1"])
    assert "error conflicting-files" in refused.stderr
    assert run("read", other, "--into", database, "--force").exit_code == 0
    assert trades(database) == ["1 31 1"]


@pytest.mark.parametrize("step", [1, -1])
def test_a_later_download_of_one_version_is_known_by_its_name(database, step):
    first = version(1, 30, folder="a", name="x.xml")
    later = version(1, 31, folder="b", name="x~0123abcd.xml")
    for path in [first, later][::step]:
        xmltools.load(path, database)
    assert trades(database) == ["1 31 1"]


def test_a_later_download_replaces_a_copy_of_the_earlier_under_any_name(database):
    xmltools.load(version(1, 30, folder="a", name="copy.xml"), database)
    version(1, 30, folder="b", name="x.xml")
    version(1, 31, folder="b", name="x~0123abcd.xml")
    xmltools.load("b", database)
    assert trades(database) == ["1 31 1"]


@pytest.mark.parametrize("step", [1, -1])
def test_an_invoice_that_was_signed_later_replaces_the_earlier_with_its_lines(database, step):
    first = save("a/1.xml", signed_at(facturae(invoice("7", "100"))))
    later = save("b/2.xml", signed_at(facturae(invoice("7", "90")), "2027-04-14T10:00:00Z"))
    other = save("c/3.xml", signed_at(facturae(invoice("7", "50"), seller="Otro Gas")))
    for path in [first, later, other][::step]:
        xmltools.load(path, database)
    assert lines(database, "mibgas_invoice", "number net") == ["7 50", "7 90"]
    assert lines(database, "mibgas_invoice_line", "amount") == ["50", "90"]


def test_offers_that_are_alike_all_count_but_a_copy_of_their_file_does_not(database):
    request("a/1.xml", 0, offer(1), offer(1))
    request("a/2.xml", 1, offer(1))
    xmltools.load("a", database)
    Path("copy.xml").write_text(Path("a/1.xml").read_text().replace("><", ">\n<"))
    xmltools.load("copy.xml", database)
    assert lines(database, "lts_offer", "interval quantity") == ["1 5"] * 3


def test_a_new_file_leaves_the_baskets_of_the_others_alone(database):
    request("a/2.xml", 1, basket(1, 2))
    xmltools.load("a", database)
    request("a/1.xml", 0, basket(3))
    (table,) = xmltools.load("a", database).tables
    assert (table.written, table.removed, table.unchanged) == (1, 0, 2)


def test_a_match_counts_once_in_whatever_message_it_comes_again(database, samples):
    text = (samples / "mte/match-otc.xml").read_text()
    Path("again.xml").write_text(text.replace("10:48:12", "11:00:00"))
    Path("other.xml").write_text(text.replace("104.25", "104.5"))
    xmltools.load(samples / "mte/match-otc.xml", database)
    xmltools.load("again.xml", database)
    with pytest.raises(xmltools.InvalidMessage, match="conflicting-files"):
        xmltools.load("other.xml", database)
    assert lines(database, "mte_match", "offer_id price") == ["05120 104.25"]


def test_a_reply_without_a_time_counts_for_each_name_as_in_read(database, samples):
    for name in ("monday.xml", "tuesday.xml"):
        shutil.copy(samples / "mibgas/table.xml", name)
        xmltools.load(name, database)
    xmltools.load(".", database)
    assert len(lines(database, "mibgas_query", "query")) == len(xmltools.rows(".")) == 4


def test_an_unreadable_file_changes_nothing(run, database):
    xmltools.load(version(1, 30, folder="a"), database)
    before = dump(database)
    later = version(2, 31, folder="a")
    Path("a/cut.xml").write_bytes(later.read_bytes()[:-40])
    assert (run("read", "a", "--into", database).exit_code, dump(database)) == (1, before)


def test_kind_loads_one_table(database, samples):
    xmltools.load(samples / "lts", database, kind="lts-ack")
    assert [name for name in dump(database) if "xmltools" not in name] == ["lts_ack"]


def test_a_load_repairs_edited_rows_and_a_dropped_table_starts_afresh(database):
    later = version(2, 32, 33, folder="b")
    xmltools.load(later, database)
    sql(database, "DELETE FROM mibgas_transactions WHERE transaction_id = '1'")
    xmltools.load(later, database)
    assert trades(database) == ["1 32 2", "2 33 2"]
    sql(database, "DROP TABLE mibgas_transactions")
    xmltools.load(version(1, 30, folder="a"), database)
    assert trades(database) == ["1 30 1"]


@pytest.mark.parametrize(
    "runs", [("batch", "alone", "batch"), ("alone", "batch"), ("batch", "*"), ("*", "batch")]
)
def test_an_invoice_of_a_batch_is_replaced_when_it_is_issued_again_alone(database, runs):
    batch = facturae(invoice(1, "3000.00"), invoice(2, "50.00"))
    save("batch.xml", signed_at(batch, "2027-04-13T10:00:00Z"))
    save("alone.xml", signed_at(facturae(invoice(1, "3010.00")), "2027-04-14T10:00:00Z"))
    for name in runs:
        xmltools.load(f"gas/{name}.xml", database)
    assert lines(database, "mibgas_invoice", "number net") == ["1 3010", "2 50"]
    assert lines(database, "mibgas_invoice_line", "number amount") == ["1 3010", "2 50"]
    read = xmltools.rows("gas", "mibgas-invoice")
    assert sorted((row["number"], row["net"]) for row in read) == [("1", 3010), ("2", 50)]
