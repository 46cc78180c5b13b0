"""XML requests from sheets."""

import glob
import logging
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, Unpack

from xmltools import catalog, files
from xmltools.api import reports
from xmltools.api.options import Options, moment, settings_from, xml_path
from xmltools.errors import Error, InvalidMessage, UsageError
from xmltools.findings import Finding
from xmltools.gme import Basket
from xmltools.gme.outbox import waiting
from xmltools.loader.documents import Sources, several
from xmltools.pipeline import building, decimals, json_form, parts
from xmltools.pipeline.builder import BuildJob, EarlierRow, RevisingBuilder
from xmltools.pipeline.building import Batch
from xmltools.pipeline.inquiries import Question
from xmltools.pipeline.kinds import MessageKind
from xmltools.settings import Settings
from xmltools.sheets.sources import SheetSource
from xmltools.wording import counted, listed

_log = logging.getLogger(__name__)

JSON = "json"
"""In place of a kind: the input is a whole message, as `to_json` gives it."""
# With the formats that we cannot read, so that such a sheet is refused and not skipped.
_SHEETS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def build(
    kind: str,
    sheet: SheetSource,
    output: files.FilePath | None = None,
    *,
    at: datetime | None = None,
    basket: Basket | None = None,
    values: Mapping[str, Any] | None = None,
    worksheet: str | None = None,
    max_per_file: int | None = None,
    against: Sources | None = None,
    changes_from: Sources | Literal[True] | None = None,
    again: bool = False,
    round: bool = False,  # noqa: A002 (named as the option is)
    strict: bool = False,
    force: bool = False,
    dry_run: bool = False,
    **options: Unpack[Options],
) -> Batch:
    """Build a request from a CSV or XLSX file, or from mappings of column names to values.

    Raises InvalidMessage with every finding, and then writes nothing. Nor does it write without
    `output`, or with `dry_run`, which still checks that `output` could be written.

    `values` gives a column one value in all rows. `against` and `changes_from` name earlier
    requests and answers: the first reports rows that were already sent, and the second leaves
    them out. If nothing has changed, the batch has no message and no file is written.
    `changes_from=True` stands for the archive in the settings. `again` builds an offer that may
    have been sent already, or that a later one may have replaced. `round` rounds quantities
    half up to the schema's decimals, before anything is checked or compared.

    An `output` that ends in a slash, or is a folder, is an outbox for `send`. Each file gets a new
    name there, and what waits there counts as an earlier request.
    """
    settings = settings_from(options)
    asked = reports.as_of(at, settings)
    is_split = bool(max_per_file)
    outbox = _outbox(output, is_split=is_split)
    if kind == JSON:
        if any((basket, values, worksheet, max_per_file, against, changes_from, round)):
            raise UsageError("JSON holds the whole message, so no option for sheets applies")
        batch = _build_json(sheet, settings, moment(at), strict)
    else:
        found, document_type = catalog.find_message_kind(kind, is_sheet=True)
        assert found.builder is not None
        _check_options(found, basket, max_per_file)
        if round and not decimals.quantity_columns(found):
            raise UsageError(f"{kind} has no quantity in MW, so --round does not apply")
        sources = _earlier_sources(found, against, changes_from, settings)
        # If the user names the folder among the files that were sent, they no longer wait.
        waits_in = None if outbox is None or _is_among(outbox, sources or ()) else outbox
        records = building.read_rows(
            sheet,
            found,
            document_type,
            settings,
            values,
            worksheet,
            rounds=round,
            all_kinds=catalog.kinds,
        )
        job = BuildJob(
            records,
            settings,
            asked.at,
            grouping=basket,
            max_per_file=max_per_file,
            strict=strict,
            again=again,
            earlier=None if sources is None else _EarlierFiles(sources, waits_in, asked),
            changes_only=changes_from is not None,
            outbox=waits_in,
            archive=_archive(settings, waits_in, asked) if against is None else None,
        )
        batch = building.build(found.builder(job), found, document_type)
    if output is None:
        return batch
    sheet_path = Path(sheet) if isinstance(sheet, str | os.PathLike) else None
    stem = kind if sheet_path is None else _stem(sheet_path)
    if outbox is not None:
        if not dry_run:
            files.make_folder(outbox)  # Also with nothing to write, since `send` comes next.
        output = waiting.new_path(outbox, stem, asked.at)
        force = False
    return _write_files(
        batch, output, stem, sheet_path, is_split=is_split, force=force, dry_run=dry_run
    )


def _build_json(source: Any, settings: Settings, at: datetime | None, strict: bool) -> Batch:
    name, text = files.load(source, settings.sizes)
    message = json_form.load(text, name, catalog.BY_NAME)
    return building.build_message(message, catalog.type_of(message), settings, at, name, strict)


def _check_options(kind: MessageKind, basket: Basket | None, max_per_file: int | None) -> None:
    groupings = kind.builder.groupings if kind.builder else ()
    if basket is not None and not groupings:
        raise UsageError(f"{kind.name} has no baskets")
    if basket is not None and basket not in groupings:
        raise UsageError(f"basket must be {listed(groupings)}")
    if max_per_file is not None and not (isinstance(max_per_file, int) and max_per_file >= 1):
        raise UsageError("max_per_file must be a whole number, 1 or more")


def _outbox(output: files.FilePath | None, *, is_split: bool) -> Path | None:
    """Return `output` if it is an outbox. For a split, a folder without a slash is not one."""
    if output is None:
        return None
    path = files.as_path(output)
    is_outbox = files.ends_in_slash(output) or (path.is_dir() and not is_split)
    return path if is_outbox else None


def _earlier_sources(
    kind: MessageKind,
    against: Sources | None,
    changes_from: Sources | Literal[True] | None,
    settings: Settings,
) -> list[Any] | None:
    """List what the sheet is compared with. Return None if it is not compared."""
    if changes_from is None:
        return _against_sources(against, settings) or None
    if against:
        raise UsageError("--changes-from leaves out what --against would report; give one of them")
    if kind.builder is None or not issubclass(kind.builder, RevisingBuilder):
        raise UsageError(
            f"no row of {kind.name} replaces another, so --changes-from does not apply"
        )
    if changes_from is True:
        archive = settings.send.archive
        if archive is None:
            raise UsageError("give --changes-from a folder, or set [send] archive")
        return [archive] if archive.exists() else []  # The first `send` makes it.
    sources = several(changes_from)
    if not sources:
        raise UsageError("changes_from names no file or folder")
    return sources


def _against_sources(against: Sources | None, settings: Settings) -> list[Any]:
    if against is not None:
        return several(against or ())
    for path in settings.against:
        if not path.exists() and not glob.has_magic(str(path)):
            raise UsageError(f"the setting against names {path}, which does not exist")
    return several(settings.against)


def _is_among(folder: Path, sources: Iterable[object]) -> bool:
    """Tell whether a folder is one of the sources, or lies inside one."""
    paths = [Path(each) for each in sources if isinstance(each, str | os.PathLike)]
    return any(folder.resolve().is_relative_to(path.resolve()) for path in paths)


@dataclass
class _EarlierFiles:
    """The `EarlierRequests` of a build. This is the only place where building reads XML files."""

    sources: list[Any]
    outbox: Path | None
    asked: Question

    def rows(
        self, kind: str, days: Collection[date] = ()
    ) -> tuple[Sequence[EarlierRow], Sequence[Finding]]:
        """Return the rows of a kind, and the errors of the files that cannot be read."""
        # Listed before the archive, so that a file which `send` moves meanwhile is never missed.
        pending = waiting.files_in(self.outbox) if self.outbox else []
        return reports.rows_of(kind, self.sources, days, self.asked, pending)


def _archive(settings: Settings, outbox: Path | None, asked: Question) -> _EarlierFiles | None:
    folder = settings.send.archive
    if folder is None:
        return None
    return _EarlierFiles([folder] if folder.exists() else [], outbox, asked)


def _stem(sheet: Path) -> str:
    return files.safe_name(sheet.stem)


def _write_files(
    batch: Batch,
    output: files.FilePath,
    stem: str,
    sheet: Path | None,
    *,
    is_split: bool,
    force: bool,
    dry_run: bool,
) -> Batch:
    """Write the documents, and return the batch with its paths. A dry run only checks the names."""
    path = xml_path(output)
    if not batch.documents:
        if path.is_file():
            return replace(batch, notes=(*batch.notes, f"{output} is from an earlier run"))
        return batch
    if sheet is not None and path.exists() and path.samefile(sheet):
        raise UsageError(f"{output} is the sheet itself; name another file to write")
    if is_split:
        named = parts.name_parts(path, stem, len(batch.documents))
        if dry_run:
            return batch
        parts.write_parts(named, batch.documents)
        paths = named.paths
    else:
        parts.check_finished(path.parent, path.stem)
        files.check_free(path, force=force)
        if dry_run:
            return batch
        files.write_all({path: batch.documents[0]}, force=force)
        paths = [path]
    files.remove_drafts(paths[0].parent, is_shared=True)
    return replace(batch, paths=tuple(paths))


class BuildOptions(Options, total=False):
    """The keywords of `build`."""

    at: datetime | None
    basket: Basket | None
    values: Mapping[str, Any] | None
    worksheet: str | None
    max_per_file: int | None
    against: Sources | None
    changes_from: Sources | Literal[True] | None
    again: bool
    round: bool
    strict: bool
    force: bool
    dry_run: bool


@dataclass(frozen=True)
class SheetResult:
    """What `build_each` made of one sheet: a batch, or else an error."""

    sheet: Path
    batch: Batch | None = None
    error: Error | None = None
    """What `build` raised for this sheet. Nothing of it was written."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The warnings of the batch, or the findings of the error."""
        if isinstance(self.error, InvalidMessage):
            return self.error.findings
        return self.batch.findings if self.batch else ()


def build_each(
    kind: str,
    sheets: files.FilePath | Iterable[files.FilePath],
    output: files.FilePath | None = None,
    **options: Unpack[BuildOptions],
) -> list[SheetResult]:
    """Build each sheet that the paths, folders and wildcards name. `output` is a folder.

    `day.csv` gives `day.xml`, unless `output` ends in a slash and so is an outbox. A sheet that
    fails does not stop the others: look at each `error`.
    """
    if kind != JSON:
        catalog.find_message_kind(kind, is_sheet=True)
    suffixes = (".json",) if kind == JSON else _SHEETS
    named = []
    for each in several(sheets):
        named += _find_sheets(files.as_path(each), suffixes)
    paths = files.expand(named)
    if not paths:
        raise UsageError("no sheet was named")
    folder = None
    if output is not None and not files.ends_in_slash(output):
        folder = files.as_path(output)
        _check_folder(folder, paths, is_split=bool(options.get("max_per_file")))
    for name in ("against", "changes_from"):
        sources = options.get(name)
        if sources and sources is not True:
            options[name] = several(sources)  # An iterator would serve the first sheet only.
    results = []
    for path in paths:
        target = output if folder is None else folder / f"{_stem(path)}.xml"
        try:
            results.append(SheetResult(path, build(kind, path, target, **options)))
        except Error as error:
            results.append(SheetResult(path, error=error))
    return results


def _find_sheets(path: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """List what a path names. Subfolders are skipped: they often hold earlier days' sheets."""
    if not path.is_dir():
        matches = files.expand([path], suffixes)
        return [each for each in matches if each == path or not _is_hidden(each)]
    inside = [each for each in sorted(path.iterdir()) if not _is_hidden(each)]
    found = [each for each in inside if each.suffix.lower() in suffixes and not each.is_dir()]
    if not found:
        raise UsageError(f"no {listed(suffixes[:3])} file in {path}")
    skipped = [each.name for each in inside if each not in found]
    if skipped:
        count = counted(len(skipped), "item")
        _log.info("skipped %s in the folder %s, such as %s", count, path, skipped[0])
    return found


def _is_hidden(path: Path) -> bool:
    # Excel keeps a lock file, ~$NAME, beside an open workbook.
    return path.name.startswith((".", "~$"))


def _check_folder(folder: Path, sheets: Iterable[Path], *, is_split: bool) -> None:
    if folder.is_file() or (folder.suffix.lower() == ".xml" and not folder.is_dir()):
        raise UsageError(f"each sheet gives a file of its own; name a folder, not {folder}")
    by_stem: dict[str, Path] = {}
    for sheet in sheets:
        first = by_stem.setdefault(sheet.stem.casefold(), sheet)
        if first != sheet:
            raise UsageError(f"{first} and {sheet} would both give {sheet.stem}.xml; rename one")
    if is_split:
        parts.check_no_parts(folder)
    else:
        parts.check_finished(folder)
