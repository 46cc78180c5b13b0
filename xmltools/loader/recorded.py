"""The records of `send` and `resolve`, each joined to its request by name and checked by hash."""

import os
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from xmltools import files
from xmltools.errors import InvalidMessage
from xmltools.files.unpacking import RECORD_NAME
from xmltools.findings import Finding
from xmltools.loader.sources import Found
from xmltools.pipeline import sidecars
from xmltools.pipeline.sidecars import Record
from xmltools.settings.sizes import Sizes


@dataclass
class Recorded:
    """The records beside some files."""

    by_request: dict[str, list[Record]] = field(default_factory=dict)
    orphans: list[Record] = field(default_factory=list)
    """Those whose request is gone, or has another content now."""
    errors: list[Finding] = field(default_factory=list)


def load_records(found: Found, wanted: Container[str], sizes: Sizes) -> Recorded:
    """Read the records of the documents whose names are `wanted`, and those that have none."""
    documents = {name: each for each in found.documents if (name := _name(each))}
    sources = {_name(each): each for each in (*found.records, *_beside(documents))}
    by_stem: dict[str, dict[str, files.Source]] = defaultdict(dict)
    for name, source in sources.items():
        stem = os.path.realpath(sidecars.recorded_stem(name))
        by_stem[stem].setdefault(os.path.realpath(name), source)
    requests = {os.path.realpath(sidecars.request_stem(n)): n for n in documents if by_stem}
    result = Recorded()
    for stem, own in by_stem.items():
        request = requests.get(stem)
        if request is not None and request not in wanted:
            continue
        try:
            records = sidecars.in_order(sidecars.load_record(each, sizes) for each in own.values())
            content = request and sidecars.fingerprint(files.load(documents[request], sizes)[1])
        except InvalidMessage as invalid:
            result.errors += invalid.findings
            continue
        result.orphans += [record for record in records if record.sha256 != content]
        if request:
            result.by_request[request] = [each for each in records if each.sha256 == content]
    return result


def _name(source: files.Source) -> str:
    if isinstance(source, files.Packed):
        return source.name
    return os.fspath(source) if isinstance(source, str | os.PathLike) else ""


def _beside(documents: Mapping[str, files.Source]) -> Iterator[Path]:
    """A request that is named alone has its records too."""
    stems = defaultdict(set)
    for path in map(Path, documents):
        stems[path.parent].add(sidecars.request_stem(path.name))
    for folder, own in stems.items():
        with suppress(OSError, ValueError):  # As for the members of a zip file.
            names = (RECORD_NAME.fullmatch(path.name) for path in folder.iterdir())
            yield from (folder / name[0] for name in names if name and name["stem"] in own)
