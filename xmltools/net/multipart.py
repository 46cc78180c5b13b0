"""The document and the attachments of an HTTP reply, which may be MIME `multipart/related`.

zeep strips line ends from attachments, and the `email` parser needs many times their size.
"""

import binascii
import re
from collections.abc import Iterator
from contextlib import suppress
from email.message import Message
from email.parser import BytesHeaderParser

from xmltools.errors import refusal
from xmltools.files.rules import UNREADABLE_FILE
from xmltools.net.trace import TraceRecord

_AFTER_DELIMITER = re.compile(rb"--|[ \t]*\r?\n")
_BLANK_LINE = re.compile(rb"(?:^|\n)\r?\n")
_CHARSET = re.compile(r'charset="?([\w-]+)', re.IGNORECASE)
_DECLARES_ENCODING = re.compile(rb"\xef\xbb\xbf|\xff\xfe|\xfe\xff|<\?xml[^>]*encoding")
_LONGEST_HEADERS = 16_384


def split(reply: TraceRecord) -> tuple[bytes, list[bytes]]:
    """Separate the XML document from the attachments. A malformed reply raises ValueError."""
    content_type = reply.header("Content-Type")
    header = Message()
    header["Content-Type"] = content_type
    if header.get_content_maintype() != "multipart":
        return _in_charset(reply.body, content_type), []
    try:
        boundary = header.get_boundary()
        start = str(header.get_param("start") or "").strip("<> ")
    except (TypeError, ValueError):  # for parameters that abuse RFC 2231
        raise ValueError("the reply's Content-Type cannot be read") from None
    if not boundary:
        raise ValueError("the reply is multipart, but names no boundary")
    delimiter = b"--" + boundary.encode(errors="replace")
    parts = [_decoded(part) for part in _parts(reply.body, delimiter)]
    if not parts:
        raise ValueError("the multipart reply has no parts")
    names = [str(headers.get("Content-ID", "")).strip("<> ") for headers, _ in parts]
    document_index = names.index(start) if start and start in names else 0
    headers, document = parts.pop(document_index)
    # The part's own charset comes first, so it wins over that of the whole reply.
    content_types = f"{headers.get('Content-Type', '')}; {content_type}"
    return _in_charset(document, content_types), [data for _, data in parts]


def traced_document(path: str) -> bytes:
    """Read the XML in a traced `.mime` file. Its Content-Type is in the `.head` file beside it."""
    try:
        return split(TraceRecord.load(path))[0]
    except ValueError as cause:
        raise refusal(UNREADABLE_FILE, f"cannot be read: {cause}", path) from None


def _in_charset(data: bytes, content_type: str) -> bytes:
    """Convert to UTF-8 a document whose encoding only the header states."""
    charset = _CHARSET.search(content_type)
    if charset and charset[1].lower() != "utf-8" and not _DECLARES_ENCODING.match(data):
        with suppress(LookupError, UnicodeError):
            return data.decode(charset[1]).encode()
    return data


def _parts(body: bytes, delimiter: bytes) -> Iterator[memoryview]:
    """Yield what lies between the delimiters, without copying it."""
    view = memoryview(body)
    start = None  # of the current part
    position = 0
    line_end = 2  # its length in bytes
    while (found := body.find(delimiter, position)) >= 0:
        position = found + len(delimiter)
        after = _AFTER_DELIMITER.match(body, position)
        starts_a_line = found == 0 or body[found - 1] == ord("\n")
        if not (starts_a_line and after):
            continue
        if start is None:
            # The first delimiter shows whether lines end in CRLF, or a last CR belongs to the data.
            line_end = 2 if after[0].endswith(b"\r\n") else 1
        else:
            yield view[start : max(start, found - line_end)]
        if after[0] == b"--":
            return
        start = position = after.end()
    raise ValueError("the multipart reply was truncated")


def _decoded(part: memoryview) -> tuple[Message, bytes]:
    head = bytes(part[:_LONGEST_HEADERS])
    blank = _BLANK_LINE.search(head)
    end = blank.end() if blank else len(part)
    headers = BytesHeaderParser().parsebytes(head[:end])
    data = part[end:]
    encoding = str(headers.get("Content-Transfer-Encoding", "binary")).strip().lower()
    try:
        if encoding == "base64":
            return headers, binascii.a2b_base64(data)
        if encoding == "quoted-printable":
            return headers, binascii.a2b_qp(data)
    except binascii.Error:
        raise ValueError(f"a part of the reply is not the {encoding} that it claims") from None
    if encoding not in ("binary", "8bit", "7bit"):
        raise ValueError(f"a part of the reply has the unknown encoding {encoding[:40]!r}")
    return headers, bytes(data)
