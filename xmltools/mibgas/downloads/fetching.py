"""Fetching one results file, billing document or REMIT file, as chapter 5 of the guide has it."""

import logging
import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Literal

from xmltools.errors import ExchangeError
from xmltools.mibgas import documents
from xmltools.mibgas.messages.files import FileType
from xmltools.mibgas.messages.queries import QueryRequest
from xmltools.mibgas.soap import parameters
from xmltools.mibgas.soap.faults import BadReply
from xmltools.mibgas.soap.replies import Reply
from xmltools.mibgas.soap.services import RESULTS, Services
from xmltools.settings.mibgas import MibgasSettings, Scope
from xmltools.tables.columns import fold
from xmltools.tables.headers import TOTALS
from xmltools.wording import listed, quoted
from xmltools.xml.document import local_name

REMIT_QUERY = 3200
_LISTS = {3190: 3191, 3198: 3191, 3199: 3191, 3196: 3194, 3197: 3194, 3210: 3211, 3214: 3215}
_NAMED_SCOPES = {"FACTSEM": 3190, "REMIT": 3196}
_COLUMNS = {
    "document": "nombre|archivo|fichero",
    "pdf": "pdf",
    "xml": "xml",
    "secmens": "^secmens",
    "secresp": "^secresp",
}
_NOT_THERE = ("M-SESION-NO-PUBLICADA", "M-INFO-NO-DISPONIBLE", "M-FICH-NOEXISTE")
_YES, _NO = ("s", "si", "y", "yes", "sim", "1", "true"), ("n", "no", "nao", "0", "false", "")

_log = logging.getLogger("xmltools")

Format = Literal["PDF", "XML"]


def scopes(settings: MibgasSettings) -> dict[str, Scope]:
    """By name, and by the code of their list, since the guide names only two."""
    known = {str(code): Scope(list=code, pdf=pdf, xml=pdf + 1) for code, pdf in _LISTS.items()}
    known |= {name: known[str(code)] for name, code in _NAMED_SCOPES.items()}
    return known | {str(scope.list): scope for scope in settings.scopes.values()} | settings.scopes


@dataclass(frozen=True)
class SessionFile:
    name: str
    version: int | None
    data: bytes


def name_of(kind: FileType, day: date, version: int | None) -> str:
    rest = re.sub("FSES|YYYYMMDD|AAAAMMDD", f"{day:%Y%m%d}", kind.rest_of_name)
    return kind.pattern + rest.replace("NVER", "NVER" if version is None else str(version))


def versions(kind: FileType, day: date) -> re.Pattern[str]:
    """Matches the name of any version of a session's file, and catches the version."""
    return re.compile(
        re.escape(name_of(kind, day, None)).replace("NVER", r"(\d+)", 1), re.IGNORECASE
    )


def version_in(name: str, kind: FileType, day: date) -> int | None:
    found = versions(kind, day).fullmatch(name)
    return int(found[1]) if found and found.lastindex else None


def document_name(document: str, form: Format) -> str:
    return f"{re.sub(r'[.](pdf|xml)$', '', document, flags=re.IGNORECASE)}.{form}"


class Fetcher:
    def __init__(self, services: Services) -> None:
        self._services, self._settings = services, services.settings.mibgas
        self.scopes = scopes(self._settings)
        self.absence_codes = (*_NOT_THERE, *self._settings.not_published)

    def is_not_published(self, failure: ExchangeError) -> bool:
        return failure.code in self.absence_codes

    def session_file(self, kind: FileType, day: date, version: int | None = None) -> SessionFile:
        """Unless the query takes a version, the latest comes, whichever was asked for."""
        request = self._request(kind.query, day=day, version=version)
        if not parameters.is_results(kind.query_type):
            file = self._services.attachment(request)
            return SessionFile(file.name, version_in(file.name, kind, day), file.data)
        data, version = self._services.results(request, lambda reply: _results(reply, kind, day))
        return SessionFile(name_of(kind, day, version), version, data)

    @cached_property
    def billing_lists(self) -> list[str]:
        """The lists that this agent may run: some belong to other segments of the market."""
        offered = {str(query.code) for query in self._services.directory().queries}
        return sorted(offered & self.scopes.keys())

    def documents(self, scope: str, day: date) -> list[tuple[str, Format]]:
        code, found = self.scopes[scope].list, []
        forms: tuple[Format, ...] = ("PDF", "XML")
        for row in self._listing(code, day, ("document", "pdf", "xml")):
            for form in forms if row["document"] else ():
                text = str(row[form.lower()] or "").strip()
                answer = fold(text) or text
                if answer not in _YES + _NO:
                    raise BadReply(
                        f"query {code} says neither yes nor no of a {form}: {answer:.20}"
                    )
                if answer in _YES:
                    found.append((str(row["document"]), form))
        return found

    def document(self, scope: str, name: str, form: Format) -> bytes:
        code = self.scopes[scope].pdf if form == "PDF" else self.scopes[scope].xml
        return self._services.attachment(self._request(code, document=name)).data

    def remit_numbers(self, day: date) -> list[tuple[int, str]]:
        """Each number with its part. A receipt that is still due has none."""
        parts, found = {"secmens": "submission", "secresp": "receipt"}, []
        for row in self._listing(REMIT_QUERY, day, tuple(parts)):
            for column, part in parts.items():
                number = re.fullmatch(
                    r"([0-9]{0,18})(\.0*)?", text := str(row[column] or "").strip()
                )
                if number is None:
                    raise BadReply(f"query {REMIT_QUERY} gives {quoted(text)} as a {column}")
                found += [(int(number[1]), part)] if int(number[1] or 0) else []
        return found

    def _listing(self, code: int, day: date, wanted: tuple[str, ...]) -> list[dict[str, Any]]:
        try:
            rows = self._services.table(self._request(code, day=day)).rows
        except ExchangeError as failure:
            if self.is_not_published(failure):
                return []
            raise
        rows = [
            row for row in rows if not any(TOTALS.fullmatch(fold(str(v))) for v in row.values())
        ]
        declared = [column.name for column in self._services.configuration(code).columns]
        seen = list(dict.fromkeys(name for row in rows for name in row))
        columns = {key: self._column(code, key, seen, declared) for key in wanted} if rows else {}
        return [{key: row.get(name) for key, name in columns.items()} for row in rows]

    def _column(self, code: int, key: str, names: list[str], declared: list[str]) -> str:
        stated: str | None = self._settings.columns.get(key)  # type: ignore[call-overload]
        pattern = f"^{re.escape(fold(stated))}$" if stated else _COLUMNS[key]
        found = [name for name in names if re.search(pattern, fold(name))]
        if key == "document":
            found = [name for name in found if not re.search("pdf|xml|agen", fold(name))] or found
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
        """The guide does not print these queries' parameters, so each is told by type and name."""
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


def _results(reply: Reply, kind: FileType, day: date) -> tuple[bytes, int]:
    data, payload = reply.as_file(), reply.payload
    stated = {local_name(child.tag): child.get("v", "").strip() for child in payload[:6]}
    try:
        reply.message(*RESULTS)
    except BadReply as failure:
        # A file that we cannot read is still the user's, as long as it can be named.
        is_results = documents.BY_ROOT[local_name(payload.tag)].model in RESULTS
        if not (is_results and stated.get("MessageVersion", "").isdecimal()):
            raise
        _log.warning("%s\nit is saved as it came", failure)
    sort = re.match("Prices|Transactions|Annotations", kind.pattern)
    if sort and sort[0] not in local_name(payload.tag):
        raise BadReply(f"{sort[0]} were asked for, but <{local_name(payload.tag)}> came")
    if not stated.get("TradingDay", "").startswith(day.isoformat()):
        raise BadReply(
            f"the session of {day} was asked for, but that of {stated.get('TradingDay')} came"
        )
    return data, int(stated["MessageVersion"])
