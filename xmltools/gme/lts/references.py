"""The requests that a reply points to: by the references that it echoes, or by its file's name."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile
from operator import eq
from pathlib import PurePath
from typing import NamedTuple

from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import answered_stem, request_stem


class Pointers(NamedTuple):
    """One reply's file, and the requests that it may mean."""

    reply: Checked
    by_code: list[Checked]
    by_name: list[Checked]


def pointers(files: Sequence[Checked]) -> Iterator[Pointers]:
    """Yield those of each reply. A file's message is an Outline, or a whole digest."""
    requests = [file for file in files if file.message.is_request]
    replies = [file for file in files if not file.message.is_request]
    # One MPN of each reply is enough to find its request. Fitting then checks them all.
    echoed = {min(file.message.mpns) for file in replies if file.message.mpns}
    by_code, by_mpn, by_name, by_path = (defaultdict(list) for _ in range(4))
    for file in requests:
        by_code[file.message.code].append(file)
        for mpn in file.message.mpns & echoed:
            by_mpn[mpn].append(file)
        stem = PurePath(request_stem(file.path).casefold())
        by_name[stem.name].append(file)
        by_path[stem].append(file)
    for file in replies:
        code, mpns, named = file.message.code, file.message.mpns, []
        if answered := answered_stem(file.path):
            stem = PurePath(answered.casefold())
            named = by_path[stem] or _closest(by_name[stem.name], file)
        yield Pointers(file, by_code[code] if code else by_mpn[min(mpns, default="")], named)


def _closest(namesakes: list[Checked], reply: Checked) -> list[Checked]:
    """A desk may use a name every day. Then `acks/04-02/` goes with `sent/04-02/`."""
    if len(namesakes) < 2:
        return namesakes
    own = PurePath(reply.path).parent.parts

    def shared_folders(request: Checked) -> int:
        other = PurePath(request.path).parent.parts
        return _shared_start(own, other) + _shared_start(own[::-1], other[::-1])

    shared = list(map(shared_folders, namesakes))
    most = max(shared)
    return [file for file, count in zip(namesakes, shared, strict=True) if count == most]


def _shared_start(one: Sequence[str], other: Sequence[str]) -> int:
    return sum(takewhile(bool, map(eq, one, other)))
