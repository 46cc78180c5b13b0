"""Load one request to GME, or one reply, with its bytes: for `send` and `resolve`."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from xmltools import catalog, files
from xmltools.errors import InvalidMessage, refusal
from xmltools.files.rules import UNEXPECTED_MESSAGE
from xmltools.gme import envelope
from xmltools.gme.outbox.gme_file import GmeFile
from xmltools.gme.platform import GmeMarket
from xmltools.loader.documents import documents_in
from xmltools.loader.needed import compacted
from xmltools.pipeline.reading import check, load_accepted
from xmltools.settings import Settings
from xmltools.xml.document import Document


@dataclass(frozen=True)
class GmeLoader:
    """It is what `gme.outbox` asks for as `LoadsGmeFiles`."""

    settings: Settings

    def load_request(self, source: files.Source, at: datetime | None = None) -> GmeFile:
        """Load a request. With `at`, the rules apply as of that time. Raises InvalidMessage."""
        return self._load(source, at, is_request=True)

    def load_reply(self, source: files.Source) -> GmeFile:
        """Load a reply, which may be signed or zipped. Raises InvalidMessage."""
        return self._load(source, None, is_request=False)

    def has_gme_root(self, path: Path) -> bool:
        """Tell from its root alone whether an XML file is GME's. Raises InvalidMessage."""
        name, data = files.load(path, self.settings.sizes)
        tag = Document(data, name, self.settings.sizes).root_tag()
        return isinstance(catalog.market_of_root(tag), GmeMarket)

    def _load(self, source: files.Source, at: datetime | None, *, is_request: bool) -> GmeFile:
        settings = self.settings
        first, *others = documents_in(source, settings.sizes)
        name, data, _ = load_accepted(first, settings)
        if others:
            raise refusal(UNEXPECTED_MESSAGE, "is one of several in its archive; unpack it", name)
        document = files.named(name, data)
        checked = check(document, catalog.BY_ROOT, settings, at, with_rules=at is not None)
        message = checked.message
        if message is None:
            raise InvalidMessage(checked.findings)
        if not isinstance(message, envelope.Message) or envelope.is_request(message) != is_request:
            expected = "request to GME" if is_request else "reply of GME's"
            raise refusal(UNEXPECTED_MESSAGE, f"is no {expected}", name)
        market = catalog.market_named(catalog.type_of(message).market)
        assert isinstance(market, GmeMarket)
        return GmeFile(compacted(checked, settings), data, market, settings)
