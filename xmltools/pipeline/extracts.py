"""Check a file in a public format, such as an invoice, against the schemas of `--xsd`.

We read only a part of such a file, so the official schema judges it but does not shape the model.
"""

import re

from xmltools.files.rules import NO_SCHEMA
from xmltools.findings import Finding, Place, error, warning
from xmltools.settings import Settings
from xmltools.xml.document import Document
from xmltools.xml.rules import OFFICIAL_SCHEMA
from xmltools.xml.schema import NoSchema, load_schema

_NAMESPACE = re.compile(r"\{http[^{}\s]*\}")


def official_findings(document: Document, settings: Settings) -> list[Finding]:
    """List what the official schema refuses in `document.root`, before it is cut down.

    The words are libxml2's. Our own diagnosis is for messages that lie in one namespace.
    """
    if settings.xsd is None:
        return []
    try:
        validator = load_schema(settings.xsd.absolute(), str(document.root.tag)).validator
    except NoSchema as missing:
        message = f"{missing}, so only the values that xmltools reads were checked"
        return [warning(NO_SCHEMA, message, Place(document.name, document.root_line))]
    validator.validate(document.root)
    findings = []
    for fault in validator.error_log.filter_from_errors():
        message = _NAMESPACE.sub("", fault.message)[:300]
        findings.append(error(OFFICIAL_SCHEMA, message, Place(document.name, fault.line)))
    return findings
