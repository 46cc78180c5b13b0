"""Placing, modifying, cancelling and activating orders.

The user states an `order`, a change to one, or a `sheet` of them. `preparing` runs the `checks`,
looks for `self_trades` and makes the entries of the request. `sending` sends them and waits.
`tracking` reads each order's outcome from the live state, and the state machine in `progress`
decides when that is final; `outcomes` has the results. `trader` offers the four actions,
`emergency_stop` cancels everything, and `submission` adds the journal, so that a sheet is not sent
twice.
"""
