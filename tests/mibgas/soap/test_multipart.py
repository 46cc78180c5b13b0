import base64
from contextlib import suppress
from email import message_from_bytes

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.mibgas.specimens import enveloped
from xmltools import mibgas
from xmltools.net import multipart
from xmltools.net.trace import TraceRecord

PIECES = st.sampled_from([b"\r\n", b"\n", b"\r", b"--", b"--B ", b"\0\xff", b"x", b"--Bx", b": "])
TYPE = 'multipart/related; boundary="B"; start="<root>"'


def split(content_type, body):
    headers = {"content-type": content_type}
    return multipart.split(TraceRecord("mibgas", "reply", "", bytes(body), headers))


def related(data, encoding=b"binary", root=b"<a/>"):
    file = b"--B\r\nContent-ID: <f>\r\nContent-Transfer-Encoding: %s\r\n\r\n%s\r\n" % (
        encoding,
        data,
    )
    return bytearray(
        b"preamble\r\n" + file + b"--B\r\nContent-ID: <root>\r\n\r\n" + root + b"\r\n--B--\r\n"
    )


@given(st.lists(PIECES.filter(lambda piece: piece != b"--B ")).map(b"".join))
def test_an_attachment_is_exact_and_the_root_is_found_by_its_id(data):
    assert split(TYPE, related(data)) == (b"<a/>", [data])
    assert split(TYPE, related(base64.encodebytes(data), b"base64")) == (b"<a/>", [data])
    peer = message_from_bytes(f"Content-Type: {TYPE}\r\n\r\n".encode() + related(data))
    assert peer.get_payload(0).get_payload(decode=True) == data


def test_a_reply_that_is_cut_short_is_refused(sandbox, gas):
    sandbox.reply(bytes(related(b"data")[:-8]), headers={"Content-Type": TYPE})
    with pytest.raises(mibgas.BadReply, match="truncated"):
        gas.whoami()


@pytest.mark.parametrize(
    ("declaration", "part", "whole", "encoding"),
    [
        ("", "; charset=ISO-8859-1", "", "latin-1"),
        ('<?xml version="1.0"?>', '; charset="windows-1252"', "; charset=utf-8", "cp1252"),
        ("", "; charset=utf-8", "; charset=ISO-8859-1", "utf-8"),
        ("", "", "; charset=ISO-8859-1", "latin-1"),
        ('<?xml version="1.0" encoding="utf-8"?>', "; charset=ISO-8859-1", "", "utf-8"),
    ],
)
def test_a_parts_own_charset_counts(sandbox, gas, declaration, part, whole, encoding):
    xml = (
        '<RespuestaListadoIdiomas><Idioma v="es" descripcion="Español"/></RespuestaListadoIdiomas>'
    )
    body = f"--B\r\nContent-Type: text/xml{part}\r\n\r\n{declaration}{xml}\r\n--B--\r\n"
    sandbox.reply(body.encode(encoding), headers={"Content-Type": TYPE + whole})
    assert gas.languages().languages[0].name == "Español"


@given(
    st.sampled_from([TYPE, "multipart/x", "multipart/x; boundary*=a''%ff; start*=b"]) | st.text(),
    st.lists(
        PIECES | st.sampled_from([b"--B--", b"Content-Transfer-Encoding: base64", b"Content-ID"])
    ),
)
def test_junk_raises_only_value_errors(content_type, pieces):
    with suppress(ValueError):
        root, attachments = split(content_type, bytearray(b"".join(pieces)))
        assert len(root) + sum(map(len, attachments)) <= len(b"".join(pieces))


def test_mtom_is_accepted(sandbox, gas):
    include = b'<i:Include xmlns:i="http://www.w3.org/2004/08/xop/include" href="cid:f"/>'
    root = enveloped(
        b'<RespuestaDescargaREMIT><CodError v="0"/>%s</RespuestaDescargaREMIT>' % include
    )
    headers = {"Content-Type": f'{TYPE}; type="application/xop+xml"'}
    sandbox.reply(bytes(related(b"\r\nfile\r\n", root=root)), headers=headers, service="REMIT")
    assert gas.remit_file(1).data == b"\r\nfile\r\n"
