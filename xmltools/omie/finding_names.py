"""OMIE's findings."""

from xmltools.findings import lowerable

SELF_TRADE = lowerable("self-trade")
UNCHECKED_ORDER = lowerable("unchecked-order")
LOWERABLE = (SELF_TRADE, UNCHECKED_ORDER)
"""The other errors stay, even where `[rules]` lowers another market's finding of the same name."""

FINDING_NAMES = {
    "OMIE": {
        "read-only": "The certificate may only look.",
        "unknown-unit": "The unit is not the agent's, or not in the user's `[limits]`.",
        "wrong-zone": "The unit is not in the zone, or is in several and none is named.",
        "unknown-contract": "OMIE lists no such contract.",
        "ambiguous-contract": "Several contracts have that start and resolution.",
        "contract-not-trading": "The contract is not open.",
        "unknown-product": "OMIE does not describe the contract's product.",
        "off-tick": "A price or quantity is no multiple of the product's tick.",
        "out-of-range": "A price or quantity is outside the product's range.",
        "agent-limit": "The order breaks the agent's limits at OMIE.",
        "quantity-limit": "It is above `max_quantity` in the user's `[limits]`.",
        "price-limit": "It is outside the prices of the user's `[limits]`.",
        "no-reference-price": "A warning: the agent's price limit could not be checked.",
        "no-agent-limits": "A warning: OMIE's answer with the agent's limits is missing.",
        "operating-limit": "In a dry run, the orders need more guarantee than there is.",
        "bad-iceberg": (
            "An iceberg hides nothing, or is IOC or FOK; or a plain order has a price step."
        ),
        "iceberg-delta": "A warning: each slice gets a worse price.",
        "bad-expiry": (
            "The expiry has passed, is too late or off the steps, or goes with IOC or FOK."
        ),
        "linked-not-fok": "A linked basket has an order that is not FOK.",
        "basket-too-large": "A basket has more than 100 orders.",
        "duplicate-id": "Two orders have one `client_order_id`.",
        "already-sent": "The journal, or a matching open order, has that `client_order_id`.",
        SELF_TRADE: (
            "The order would trade with an active order of the agent, or with another that is "
            "being sent. `[rules]` can lower it."
        ),
        UNCHECKED_ORDER: (
            "Too little is known of an open order to rule out that this one crosses or repeats "
            "it. `[rules]` can lower it."
        ),
        "history-gap": "A doubt of `trades --from`, with exit code 4: nobody was listening.",
        "unconfirmed-trade": "The same, for a delivered trade that may have been cancelled.",
        "unknown-order": "No open order goes by that name.",
        "unknown-term": "A term that a modification must keep is unreadable or ambiguous.",
        "unknown-message": "A message from OMIE has an unknown type.",
        "bad-gzip": "A message from OMIE has a damaged gzip body.",
    },
}
