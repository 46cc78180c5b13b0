"""A sheet of orders."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from xmltools.findings import Finding, Place, error, failed
from xmltools.omie.messages.codes import Execution, Side
from xmltools.omie.trading.order import Order
from xmltools.periods import MADRID, Resolution
from xmltools.settings import Settings
from xmltools.sheets.reading import read_sheet
from xmltools.sheets.records import SheetRecords
from xmltools.sheets.rules import BAD_CELL
from xmltools.sheets.sources import SheetSource
from xmltools.tables.columns import CellType, Column, Kind
from xmltools.tables.translations import PERIOD_WORDS

_SIDES = {
    **dict.fromkeys(("buy", "purchase", "compra", "comprar", "c"), Side.BUY),
    **dict.fromkeys(("sell", "sale", "venta", "venda", "vender", "v"), Side.SELL),
}
_EXECUTIONS = {"ioc": Execution.IOC, "fok": Execution.FOK, "normal": "normal"}


_DOCS = {
    "client_order_id": "Your name for the order, which the journal remembers.",
    "unit": "The bidding unit.",
    "side": "Whether you buy or sell.",
    "quantity": "What the book shows, in MW.",
    "price": "In EUR/MWh.",
    "contract_id": "As `omie book` lists it.",
    "delivery_start": "The contract's start, together with its resolution.",
    "zone": "The EIC code, or ES or PT. If blank, the unit's zone.",
    "resolution": "The contract's length.",
    "execution": "Immediate or cancel, or fill or kill. If blank, the order stays in the book.",
    "expiry": "A multiple of 5 minutes, before trading ends.",
    "hidden_quantity": "An iceberg's part on top of quantity, in MW.",
    "delta_price": "What each new slice of an iceberg adds to the price.",
    "notes": "A text of your own.",
}


def _column(name: str, cell: CellType, english: str = "", local: str = "", **rest: Any) -> Column:
    """Declare a column, with its other headers as lists that commas divide."""
    aliases = tuple(english.split(", ")) if english else ()
    local_aliases = tuple(local.split(", ")) if local else ()
    return Column(name, cell, _DOCS[name], aliases=aliases, local_aliases=local_aliases, **rest)


COLUMNS = (
    _column("client_order_id", CellType.CODE, "reference", "referencia", required=True),
    _column("unit", CellType.CODE, "unit code", "unidad, unidade", required=True),
    _column("side", CellType.WORD, "buy/sell, type", "tipo, sentido", required=True, words=_SIDES),
    _column(
        "quantity", CellType.NUMBER, "qty, MW", "cantidad, quantidade", required=True, unit="MW"
    ),
    _column("price", CellType.NUMBER, "EUR/MWh", "precio, preço", required=True, unit="EUR/MWh"),
    _column(
        "contract_id",
        CellType.INTEGER,
        "contract",
        "contrato",
        required=True,
        unless="delivery_start",
    ),
    _column("delivery_start", CellType.INSTANT, "start", "inicio, inicio de entrega"),
    _column("zone", CellType.UPPER, "area", "zona"),
    _column("resolution", CellType.WORD, "", "resolución, resolução", words=PERIOD_WORDS),
    _column("execution", CellType.WORD, "", "ejecución, execução", words=_EXECUTIONS),
    _column("expiry", CellType.INSTANT, "expires", "validez, validade, caducidad"),
    _column("hidden_quantity", CellType.NUMBER, "", "cantidad oculta", unit="MW"),
    _column("delta_price", CellType.NUMBER, "price delta", "delta precio", unit="EUR/MWh"),
    _column("notes", CellType.TEXT, "note, comment", "nota, notas, comentario, mensaje"),
)
KIND = Kind(
    "omie-order",
    "Orders for OMIE's intraday market.",
    COLUMNS,
    ("client_order_id",),
    is_sheet=True,
    command="omie submit",
)


@dataclass(frozen=True)
class Sheet:
    """`orders` are the rows that could be read whole. Every other row has a finding."""

    orders: list[Order]
    findings: list[Finding]
    notes: list[str]
    records: SheetRecords
    indexes: list[int]
    """The record of each order."""

    def locate(self, index: int | None, name: str | None) -> tuple[Place, str]:
        """Give the cell of an order's field, and the label that starts a message about it."""
        if index is None or name is None:
            return self.records.place(), ""
        row = self.indexes[index]
        if name == "contract_id" and not self.records.has(name):
            name = "delivery_start"
        return self.records.place(row, name), f"{self.records.label(row, name)}: "


def read_orders(
    source: SheetSource, settings: Settings, values: Mapping[str, Any], worksheet: str | None
) -> Sheet:
    """Read a sheet of orders."""
    records = read_sheet(source, KIND, settings, MADRID, values=values, worksheet=worksheet)
    indexes = [index for index, row in enumerate(records.rows) if len(row) == len(COLUMNS)]
    orders = [_order(records.rows[index], settings) for index in indexes]
    findings = list(records.findings)
    has_every_row = 0 < len(orders) == len(records.rows)
    if not has_every_row and not failed(findings):
        text = "a row cannot be read, and [rules] does not let it be left out"
        findings.append(error(BAD_CELL, text, records.place()))
    return Sheet(orders, findings, records.notes, records, indexes)


def _order(row: dict[str, Any], settings: Settings) -> Order:
    resolution = row["resolution"]
    # The setting is for starts. A contract's id says its length itself.
    if resolution is None and row["contract_id"] is None and settings.resolution:
        resolution = Resolution(settings.resolution)
    execution = row["execution"] if isinstance(row["execution"], Execution) else None
    return Order.model_validate(row | {"resolution": resolution, "execution": execution})
