"""GME, the Italian exchange: `lts` for the intraday market, `mte` for the forward market."""

PLATFORMS = {"lts": ("{urn:XML-LTS}",), "mte": ("{urn:XML-PCE}",)}
"""Each platform's subpackage, with what the tag of its root element starts with."""
