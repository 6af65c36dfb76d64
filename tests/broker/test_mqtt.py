import asyncio
import socket

import aiomqtt
import pytest

from safewatt_agent.cpython import mqtt
from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.cpython.process import run_until_signalled
from safewatt_agent.deployment import Login
from safewatt_broker.mqtt.embedded import EmbeddedBroker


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


async def test_a_client_connects_again_after_losing_the_broker_in_a_publish(monkeypatch):
    async def fail_once(*_):
        monkeypatch.setattr(aiomqtt.Client, "publish", publish)
        raise aiomqtt.MqttError("the client is not connected")

    publish, heard = aiomqtt.Client.publish, []
    monkeypatch.setattr(aiomqtt.Client, "publish", fail_once)
    monkeypatch.setattr(mqtt, "_RECONNECT_S", 0)
    async with EmbeddedBroker() as address:
        network = MqttNetwork(address, "one")
        network.subscribe("a/b")
        task = asyncio.create_task(network.run(lambda *message: heard.append(message)))
        assert await echo(network, heard) == ("a/b", b"hello")
        task.cancel()
        await asyncio.wait([task])


async def test_a_broker_that_never_answers_and_then_a_real_one_on_its_port(monkeypatch):
    monkeypatch.setattr(mqtt, "_TIMEOUT_S", 1)
    heard, lines = [], []
    with socket.create_server(("127.0.0.1", 0)) as mute:
        port = mute.getsockname()[1]
        network = MqttNetwork(Login("127.0.0.1", port), "one", lines.append)
        network.subscribe("a/b")
        task = asyncio.create_task(network.run(lambda *message: heard.append(message)))
        while not lines:
            await asyncio.sleep(0.05)
    assert "timed out" in lines[0]
    async with EmbeddedBroker(port=port):
        assert await echo(network, heard) == ("a/b", b"hello")
        task.cancel()
        await asyncio.wait([task])


def test_the_loop_is_a_selector_loop_whatever_the_platform_prefers(monkeypatch):
    async def loop():
        return asyncio.get_running_loop()

    monkeypatch.setattr(asyncio.events, "new_event_loop", asyncio.BaseEventLoop)
    assert isinstance(run_until_signalled(loop()), asyncio.SelectorEventLoop)
