"""A MIME `multipart/related` reply, split without touching a byte of its attachments.

zeep strips line ends from them, and the `email` parser needs many times their size in memory.
"""

import binascii
import re
from collections.abc import Iterator
from email.message import Message
from email.parser import BytesHeaderParser

from xmltools.mibgas.soap.faults import BadReply

_AFTER_DELIMITER = re.compile(rb"--|[ \t]*\r?\n")
_BLANK_LINE = re.compile(rb"(?:^|\n)\r?\n")
_LONGEST_HEADERS = 16_384


def split(content_type: str, body: bytes) -> tuple[bytes, list[bytes]]:
    """The envelope and the attachments."""
    header = Message()
    header["Content-Type"] = content_type
    if header.get_content_maintype() != "multipart":
        return bytes(body), []
    try:
        boundary, start = header.get_boundary(), str(header.get_param("start") or "").strip("<> ")
    except (TypeError, ValueError):  # for parameters that abuse RFC 2231
        raise BadReply("the reply's Content-Type cannot be read") from None
    if not boundary:
        raise BadReply("the reply is multipart, but names no boundary")
    parts = [_decoded(part) for part in _parts(body, b"--" + boundary.encode(errors="replace"))]
    if not parts:
        raise BadReply("the multipart reply has no parts")
    root = next((n for n, (name, _) in enumerate(parts) if start and name == start), 0)
    return parts.pop(root)[1], [data for _, data in parts]


def _parts(body: bytes, delimiter: bytes) -> Iterator[memoryview]:
    view, start, position, line_end = memoryview(body), None, 0, 2
    while (found := body.find(delimiter, position)) >= 0:
        position = found + len(delimiter)
        after = _AFTER_DELIMITER.match(body, position)
        if not after or (found and body[found - 1] != ord("\n")):
            continue
        if start is None:
            # The first delimiter shows whether lines end in CRLF, or a last CR belongs to the data.
            line_end = 2 if after[0].endswith(b"\r\n") else 1
        else:
            yield view[start : max(start, found - line_end)]
        if after[0] == b"--":
            return
        start = position = after.end()
    raise BadReply("the multipart reply was cut short")


def _decoded(part: memoryview) -> tuple[str, bytes]:
    head = bytes(part[:_LONGEST_HEADERS])
    blank = _BLANK_LINE.search(head)
    end = blank.end() if blank else len(part)
    headers = BytesHeaderParser().parsebytes(head[:end])
    name, data = str(headers.get("Content-ID", "")).strip("<> "), part[end:]
    encoding = str(headers.get("Content-Transfer-Encoding", "binary")).strip().lower()
    try:
        if encoding == "base64":
            return name, binascii.a2b_base64(data)
        if encoding == "quoted-printable":
            return name, binascii.a2b_qp(data)
    except binascii.Error:
        raise BadReply(f"a part of the reply is not the {encoding} that it claims") from None
    if encoding not in ("binary", "8bit", "7bit"):
        raise BadReply(f"a part of the reply has the unknown encoding {encoding[:40]!r}")
    return name, bytes(data)
