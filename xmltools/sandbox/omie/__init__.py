"""A local stand-in for OMIE's intraday market, behind a real RabbitMQ.

`sandbox` starts the parts: the `broker`, with a relay that can cut the line, and the `service` that
answers the login and reads the broker's queues. Each request then passes the checks of the
`gateway`, and goes to `replies` if it is an inquiry, or else to `management`. Those use the
`market` and its `matching`. `scenario` has the agents, units and limits, and `fixture` is for
pytest.
"""

import lazy_loader

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
