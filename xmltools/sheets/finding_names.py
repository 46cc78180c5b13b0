"""The findings that come from reading a sheet."""

from xmltools.findings import lowerable

STALE_FORMULA = lowerable("stale-formula")
TITLE = lowerable("title")
SHORT_ROW = lowerable("short-row")
PLACEHOLDER = lowerable("placeholder")
DECIMAL_POINT = lowerable("decimal-point")
ALREADY_SENT = lowerable("already-sent")
UNCHECKED_FILE = lowerable("unchecked-file")

FINDING_NAMES = {
    "Sheets": {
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
        STALE_FORMULA: "The stored result of a formula may be out of date.",
        TITLE: "A row above the header speaks of another unit, currency or time zone.",
        SHORT_ROW: "The last row lacks cells and a line end, so the file may have been cut.",
        PLACEHOLDER: "A code is a program's word for a blank or an error, such as `NA`.",
        DECIMAL_POINT: (
            "Only the commas between the cells say that `1.125` has a decimal point. A warning "
            "in our own outputs, and where `--decimal` overrules it."
        ),
        "totals": "A warning: a row or column of totals was left out.",
        "hidden-column": "A warning: a hidden column was read.",
        ALREADY_SENT: (
            "A row is in a file of `--against`, or its `outcome` may be live. An error for a new "
            "offer without `--again`, and else a warning."
        ),
        UNCHECKED_FILE: "The same, for a file of `--against` that could not be read.",
        "not-tabular": "Rows cannot hold all of a message. A warning where they are only shown.",
    },
}
