"""The sandbox's queries. The guide prints few, so their parameters and columns are our own."""

from xmltools.mibgas.messages.queries import (
    Choice,
    Configuration,
    DayField,
    Fields,
    InstantField,
    NumberField,
    TextField,
)

RESULTS_QUERIES = {5200: "Prices_", 5201: "Transactions_", 5202: "Annotations_"}
BILLING_LISTS = {3190: "FACTSEM", 3196: "REMIT"}
BILLING_FILES = {3191: "PDF", 3192: "XML", 3194: "PDF", 3195: "XML"}

_SESSION = DayField(name="FechaSesion", meaning="Día de la sesión")
_AGENT = TextField(name="CdAgente", meaning="Agente", length=20)
_DOCUMENT = TextField(name="NombreArchivo", meaning="Documento", length=200)
_GAS_DAY = DayField(name="DiaGas", meaning="Día de gas")
_TRADE = (
    TextField(name="CdTransaccion", meaning="Transacción", length=20),
    TextField(name="CdProd", meaning="Producto", length=50),
    _GAS_DAY,
    NumberField(name="Cantidad", meaning="MWh, positivos en una venta", length=20),
    NumberField(name="Precio", meaning="EUR/MWh", length=20),
)
_ZONES = (Choice(code="ES", meaning="España"), Choice(code="PT", meaning="Portugal"))


def _query(
    code: int, title: str, sort: str, section: str, parameters: Fields, columns: Fields = ()
) -> Configuration:
    return Configuration(
        code=code, title=title, type=sort, section=section, parameters=parameters, columns=columns
    )


QUERIES = {
    query.code: query
    for query in (
        _query(
            3101,
            "Productos y último precio",
            "ENCOL",
            "Productos",
            (
                _SESSION,
                TextField(name="CdProd", meaning="Producto", length=50, wildcard=True),
                TextField(name="CdZona", meaning="Zona", length=2, wildcard=True, choices=_ZONES),
            ),
            (
                InstantField(name="FePub", meaning="Publicación", aggregate=True),
                TextField(name="CdProd", meaning="Producto", length=50),
                _GAS_DAY,
                NumberField(name="UltPrc", meaning="Último precio", length=20),
            ),
        ),
        _query(
            3140,
            "Transacciones de productos diarios",
            "ENCOL",
            "Resultados",
            (
                DayField(name="dgasini", meaning="Día de gas inicial"),
                DayField(name="dgasfin", meaning="Día de gas final"),
            ),
            _TRADE,
        ),
        _query(
            3141,
            "Transacciones de una sesión para un día de gas",
            "ENCOL",
            "Resultados",
            (_SESSION, _GAS_DAY),
            _TRADE,
        ),
        _query(
            3200,
            "Envíos a ACER",
            "ENCOL",
            "REMIT",
            (DayField(name="FechaEnvio", meaning="Día del envío"), _AGENT),
            (NumberField(name="secmens"), NumberField(name="secresp")),
        ),
        *(
            _query(code, pattern.rstrip("_"), "RES", "Resultados", (_SESSION,))
            for code, pattern in RESULTS_QUERIES.items()
        ),
        *(
            _query(
                code,
                f"Documentos {scope}",
                "ENCOL",
                "Facturación",
                (DayField(name="FechaPublicacion", meaning="Día de publicación"), _AGENT),
                (_DOCUMENT, TextField(name="IndPDF", length=1), TextField(name="IndXML", length=1)),
            )
            for code, scope in BILLING_LISTS.items()
        ),
        *(
            _query(code, f"Documento en {form}", "ANEXO", "Facturación", (_DOCUMENT,))
            for code, form in BILLING_FILES.items()
        ),
    )
}
