"""A stand-in for MIBGAS on loopback."""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.sandbox.mibgas.sandbox import Sandbox as Sandbox
else:
    __all__, __getattr__, __dir__ = exports(__name__, {"sandbox": "Sandbox"})
