"""What the client knows of the market. Nothing here has a socket or a lock on the state.

Each part is a `replica`: one inquiry loads it, broadcasts update it, and a gap makes it stale.
`books` has the order books and `own_orders` the agent's orders and trades. `state` holds them all
and applies each broadcast. `feed` passes the broadcasts on to the user. `fills` has our side of a
trade, `closings` knows which are final, and `history` keeps them on disk. `quotes` tells whether
two orders would cross.
"""
