"""The rows of what MIBGAS sends."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Any, Final

from xmltools import amounts, periods
from xmltools.mibgas.messages import account, files, queries, results, umm
from xmltools.mibgas.messages.basics import ErrorMessage, Response
from xmltools.mibgas.products import gas_days
from xmltools.pipeline.columns import field_column, reply_kind
from xmltools.pipeline.kinds import Listing, MessageKind, Row
from xmltools.tables.columns import CellType, Column
from xmltools.xml.model import Model, members

_Values = dict[str, Any]
_Source = Callable[[Any], Iterator[_Values]]
_SIGNS = {results.Side.SELL: 1, results.Side.BUY: -1}
_UNITS = {"quantity": "MWh a day", "amount": "EUR before tax", "tax": "EUR"}
_SIGNED = "Positive in a sale and negative in a purchase."
_SIGNED_NUMBERS: Final = ("quantity", "delivery", "amount", "tax")
# The columns that are no field of a model, or say more than their field.
_DERIVED = {
    column.name: column
    for column in (
        Column("first_gas_day", CellType.DAY, "The first gas day, if the product's code shows it."),
        Column("last_gas_day", CellType.DAY, "The last gas day."),
        Column("delivery_start", CellType.INSTANT, "06:00 in Madrid on the first gas day."),
        Column("delivery_end", CellType.INSTANT, "06:00 in Madrid after the last gas day."),
        Column("mwh", CellType.NUMBER, "The quantity over all gas days."),
        Column("code", CellType.CODE, "MIBGAS's response code; 0 if all is well."),
        Column("text", CellType.TEXT, "What the code means."),
        Column("outcome", CellType.TEXT, "Whether it was accepted or rejected."),
        Column("role", CellType.TEXT, "Whether it is a parameter or a column."),
        Column("type", CellType.TEXT, "The type of its values."),
        Column("choices", CellType.TEXT, "The values to choose from."),
        Column("query", CellType.INTEGER, "The query's code."),
        Column("name", CellType.TEXT, "What is stated."),
        Column("value", CellType.TEXT, "Its value."),
    )
}


def _plain_values(model: Model) -> _Values:
    """Return the fields that hold no model, with each list as one text."""
    fields = members(type(model))
    return {
        name: "; ".join(map(str, value)) if isinstance(value, tuple) else value
        for name, value in model.__dict__.items()
        if not fields[name].models
    }


def _flattened(model: Model, *path: str) -> Iterator[_Values]:
    """Yield a row for each model at the end of a path of fields, with the values of those above."""
    own = _plain_values(model)
    if not path:
        yield own
        return
    for part in getattr(model, path[0]):
        for row in _flattened(part, *path[1:]):
            yield own | row


def _kind(
    name: str,
    doc: str,
    models: tuple[type[Model], ...],
    source: _Source,
    *,
    key: str,
    rest: str = "",
    signed: str = "",
    is_protocol: bool = False,
) -> MessageKind:
    """Declare a reply's rows. `signed` names the columns whose sign tells the side."""
    rows = partial(_rows, source)
    kind = reply_kind(name, doc, models, rows, key=key, rest=rest, derived=_DERIVED)
    columns = []
    for column in kind.columns:
        if column.name in signed.split():
            column = replace(column, doc=f"In {_UNITS.get(column.name, 'MWh')}. {_SIGNED}")
        columns.append(column)
    return replace(kind, columns=tuple(columns), is_protocol=is_protocol)


def _rows(source: _Source, message: Model, listing: Listing) -> Iterator[Row]:
    for values in source(message):
        yield Row(message, values)


def _delivery(first: date, last: date) -> _Values:
    return {
        "first_gas_day": first,
        "last_gas_day": last,
        "delivery_start": periods.gas_day_start(first),
        "delivery_end": periods.gas_day_start(last + timedelta(days=1)),
    }


def _trades(message: Model) -> Iterator[_Values]:
    for row in _flattened(message, "products", "entries"):
        if "side" in row:
            sign = _SIGNS.get(row["side"])
            # With a side that is not known, any sign would be a guess.
            row["quantity"] = None if sign is None else amounts.product(row["quantity"], sign)
        days = gas_days(row["product"])
        if days:
            first, last = days
            row |= _delivery(first, last)
            if row["quantity"] is not None:
                row["mwh"] = amounts.product(row["quantity"], (last - first).days + 1)
        yield row


def _annotations(message: results.Annotations) -> Iterator[_Values]:
    entries = (entry for product in message.products for entry in product.entries)
    for entry, row in zip(entries, _flattened(message, "products", "entries"), strict=True):
        signed: _Values = {name: entry.signed(name) for name in _SIGNED_NUMBERS}
        yield row | signed | _delivery(entry.first_gas_day, entry.last_gas_day)


def _fields(message: queries.Configuration) -> Iterator[_Values]:
    for role, fields in (("parameter", message.parameters), ("column", message.columns)):
        for field in fields:
            choices = [" ".join(filter(None, [each.code, each.meaning])) for each in field.choices]
            yield _plain_values(field) | {
                "query": message.code,
                "role": role,
                "type": field.type,
                "choices": "; ".join(choices),
            }


def _attachment(reply: Any) -> Iterator[_Values]:
    if reply.file:
        yield _plain_values(reply.file) | {"query": reply.code}


def _errors(message: Any) -> Iterator[_Values]:
    responses = [message] if isinstance(message, ErrorMessage) else message.responses
    for response in responses:
        if response.is_error:
            yield {"code": response.code, "text": response.text}


def _answers(receipt: umm.Receipt) -> Iterator[_Values]:
    for answer in receipt.answers:
        yield _plain_values(receipt) | _plain_values(answer) | _outcome(answer.response)
    if receipt.response.is_error or not receipt.answers:
        yield _plain_values(receipt) | _outcome(receipt.response)


def _outcome(response: Response) -> _Values:
    outcome = "rejected" if response.is_error else "accepted"
    return {"outcome": outcome, "code": response.code, "text": response.text}


def _statements(message: Model) -> Iterator[_Values]:
    for name, value in _plain_values(message).items():
        yield {"name": name, "value": value}
    for cell in message.__dict__.get("parameters", ()):
        yield {"name": cell.name, "value": cell.value}


def _cells(table: queries.QueryTable) -> Iterator[dict[str, queries.Cell]]:
    """Yield each row's cells by name, with the aggregates. Alone, those make a row of their own."""
    rows = [record.cells for record in table.records]
    if not rows and table.common:
        rows = [()]
    for cells in rows:
        yield queries.by_name((*cells, *table.common), ("query", "file"))


def _table_rows(table: queries.QueryTable, listing: Listing) -> Iterator[Row]:
    for cells in _cells(table):
        yield Row(table, {"query": table.code} | {name: cell.value for name, cell in cells.items()})


def _table_columns(table: queries.QueryTable) -> list[Column]:
    models = {name: type(cell) for cells in _cells(table) for name, cell in cells.items()}
    return [field_column(model, "value", name=name) for name, model in models.items()]


_DAYS = "first_gas_day last_gas_day delivery_start delivery_end"
PRICES = _kind(
    "mibgas-prices",
    "The prices of a gas session.",
    (results.Prices, results.ProductPrices, results.Price),
    _trades,
    key="trading_day product time price",
    rest=f"quantity mwh trading auction {_DAYS} scope version",
)
TRANSACTIONS = _kind(
    "mibgas-transactions",
    "An agent's trades in a gas session.",
    (results.Transactions, results.ProductTransactions, results.Transaction),
    _trades,
    key="trading_day transaction_id order_id",
    rest=f"product side price quantity mwh time trading auction agent portfolio {_DAYS} "
    "scope version",
    signed="quantity mwh",
)
ANNOTATIONS = _kind(
    "mibgas-annotations",
    "What an agent's gas trades are settled at.",
    (results.Annotations, results.ProductAnnotations, results.Annotation),
    _annotations,
    key="trading_day annotation_id",
    rest=f"product side price quantity delivery amount tax {_DAYS} trading auction annotation_type "
    "transaction_id order_id agent portfolio registry_account clearing_account scope version",
    signed="quantity delivery amount tax",
)
TABLE = MessageKind(
    "mibgas-query",
    "A columnar query's rows, in the query's own columns. Aggregates are in every row.",
    (_DERIVED["query"],),
    ("query",),
    models=(),
    rows=_table_rows,
    more_columns=_table_columns,
)
DIRECTORY = _kind(
    "mibgas-directory",
    "The queries that the agent may run.",
    (queries.Section, queries.Query),
    lambda message: _flattened(message, "sections", "queries"),
    key="code",
    rest="type section title",
    is_protocol=True,
)
CONFIGURATION = _kind(
    "mibgas-configuration",
    "The parameters and columns of a query.",
    (queries.TextField,),
    _fields,
    key="query role name",
    rest="type meaning length wildcard aggregate choices",
    is_protocol=True,
)
ATTACHMENT = _kind(
    "mibgas-attachment",
    "The file that came with a query's reply.",
    (queries.FileDetails,),
    _attachment,
    key="name",
    rest="size day query",
    is_protocol=True,
)
FILE_TYPES = _kind(
    "mibgas-file-types",
    "The types of results files.",
    (files.FileTypes, files.FileType),
    lambda message: _flattened(message, "types"),
    key="pattern",
    rest="rest_of_name description query query_type parameters modes max_files period",
    is_protocol=True,
)
NEW_FILES = _kind(
    "mibgas-new-files",
    "Results files that were announced.",
    (files.NewFiles, files.NewFile),
    lambda message: _flattened(message, "files"),
    key="name",
    rest="pattern trading_day version published cursor",
    is_protocol=True,
)
BILLING_FILES = _kind(
    "mibgas-billing-files",
    "Billing documents that were announced.",
    (files.NewBillingFiles, files.BillingFile),
    lambda message: _flattened(message, "files"),
    key="name",
    rest="scope document_type issuer recipient consolidator has_pdf has_xml published cursor",
    is_protocol=True,
)
REMIT = _kind(
    "mibgas-remit",
    "What came with a file exchanged with ACER.",
    (files.RemitReply,),
    _flattened,
    key="acer_id",
    rest="code text",
    is_protocol=True,
)
LANGUAGES = _kind(
    "mibgas-languages",
    "The languages of the services' texts.",
    (account.Language,),
    lambda message: _flattened(message, "languages"),
    key="code",
    rest="name",
    is_protocol=True,
)
USER = _kind(
    "mibgas-user",
    "Who is calling.",
    (account.User,),
    _flattened,
    key="agent certificate",
    rest="agent_name role registry_access trading_access given_name surnames email valid_from "
    "valid_until",
    is_protocol=True,
)
ERROR = _kind(
    "mibgas-error",
    "An error in place of a result.",
    (),
    _errors,
    key="code",
    rest="text",
    is_protocol=True,
)
REQUEST = _kind(
    "mibgas-request",
    "What a request to MIBGAS states.",
    (),
    _statements,
    key="name",
    rest="value",
    is_protocol=True,
)
RECEIPT = _kind(
    "umm-receipt",
    "The answer to each UMM. An answer to a whole submission names no UMM.",
    (umm.Receipt, umm.Answer),
    _answers,
    key="umm",
    rest="outcome acer_id stored code text receipt_id time agent",
)
