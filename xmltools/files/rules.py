"""What can be wrong with a file, before its content is looked at."""

from xmltools.findings import Rulebook

FILE_RULES = Rulebook("Files")
UNREADABLE_FILE = FILE_RULES.declare("unreadable-file", "The file cannot be opened.")
EMPTY_FILE = FILE_RULES.declare("empty-file", "The file, or the sheet below its header, is empty.")
TOO_LARGE = FILE_RULES.declare(
    "too-large",
    "The file exceeds one of the [sizes](limits.md), or has too many faults to be a message.",
)
MORE_FINDINGS = FILE_RULES.declare(
    "more-findings", "The file has more findings than are shown. This one counts the rest."
)
NOT_XML = FILE_RULES.declare(
    "not-xml", "The file is binary, an HTML page or other text, or a damaged archive."
)
ALTERED_CONTENT = FILE_RULES.declare(
    "altered-content", "The content of a `.p7m` does not match its signature.", can_be_lowered=True
)
COMPRESSED_FILE = FILE_RULES.declare(
    "compressed-file",
    "The file is an `.xml.gz`, `.xml.bz2` or `.xml.xz`, which is not read.",
    can_be_lowered=True,
)
MALFORMED_XML = FILE_RULES.declare("malformed-xml", "The XML is truncated or not well-formed.")
BAD_ENCODING = FILE_RULES.declare(
    "bad-encoding", "The bytes are not in the encoding that is declared or detected."
)
DOCTYPE = FILE_RULES.declare(
    "doctype", "The file has a DOCTYPE. It is refused before it is parsed."
)
UNKNOWN_ROOT = FILE_RULES.declare(
    "unknown-root",
    "The root element is not a message of any market. `read` of a folder only warns.",
)
WRONG_NAMESPACE = FILE_RULES.declare(
    "wrong-namespace", "The root element has no namespace, or not that of its market."
)
UNSUPPORTED_VERSION = FILE_RULES.declare(
    "unsupported-version", "An invoice or a REMIT report is in a version that is not read."
)
MISSING_NAMESPACE = FILE_RULES.declare(
    "missing-namespace", "A warning: a MIBGAS file that is not a UMM lacks its namespace."
)
NO_SCHEMA = FILE_RULES.declare(
    "no-schema",
    "The folder given with `--xsd` has no schema for this message. For an invoice or an ACER "
    "file it is a warning, except in `validate`, where `[rules]` can lower it.",
)
UNFINISHED_BATCH = FILE_RULES.declare(
    "unfinished-batch", "The file is a part of a batch that `build` did not finish."
)
UNEXPECTED_MESSAGE = FILE_RULES.declare(
    "unexpected-message", "The file is not the message that `expect=` names."
)
NOTHING_READ = FILE_RULES.declare(
    "nothing-read", "No file in the folders that `read` was given is a message."
)
BAD_RECORD = FILE_RULES.declare(
    "bad-record", "A record of `send` or `resolve` is damaged, or is from a later version."
)
MISSING_REQUEST = FILE_RULES.declare(
    "missing-request",
    "A warning, with exit code 4: the request of such a record is gone, or was changed.",
)
BAD_JSON = FILE_RULES.declare(
    "bad-json", "The file is not a message in the JSON form that `read` prints."
)
CONFLICTING_FILES = FILE_RULES.declare(
    "conflicting-files", "Two files give one reference, or one version, to different things."
)
