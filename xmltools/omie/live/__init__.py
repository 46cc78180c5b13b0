"""What the client knows of the market. Nothing here has a socket or a lock on the state.

Each part is one of the `replicas`: an inquiry loads it, broadcasts update it, and a gap makes it
stale. `books` has the order books, and `own_orders` the agent's orders and trades. `state` holds
them all and applies each broadcast, and `feed` passes the broadcasts on to the user. `trades` has
our side of each trade and knows which are final, and `trade_history` keeps them on disk.
"""
