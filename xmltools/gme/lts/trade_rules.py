"""The findings about the sheets of trades."""

from xmltools.findings import Rulebook

TRADE_RULES = Rulebook("Trades")
CONFLICTING_TRADES = TRADE_RULES.declare(
    "conflicting-trades", "Two different trades have the same market and id."
)
DOUBTFUL_TRADE = TRADE_RULES.declare(
    "doubtful-trade",
    "A warning, with exit code 4: two sheets have the same trade, and no id shows whether it was "
    "made once or twice.",
)
DOUBTFUL_FILL = TRADE_RULES.declare(
    "doubtful-fill",
    "A warning: a trade does not fit the offer that it names, or may be older than an edit of its "
    "quantity. The offer is in doubt.",
)
