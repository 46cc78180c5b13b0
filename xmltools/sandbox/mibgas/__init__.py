"""A simulation of MIBGAS on loopback.

`sandbox` runs the server and scripts its failures. `answers` reads and writes SOAP, and `market`
serves each request: queries from `catalogue`, files from `publications` and `sessions`, and UMMs
through `platform`. `settlement` makes invoices and ACER's files.
`fixture` offers all this to pytest.
"""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.sandbox.mibgas.sandbox import Sandbox as Sandbox
    from xmltools.sandbox.mibgas.settlement import Settlement as Settlement
else:
    __all__, __getattr__, __dir__ = exports(
        __name__, {"sandbox": "Sandbox", "settlement": "Settlement"}
    )
