"""A local stand-in for OMIE's intraday market, behind a real RabbitMQ.

`sandbox` starts the parts: the `broker`, a `relay` that can cut the line, the HTTPS `login`, and
the `service` that reads the broker's queues. Each request then passes the `gateway`, which checks
it and its `signatures`, and goes to `inquiries` (with `reports`) or to `management`. Those use the
`market` and its `matching`. `scenario` has the agents, units and limits, and `fixture` is for
pytest.
"""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.sandbox.omie.gateway import Received as Received
    from xmltools.sandbox.omie.sandbox import Sandbox as Sandbox
else:
    __all__, __getattr__, __dir__ = exports(__name__, {"gateway": "Received", "sandbox": "Sandbox"})
