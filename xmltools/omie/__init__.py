"""A trading client for OMIE's continuous intraday market.

`client` is the way in. Each folder uses only those below it:

- `trading` checks orders, sends them and follows them to their outcomes;
- `connection` logs in, sends, receives and reconnects;
- `live` holds the books, and the agent's orders and trades;
- `messages` has the models of OMIE's JSON.

`recording` keeps the trades on disk. `kinds` declares the tables, and `views` writes JSON.
"""

import lazy_loader

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
