"""Where requests go."""

import pytest

import xmltools
from xmltools import mibgas


@pytest.mark.parametrize(
    ("where", "table", "expected"),
    [
        (mibgas.PREPROD, {}, "https://www.preprod.market.mibgas.es/jsiom"),
        (
            "production",
            {"env": "sandbox", "url": "https://localhost/"},
            "https://www.market.mibgas.es/jsiom",
        ),
        (
            None,
            {"env": "production", "url": "https://standby.example/"},
            "https://standby.example/",
        ),
        (None, {}, "name the environment"),
        ("sandbox", {"url": "https://localhost/"}, "the settings lead to no sandbox"),
        (
            "sandbox",
            {"env": "sandbox", "url": "https://x.example/"},
            "the settings lead to no sandbox",
        ),
        ("http://localhost/", {}, '"http://localhost/" is not an https'),
    ],
)
def test_no_exchange_is_a_default(sandbox, where, table, expected):
    try:
        with mibgas.Client(
            where, sandbox.identity, settings=xmltools.Settings(mibgas=table)
        ) as gas:
            found = gas.url
            assert gas.is_production == ("preprod" not in found)
    except xmltools.UsageError as refusal:
        found = str(refusal)
    assert found.startswith(expected)
