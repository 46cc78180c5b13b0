"""The sandbox's side of the 14 services. No sockets."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from cryptography import x509

from xmltools.errors import InvalidMessage
from xmltools.mibgas.messages import account, files, queries, umm
from xmltools.mibgas.messages import envelope as soap
from xmltools.mibgas.messages.basics import NAMESPACE, ErrorMessage, Response
from xmltools.mibgas.soap import parameters
from xmltools.sandbox.https import Answer
from xmltools.sandbox.mibgas import catalogue, sessions
from xmltools.sandbox.mibgas.answers import Codec, FaultReply
from xmltools.sandbox.mibgas.catalogue import QUERIES
from xmltools.sandbox.mibgas.platform import Platform, check_signature
from xmltools.sandbox.mibgas.publications import Publication, Publications
from xmltools.sandbox.mibgas.settlement import SettlementFiles
from xmltools.xml.document import Document, local_name

_LANGUAGES = {"es": "Español", "en": "Inglés", "pt": "Portugués"}
_FIRST_DAY = date(2001, 1, 1).toordinal()
_NOTHING = {"es": "Aún no hay datos", "en": "There is no data yet", "pt": "Ainda não há dados"}


@dataclass
class Caller:
    """Who sent a request, and the state of their session."""

    agent: str
    certificate: x509.Certificate
    session: dict[str, str]

    def nothing(self, code: str) -> tuple[Response]:
        """The response that there is no such data, in the caller's language."""
        return (Response(code=code, texts=(_NOTHING[self.session.get("language", "es")],)),)


def service_of(body: bytes) -> str:
    """Empty if the request is no envelope with one wrapper in the gas namespace."""
    try:
        root = Document(body, "request").tree
    except InvalidMessage:
        return ""
    content = soap.body(root) if root.tag == soap.ENVELOPE else None
    is_wrapped = content is not None and len(content) == 1 and NAMESPACE in str(content[0].tag)
    return local_name(content[0].tag) if content is not None and is_wrapped else ""


class Market:
    """Checks each request as the guide says, and answers from the sandbox's own data."""

    def __init__(self, folder: Path, clock: Callable[[], datetime], period: int) -> None:
        self.publications, self.platform = Publications(clock), Platform(folder / "umms", clock)
        self.settlement, self.codec = SettlementFiles(folder, self.publications), Codec()
        self.period, self.max_files = period, 10
        self.rest_of_name = "FSES.NVER.xml"
        """Without NVER, a corrected file keeps its name."""
        self.attachment_name = "{}.{}"
        """Filled in with a billing document's name and format."""
        self._services: dict[str, tuple[type | None, Callable[[Any, Caller], Any]]] = {
            "ConsultaDirectorioConsultas": (None, self._directory),
            "ConsultaConfiguracionConsulta": (
                queries.ConfigurationRequest,
                lambda r, _: _query(r.code),
            ),
            "EjecucionConsultaEncolumnada": (queries.QueryRequest, self._table),
            "EjecucionConsultaAnexo": (queries.QueryRequest, self._attachment),
            "EjecucionConsultaResultados": (queries.QueryRequest, self._results),
            "ConsultaTiposFicheros": (files.FileTypesRequest, self._file_types),
            "ConsultaNuevosFicheros": (files.NewFilesRequest, self._new_files),
            "ConsultaNuevosFicherosFact": (files.NewBillingFilesRequest, self._new_documents),
            "DescargaREMIT": (files.RemitRequest, self._remit),
            "AltaMessagesUmmGas": (umm.GasUmms, self._umms),
            "AltaMessagesUmmOther": (umm.OtherUmms, self._umms),
            "ConsultaIdiomas": (None, self._languages),
            "SeleccionIdioma": (account.LanguageChoice, self._select_language),
            "ConsultaDatosUsuario": (None, self._user),
        }

    def serve(self, service: str, body: bytes, caller: Caller) -> Answer:
        """The reply to one request, or a SOAP fault."""
        try:
            name = service.removeprefix("Servicio")
            if name == service or name not in self._services:
                raise FaultReply("Client", "The body must hold one wrapper, named after a service.")
            model, handle = self._services[name]
            if model in (umm.GasUmms, umm.OtherUmms):
                check_signature(body, caller.certificate)
            reply = handle(self.codec.request(body, model), caller)
        except FaultReply as fault:
            return fault.answer()
        return self.codec.answer(service, *(reply if isinstance(reply, tuple) else (reply,)))

    def _directory(self, request: None, caller: Caller) -> queries.Directory:
        sections: dict[str, list[queries.Query]] = {}
        for each in QUERIES.values():
            entry = queries.Query(code=each.code, title=each.title, type=each.type)
            sections.setdefault(each.section or "", []).append(entry)
        return queries.Directory(
            sections=tuple(
                queries.Section(section=name, queries=tuple(found))
                for name, found in sections.items()
            )
        )

    def _table(self, request: queries.QueryRequest, caller: Caller) -> queries.QueryTable:
        values, query = _values(request, caller, parameters.is_table), QUERIES[request.code]
        day, echo = (
            values[query.parameters[0].name],
            {"code": request.code, "parameters": request.parameters},
        )
        rows: list[tuple[Any, ...]] = []
        if request.code in catalogue.BILLING_LISTS:
            for each in self.publications.between(day, day, caller.agent):
                if each.source == catalogue.BILLING_LISTS[request.code]:
                    rows.append(
                        (each.name, *("NS"[form in each.contents] for form in ("PDF", "XML")))
                    )
        elif request.code == 3200:
            numbers = self._remit_numbers(day)
            rows = [numbers] if numbers[0] else []
        elif day > self.publications.today():
            return queries.QueryTable(**echo, responses=caller.nothing("M-SESION-NO-PUBLICADA"))  # type: ignore[arg-type]
        else:
            echo["common"] = (queries.InstantCell(name="FePub", value=sessions.local(day, 0)),)
            for product, deals in sessions.deals(day, 1).items():
                if values["CdProd"] in ("*", product) and values["CdZona"] != "PT":
                    rows.append((product, deals[-1]["gas_day"], deals[-1]["price"]))
        columns = [column for column in query.columns if not column.aggregate]
        records = (
            queries.Record(
                cells=tuple(
                    c._cell(name=c.name, value=v) for c, v in zip(columns, row, strict=True)
                )
            )
            for row in rows
        )
        return queries.QueryTable(**echo, records=tuple(records))  # type: ignore[arg-type]

    def _attachment(self, request: queries.QueryRequest, caller: Caller) -> Any:
        name = _values(request, caller, lambda sort: sort == "ANEXO")["NombreArchivo"]
        document, form = (
            self.publications.document(name, caller.agent),
            catalogue.BILLING_FILES[request.code],
        )
        reply = queries.AttachmentReply(code=request.code, parameters=request.parameters)
        if document is None or form not in document.contents:
            return reply.model_copy(update={"responses": caller.nothing("M-FICH-NOEXISTE")})
        if (data := document.contents[form]) is None:
            data = self.settlement.invoice(document, caller.agent)
        file = queries.FileDetails(
            name=self.attachment_name.format(name, form),
            unit="Bytes",
            size=len(data),
            day=document.day,
        )
        return reply.model_copy(update={"file": file}), data

    def _results(self, request: queries.QueryRequest, caller: Caller) -> Any:
        day = _values(request, caller, parameters.is_results)["FechaSesion"]
        file = self.publications.latest(catalogue.RESULTS_QUERIES[request.code], day)
        if file is None:
            return ErrorMessage(**dict(caller.nothing("M-INFO-NO-DISPONIBLE")[0]))
        return self.settlement.results(file, caller.agent)

    def _file_types(self, request: files.FileTypesRequest, caller: Caller) -> files.FileTypes:
        types = (
            files.FileType(
                description=QUERIES[code].title,
                pattern=pattern,
                rest_of_name=self.rest_of_name,
                query=code,
                query_type="RES",
                parameters=("FECHASESION",),
                modes=tuple(files.DownloadMode),
                max_files=self.max_files,
            )
            for code, pattern in catalogue.RESULTS_QUERIES.items()
        )
        return files.FileTypes(period_unit="s", period=self.period, types=tuple(types))

    def _news(
        self, cursor: int, hours: int, is_wanted: Callable[[Publication], bool], caller: Caller
    ) -> tuple[int, list[Publication]]:
        recent = self.publications.recent(timedelta(hours=hours), caller.agent)
        new = [each for each in recent if each.number > cursor and is_wanted(each)]
        return max([cursor, *(each.number for each in new)]), new

    def _new_files(self, request: files.NewFilesRequest, caller: Caller) -> files.NewFiles:
        cursor, new = self._news(request.cursor, 28, lambda p: p.source in request.patterns, caller)
        announced = (
            files.NewFile(
                name=p.name if "NVER" in self.rest_of_name else f"{p.source}{p.day:%Y%m%d}.xml",
                published=p.time,
                pattern=p.source,
                trading_day=p.day,
                version=p.version,
            )
            for p in new[: self.max_files]  # The cursor passes those that are cut off too.
        )
        return files.NewFiles(cursor=cursor, files=tuple(announced))

    def _new_documents(
        self, request: files.NewBillingFilesRequest, caller: Caller
    ) -> files.NewBillingFiles:
        def is_wanted(each: Publication) -> bool:
            return bool(each.contents) and each.source in (request.scopes or [each.source])

        cursor, new = self._news(request.cursor or 0, 48, is_wanted, caller)
        announced = (
            files.BillingFile(
                name=each.name,
                scope=each.source,
                issuer="MIBGAS",
                recipient=caller.agent,
                has_pdf="PDF" in each.contents,
                has_xml="XML" in each.contents,
                published=each.time,
            )
            for each in new
        )
        return files.NewBillingFiles(cursor=cursor, files=tuple(announced))

    def _remit_numbers(self, day: date) -> tuple[int | None, int | None]:
        """A report goes out each day, and its receipt comes on the next."""
        number, age = day.toordinal() * 2, (self.publications.today() - day).days
        return number if age >= 0 else None, number + 1 if age >= 1 else None

    def _remit(self, request: files.RemitRequest, caller: Caller) -> Any:
        is_receipt = request.part is files.RemitPart.RECEIPT
        day = date.fromordinal(min(max(request.number // 2, _FIRST_DAY), date.max.toordinal()))
        if request.agent != caller.agent or self._remit_numbers(day)[is_receipt] != request.number:
            return files.RemitReply(code="1", text="No hay tal mensaje")
        name = f"{day:%Y%m%d}_{'Receipt' if is_receipt else 'Report'}_{caller.agent}"
        data = self.settlement.remit_file(day, caller.agent, is_receipt=is_receipt)
        return files.RemitReply(code="0", text="Adjunto", acer_id=name), data

    def _umms(self, request: umm.Umms, caller: Caller) -> umm.Receipt:
        return self.platform.submit(request, caller.agent)

    def _languages(self, request: None, caller: Caller) -> account.Languages:
        found = (account.Language(code=code, name=name) for code, name in _LANGUAGES.items())
        return account.Languages(languages=tuple(found))

    def _select_language(
        self, request: account.LanguageChoice, caller: Caller
    ) -> account.LanguageChoice:
        if request.code not in _LANGUAGES:
            raise FaultReply("ErrorParametros", f"The languages are {', '.join(_LANGUAGES)}.")
        caller.session["language"] = request.code
        return request

    def _user(self, request: None, caller: Caller) -> account.User:
        return account.User(
            agent=caller.agent,
            agent_name=f"Sandbox agent {caller.agent}",
            role="AGENTE",
            certificate=f"{caller.certificate.serial_number % 10**7:07}_{caller.agent}",
            registry_access=account.Access.WRITE,
            trading_access=account.Access.NONE,
            valid_from=caller.certificate.not_valid_before_utc.date(),
            valid_until=caller.certificate.not_valid_after_utc.date(),
        )


def _query(code: int) -> queries.Configuration:
    if code not in QUERIES:
        raise FaultReply("M-CONSULTA-NO-EXISTE", f"There is no query {code}.")
    return QUERIES[code]


def _values(
    request: queries.QueryRequest, caller: Caller, is_served: Callable[[str], bool]
) -> dict[str, Any]:
    query = _query(request.code)
    if not is_served(query.type or ""):
        raise FaultReply("ErrorParametros", f"Query {request.code} belongs to another service.")
    wanted = sorted((field.name, field._body) for field in query.parameters)
    # A file type lists its query's parameter in capitals, so that spelling must do too.
    spelling = {name.upper(): name for name, _ in wanted}
    cells = [(spelling.get(cell.name, cell.name), cell) for cell in request.parameters]
    if sorted((name, cell._body) for name, cell in cells if cell.value is not None) != wanted:
        raise FaultReply(
            "ErrorParametros", f"Query {request.code} takes {', '.join(n for n, _ in wanted)}."
        )
    values = {name: cell.value for name, cell in cells}
    if values.get("CdAgente", caller.agent) != caller.agent:
        raise FaultReply("M-AGENTE-AJENO", "The agent is not the certificate's.")
    return values
