"""Of a file that is published again and again, only the latest version counts."""

from collections.abc import Hashable, Iterable, Iterator

from xmltools.findings import Place, error
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted


def latest_versions(files: Iterable[Checked], notes: list[str]) -> Iterator[Checked]:
    """Files without versions pass at once, and the others follow them.

    A version with an error still outdates the earlier ones, whose figures it has replaced.
    """
    latest: dict[Hashable, tuple[int, list[Checked]]] = {}
    left_out = 0
    for file in files:
        readable = [file] if file.message else []
        if not (readable and file.edition):
            yield file
        if file.edition:
            left_out += len(readable)
            key, version = file.edition
            known, copies = latest.get(key, (version, []))
            if version >= known:
                latest[key] = version, copies + readable if version == known else readable
    for version, (first, *copies) in (each for each in latest.values() if each[1]):
        left_out -= 1
        yield first
        for other in (copy for copy in copies if copy.message != first.message):
            message = f"is version {version} of the same file as {first.path}, but differs from it"
            yield Checked(other.path, [error("conflicting-files", message, Place(other.path))])
    if left_out:
        text = f"{counted(left_out, 'file')} left out as a copy or an earlier version"
        notes.append(f"{text} (read --all-versions takes all)")
