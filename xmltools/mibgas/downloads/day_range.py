"""Downloads for a range of days. Running one again adds what is missing or was corrected."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Self

from xmltools import files, periods
from xmltools.errors import ExchangeError, NetworkError, UsageError
from xmltools.mibgas.downloads import saving
from xmltools.mibgas.downloads.fetching import Fetcher
from xmltools.mibgas.downloads.saving import Format, Progress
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


class RangeDownload:
    """One download. An item's failure does not stop the others, and is raised at the end."""

    def __init__(
        self,
        services: Services,
        folder: Path,
        days: Sequence[date],
        saved_names: list[str],
        progress: Progress,
    ) -> None:
        self._services = services
        self._fetcher = Fetcher(services)
        self._folder = folder
        self._days = days
        self._names = saved_names
        self._progress = progress
        self._result = Downloads()
        self._failures: list[tuple[str, ExchangeError]] = []
        self._days_done = 0

    @classmethod
    def prepare(
        cls,
        services: Services,
        folder: files.FilePath,
        first: date | str,
        last: date | str | None,
        progress: Progress | None,
    ) -> Self:
        """Check the range, and list what the folder holds already."""
        days = days_of(first, last, services.clock.now())
        path = files.as_path(folder)
        return cls(services, path, days, _saved_names(path), progress or saving.no_progress)

    def sessions(self, pattern: str, *, refresh: bool) -> Downloads:
        """Fetch each session's file of one type, or of `all`."""
        offered = self._services.file_types("manual").types
        wanted = pattern.rstrip("_*").casefold()
        wants_all = wanted in ("", "all")
        chosen = [each for each in offered if wants_all or _bare(each.pattern) == wanted]
        if not chosen:
            advice = choices(pattern, (each.pattern for each in offered))
            raise UsageError(f"{quoted(pattern)} is not a file type; {advice}")
        if refresh and wants_all:
            self._fail_for_unlisted(offered)
        for day in self._each_day():
            for file_type in chosen:
                if refresh or not self._note_present(saving.session_names(file_type, day)):
                    self._session(file_type, day)
        return self._finish()

    def _fail_for_unlisted(self, offered: Sequence[FileType]) -> None:
        """Fail for each saved type that the reply omits, since our files of it may be stale."""
        days = {f"{day:%Y%m%d}" for day in self._days}
        listed = {_bare(each.pattern) for each in offered}
        unlisted = set()
        for name in self._names:
            found = _VERSIONED_NAME.fullmatch(name)
            if found and found["day"] in days and found["pattern"].casefold() not in listed:
                unlisted.add(found["pattern"])
        for pattern in sorted(unlisted):
            cause = "MIBGAS does not list this type now, so the files here may be old; try again"
            self._failures.append((pattern, ExchangeError(cause)))

    def _session(self, file_type: FileType, day: date) -> None:
        # If the server denies a file that we hold, nothing shows that ours is the latest version.
        is_held = bool(self._saved(saving.session_names(file_type, day)))
        with self._item(f"{file_type.pattern} of {day}", may_be_absent=not is_held):
            file = self._fetcher.session_file(file_type, day)
            same = re.compile(re.escape(files.safe_name(file.name)))
            if not (saving.is_versioned(file_type) and self._note_present(same)):
                self._save(Attachment(file.name, file.data))

    def billing(
        self, scopes: Sequence[str], forms: Sequence[Format], *, refresh: bool
    ) -> Downloads:
        """Fetch the documents of these scopes, or of all that the server offers."""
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
                        if form in forms:
                            self._document(scope, document, form, refresh=refresh)
        return self._finish()

    def _document(self, scope: str, document: str, form: Format, *, refresh: bool) -> None:
        name = saving.document_name(document, form)
        if refresh or not self._note_present(saving.document_names(name)):
            with self._item(name):
                self._save(self._fetcher.document(scope, document, form))

    def remit(self) -> Downloads:
        """Fetch the submissions to ACER, and the receipts that have come."""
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
        """Rename a receipt whose name lacks its submission. A copy would count twice."""
        old_start = f"{receipt}_receipt_"
        new_start = saving.remit_prefix(submission, receipt)
        for position, name in enumerate(self._names):
            if name.startswith(old_start) and saving.submission_number(name) is None:
                path = self._folder / name
                self._save(Attachment(new_start + name.removeprefix(old_start), path.read_bytes()))
                path.unlink()
                del self._names[position]
                return

    def _remit_file(self, label: str, submission: int, receipt: int | None) -> None:
        names = re.compile(f"{saving.remit_prefix(submission, receipt)}.*")
        if not self._note_present(names):
            with self._item(label):
                self._save(self._fetcher.remit_file(submission, receipt))

    def _each_day(self) -> Iterator[date]:
        for done, day in enumerate(self._days):
            self._days_done = done
            self._progress(self._days_done, len(self._days), None)
            yield day
        self._progress(len(self._days), len(self._days), None)

    def _saved(self, names: re.Pattern[str]) -> list[Path]:
        return [self._folder / name for name in self._names if names.fullmatch(name)]

    def _note_present(self, names: re.Pattern[str]) -> bool:
        """Count the saved files of such a name as present, and tell whether there is any."""
        found = self._saved(names)
        self._result.present += [path for path in found if path not in self._result.new]
        return bool(found)

    def _save(self, file: Attachment) -> None:
        path, is_written = saving.save(self._folder, file.name, file.data)
        if is_written:
            self._names.append(path.name)
            self._result.new.append(path)
            self._progress(self._days_done, len(self._days), path)
        elif path not in self._result.new:
            self._result.present.append(path)

    @contextmanager
    def _item(self, label: str, *, may_be_absent: bool = False) -> Iterator[None]:
        """Note a refusal under this label, and go on. A network failure ends the download."""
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
            _, first = self._failures[0]
            title = f"{counted(len(lines), 'item')} could not be fetched:"
            raise type(first)("\n".join([title, *lines]), first.code)
        return self._result


def days_of(first: date | str, last: date | str | None, now: datetime) -> Sequence[date]:
    """List the days of a range, whose ends may be typed as `today` or `-7`."""
    first = parse_day(first, periods.MADRID, now)
    last = parse_day(last or first, periods.MADRID, now)
    if last < first:
        raise UsageError(f"the range ends on {last}, before it starts on {first}")
    return periods.days_between(first, last)


def _saved_names(folder: Path) -> list[str]:
    if not folder.is_dir():
        return []
    # An empty file is no download, so it does not count.
    return sorted(path.name for path in folder.iterdir() if path.is_file() and path.stat().st_size)


def _bare(pattern: str) -> str:
    return pattern.rstrip("_").casefold()
