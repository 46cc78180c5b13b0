"""The requests that a reply points to: by the references that it echoes, or by its file's name."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Generic, NamedTuple, TypeVar

from xmltools.gme.lts.outlines import Outline
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import answered_stem, request_stem

Outlined = TypeVar("Outlined", bound=Outline)


class Pointers(NamedTuple, Generic[Outlined]):
    """One reply's file, and the requests that it may mean."""

    reply: Checked[Outlined]
    by_code: list[Checked[Outlined]]
    by_name: list[Checked[Outlined]]


def pointers(files: Sequence[Checked[Outlined]]) -> Iterator[Pointers[Outlined]]:
    """Yield those of each reply among the files."""
    requests = [file for file in files if file.message.is_request]
    replies = [file for file in files if not file.message.is_request]
    # One MPN of each reply is enough to find its request. Fitting then checks them all.
    echoed = {min(file.message.mpns) for file in replies if file.message.mpns}
    by_code = defaultdict(list)
    by_mpn = defaultdict(list)
    by_name = defaultdict(list)
    by_path = defaultdict(list)
    for file in requests:
        by_code[file.message.code].append(file)
        for mpn in file.message.mpns & echoed:
            by_mpn[mpn].append(file)
        folder, name = os.path.split(request_stem(file.path).casefold())
        by_name[name].append(file)
        by_path[folder, name].append(file)
    for file in replies:
        reply = file.message
        coded = by_code[reply.code] if reply.code else by_mpn[min(reply.mpns, default="")]
        named = []
        if answered := answered_stem(file.path):
            folder, name = os.path.split(answered.casefold())
            named = by_path[folder, name] or _closest(by_name[name], file.path)
        yield Pointers(file, coded, named)


def _closest(namesakes: list[Checked[Outlined]], reply_path: str) -> list[Checked[Outlined]]:
    """A desk may use a name every day. Then `acks/04-02/` goes with `sent/04-02/`."""
    if len(namesakes) < 2:
        return namesakes
    shared = {file: _shared_folders(file.path, reply_path) for file in namesakes}
    most = max(shared.values())
    return [file for file in namesakes if shared[file] == most]


def _shared_folders(one: str, other: str) -> int:
    """Count the folders that two paths share at their start and at their end."""
    folders = PurePath(one).parent.parts
    other_folders = PurePath(other).parent.parts
    at_start = _shared_start(folders, other_folders)
    at_end = _shared_start(folders[::-1], other_folders[::-1])
    return at_start + at_end


def _shared_start(one: Sequence[str], other: Sequence[str]) -> int:
    count = 0
    while count < min(len(one), len(other)) and one[count] == other[count]:
        count += 1
    return count
