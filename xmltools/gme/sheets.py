"""What the sheets of both platforms share: their words, their sender and their totals."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from xmltools import amounts
from xmltools.errors import UsageError
from xmltools.findings import failed
from xmltools.pipeline.builder import BuildJob
from xmltools.pipeline.columns import field_column
from xmltools.sheets.rules import AMBIGUOUS_CELL, CONFLICTING_CELLS
from xmltools.tables.columns import CellType, Column, Table
from xmltools.wording import fold, listed
from xmltools.xml.model import Model

if TYPE_CHECKING:  # `validate` starts sooner without the code that reads sheets.
    from xmltools.sheets.records import SheetRecords

OUTPUT_ONLY = (
    "file",
    "outcome",
    "reason",
    "reason_text",
    "paired_by",
    "answer_file",
    "answered_at",
    "superseded_by",
    "later_offer",
)
"""What `read` and `reconcile` add to the rows of any request."""
REASON_COLUMNS = (
    Column("reason", CellType.TEXT, "GME's code for each reason of a rejection."),
    Column("reason_text", CellType.TEXT, "The reasons in words."),
)

# For each column: other English headers, then Italian and Spanish ones.
_HEADERS = {
    "operator": ("operator code", "operatore, codice operatore, operador, agente"),
    "flow_date": (
        "date, day, delivery date, delivery day",
        "data, giorno, data flusso, data di flusso, giorno di flusso, data consegna, "
        "data di consegna, fecha, día, fecha entrega, fecha de entrega, fecha de flujo",
    ),
    "trading_date": (
        "trade date",
        "data negoziazione, data di negoziazione, data trading, fecha negociación, "
        "fecha de negociación",
    ),
    "zone": ("bidding zone, area", "zona, zona di mercato, zona de oferta"),
    "unit": ("unit code", "unità, codice unità, unidad, código unidad"),
    "interval": ("period", "intervallo, periodo, intervalo"),
    "resolution": ("granularity", "risoluzione, granularità, resolución"),
    "delivery_start": (
        "start",
        "inizio, inizio consegna, inicio, inicio entrega, inicio de entrega",
    ),
    "side": (
        "buy/sell, type",
        "tipo, verso, lato, scopo, acquisto/vendita, tipo offerta, lado, sentido, compra/venta",
    ),
    "quantity": ("qty, volume, power, MW", "quantità, q.tà, potenza, cantidad, volumen, potencia"),
    "price": ("limit price, EUR/MWh", "prezzo, precio"),
    "status": ("", "stato, estado"),
    "execution": ("", "esecuzione, ejecución"),
    "mode": ("validity", "modalità, validità, modo, validez"),
    "expiry": ("expires, expiration", "scadenza, caducidad, vencimiento"),
    "hidden_quantity": ("", "quantità nascosta, cantidad oculta"),
    "delta_price": ("price delta", "delta prezzo, delta precio"),
    "notes": ("note, comment, comments", "nota, notas, commento, comentario, observaciones"),
    "basket": ("", "paniere, cesta"),
    "basket_execution": ("", "esecuzione paniere, ejecución cesta"),
    "offer_id": ("id", "id offerta, id oferta"),
    "operation": ("action", "operazione, azione, operación, acción"),
    "direction": ("", "direzione, verso, dirección, sentido"),
    "amount": ("", "importo, importe"),
    "product": ("", "prodotto, producto"),
    "counterparty": ("", "controparte, contraparte"),
    "otc_code": ("", "codice OTC, código OTC"),
    "note": ("notes, comment, comments", "nota, notas, commento, comentario, observaciones"),
}
# For each meaning, the other words that a cell may hold.
_WORDS = {
    "buy": "purchase, acquisto, acquista, acq, A, compra, comprar, C",
    "sell": "sale, vendita, vendi, ven, venta, vender, V",
    "active": "attiva, attivo, activa, activo",
    "hidden": "nascosta, nascosto, oculta, oculto",
    "normal": "normale",
    "none": "nessuna, nessuno, ninguna, ninguno",
    "valid": "valido, valida",
    "linked": "collegato, collegata, vinculada, vinculado",
    "edit": "modify, modifica, modificar",
    "revoke": "cancel, revoca, annulla, revocar, cancelar, anular",
    "hide": "nascondi, ocultar",
    "discover": "show, scopri, mostra, mostrar",
    "injection": "inject, immissione, inyección",
    "withdrawal": "withdraw, prelievo, retirada, extracción",
    "submit": "invia, sottometti, enviar",
    "market": "mercato, a mercato, mercado, a mercado",
}


def _split(names: str) -> tuple[str, ...]:
    return tuple(names.split(", ")) if names else ()


def words(meanings: Iterable[str]) -> dict[str, Any]:
    """Map every word that a cell may hold for these meanings to its meaning."""
    found = {}
    for meaning in meanings:
        for word in (meaning, *_split(_WORDS.get(meaning, ""))):
            found[fold(word)] = meaning
    return found


def column(source: type[Model] | CellType, name: str, **details: Any) -> Column:
    """Declare a column for a model's field, or of the given type, with all its headers."""
    english, local = _HEADERS.get(name, ("", ""))
    details["aliases"] = _split(english)
    details["local_aliases"] = _split(local)
    if isinstance(source, CellType):
        return Column(name, source, **details)
    meanings = field_column(source, name).words.values()
    details.setdefault("words", words(meanings))
    return field_column(source, name, **details)


def check_side_letters(records: "SheetRecords") -> None:
    """Refuse the side A unless the sheet is clearly Italian: it is acquisto (buy) or ask (sell)."""
    if not records.has("side"):
        return
    typed = [(records.typed(index, "side") or "").upper() for index in range(len(records.rows))]
    if "A" not in typed:
        return
    is_italian = records.header.is_local or not {"V", "VENDITA", "ACQUISTO"}.isdisjoint(typed)
    is_english = "B" in typed or re.search(r"\bask\b", records.label(0, "side"), re.IGNORECASE)
    if is_italian and not is_english:
        return
    for index, letter in enumerate(typed):
        if letter == "A":
            message = '"A" could be acquisto or ask; write buy or sell'
            records.refuse(index, "side", AMBIGUOUS_CELL, message)


def find_sender(job: BuildJob) -> str:
    """Return the operator who sends: `--operator`, or else the only one that the rows name."""
    if job.settings.operator:
        return job.settings.operator
    operators = (row.get("operator") for row in job.records.rows)
    named: list[str] = list(dict.fromkeys(filter(None, operators)))
    if len(named) > 1:
        message = f"the rows name {listed(named[:5], 'and')}; say who sends with --operator"
        job.add_error(CONFLICTING_CELLS, message)
    if named:
        return named[0]
    if not failed(job.records.findings):
        raise UsageError("nothing says who sends; give --operator, or a column operator")
    return "UNKNOWN"  # Nothing will be written, but the rest of the sheet is still checked.


def totals(
    by: tuple[str, ...],
    groups: Mapping[tuple[Any, ...], Sequence[tuple[Decimal | None, Decimal | None]]],
    *,
    with_prices: bool = True,
) -> Table:
    """Sum up each group. For each value of `by`, `groups` has the MWh and the price of each row."""
    rows = []
    for key in sorted(groups, key=lambda key: tuple(map(str, key))):
        lots = groups[key]
        row = dict(zip(by, key, strict=True))
        row["rows"] = len(lots)
        row["mwh"] = amounts.total(mwh for mwh, _ in lots if mwh)
        if with_prices:
            prices = [price for _, price in lots if price is not None]
            euros = (amounts.product(mwh, price) for mwh, price in lots if mwh and price)
            row["eur"] = amounts.total(euros)
            row["min_price"] = min(prices, default=None)
            row["max_price"] = max(prices, default=None)
            row["at_market"] = (len(lots) - len(prices)) or None
        rows.append(row)
    return summary_table(by, rows)


def summary_table(by: tuple[str, ...], rows: list[dict[str, Any]]) -> Table:
    """Make a table of the rows. The columns in `by` are text, and the others numbers."""
    columns = [Column(name, CellType.TEXT if name in by else CellType.NUMBER) for name in rows[0]]
    return Table("summary", columns, rows)
