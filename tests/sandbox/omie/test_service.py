"""The server's own connections to the broker."""

from tests.omie.support import order


def test_it_goes_on_after_the_broker_has_closed_its_publisher(omie_sandbox):
    publisher = omie_sandbox._service._publisher
    first = publisher.connection
    # The broker refuses this size by closing the whole connection, as it does after a race.
    first._connection.ioloop.add_callback_threadsafe(
        lambda: publisher._channel._channel.basic_qos(prefetch_size=1)
    )
    omie_sandbox.flush()
    assert publisher.connection is not first
    with omie_sandbox.client() as client:
        assert client.place(order())[0].status == "active"
