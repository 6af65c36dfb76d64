import asyncio

import pytest

from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_broker.embedded import EmbeddedBroker


async def echo(network, heard):
    heard.clear()
    async with asyncio.timeout(30):
        while not heard:
            network.publish("a/b", b"hello")
            await asyncio.sleep(0.05)
    return heard[0]


async def test_a_client_subscribes_again_when_the_broker_returns_empty():
    broker, heard = EmbeddedBroker(), []
    async with broker as address:
        network = MqttNetwork(address, "one")
        network.subscribe("a/+")
        task = asyncio.create_task(network.run(lambda *message: heard.append(message)))
        assert await echo(network, heard) == ("a/b", b"hello")
        broker.stop()
        assert (await broker.start()) == address
        assert await echo(network, heard) == ("a/b", b"hello")
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
