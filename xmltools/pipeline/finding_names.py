"""The findings that come from reading a file, by their section in docs/rules.md."""

FINDING_NAMES = {
    "Files": {
        "unreadable-file": "The file cannot be opened.",
        "empty-file": "The file, or the sheet below its header, is empty.",
        "too-large": "The file is past one of the [sizes](limits.md), or is nothing but faults.",
        "more-findings": "The file has more findings than are shown. This one counts the rest.",
        "not-xml": "The file is binary, an HTML page or other text, or a damaged archive.",
        "altered-content": "The content of a `.p7m` does not match its signature.",
        "compressed-file": "The file is an `.xml.gz`, `.xml.bz2` or `.xml.xz`, which is not read.",
        "malformed-xml": "The XML is cut short or not well-formed.",
        "bad-encoding": "The bytes are not in the encoding that is declared or could be told.",
        "doctype": "The file has a DOCTYPE. It is refused before it is parsed.",
        "unknown-root": (
            "The root element is no message of any market. `read` of a folder only warns."
        ),
        "wrong-namespace": "The root element has no namespace, or not that of its market.",
        "unsupported-version": "An invoice or a REMIT report is in a version that is not read.",
        "missing-namespace": "A warning: a MIBGAS file that is no UMM lacks its namespace.",
        "no-schema": (
            "The folder given with `--xsd` has no schema for this message. For an invoice or an "
            "ACER file it is a warning, except in `validate`, where `[rules]` can lower it."
        ),
        "unfinished-batch": "The file is a part of a batch that `build` did not finish.",
        "unexpected-message": "The file is not the message that `expect=` names.",
        "nothing-read": "No file in the folders that `read` was given is a message.",
        "bad-record": "A record of `send` or `resolve` is damaged, or is from a later version.",
        "missing-request": (
            "A warning, with exit code 4: the request of such a record is gone, or was changed."
        ),
        "bad-json": "The file is not a message in the JSON form that `read` prints.",
    },
    "Schemas and models": {
        "missing-element": "A required element is absent.",
        "missing-attribute": "A required attribute is absent.",
        "unknown-element": (
            "An element has no place there. In a reply it is set aside with a warning."
        ),
        "unknown-attribute": "The same, for an attribute.",
        "misnamed-data": (
            "An unknown part of a reply may be a record or a figure under another name."
        ),
        "unread-transaction": (
            "A warning, with exit code 4 in `position` and `reconcile`: a transaction is of an "
            "unknown type."
        ),
        "empty-value": "A warning: an optional value in a reply is empty, and is read as absent.",
        "misplaced-element": (
            "An element stands out of order. In a reply it is read, with a warning."
        ),
        "repeated-element": "An element stands too often, or beside one that excludes it.",
        "misplaced-text": "Text stands where only elements may.",
        "bad-value": "A value does not have the form of its type.",
        "value-too-long": "A value is longer than allowed. In a reply it is kept, with a warning.",
        "unknown-code": "A code is not in its list. In a reply it is kept, with a warning.",
        "ambiguous-name": "A name in the schemas of `--xsd` could be matched two ways.",
        "ambiguous-code": "The schemas of `--xsd` allow several codes that we know for a meaning.",
        "ambiguous-time": "A time without an offset lies in the hour that autumn repeats.",
        "time-without-offset": "A warning: a time lacks its offset, and is read as local time.",
        "schema": "Something else that the schemas of `--xsd` refuse, in libxml2's words.",
        "official-schema": "The schemas of `--xsd` refuse an invoice or an ACER file.",
        "missing-value": "A model, in Python or JSON, lacks a required field.",
        "unknown-field": "A model, in Python or JSON, has no such field.",
    },
}
