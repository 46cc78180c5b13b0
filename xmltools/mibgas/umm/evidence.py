"""The files that show what was signed and what MIBGAS answered, for an auditor or a colleague."""

import logging
from pathlib import Path

from xmltools import files, periods
from xmltools.errors import UsageError
from xmltools.mibgas import message_types
from xmltools.mibgas.umm import journaling, threads
from xmltools.pipeline.writing import render
from xmltools.settings import Settings
from xmltools.stores.journal import Entry, Journal, State

_log = logging.getLogger(__name__)


def export(
    journal: Journal, thread: str, folder: Path, settings: Settings, *, force: bool
) -> list[Path]:
    """Write the files of a thread. One that is there with the same content is left alone."""
    entries = journal.entries(thread)
    outcomes = journaling.read(journal, thread)
    if not entries:
        raise UsageError(f"the journal has no UMM of {thread}; `umm history` lists its threads")
    contents: dict[str, bytes] = {}
    for entry in entries:
        outcome = outcomes[entry.number]
        stem = f"{thread}_{outcome.umm.version:03}"
        # Only a published version gets a plain XML file, since `--from` takes that as published.
        if outcome.state is State.ACCEPTED and f"{stem}.xml" not in contents:
            message = journaling.message_in(journal, entry)
            document_type = message_types.BY_MODEL[type(message)]
            for_type = message_types.settings_for(settings, document_type)
            contents[f"{stem}.xml"] = render(message, document_type, for_type).data
        else:
            stem += f".attempt-{entry.number}"
        for suffix, data in _proofs(journal, entry).items():
            contents[f"{stem}.{suffix}"] = data
        if not outcome.has_envelope:
            _log.info("%s: no envelope was kept, as it was adopted or is from format 1", stem)
    paths = {folder / files.safe_name(name): data for name, data in contents.items()}
    changed = {path: data for path, data in paths.items() if not _holds(path, data)}
    files.write_all(changed, force=force)
    return list(paths)


def versions_in(folder: Path, thread: str) -> list[Path]:
    """Find the published versions of a thread that `export` wrote to a folder, oldest first."""
    names = {path.name for path in folder.iterdir()}
    found = {}
    for version in range(1, threads.LAST_VERSION + 1):
        name = files.safe_name(f"{thread}_{version:03}.xml")
        if name in names:
            found[version] = folder / name
    if not found:
        raise UsageError(
            f"{folder} has no published version of {thread}, such as {thread}_001.xml; "
            "name the folder that `umm export` wrote for this thread"
        )
    following = max(found) + 1
    if any(name.startswith(files.safe_name(f"{thread}_{following:03}.attempt")) for name in names):
        _log.warning(
            "%s also has an attempt at version %d, which is not known to be published; "
            "look for it on MIBGAS's transparency platform",
            folder,
            following,
        )
    return list(found.values())


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.read_bytes() == data


def _proofs(journal: Journal, entry: Entry) -> dict[str, bytes]:
    """Collect the files of one entry, by the end of their names."""
    found = {}
    answer = entry.answer or {}
    if entry.attempt is not None:
        request, reply = journal.attempt(entry.attempt)
        found["envelope.xml"] = request
        if reply is not None:
            suffix = "receipt.xml" if answer.get("has_receipt") else "reply.txt"
            found[suffix] = reply
    elif answer.get("receipt"):  # Format 1 kept it without its SOAP envelope.
        found["receipt.xml"] = answer["receipt"].encode()
    for number, each in enumerate(entry.resolutions, 1):
        lines = {
            "state": each.state,
            "acer_id": each.answer["acer_id"] or "",
            "resolved_by": each.author,
            "resolved_at": periods.clock(each.recorded, periods.MADRID),
        }
        text = "".join(f"{name}: {value}\n" for name, value in lines.items())
        found[f"resolution-{number}.txt"] = text.encode()
    return found
