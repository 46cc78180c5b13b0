"""Types, names, other people's tables, transactions and passwords."""

import traceback
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from threading import Barrier
from xml.sax.saxutils import quoteattr

import pytest
import sqlalchemy as sa

import xmltools
from tests.output.database.stored import dump, is_sqlite, lines, sql
from xmltools.output.database import writing


@pytest.fixture
def offers(samples):
    return samples / "lts/offers.xml"


def query(name, *cells):
    row = "".join(f"<{tag} n={quoteattr(n)} v={quoteattr(v)}/>" for tag, n, v in cells)
    root = "RespuestaEjecucionConsultaEncolumnada"
    Path(name).write_text(
        f'<{root} xmlns="http://www.omie.es/Gas/Schemas"><CodConsulta v="1"/>'
        f"<Fila>{row}</Fila></{root}>",
        "utf-8",
    )
    return name


def test_values_have_their_types(database, offers):
    xmltools.load(offers, database)
    found = sql(database, "SELECT flow_date, _row, price, expiry FROM lts_offer WHERE _row = 3")
    expected = (date(2027, 4, 3), 3, Decimal("101.125"), datetime(2027, 4, 3, 7, 30, tzinfo=UTC))
    if is_sqlite(database):
        expected = ("2027-04-03", 3, "101.125", "2027-04-03 07:30:00+00:00")
    assert found == [expected]
    prices = ["- market", "-0.01 -", "101.125 -", "98.4 -"]
    assert lines(database, "lts_offer", "price price_text") == prices


def test_describe_shows_the_primary_key(database, offers):
    xmltools.load(offers, database)
    url = f"sqlite:///{database}" if is_sqlite(database) else database
    inspector = sa.inspect(sa.create_engine(url, poolclass=sa.NullPool))
    key = " and ".join(inspector.get_pk_constraint("lts_offer")["constrained_columns"])
    assert f"--into fills lts_offer, whose primary key is {key}." in xmltools.describe("lts-offer")


def test_long_amounts_keep_every_digit(database):
    xmltools.load(query("q.xml", ("Num", "n", "12345678901234.123456789")), database)
    assert lines(database, "mibgas_query", "n") == ["12345678901234.123456789"]


def test_a_database_that_we_do_not_know_must_return_what_it_was_given(offers, monkeypatch):
    # Under another name SQLite gets a NUMERIC column, which it holds as a float.
    monkeypatch.setattr("sqlalchemy.dialects.sqlite.base.SQLiteDialect.name", "other")
    assert xmltools.load(offers, "desk.db").changed
    with pytest.raises(xmltools.OutputError, match="rounds or cuts values of mibgas_query"):
        xmltools.load(query("q.xml", ("Num", "n", "12345678901234.123456789")), "desk.db")


def test_a_column_that_was_given_a_scale_does_not_round_in_silence(postgresql_url, offers):
    xmltools.load(offers, postgresql_url)
    sql(postgresql_url, "DELETE FROM lts_offer")
    sql(postgresql_url, "ALTER TABLE lts_offer ALTER price TYPE numeric(10, 2)")
    with pytest.raises(xmltools.OutputError, match="rounds or cuts values of lts_offer"):
        xmltools.load(offers, postgresql_url)
    assert dump(postgresql_url)["lts_offer"] == []


def test_any_heading_gets_a_column_of_its_own_and_text_stays_text(database):
    headings = ["Price", "PRICE", 'a"; --', "100%(x)s :y", "_source", "xmin", "Año", "€", "select"]
    headings += ["x" * 70 + "1", "x" * 70 + "2"]
    values = {heading: f"00{n}'); --%s" for n, heading in enumerate(headings)}
    xmltools.load(query("first.xml", ("Txt", "other", "1")), database)
    xmltools.load(query("q.xml", *(("Txt", *each) for each in values.items())), database)
    names = dict(sql(database, "SELECT heading, column_name FROM xmltools_columns"))
    assert (names["Año"], names["PRICE"]) == ("ano", "price_2")
    for heading, value in values.items():
        assert lines(database, "mibgas_query", names[heading]) == ["-", value]


def test_a_value_of_another_type_than_its_column_is_kept_as_text(database):
    xmltools.load(query("1.xml", ("Num", "n", "1.5")), database)
    xmltools.load(query("2.xml", ("Txt", "n", "007")), database)
    assert lines(database, "mibgas_query", "n n_text") == ["- 007", "1.5 -"]


def test_a_column_that_an_earlier_release_lacked_is_added_and_filled(database, offers):
    xmltools.load(offers, database)
    sql(database, "ALTER TABLE lts_offer DROP COLUMN zone")
    sql(database, "DELETE FROM xmltools_columns WHERE column_name = 'zone'")
    sql(database, "ALTER TABLE lts_offer ADD COLUMN mine TEXT")
    xmltools.load(offers, database)
    assert lines(database, "lts_offer", "zone mine") == ["CALA -", *["NORD -"] * 3]


@pytest.mark.parametrize("name", ["lts_offer", "xmltools_columns", "xmltools_format"])
@pytest.mark.parametrize("sort", ["TABLE", "VIEW"])
def test_a_table_that_we_did_not_make_is_refused(run, database, samples, name, sort):
    sql(database, f"CREATE {sort} {name} AS SELECT 1 AS price")
    before = dump(database)
    result = run("read", samples / "lts", "--into", database)
    assert (result.exit_code, dump(database)) == (2, before)
    assert f"a table {name} that xmltools did not make" in result.stderr


def test_a_table_that_took_the_place_of_ours_is_refused(database, offers):
    xmltools.load(offers, database)
    sql(database, "DROP TABLE lts_offer")
    sql(database, "CREATE TABLE lts_offer (price TEXT)")
    with pytest.raises(xmltools.UsageError, match="did not make"):
        xmltools.load(offers, database)


def test_a_later_format_is_refused(database, offers):
    xmltools.load(offers, database)
    sql(database, "UPDATE xmltools_format SET format = 2")
    with pytest.raises(xmltools.UsageError, match="upgrade xmltools"):
        xmltools.load(offers, database)


def test_an_interrupted_run_leaves_no_row_and_no_table(database, offers, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(writing, "_write_stamps", interrupt)
    with pytest.raises(KeyboardInterrupt):
        xmltools.load(offers, database)
    assert dump(database) == {}


def test_of_several_runs_at_once_one_writes(database, offers, monkeypatch):
    barrier, begin = Barrier(4, timeout=60), writing.transaction

    def together(engine):
        barrier.wait()
        return begin(engine)

    monkeypatch.setattr(writing, "transaction", together)
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda _: xmltools.load(offers, database), range(4)))
    assert sum(each.changed for each in runs) == 1
    assert len(dump(database)["lts_offer"]) == 4


def test_a_file_that_is_no_database_is_left_alone(run, offers):
    Path("notes.txt").write_text("Not a database. " * 20)
    result = run("read", offers, "--into", "notes.txt")
    assert (result.exit_code, Path("notes.txt").read_text()) == (2, "Not a database. " * 20)
    assert "not a database; nothing was changed" in result.stderr


@pytest.mark.parametrize(
    ("into", "cause"),
    [
        ("", "is empty"),
        (".", "is a folder"),
        ("missing/desk.db", "does not exist"),
        ("sqlite://", "in memory"),
        ("postgres://me:hunter2@127.0.0.1/desk", "a URL starts like"),
        ("mysql+pymysql://me:hunter2@127.0.0.1/desk", "its driver is missing"),
        ("postgresql:/me:hunter2@127.0.0.1/desk", "is not of the form"),
        ("postgresql+psycopg://me:a@hunter2@127.0.0.1/desk", "%40"),
        ("postgresql+psycopg://me:hunter2/desk", "is not of the form"),
        ("host=127.0.0.1 password=hunter2", "is not of the form"),
    ],
)
def test_a_wrong_name_is_explained_without_its_password(run, offers, into, cause):
    result = run("--debug", "read", offers, "--into", into)
    assert (result.exit_code, list(Path().iterdir())) == (2, [])
    assert cause in result.stderr
    assert "hunter2" not in result.output


def test_a_servers_refusal_does_not_show_the_password(postgresql_url, offers):
    url = sa.make_url(postgresql_url)
    assert url.password not in xmltools.load(offers, postgresql_url).summary
    wrong = url.set(database=f"{url.database}_missing", query={"password": url.password})
    with pytest.raises(xmltools.OutputError, match="does not exist") as raised:
        xmltools.load(offers, wrong.render_as_string(hide_password=False))
    assert url.password not in "".join(traceback.format_exception(raised.value))


@pytest.mark.parametrize("more", [["-o", "x.csv"], ["--format", "csv"], ["--all-versions"]])
def test_options_that_cannot_apply_are_refused(run, offers, more):
    assert run("read", offers, "--into", "desk.db", *more).exit_code == 2
    assert list(Path().iterdir()) == []
