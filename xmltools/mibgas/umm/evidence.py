"""The files that show what was signed and what MIBGAS answered, for an auditor or a colleague."""

import logging
from pathlib import Path

from xmltools import files, periods
from xmltools.errors import UsageError
from xmltools.mibgas import documents
from xmltools.mibgas.soap.replies import fitting
from xmltools.mibgas.umm import journaling as history
from xmltools.pipeline.writing import render
from xmltools.settings import Settings
from xmltools.stores.journal import Entry, Journal, State

_log = logging.getLogger(__name__)


def export(
    journal: Journal, thread: str, folder: Path, settings: Settings, *, force: bool
) -> list[Path]:
    """Write the files of a thread. One that is there with the same content is left alone."""
    entries, messages = journal.entries(thread), history.read(journal, thread)
    if not entries:
        raise UsageError(f"the journal has no UMM of {thread}; `umm history` lists its threads")
    contents: dict[str, bytes] = {}
    for entry in entries:
        sent = messages[entry.number]
        stem = f"{thread}_{sent.umm.version:03}"
        # Only a published version gets a plain XML file, since `--from` takes that as published.
        if sent.state is State.ACCEPTED and f"{stem}.xml" not in contents:
            message = history.message_in(journal, entry)
            document_type = documents.BY_MODEL[type(message)]
            contents[f"{stem}.xml"] = render(
                message, document_type, fitting(settings, document_type)
            )[0]
        else:
            stem += f".attempt-{entry.number}"
        contents |= {f"{stem}.{suffix}": data for suffix, data in _proofs(journal, entry).items()}
        if not sent.has_envelope:
            _log.info("%s: no envelope was kept, as it was adopted or is from format 1", stem)
    paths = {folder / files.safe_name(name): data for name, data in contents.items()}
    changed = {p: data for p, data in paths.items() if not (p.is_file() and p.read_bytes() == data)}
    files.write_all(changed, force=force)
    return list(paths)


def _proofs(journal: Journal, entry: Entry) -> dict[str, bytes]:
    """By the end of their file's name."""
    found, answer = {}, entry.answer or {}
    if entry.attempt is not None:
        found["envelope.xml"], reply = journal.attempt(entry.attempt)
        if reply is not None:
            found["receipt.xml" if answer.get("has_receipt") else "reply.txt"] = reply
    elif receipt := answer.get("receipt"):  # Format 1 kept it without its SOAP envelope.
        found["receipt.xml"] = receipt.encode()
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
