"""The names of the findings that come from reading itself, not from a market's rules."""

FILE_CHECKS = {
    "unreadable-file": "The file cannot be opened.",
    "empty-file": "The file, or the sheet below its header, is empty.",
    "too-large": "The file is past one of the [sizes](limits.md).",
    "more-findings": "The file has more findings than are shown. This one counts the rest.",
    "not-xml": "The file is binary, an HTML page or other text.",
    "malformed-xml": "The XML is cut short or not well-formed.",
    "bad-encoding": "The bytes are not in the encoding that is declared or could be told.",
    "doctype": "The file has a DOCTYPE. It is refused before it is parsed.",
    "unknown-root": "The root element is no message of any market. `read` of a folder only warns.",
    "wrong-namespace": "The root element has no namespace, or not that of its market.",
    "missing-namespace": "A warning: a MIBGAS file that is no UMM lacks its namespace.",
    "no-schema": "The folder given with `--xsd` has no schema for this message.",
    "bad-json": "The file is not a message in the JSON form that `read` prints.",
}
SCHEMA_CHECKS = {
    "missing-element": "A required element is absent.",
    "missing-attribute": "A required attribute is absent.",
    "unknown-element": "An element has no place there. In a reply it is set aside with a warning.",
    "unknown-attribute": "The same, for an attribute.",
    "empty-value": "A warning: an optional value in a reply is empty, and is read as absent.",
    "misplaced-element": "An element stands out of order. In a reply it is read, with a warning.",
    "repeated-element": "An element stands too often, or beside one that excludes it.",
    "misplaced-text": "Text stands where only elements may.",
    "bad-value": "A value does not have the form of its type.",
    "value-too-long": "A value is longer than allowed. In a reply it is kept, with a warning.",
    "unknown-code": "A code is not in its list. In a reply it is kept, with a warning.",
    "ambiguous-time": "A time without an offset lies in the hour that autumn repeats.",
    "time-without-offset": "A warning: an LTS time has no offset, and is read as Rome time.",
    "schema": "Something else that the schemas of `--xsd` refuse, in libxml2's words.",
    "missing-value": "A model, in Python or JSON, lacks a required field.",
    "unknown-field": "A model, in Python or JSON, has no such field.",
}
SHEET_CHECKS = {
    "not-a-sheet": "The file is not CSV or XLSX, or is damaged.",
    "ambiguous-sheet": "Several worksheets could be meant.",
    "missing-column": "A required column is absent.",
    "unknown-column": "A column has an unknown header, or none.",
    "bad-header": "A header is repeated, or says something that cannot be followed.",
    "wrong-unit": "A header, a row of units or a cell's format states another unit.",
    "bad-row": "A row has too many cells, stands above the header, or may be a total.",
    "hidden-row": "A row is hidden, and `--hidden` does not say what to do.",
    "blank-cell": "A required cell is blank.",
    "bad-cell": "A cell holds no value of its column's type.",
    "ambiguous-cell": "A cell can be read two ways.",
    "conflicting-cells": "Cells, headers or options that must agree do not.",
    "missing-resolution": "Nothing says whether the intervals are hours or quarters.",
    "basket-too-large": "A `valid` or `linked` basket is past `--max-per-file`, or OMIE's 100.",
    "totals": "A warning: a row or column of totals was left out.",
    "title": "A warning: a row above the header speaks of another unit, or of UTC.",
    "hidden-column": "A warning: a hidden column was read.",
    "short-row": "A warning: the file may have been cut short in its last row.",
    "decimal-point": (
        "A warning: the form of the file alone says that `1.125` has a decimal point, "
        "or `--decimal` overrules it."
    ),
    "already-sent": "A warning: a row is in a file of `--against`, or its `outcome` may be live.",
    "unchecked-file": "A warning: a file given with `--against` could not be read.",
    "not-tabular": "Rows cannot hold all of a message. A warning where they are only shown.",
}
RECONCILE_CHECKS = {
    "wrong-pair": "A request and an acknowledgement cannot belong together.",
    "conflicting-files": "Two files give one reference, or one version, to different things.",
    "doubtful-answer": "A warning: the answers about a row contradict each other, or are unclear.",
    "stray-reply": "A warning: a reply belongs to nothing that was sent.",
}
UMM_CHECKS = {
    "thread-state": "A UMM is of another sort than its thread; as a warning, the thread is closed.",
    "old-version": "A UMM without a version says what an earlier one said, but not the latest.",
}
CHECKS = FILE_CHECKS | SCHEMA_CHECKS | SHEET_CHECKS | RECONCILE_CHECKS | UMM_CHECKS

ORDER_CHECKS = {
    "read-only": "The certificate may only look.",
    "unknown-unit": "The unit is not the agent's, or not in the user's `[limits]`.",
    "wrong-zone": "The unit is not in the zone, or is in several and none is named.",
    "unknown-contract": "OMIE lists no such contract.",
    "ambiguous-contract": "Several contracts have that start and resolution.",
    "contract-not-trading": "The contract is not open.",
    "unknown-product": "OMIE does not describe the contract's product.",
    "off-tick": "A price or quantity is no multiple of the product's tick.",
    "out-of-range": "A price or quantity is outside the product's range.",
    "agent-limit": "The order breaks the agent's limits at OMIE.",
    "quantity-limit": "It is above `max_quantity` in the user's `[limits]`.",
    "price-limit": "It is outside the prices of the user's `[limits]`.",
    "no-reference-price": "A warning: the agent's price limit could not be checked.",
    "operating-limit": "In a dry run, the orders need more guarantee than there is.",
    "bad-iceberg": "An iceberg hides nothing, or is IOC or FOK; or a plain order has a price step.",
    "iceberg-delta": "A warning: each slice gets a worse price.",
    "bad-expiry": "The expiry has passed, is too late or off the steps, or goes with IOC or FOK.",
    "linked-not-fok": "A linked basket has an order that is not FOK.",
    "duplicate-id": "Two orders have one `client_order_id`.",
    "already-sent": "The journal, or a like order in the market, has that `client_order_id`.",
    "unknown-order": "No open order goes by that name.",
    "unknown-message": "A message from OMIE has an unknown type.",
    "bad-gzip": "A message from OMIE has a damaged gzip body.",
}
"""OMIE's. `[rules]` does not reach them, since an order is in the market at once."""
