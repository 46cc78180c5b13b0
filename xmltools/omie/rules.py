"""What can be wrong with an order for OMIE, or with one of OMIE's messages."""

from xmltools.findings import Rulebook

RULES = Rulebook("OMIE")
READ_ONLY = RULES.declare("read-only", "The certificate is read-only.")
UNKNOWN_UNIT = RULES.declare(
    "unknown-unit", "The unit is not the agent's, or not in the user's `[limits]`."
)
WRONG_ZONE = RULES.declare(
    "wrong-zone", "The unit is not in the zone, or is in several and none is named."
)
UNKNOWN_CONTRACT = RULES.declare("unknown-contract", "OMIE lists no such contract.")
AMBIGUOUS_CONTRACT = RULES.declare(
    "ambiguous-contract", "Several contracts have that start and resolution."
)
CONTRACT_NOT_TRADING = RULES.declare("contract-not-trading", "The contract is not open.")
UNKNOWN_PRODUCT = RULES.declare("unknown-product", "OMIE does not describe the contract's product.")
OFF_TICK = RULES.declare("off-tick", "A price or quantity is not a multiple of the product's tick.")
OUT_OF_RANGE = RULES.declare("out-of-range", "A price or quantity is outside the product's range.")
AGENT_LIMIT = RULES.declare("agent-limit", "The order breaks the agent's limits at OMIE.")
QUANTITY_LIMIT = RULES.declare(
    "quantity-limit",
    "A quantity is above `max_quantity` in the user's `[limits]`, or its unit's `max_mw`.",
)
PRICE_LIMIT = RULES.declare(
    "price-limit", "A price is outside `min_price` to `max_price` in the user's `[limits]`."
)
NO_REFERENCE_PRICE = RULES.declare(
    "no-reference-price", "A warning: the agent's price limit could not be checked."
)
NO_AGENT_LIMITS = RULES.declare(
    "no-agent-limits", "A warning: OMIE's answer with the agent's limits is missing."
)
OPERATING_LIMIT = RULES.declare(
    "operating-limit", "In a dry run, the orders need more guarantee than there is."
)
BAD_ICEBERG = RULES.declare(
    "bad-iceberg", "An iceberg hides nothing, or is IOC or FOK; or a plain order has a price step."
)
ICEBERG_DELTA = RULES.declare("iceberg-delta", "A warning: each slice gets a worse price.")
BAD_EXPIRY = RULES.declare(
    "bad-expiry",
    "The expiry has passed, is too late or not a multiple of 5 minutes, or is combined with "
    "IOC or FOK.",
)
LINKED_NOT_FOK = RULES.declare("linked-not-fok", "A linked basket has an order that is not FOK.")
BASKET_TOO_LARGE = RULES.declare("basket-too-large", "A basket has more than 100 orders.")
DUPLICATE_ID = RULES.declare("duplicate-id", "Two orders have one `client_order_id`.")
ALREADY_SENT = RULES.declare(
    "already-sent", "The journal, or a matching open order, has that `client_order_id`."
)
CHANGED_ROW = RULES.declare(
    "changed-row", "With `--resume`: the row differs from what was sent under its id."
)
UNKNOWN_ROW = RULES.declare("unknown-row", "With `--resume`: the row may or may not have arrived.")
REJECTED_ROW = RULES.declare(
    "rejected-row", "A warning, with `--resume`: OMIE rejected the row, and it is not sent again."
)
NOTHING_TO_RESUME = RULES.declare(
    "nothing-to-resume",
    "`--resume` finds no row of the sheet in the journal, so another journal may know what traded.",
    can_be_lowered=True,
)
SPLIT_BASKET = RULES.declare("split-basket", "`--resume` would send only a part of a basket.")
SELF_TRADE = RULES.declare(
    "self-trade",
    "The order would trade with an active order of the agent, or with another that is being "
    "sent. `[rules]` can lower it.",
    can_be_lowered=True,
)
UNCHECKED_ORDER = RULES.declare(
    "unchecked-order",
    "Too little is known of an open order to rule out that this one crosses or repeats it. "
    "`[rules]` can lower it.",
    can_be_lowered=True,
)
HISTORY_GAP = RULES.declare(
    "history-gap",
    "A doubt of `trades --from` and `position`, with exit code 4: nobody was listening.",
)
UNCONFIRMED_TRADE = RULES.declare(
    "unconfirmed-trade", "A doubt, with exit code 4: a delivered trade may have been cancelled."
)
UNKNOWN_ORDER = RULES.declare("unknown-order", "No open order has that id or `client_order_id`.")
UNKNOWN_TERM = RULES.declare(
    "unknown-term", "A term that a modification must keep is unreadable or ambiguous."
)
UNKNOWN_MESSAGE = RULES.declare("unknown-message", "A message from OMIE has an unknown type.")
BAD_GZIP = RULES.declare("bad-gzip", "A message from OMIE has a damaged gzip body.")
