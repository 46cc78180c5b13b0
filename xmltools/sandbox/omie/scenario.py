"""The sandbox's agents, units, product and limits."""

from decimal import Decimal

APP_ID = "XMLTOOLS-SANDBOX"
VIRTUAL_HOST = "lts"
AGENT = "DEMO"
RIVAL = "RIVAL"
USERS = {"TRADER1": "A", "TRADER2": "A", "VIEWER1": "C"}
"""Each certificate of the agent, with its profile."""
SPAIN = "10YES-REE------0"
PORTUGAL = "10YPT-REN------W"
ZONES = {SPAIN: "Spain", PORTUGAL: "Portugal"}
UNITS = {"SOLAR1": (SPAIN, "V"), "RETAIL1": (SPAIN, "C"), "HYDRO1": (PORTUGAL, "V")}
"""Each unit's zone and kind."""

PRODUCT = "XBID_Quarter_Hour_Power"
FIRST_CONTRACT = 1001
OPEN_CONTRACTS = 96
QUANTITY_TICK = Decimal("0.1")
MAX_QUANTITY = Decimal(999)
PRICE_TICK = Decimal("0.01")
MAX_PRICE = Decimal(9999)
REFERENCE_PRICE = Decimal(50)
AGENT_MAX_QUANTITY = Decimal(400)
AGENT_PRICE_BAND = Decimal(200)
OPERATING_LIMIT = Decimal(1_000_000)
MINIMUM_TIMES = {
    ("MinimumTimeList", "default"): 10_000,
    ("UserInfo", "default"): 100,
    ("MarketInfo", "default"): 200,
    ("OrderList", "default"): 100,
    ("TradeList", "default"): 100,
    ("NewOrder", "Basket"): 50,
}
"""In milliseconds, by message and payload."""
