"""Of a file that is published again and again, only the latest version counts."""

from collections.abc import Hashable, Iterable, Iterator

from xmltools import catalog
from xmltools.findings import Place, error
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted


def latest_versions(files: Iterable[Checked], notes: list[str]) -> Iterator[Checked]:
    """Files without versions pass at once, and the others follow them."""
    latest: dict[Hashable, tuple[int, list[Checked]]] = {}
    count = 0
    for file in files:
        kind = file.message and catalog.type_of(file.message)
        if not (kind and kind.edition):
            yield file
            continue
        count += 1
        key, version = kind.edition(file.message)
        known, copies = latest.get((kind, key), (version, []))
        if version >= known:
            latest[kind, key] = version, [*copies, file] if version == known else [file]
    for version, (first, *copies) in latest.values():
        yield first
        for other in (copy for copy in copies if copy.message != first.message):
            message = f"is version {version} of the same file as {first.path}, but differs from it"
            yield Checked(other.path, [error("conflicting-files", message, Place(other.path))])
    if left_out := count - len(latest):
        notes.append(
            f"{counted(left_out, 'file')} left out as a copy or an earlier version (--all-versions)"
        )
