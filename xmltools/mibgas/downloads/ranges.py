"""Downloads for a range of days. Running one again fetches only what is missing."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TypeAlias

from xmltools import files, periods
from xmltools.errors import ExchangeError, NetworkError, UsageError
from xmltools.mibgas.downloads import fetching
from xmltools.mibgas.downloads.fetching import Fetcher, Format
from xmltools.mibgas.soap.services import Services
from xmltools.wording import choices, counted, quoted
from xmltools.xml.values import Day

Progress: TypeAlias = Callable[[int, int, Path | None], None]
"""Called with the steps done, the steps in all, and the file that has just been written, if any."""


@dataclass
class Downloads:
    new: list[Path] = field(default_factory=list)
    present: list[Path] = field(default_factory=list)
    """What was in the folder already."""
    not_published: list[str] = field(default_factory=list)


class Run:
    """One item's failure does not stop the others. It is raised when they are done."""

    def __init__(
        self,
        services: Services,
        folder: files.FilePath,
        first: date,
        last: date | None,
        progress: Progress | None,
    ) -> None:
        try:
            first, last = Day().accept(first), Day().accept(last or first)
        except ValueError as cause:
            raise UsageError(str(cause)) from None
        if last < first:
            raise UsageError(f"the range ends on {last}, before it starts on {first}")
        self._services, self._fetcher = services, Fetcher(services)
        self._folder, self._days = files.as_path(folder), periods.days_between(first, last)
        self._progress = progress or (lambda *_: None)
        self._names = sorted(os.listdir(self._folder)) if self._folder.is_dir() else []  # noqa: PTH208
        self._result = Downloads()
        self._failures: list[tuple[str, ExchangeError]] = []
        self._done = 0

    def sessions(self, pattern: str, *, refresh: bool) -> Downloads:
        offered = self._services.file_types("manual").types
        wanted = pattern.rstrip("_*").casefold()
        kinds = [k for k in offered if wanted in ("", "all", k.pattern.rstrip("_").casefold())]
        if not kinds:
            advice = choices(pattern, (kind.pattern for kind in offered))
            raise UsageError(f"{quoted(pattern)} is no file type; {advice}")
        for day in self._each_day():
            for kind in kinds:
                is_version = fetching.versions(kind, day).fullmatch
                if refresh or not self._has(is_version):
                    with self._item(f"{kind.pattern} of {day}", may_be_absent=True):
                        file = self._fetcher.session_file(kind, day)
                        if not self._has(files.safe_name(file.name).__eq__):
                            self._save(file.name, file.data)
        return self._finish()

    def billing(self, scopes: Sequence[str], forms: Sequence[Format]) -> Downloads:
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
                        if form in forms and not self._has(files.safe_name(name).__eq__):
                            with self._item(name):
                                self._save(name, self._fetcher.document(scope, document, form))
        return self._finish()

    def remit(self) -> Downloads:
        for day in self._each_day():
            with self._item(f"the submissions of {day}"):
                for number, part in self._fetcher.remit_numbers(day):
                    start = f"{number}_{part}_"
                    if not self._has(lambda name, start=start: name.startswith(start)):  # type: ignore[misc]
                        with self._item(f"{part} {number}"):
                            file = self._services.remit_file(number, part)
                            self._save(f"{start}{file.name}.xml", file.data)
        return self._finish()

    def _each_day(self) -> Iterator[date]:
        for done, day in enumerate(self._days):
            self._done = done
            self._progress(self._done, len(self._days), None)
            yield day
        self._progress(len(self._days), len(self._days), None)

    def _has(self, matches: Callable[[str], object]) -> bool:
        found = [self._folder / name for name in filter(matches, self._names)]
        self._result.present += [path for path in found if path not in self._result.new]
        return bool(found)

    def _save(self, name: str, data: bytes) -> None:
        path = self._folder / files.safe_name(name)
        files.write_all({path: data})
        self._names.append(path.name)
        self._result.new.append(path)
        self._progress(self._done, len(self._days), path)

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
