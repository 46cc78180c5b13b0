"""Placing, modifying, cancelling and activating orders.

The user states an `order`, or a `sheet` of them. `preparing` runs the `checks` and makes the
entries of the request. `dispatch` sends them and waits, while `tracking` reads each order's outcome
from the live state; `outcomes` has the results. `trader` offers the four actions, and `submission`
adds the journal, so that a sheet is not sent twice.
"""
