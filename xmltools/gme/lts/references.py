"""The requests that a reply points to, by the code that it echoes or by its file's name."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

from xmltools.pipeline.reading import Checked
from xmltools.settings import Settings

_PATH = re.compile(r"(?P<folder>.*[/\\])?(?P<stem>.*?)(?P<ack>\.ack)?\.xml(\.p7m)?", re.IGNORECASE)


def window(settings: Settings) -> timedelta:
    """How long after a request its answer may come, where only the time joins them."""
    return timedelta(minutes=settings.lts.pair_minutes or 15)


def references(
    files: Sequence[Checked], settings: Settings
) -> Iterator[tuple[str, Checked, list[Checked]]]:
    """`code` or `name`, a reply, and the requests that it points to. Codes come first.

    A desk may use the same name or code every day. Then a request in the reply's own folder is
    meant, or else those that were written within the window.
    """
    requests: dict[tuple[str, ...], list[Checked]] = defaultdict(list)
    replies: list[tuple[str, Checked, list[tuple[str, ...]]]] = []
    for file in files:
        if file.message.is_request:
            requests["code", file.message.code].append(file)
        elif file.message.code:
            replies.append(("code", file, [("code", file.message.code)]))
        if path := _PATH.fullmatch(file.path):
            stem = path["stem"].casefold()
            keys: list[tuple[str, ...]] = [("name", stem, path["folder"]), ("name", stem)]
            for key in keys if file.message.is_request else ():
                requests[key].append(file)
            if path["ack"] and not file.message.is_request:
                replies.append(("name", file, keys))
    limit = window(settings)
    for how, reply, keys in sorted(replies, key=lambda each: each[0]):
        if found := next(filter(None, map(requests.get, keys)), None):
            at = reply.message.written_at
            recent = [each for each in found if at - limit <= each.message.written_at <= at]
            yield how, reply, recent or found
