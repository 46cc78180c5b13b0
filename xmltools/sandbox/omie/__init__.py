"""A local stand-in for OMIE's intraday market, behind a real RabbitMQ."""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.sandbox.omie.sandbox import Sandbox as Sandbox
else:
    __all__, __getattr__, __dir__ = exports(__name__, {"sandbox": "Sandbox"})
