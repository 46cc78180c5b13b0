"""The findings that come from reading a sheet."""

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
        "totals": "A warning: a row or column of totals was left out.",
        "title": "A warning: a row above the header speaks of another unit, or of UTC.",
        "hidden-column": "A warning: a hidden column was read.",
        "short-row": "A warning: the file may have been cut short in its last row.",
        "decimal-point": (
            "A warning: the form of the file alone says that `1.125` has a decimal point, "
            "or `--decimal` overrules it."
        ),
        "already-sent": (
            "A warning: a row is in a file of `--against`, or its `outcome` may be live."
        ),
        "unchecked-file": "A warning: a file given with `--against` could not be read.",
        "not-tabular": "Rows cannot hold all of a message. A warning where they are only shown.",
    },
}
