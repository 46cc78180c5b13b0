"""Downloads for a range of days. Running one again adds what is missing or was corrected."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from xmltools import files, periods
from xmltools.errors import ExchangeError, NetworkError, UsageError
from xmltools.mibgas.downloads import fetching, saving
from xmltools.mibgas.downloads.fetching import Fetcher, Format
from xmltools.mibgas.downloads.saving import Progress
from xmltools.mibgas.messages.files import FileType
from xmltools.mibgas.soap.services import Attachment, Services
from xmltools.periods import parse_day
from xmltools.wording import choices, counted, quoted

_VERSIONED_NAME = re.compile(r"(?P<pattern>.+)_(?P<day>[0-9]{8})\.[0-9]+\.xml")


@dataclass
class Downloads:
    """What a download for a range of days did."""

    new: list[Path] = field(default_factory=list)
    present: list[Path] = field(default_factory=list)
    """What was in the folder already."""
    not_published: list[str] = field(default_factory=list)
    without_receipt: list[str] = field(default_factory=list)
    """The REMIT submissions that ACER has not answered yet."""


class Run:
    """One item's failure does not stop the others. It is raised when they are done."""

    def __init__(
        self,
        services: Services,
        folder: files.FilePath,
        first: date | str,
        last: date | str | None,
        progress: Progress | None,
        now: datetime,
    ) -> None:
        first = parse_day(first, periods.MADRID, now)
        last = parse_day(last or first, periods.MADRID, now)
        if last < first:
            raise UsageError(f"the range ends on {last}, before it starts on {first}")
        self._services, self._fetcher = services, Fetcher(services)
        self._folder, self._days = files.as_path(folder), periods.days_between(first, last)
        self._progress = progress or (lambda *_: None)
        self._names = _saved_names(self._folder)
        self._result = Downloads()
        self._failures: list[tuple[str, ExchangeError]] = []
        self._done = 0

    def sessions(self, pattern: str, *, refresh: bool) -> Downloads:
        """Each session's file of one type, or of `all`."""
        offered = self._services.file_types("manual").types
        wanted = pattern.rstrip("_*").casefold()
        chosen = [t for t in offered if wanted in ("", "all", t.pattern.rstrip("_").casefold())]
        if not chosen:
            advice = choices(pattern, (each.pattern for each in offered))
            raise UsageError(f"{quoted(pattern)} is no file type; {advice}")
        if refresh and wanted in ("", "all"):
            self._fail_for_unlisted(offered)
        for day in self._each_day():
            for file_type in chosen:
                if refresh or not self._has(fetching.versions(file_type, day)):
                    self._session(file_type, day)
        return self._finish()

    def _fail_for_unlisted(self, offered: Sequence[FileType]) -> None:
        """One reply may omit a type. Our files of it could then be old versions."""
        days = {f"{day:%Y%m%d}" for day in self._days}
        names = filter(None, map(_VERSIONED_NAME.fullmatch, self._names))
        held = {name["pattern"] for name in names if name["day"] in days}
        listed = {each.pattern.rstrip("_").casefold() for each in offered}
        for pattern in sorted(each for each in held if each.casefold() not in listed):
            cause = "MIBGAS does not list this type now, so the files here may be old; try again"
            self._failures.append((pattern, ExchangeError(cause)))

    def _session(self, file_type: FileType, day: date) -> None:
        # If the server denies a file that we hold, nothing shows that ours is the latest version.
        is_held = any(map(fetching.versions(file_type, day).fullmatch, self._names))
        with self._item(f"{file_type.pattern} of {day}", may_be_absent=not is_held):
            file = self._fetcher.session_file(file_type, day)
            same = re.escape(files.safe_name(file.name))
            if not (fetching.is_versioned(file_type) and self._has(same)):
                self._save(Attachment(file.name, file.data))

    def billing(
        self, scopes: Sequence[str], forms: Sequence[Format], *, refresh: bool
    ) -> Downloads:
        """The documents of these scopes, or of all that the server offers."""
        known = self._fetcher.scopes
        for scope in scopes:
            if scope not in known:
                advice = choices(scope, known)
                raise UsageError(
                    f"the scope {quoted(scope)} is not under [mibgas.scopes]; {advice}"
                )
        scopes = scopes or self._fetcher.billing_lists
        if not scopes:
            raise ExchangeError(
                "the directory offers this certificate no list of billing documents"
            )
        for day in self._each_day():
            for scope in scopes:
                with self._item(f"list {scope} of {day}"):
                    for document, form in self._fetcher.documents(scope, day):
                        name = fetching.document_name(document, form)
                        if form in forms and (refresh or not self._has(_spellings(name))):
                            with self._item(name):
                                self._save(self._fetcher.document(scope, document, form))
        return self._finish()

    def remit(self) -> Downloads:
        """The submissions to ACER, and the receipts that have come."""
        for day in self._each_day():
            with self._item(f"the submissions of {day}"):
                for number, receipt in self._fetcher.remit_numbers(day):
                    self._remit_file(f"submission {number}", number, None)
                    if receipt:
                        self._rename_unpaired_receipt(number, receipt)
                        self._remit_file(f"receipt {receipt}", number, receipt)
                    else:
                        self._result.without_receipt.append(f"submission {number} of {day}")
        return self._finish()

    def _rename_unpaired_receipt(self, submission: int, receipt: int) -> None:
        """A second copy under the right name would have each record listed twice."""
        old_start, new_start = f"{receipt}_receipt_", saving.remit_prefix(submission, receipt)
        for position, name in enumerate(self._names):
            if name.startswith(old_start) and saving.submission_number(name) is None:
                path = self._folder / name
                self._save(Attachment(new_start + name.removeprefix(old_start), path.read_bytes()))
                path.unlink()
                del self._names[position]
                return

    def _remit_file(self, label: str, submission: int, receipt: int | None) -> None:
        if not self._has(f"{saving.remit_prefix(submission, receipt)}.*"):
            with self._item(label):
                self._save(self._fetcher.remit_file(submission, receipt))

    def _each_day(self) -> Iterator[date]:
        for done, day in enumerate(self._days):
            self._done = done
            self._progress(self._done, len(self._days), None)
            yield day
        self._progress(len(self._days), len(self._days), None)

    def _has(self, pattern: str | re.Pattern[str]) -> bool:
        found = [self._folder / name for name in filter(re.compile(pattern).fullmatch, self._names)]
        self._result.present += [path for path in found if path not in self._result.new]
        return bool(found)

    def _save(self, file: Attachment) -> None:
        path, is_written = saving.save(self._folder, file.name, file.data)
        if is_written:
            self._names.append(path.name)
            self._result.new.append(path)
            self._progress(self._done, len(self._days), path)
        elif path not in self._result.new:
            self._result.present.append(path)

    @contextmanager
    def _item(self, label: str, *, may_be_absent: bool = False) -> Iterator[None]:
        try:
            yield
        except NetworkError:
            raise
        except ExchangeError as failure:
            if may_be_absent and self._fetcher.is_not_published(failure):
                self._result.not_published.append(label)
            else:
                self._failures.append((label, failure))

    def _finish(self) -> Downloads:
        if self._failures:
            lines = [f"{label}: {failure}" for label, failure in self._failures]
            first = self._failures[0][1]
            title = f"{counted(len(lines), 'item')} could not be fetched:"
            raise type(first)("\n".join([title, *lines]), first.code)
        return self._result


def _saved_names(folder: Path) -> list[str]:
    """An empty file is no download, so it does not count."""
    paths = folder.iterdir() if folder.is_dir() else ()
    return sorted(path.name for path in paths if path.is_file() and path.stat().st_size)


def _spellings(name: str) -> str:
    """A pattern for the names that the server may have given to this billing file."""
    stem, _, form = files.safe_name(name).rpartition(".")
    return rf"{re.escape(stem)}\.(?i:{'pdf' if form == 'PDF' else 'xml|xsig'})"
