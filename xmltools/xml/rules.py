"""What can be wrong with a message against its schema or its model."""

from xmltools.findings import Rulebook

SCHEMA_RULES = Rulebook("Schemas and models")
MISSING_ELEMENT = SCHEMA_RULES.declare("missing-element", "A required element is absent.")
MISSING_ATTRIBUTE = SCHEMA_RULES.declare("missing-attribute", "A required attribute is absent.")
UNKNOWN_ELEMENT = SCHEMA_RULES.declare(
    "unknown-element", "An element is not allowed there. In a reply it is skipped with a warning."
)
UNKNOWN_ATTRIBUTE = SCHEMA_RULES.declare(
    "unknown-attribute",
    "An attribute is not allowed there. In a reply it is skipped with a warning.",
)
MISNAMED_DATA = SCHEMA_RULES.declare(
    "misnamed-data",
    "An unknown part of a reply may be a record or a figure under another name.",
    can_be_lowered=True,
)
UNREAD_TRANSACTION = SCHEMA_RULES.declare(
    "unread-transaction",
    "A warning, with exit code 4 in `position` and `reconcile`: a transaction is of an unknown "
    "type.",
)
EMPTY_VALUE = SCHEMA_RULES.declare(
    "empty-value", "A warning: an optional value in a reply is empty, and is read as absent."
)
MISPLACED_ELEMENT = SCHEMA_RULES.declare(
    "misplaced-element", "An element is out of order. In a reply it is read, with a warning."
)
REPEATED_ELEMENT = SCHEMA_RULES.declare(
    "repeated-element", "An element appears too often, or beside one that excludes it."
)
MISPLACED_TEXT = SCHEMA_RULES.declare(
    "misplaced-text", "Text appears where only elements are allowed."
)
BAD_VALUE = SCHEMA_RULES.declare("bad-value", "A value does not have the form of its type.")
GARBLED_TEXT = SCHEMA_RULES.declare(
    "garbled-text",
    "A text shows signs of a wrong encoding, such as `Ã¨` for `è`. In a reply it is a warning. "
    "A swap that gives plausible text, such as `é` for `È`, cannot be seen.",
    can_be_lowered=True,
)
VALUE_TOO_LONG = SCHEMA_RULES.declare(
    "value-too-long", "A value is longer than allowed. In a reply it is kept, with a warning."
)
UNKNOWN_CODE = SCHEMA_RULES.declare(
    "unknown-code", "A code is not in its list. In a reply it is kept, with a warning."
)
AMBIGUOUS_NAME = SCHEMA_RULES.declare(
    "ambiguous-name",
    "A name in the schemas of `--xsd` could be matched two ways.",
    can_be_lowered=True,
)
AMBIGUOUS_CODE = SCHEMA_RULES.declare(
    "ambiguous-code", "The schemas of `--xsd` allow several codes that we know for a meaning."
)
AMBIGUOUS_TIME = SCHEMA_RULES.declare(
    "ambiguous-time", "A time without an offset lies in the hour that autumn repeats."
)
TIME_WITHOUT_OFFSET = SCHEMA_RULES.declare(
    "time-without-offset", "A warning: a time lacks its offset, and is read as local time."
)
SCHEMA = SCHEMA_RULES.declare(
    "schema", "Something else that the schemas of `--xsd` refuse, in libxml2's words."
)
OFFICIAL_SCHEMA = SCHEMA_RULES.declare(
    "official-schema",
    "The schemas of `--xsd` refuse an invoice or an ACER file.",
    can_be_lowered=True,
)
MISSING_VALUE = SCHEMA_RULES.declare(
    "missing-value", "A model, in Python or JSON, lacks a required field."
)
UNKNOWN_FIELD = SCHEMA_RULES.declare(
    "unknown-field", "A model, in Python or JSON, has no such field."
)
