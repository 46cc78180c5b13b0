"""What can be wrong with a sheet."""

from xmltools.findings import Rulebook

SHEET_RULES = Rulebook("Sheets")
NOT_A_SHEET = SHEET_RULES.declare("not-a-sheet", "The file is not CSV or XLSX, or is damaged.")
NOT_BUILT = SHEET_RULES.declare(
    "not-built", "In a report for CI: an option or a file prevented `build` from finishing a sheet."
)
AMBIGUOUS_SHEET = SHEET_RULES.declare("ambiguous-sheet", "Several worksheets could be meant.")
MISSING_COLUMN = SHEET_RULES.declare("missing-column", "A required column is absent.")
UNKNOWN_COLUMN = SHEET_RULES.declare("unknown-column", "A column has an unknown header, or none.")
BAD_HEADER = SHEET_RULES.declare(
    "bad-header", "A header is repeated, or says something that cannot be applied."
)
WRONG_UNIT = SHEET_RULES.declare(
    "wrong-unit", "A header, a row of units or a cell's format states another unit."
)
BAD_ROW = SHEET_RULES.declare(
    "bad-row", "A row has too many cells, is above the header, or may be a total."
)
HIDDEN_ROW = SHEET_RULES.declare(
    "hidden-row", "A row is hidden, and `--hidden` does not say what to do."
)
BLANK_CELL = SHEET_RULES.declare("blank-cell", "A required cell is blank.")
BAD_CELL = SHEET_RULES.declare("bad-cell", "A cell holds no value of its column's type.")
AMBIGUOUS_CELL = SHEET_RULES.declare("ambiguous-cell", "A cell can be read two ways.")
CONFLICTING_CELLS = SHEET_RULES.declare(
    "conflicting-cells", "Cells, headers or options that must agree do not."
)
MISSING_RESOLUTION = SHEET_RULES.declare(
    "missing-resolution", "Nothing says whether the intervals are hours or quarters."
)
STALE_FORMULA = SHEET_RULES.declare(
    "stale-formula", "The stored result of a formula may be out of date.", can_be_lowered=True
)
TITLE = SHEET_RULES.declare(
    "title",
    "A row above the header mentions another unit, currency or time zone.",
    can_be_lowered=True,
)
SHORT_ROW = SHEET_RULES.declare(
    "short-row",
    "The last row lacks cells and a line end, so the file may have been cut.",
    can_be_lowered=True,
)
PLACEHOLDER = SHEET_RULES.declare(
    "placeholder",
    "A code is a word that software uses for a blank or an error, such as `NA`.",
    can_be_lowered=True,
)
DECIMAL_POINT = SHEET_RULES.declare(
    "decimal-point",
    "Only the commas between the cells say that `1.125` has a decimal point. A warning in our "
    "own outputs, and where `--decimal` overrules it.",
    can_be_lowered=True,
)
TOTALS = SHEET_RULES.declare("totals", "A warning: a row or column of totals was left out.")
HIDDEN_COLUMN = SHEET_RULES.declare("hidden-column", "A warning: a hidden column was read.")
ALREADY_SENT = SHEET_RULES.declare(
    "already-sent",
    "A row is in a file of `--against`, an offer is in `[send] archive`, or a row's `outcome` may "
    "be live. An error for a new offer without `--again`, and else a warning.",
    can_be_lowered=True,
)
UNCHECKED_FILE = SHEET_RULES.declare(
    "unchecked-file",
    "A file of `--against` could not be read, so its rows may be sent twice.",
    can_be_lowered=True,
)
NOT_TABULAR = SHEET_RULES.declare(
    "not-tabular", "Rows cannot hold all of a message. A warning where they are only shown."
)
LATER_OFFER = SHEET_RULES.declare(
    "later-offer",
    "A row of `--rejected` was followed by an offer with different terms. `--again` builds it.",
    can_be_lowered=True,
)
