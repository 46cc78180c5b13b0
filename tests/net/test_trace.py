"""The trace of requests and replies, and the replies that are kept without it."""

import json
import os
import stat
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.specimens import enveloped
from xmltools import mibgas
from xmltools.net import trace
from xmltools.net.trace import Trace, TraceRecord

LANGUAGES = (
    '<RespuestaListadoIdiomas><Idioma v="es" descripcion="Español"/></RespuestaListadoIdiomas>'
)
pytestmark = pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")


def bodies(folder):
    return sorted(path for path in Path(folder).iterdir() if path.suffix != ".head")


def test_each_request_and_reply_is_kept_exactly_in_order_and_without_cookies(run, mibgas_sandbox):
    answer = enveloped(LANGUAGES.encode()) + b"\r\n"
    mibgas_sandbox.reply(answer, service="ConsultaIdiomas")
    options = ["--config", mibgas_sandbox.config, "--trace", "t", "mibgas", "--language", "en"]
    assert run(*options, "languages").exit_code == 0
    records = [TraceRecord.load(path) for path in bodies("t")]
    assert [(r.direction, r.name, r.status) for r in records] == [
        ("request", "ServicioSeleccionIdioma", None),
        ("reply", "ServicioSeleccionIdioma", 200),
        ("request", "ServicioConsultaIdiomas", None),
        ("reply", "ServicioConsultaIdiomas", 200),
    ]
    assert [r.body for r in records[::2]] == [each.body for each in mibgas_sandbox.requests]
    assert records[3].body == answer
    assert [r.time for r in records] == sorted(r.time for r in records)
    assert "JSESSIONID" in mibgas_sandbox.requests[1].headers["Cookie"]
    assert (records[1].header("set-cookie"), records[2].header("cookie")) == ("***", "***")
    if os.name == "posix":
        modes = {stat.S_IMODE(path.stat().st_mode) for path in Path("t").iterdir()}
        assert (modes, stat.S_IMODE(Path("t").stat().st_mode)) == ({0o600}, 0o700)


def test_the_hook_sees_a_reply_that_was_cut_and_cannot_break_the_call(mibgas_sandbox, caplog):
    seen = []

    def hook(record):
        seen.append((record.direction, record.status))
        raise RuntimeError

    mibgas_sandbox.drop("midway")
    with mibgas_sandbox.client(on_trace=hook) as gas:
        assert gas.whoami().agent == "AGE1"
    assert seen == [("request", None), ("reply", 200)] * 2
    assert "xmltools.net.trace" in {record.name for record in caplog.records}


def test_a_folder_that_cannot_be_written_earns_a_warning(mibgas_sandbox, caplog):
    settings = mibgas_sandbox.settings.replace(trace=mibgas_sandbox.config / "below-a-file")
    with mibgas_sandbox.client(settings=settings) as gas:
        assert gas.whoami().agent == "AGE1"
    assert "cannot keep the reply in" in caplog.text


def test_a_traced_reply_can_be_read_and_played_again(mibgas_sandbox, tmp_path):
    mibgas_sandbox.publish_document("DOC", pdf=b"\r\n%PDF\xff\r\n")
    latin = {"Content-Type": "text/xml; charset=ISO-8859-1"}
    mibgas_sandbox.reply(enveloped(LANGUAGES.encode("latin-1")), headers=latin)
    with mibgas_sandbox.client(settings=mibgas_sandbox.settings.replace(trace=tmp_path)) as gas:
        languages, user, file = gas.languages(), gas.whoami(), gas.query(3191, NombreArchivo="DOC")
    first, second, _, last = bodies(tmp_path)[1::2]
    assert (xmltools.read(first), xmltools.read(second)) == (languages, user)
    assert languages.languages[0].name == "Español"
    assert xmltools.read(last).file.name == "DOC.PDF"
    mibgas_sandbox.reply(last)
    mibgas_sandbox.reply(TraceRecord.load(first))
    with mibgas_sandbox.client() as gas:
        assert gas.query(3191, NombreArchivo="UNKNOWN") == file
        assert gas.languages() == languages
    last.with_suffix(".head").write_text("[]")
    assert "is not the head of a trace" in xmltools.validate(last)[0].message


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (enveloped(b"<Surprise/>"), 200),
        (enveloped(b"<RespuestaDatosUsuario/>"), 200),
        (enveloped(b"<RespuestaListadoIdiomas/>"), 200),
        (b"<html><title>Log in</title></html>", 403),
    ],
)
def test_an_unreadable_reply_is_kept_and_the_error_gives_its_path(mibgas_sandbox, body, status):
    mibgas_sandbox.reply(body, status)
    with (
        mibgas_sandbox.client() as gas,
        pytest.raises((mibgas.BadReply, xmltools.HttpError)) as raised,
    ):
        gas.whoami()
    (kept,) = bodies(mibgas_sandbox.settings.state / "unreadable")
    assert str(raised.value).endswith(f"the reply is kept in {kept}")
    assert kept.read_bytes() == body


@pytest.mark.parametrize(("size", "count"), [(10, 3), (2000, 2), (9000, 1)])
def test_only_the_newest_unreadable_replies_are_kept(tmp_path, monkeypatch, size, count):
    monkeypatch.setattr(trace, "KEPT_REPLIES", 3)
    monkeypatch.setattr(trace, "KEPT_BYTES", 5000)
    keeper = Trace("omie", xmltools.Settings(state=tmp_path))
    paths = [keeper.keep(TraceRecord("omie", "reply", "../x", b"x" * size)) for _ in range(6)]
    assert bodies(tmp_path / "unreadable") == paths[-count:]
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.*")) <= 5000


@pytest.mark.parametrize(
    ("body", "is_secret", "expected"),
    [
        (
            rb'{"passwordRabbit" : "a\"b", "user": "U"}',
            False,
            {"passwordRabbit": "***", "user": "U"},
        ),
        (b'{"Password": 1234}', False, {"Password": "***"}),
        (b'{"pwd": "x", "more": ["y"]}', True, {"pwd": "***", "more": ["***"]}),
        (b"pwd=x", True, None),
    ],
)
def test_passwords_are_masked(body, is_secret, expected):
    seen = []
    Trace("omie", xmltools.Settings(), seen.append).add(
        TraceRecord("omie", "reply", "Login", body, is_secret=is_secret)
    )
    assert seen[0].body == b"***" if expected is None else json.loads(seen[0].body) == expected
