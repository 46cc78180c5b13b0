"""Fetching one results file, billing document or REMIT file, as chapter 5 of the guide has it."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from xmltools.errors import Error, ExchangeError
from xmltools.mibgas import message_types
from xmltools.mibgas.downloads import saving
from xmltools.mibgas.downloads.saving import Format
from xmltools.mibgas.faults import BadReply
from xmltools.mibgas.messages.files import FileType
from xmltools.mibgas.messages.queries import QueryRequest
from xmltools.mibgas.soap import parameters
from xmltools.mibgas.soap.replies import Reply
from xmltools.mibgas.soap.services import RESULTS, Attachment, Services
from xmltools.settings import Settings
from xmltools.settings.mibgas import MibgasSettings, Scope
from xmltools.wording import fold, listed, quoted

REMIT_QUERY = 3200
_PDF_QUERY_OF_LIST = {
    3190: 3191,
    3198: 3191,
    3199: 3191,
    3196: 3194,
    3197: 3194,
    3210: 3211,
    3214: 3215,
}
NAMED_SCOPES = {"FACTSEM": 3190, "REMIT": 3196}
_COLUMNS = {
    "document": "nombre|archivo|fichero",
    "pdf": "pdf",
    "xml": "xml",
    "secmens": "^secmens",
    "secresp": "^secresp",
}
_NOT_THERE = ("M-SESION-NO-PUBLICADA", "M-INFO-NO-DISPONIBLE", "M-FICH-NOEXISTE")
_YES = ("s", "si", "y", "yes", "sim", "1", "true")
_NO = ("n", "no", "nao", "0", "false", "")

_log = logging.getLogger(__name__)


def scopes(settings: MibgasSettings) -> dict[str, Scope]:
    """Index the scopes by name, and by the code of their list, since the guide names only two."""
    known = {}
    for code, pdf in _PDF_QUERY_OF_LIST.items():
        known[str(code)] = Scope(list=code, pdf=pdf, xml=pdf + 1)
    for name, code in NAMED_SCOPES.items():
        known[name] = known[str(code)]
    for scope in settings.scopes.values():
        known[str(scope.list)] = scope
    return known | settings.scopes


@dataclass(frozen=True)
class SessionFile:
    """The results of one session, of one type."""

    name: str
    version: int | None
    data: bytes


class Fetcher:
    """Gets files and lists from the server. It writes nothing."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._settings = services.settings.mibgas

    @cached_property
    def scopes(self) -> dict[str, Scope]:
        """The queries of each scope of billing documents."""
        return scopes(self._settings)

    def is_not_published(self, failure: Error) -> bool:
        """Tell whether the failure only says that there is no such file."""
        codes = (*_NOT_THERE, *self._settings.not_published)
        return isinstance(failure, ExchangeError) and failure.code in codes

    def session_file(
        self, file_type: FileType, day: date, version: int | None = None
    ) -> SessionFile:
        """Fetch a session's file. Unless the query takes a version, the latest one comes."""
        request = self._request(file_type.query, day=day, version=version)
        if not parameters.is_results(file_type.query_type):
            file = self._services.attachment(request)
            _check_day_in_name(file.name, file_type, day)
            return SessionFile(file.name, saving.version_in(file.name, file_type, day), file.data)
        data, version = self._services.results(
            request, lambda reply: _results(reply, file_type, day, self._services.settings)
        )
        return SessionFile(saving.session_name(file_type, day, version), version, data)

    @cached_property
    def billing_lists(self) -> list[str]:
        """The lists that this agent may run: some belong to other segments of the market."""
        offered = {str(query.code) for query in self._services.directory().queries}
        return sorted(offered & self.scopes.keys())

    def documents(self, scope: str, day: date) -> Iterator[tuple[str, Format]]:
        """List the documents published on a day. Rows that cannot be read raise at the end."""
        code = self.scopes[scope].list
        problems = []
        for row in self._listing(code, day, ("document", "pdf", "xml")):
            name = row["document"]
            for form in saving.FORMATS:
                cell = row[form.lower()]
                # A cell of punctuation alone folds to nothing, which would be read as no.
                flag = fold(cell) or cell
                if flag in _YES and name:
                    yield name, form
                elif flag in _YES:
                    problems.append(f"lists a {form} without a name")
                elif flag not in _NO:
                    problems.append(f"says neither yes nor no of the {form} of {quoted(name)}")
        _raise_any(code, problems)

    def document(self, scope: str, name: str, form: Format) -> Attachment:
        """Fetch a billing document. If the server's name for it has no suffix, add the format."""
        code = self.scopes[scope].pdf if form == "PDF" else self.scopes[scope].xml
        file = self._services.attachment(self._request(code, document=name))
        if re.search(r"\.[A-Za-z][A-Za-z0-9]{2,3}$", file.name):
            return file
        return Attachment(saving.document_name(file.name or name, form), file.data)

    def remit_numbers(self, day: date) -> Iterator[tuple[int, int | None]]:
        """List a day's submissions, each with its receipt or None. Bad rows raise at the end."""
        problems = []
        for row in self._listing(REMIT_QUERY, day, ("secmens", "secresp")):
            numbers = dict.fromkeys(row, 0)
            for column, text in row.items():
                found = re.fullmatch(r"([0-9]{0,18})(\.0*)?", text)
                if found:
                    numbers[column] = int(found[1] or 0)
                else:
                    problems.append(f"gives {quoted(text)} as a {column}")
            if numbers["secmens"]:
                yield numbers["secmens"], numbers["secresp"] or None
            elif numbers["secresp"]:
                problems.append(f"gives the receipt {numbers['secresp']} without its submission")
        _raise_any(REMIT_QUERY, problems)

    def remit_file(self, submission: int, receipt: int | None = None) -> Attachment:
        """Fetch the submission, or its receipt if that is given, under the name to save it as."""
        part = "receipt" if receipt else "submission"
        file = self._services.remit_file(receipt or submission, part)
        return Attachment(f"{saving.remit_prefix(submission, receipt)}{file.name}.xml", file.data)

    def _listing(self, code: int, day: date, wanted: tuple[str, ...]) -> list[dict[str, str]]:
        try:
            rows = self._services.table(self._request(code, day=day)).rows
        except ExchangeError as failure:
            if self.is_not_published(failure):
                return []
            raise
        declared = [column.name for column in self._services.configuration(code).columns]
        seen = list(dict.fromkeys(name for row in rows for name in row))
        if not rows:
            return []
        columns = {key: self._column(code, key, seen, declared) for key in wanted}
        return [{key: _text(row.get(name)) for key, name in columns.items()} for row in rows]

    def _column(self, code: int, key: str, names: list[str], declared: list[str]) -> str:
        stated: str | None = self._settings.columns.get(key)  # type: ignore[call-overload]
        pattern = f"^{re.escape(fold(stated))}$" if stated else _COLUMNS[key]
        found = [name for name in names if re.search(pattern, fold(name))]
        if key == "document":
            likelier = [name for name in found if not re.search("pdf|xml|agen", fold(name))]
            found = likelier or found
        if not found and key == "secresp":
            # A blank cell may be left out, so with no receipt yet only the configuration has it.
            found = [name for name in declared if re.search(pattern, fold(name))]
        if len(found) != 1:
            raise BadReply(
                f"query {code} has the columns {listed(names, 'and')}; "
                f"say which is meant as {key} under [mibgas.columns] in the settings"
            )
        return found[0]

    def _request(
        self,
        code: int,
        *,
        day: date | None = None,
        version: int | None = None,
        document: str | None = None,
    ) -> QueryRequest:
        """Fill in the parameters by their types and names, since the guide does not print them."""
        configuration = self._services.configuration(code)
        stated = {fold(name): value for name, value in self._settings.parameters.items()}
        values: dict[str, Any] = {}
        for field in configuration.parameters:
            name = fold(field.name)
            if name in stated:
                values[name] = stated[name]
            elif field.type == "date":
                values[name] = day
            elif "agen" in name:
                values[name] = self._services.agent
            elif re.search("version|nver", name):
                values[name] = version
            elif re.search(_COLUMNS["document"], name) or len(configuration.parameters) == 1:
                values[name] = document
        return parameters.request_for(configuration, values)


def _check_day_in_name(name: str, file_type: FileType, day: date) -> None:
    """Check the session in an attachment's name, since the attachment is not opened."""
    asked = f"{day:%Y%m%d}"
    is_dated = asked in saving.session_name(file_type, day, None) and re.search("20[0-9]{6}", name)
    if is_dated and asked not in name:
        raise BadReply(f"the session of {day} was asked for, but {quoted(name)} came")


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def _raise_any(code: int, problems: list[str]) -> None:
    if problems:
        raise BadReply("\n".join(f"query {code} {problem}" for problem in problems))


def _results(reply: Reply, file_type: FileType, day: date, settings: Settings) -> tuple[bytes, int]:
    """Check that a reply is the file that was asked for, and give its bytes and its version."""
    data = reply.as_file()
    payload = reply.payload
    root = message_types.name_of(payload, settings)
    stated = {
        message_types.name_of(each, settings): each.get("v", "").strip() for each in payload[:6]
    }
    try:
        reply.message(*RESULTS, warn=False)  # `read` warns when the file is used.
    except BadReply as failure:
        # A file that we cannot read is still the user's, as long as it can be named.
        is_results = message_types.BY_ROOT[root].model in RESULTS
        if not (is_results and stated.get("MessageVersion", "").isdecimal()):
            raise
        _log.warning("%s\nit is saved as it came", failure)
    sort = re.match("Prices|Transactions|Annotations", file_type.pattern)
    if sort and sort[0] not in root:
        raise BadReply(f"{sort[0]} were asked for, but <{root}> came")
    if not stated.get("TradingDay", "").startswith(day.isoformat()):
        raise BadReply(
            f"the session of {day} was asked for, but that of {stated.get('TradingDay')} came"
        )
    return data, int(stated["MessageVersion"])
