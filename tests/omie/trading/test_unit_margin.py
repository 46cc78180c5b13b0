import pytest

import xmltools
from tests.omie.support import order, sent, with_rules


def test_no_order_may_be_above_its_units_greatest_power(omie_sandbox):
    with omie_sandbox.client() as client:
        (large,) = client.place(order(quantity=9))
    omie_sandbox.hibernate()
    with with_rules(omie_sandbox, {}, units={"RETAIL1": {"max_mw": 5}}) as client:
        (small,) = client.place(order(quantity=5))
        for call in (
            lambda: client.place(order(quantity=3, hidden_quantity=3)),
            lambda: client.submit([order(quantity=6).model_dump(exclude_none=True)]),
            lambda: client.modify(small, quantity=6),
            lambda: client.activate(large),
        ):
            with pytest.raises(xmltools.InvalidMessage, match=r"max_mw of 5 in \[units.RETAIL1\]"):
                call()
    assert len(sent(omie_sandbox, "NewOrder")) == 2
