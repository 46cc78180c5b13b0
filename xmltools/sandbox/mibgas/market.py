"""The sandbox's side of the 14 services. No sockets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from cryptography import x509

from xmltools import periods
from xmltools.errors import InvalidMessage
from xmltools.mibgas.messages import account, files, queries, results, umm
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

_Row = tuple[Any, ...]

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
        """Make the response that there is no such data, in the caller's language."""
        return (Response(code=code, texts=(_NOTHING[self.session.get("language", "es")],)),)


def service_of(body: bytes) -> str:
    """Name a request's service. Empty unless it has one wrapper, in the gas namespace."""
    try:
        root = Document(body, "request").tree
    except InvalidMessage:
        return ""
    content = soap.body(root) if root.tag == soap.ENVELOPE else None
    if content is None or len(content) != 1 or NAMESPACE not in str(content[0].tag):
        return ""
    return local_name(content[0].tag)


class Market:
    """Checks each request as the guide says, and answers from the sandbox's own data."""

    def __init__(
        self, folder: Path, clock: Callable[[], datetime], period: int, codec: Codec
    ) -> None:
        self.publications = Publications(clock)
        self.platform = Platform(folder / "umms", clock)
        self.settlement = SettlementFiles(folder, self.publications)
        self.codec = codec
        self.period = period
        self.max_files = 10
        self.rest_of_name = "FSES.NVER.xml"
        """Without NVER, a corrected file keeps its name."""
        self.attachment_name = "{}.{}"
        """Filled in with a billing document's name and format."""
        self._services: dict[str, tuple[type | None, Callable[[Any, Caller], Any]]] = {
            "ConsultaDirectorioConsultas": (None, self._directory),
            "ConsultaConfiguracionConsulta": (queries.ConfigurationRequest, self._configuration),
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
        """Answer one request, perhaps with a SOAP fault."""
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
        if isinstance(reply, tuple):
            message, attachment = reply
            return self.codec.answer(service, message, attachment)
        return self.codec.answer(service, reply)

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

    def _configuration(
        self, request: queries.ConfigurationRequest, caller: Caller
    ) -> queries.Configuration:
        return _query(request.code)

    def _table(self, request: queries.QueryRequest, caller: Caller) -> queries.QueryTable:
        values = _values(request, caller, parameters.is_table)
        query = QUERIES[request.code]
        day = values[query.parameters[0].name]
        table = queries.QueryTable(code=request.code, parameters=request.parameters)
        if request.code in catalogue.BILLING_LISTS:
            rows = self._billing_rows(catalogue.BILLING_LISTS[request.code], day, caller.agent)
        elif request.code == 3200:
            report, receipt = self._remit_numbers(day)
            rows = [(report, receipt)] if report else []
        elif request.code == 3140:
            gas_days = periods.days_between(day, values["dgasfin"])
            trading_days = [day - timedelta(days=1), *gas_days]
            rows = self._trade_rows(trading_days, gas_days, caller.agent)
        elif request.code == 3141:
            rows = self._trade_rows([day], [values["DiaGas"]], caller.agent)
        elif day > self.publications.today():
            return table.model_copy(update={"responses": caller.nothing("M-SESION-NO-PUBLICADA")})
        else:
            published = queries.InstantCell(name="FePub", value=sessions.local(day, 0))
            table = table.model_copy(update={"common": (published,)})
            rows = _price_rows(day, values["CdProd"], values["CdZona"])
        return table.model_copy(update={"records": _records(query, rows)})

    def _trade_rows(
        self, trading_days: Sequence[date], gas_days: Sequence[date], agent: str
    ) -> list[_Row]:
        """List the trades of these sessions in the daily products of these gas days."""
        rows: list[_Row] = []
        for trading_day in trading_days:
            file = self.publications.latest("Annotations_", trading_day)
            if file is None:
                continue
            annotations = self.settlement.results(file, agent)
            assert isinstance(annotations, results.Annotations)
            for annotated in annotations.products:
                for trade in annotated.entries:
                    day, mwh = trade.first_gas_day, trade.signed("quantity")
                    if day == trade.last_gas_day and day in gas_days:
                        rows.append(
                            (trade.transaction_id, annotated.product, day, mwh, trade.price)
                        )
        return rows

    def _billing_rows(self, scope: str, day: date, agent: str) -> list[_Row]:
        rows: list[_Row] = []
        for each in self.publications.between(day, day, agent):
            if each.source == scope:
                has_pdf = "S" if "PDF" in each.contents else "N"
                has_xml = "S" if "XML" in each.contents else "N"
                rows.append((each.name, has_pdf, has_xml))
        return rows

    def _attachment(self, request: queries.QueryRequest, caller: Caller) -> Any:
        name = _values(request, caller, lambda sort: sort == "ANEXO")["NombreArchivo"]
        document = self.publications.document(name, caller.agent)
        form = catalogue.BILLING_FILES[request.code]
        reply = queries.AttachmentReply(code=request.code, parameters=request.parameters)
        if document is None or form not in document.contents:
            return reply.model_copy(update={"responses": caller.nothing("M-FICH-NOEXISTE")})
        data = document.contents[form]
        if data is None:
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
            (response,) = caller.nothing("M-INFO-NO-DISPONIBLE")
            return ErrorMessage(code=response.code, texts=response.texts)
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
            is_in_scope = not request.scopes or each.source in request.scopes
            return bool(each.contents) and is_in_scope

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
        """Number the report that goes out each day, and its receipt, which comes on the next."""
        number = day.toordinal() * 2
        age = (self.publications.today() - day).days
        report = number if age >= 0 else None
        receipt = number + 1 if age >= 1 else None
        return report, receipt

    def _remit(self, request: files.RemitRequest, caller: Caller) -> Any:
        is_receipt = request.part is files.RemitPart.RECEIPT
        day = date.fromordinal(min(max(request.number // 2, _FIRST_DAY), date.max.toordinal()))
        report, receipt = self._remit_numbers(day)
        expected = receipt if is_receipt else report
        if request.agent != caller.agent or request.number != expected:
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


def _price_rows(day: date, wanted_product: str, zone: str) -> list[_Row]:
    rows: list[_Row] = []
    for product, deals in sessions.deals(day, 1).items():
        if wanted_product in ("*", product) and zone != "PT":
            rows.append((product, deals[-1]["gas_day"], deals[-1]["price"]))
    return rows


def _records(query: queries.Configuration, rows: list[_Row]) -> tuple[queries.Record, ...]:
    columns = [column for column in query.columns if not column.aggregate]
    records = []
    for row in rows:
        pairs = zip(columns, row, strict=True)
        cells = [column._cell(name=column.name, value=value) for column, value in pairs]
        records.append(queries.Record(cells=tuple(cells)))
    return tuple(records)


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
    given = sorted((name, cell._body) for name, cell in cells if cell.value is not None)
    if given != wanted:
        raise FaultReply(
            "ErrorParametros", f"Query {request.code} takes {', '.join(n for n, _ in wanted)}."
        )
    values = {name: cell.value for name, cell in cells}
    if values.get("CdAgente", caller.agent) != caller.agent:
        raise FaultReply("M-AGENTE-AJENO", "The agent is not the certificate's.")
    return values
