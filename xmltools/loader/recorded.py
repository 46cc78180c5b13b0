"""The records of `send` and `resolve`, each joined to its request by name and checked by hash."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from xmltools.errors import InvalidMessage
from xmltools.files.search import RealPaths
from xmltools.files.unpacking import RECORD_NAME
from xmltools.findings import Finding
from xmltools.loader.documents import Found, Unopened, name_of, open_one
from xmltools.pipeline import sidecars
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import Record
from xmltools.settings.sizes import Sizes


@dataclass
class Recorded:
    """The records beside some files."""

    by_request: dict[str, list[Record]] = field(default_factory=dict)
    orphans: list[Record] = field(default_factory=list)
    """Those whose request is gone, or has another content now."""
    errors: list[Finding] = field(default_factory=list)


def load_records(found: Found, checked: Iterable[Checked[object]], sizes: Sizes) -> Recorded:
    """Read the records of the readable files among `checked`, and find those of no request."""
    real_paths = RealPaths()
    readable = [file for file in checked if file.message is not None]
    sources_by_stem: dict[tuple[str, str], dict[str, Unopened]] = defaultdict(dict)
    for source in (*found.records, *_records_beside(readable)):
        folder, name = real_paths.of(name_of(source))
        sources_by_stem[folder, sidecars.recorded_stem(name)].setdefault(name, source)
    result = Recorded()
    if not sources_by_stem:
        return result
    requests = {real_paths.of(sidecars.request_stem(file.path)): file for file in readable}
    names = {name_of(source): source for source in found.documents}
    answered = {os.path.basename(sidecars.answered_stem(name) or "") for name in names}  # noqa: PTH119
    present = {real_paths.of(sidecars.request_stem(name)): names[name] for name in names}
    for stem, sources in sources_by_stem.items():
        request = requests.get(stem)
        # A request of another day may have replaced one of these days. If that had an answer, the
        # answer no longer fits, and both were checked.
        if request is None and stem in present and stem[1] in answered:
            continue
        try:
            records = [sidecars.load_record(source, sizes) for source in sources.values()]
        except InvalidMessage as invalid:
            result.errors += invalid.findings
            continue
        fingerprint = request.fingerprint if request else _fingerprint(present.get(stem), sizes)
        for record in sidecars.in_order(records):
            if record.sha256 != fingerprint:
                result.orphans.append(record)
            elif request:
                result.by_request.setdefault(request.path, []).append(record)
    return result


def _fingerprint(source: Unopened | None, sizes: Sizes) -> str | None:
    """Hash a request that was not checked. None if it is gone or cannot be loaded."""
    if source is None:
        return None
    try:
        return sidecars.fingerprint(open_one(source, sizes).documents[0].load(sizes))
    except InvalidMessage:
        return None


def _records_beside(files: Iterable[Checked[object]]) -> Iterator[str]:
    """A request that is named alone has its records too."""
    stems_by_folder = defaultdict(set)
    for file in files:
        folder, name = os.path.split(file.path)
        stems_by_folder[folder].add(sidecars.request_stem(name))
    for folder, stems in stems_by_folder.items():
        with suppress(OSError, ValueError):  # As for the members of a zip file.
            for name in os.listdir(folder or "."):  # noqa: PTH208 (Path is slow for many files)
                record = RECORD_NAME.fullmatch(name) if name.endswith(".json") else None
                if record and record["stem"] in stems:
                    yield os.path.join(folder, name)  # noqa: PTH118
