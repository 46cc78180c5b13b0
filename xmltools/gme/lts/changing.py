"""A sheet of changes beside the offers that it is about."""

from collections.abc import Iterator, Sequence

from xmltools.findings import Finding, warning
from xmltools.gme.lts.codes import Operation
from xmltools.gme.lts.rows import MARKET
from xmltools.gme.rules import UNKNOWN_OFFER
from xmltools.pipeline.kinds import Entry, History, Job
from xmltools.sheets.rules import BAD_CELL

_TERMS = ("quantity", "price", "hidden_quantity", "delta_price")


def adapt_standing_rows(job: Job) -> None:
    """Turn the rows of `lts-standing` into changes. Their terms count only in an edit."""
    records = job.records
    is_standing = bool(records.informing("state") and records.informing("side"))
    senders = records.informing("sender")
    for index, row in enumerate(records.rows):
        if is_standing:
            row |= {"basket": None, "basket_execution": None}
            row["operator"] = (senders[index].strip() or None) if senders else row.get("operator")
            if row.get("operation") is not Operation.EDIT:
                row |= dict.fromkeys(_TERMS)
            elif row.get("price") is MARKET:
                row["price"] = None
        elif row.get("price") is MARKET:
            message = "an edit cannot take the limit away; give a price, or leave it blank"
            records.refuse(index, "price", BAD_CELL, message)


def offers_that_are_gone(job: Job, entries: Sequence[Entry], history: History) -> Iterator[Finding]:
    """Warn of each change to an offer that does not stand in the earlier files."""
    standing = {row["offer_id"] for row in history("lts-standing", ())[0]}
    # A refused cell has no value, and has its finding already.
    ids = {entry.index_: entry.model.__dict__.get("offer_id") for entry in entries}
    gone = {index: each for index, each in ids.items() if each is not None and each not in standing}
    revoked = {
        row["offer_id"]: row["file"]
        for row in (history("lts-change", ())[0] if gone else ())
        if row["operation"] is Operation.REVOKE and row["outcome"] == "accepted"
    }
    for index, offer_id in gone.items():
        text = f"the offer {offer_id} has ended, or no answer in the earlier files names it"
        if offer_id in revoked:
            text = f"the offer {offer_id} was revoked, in {revoked[offer_id]}"
        yield warning(UNKNOWN_OFFER, text, job.records.place(index, "offer_id"))
