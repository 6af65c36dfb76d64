"""Logins and access rules, on both brokers."""

import asyncio
import socket
from contextlib import suppress

import aiomqtt
import pytest

from deployed import Deployed
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import OPERATOR_USER
from support import make_site


@pytest.fixture(scope="module", params=["embedded", "mosquitto"])
def fleet(request, tmp_path_factory):
    if request.param == "mosquitto":
        request.getfixturevalue("mosquitto_program")

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", fleet.port)) == 0

    with Deployed(tmp_path_factory.mktemp("fleet"), make_site([(0, 0), (1, 0), (2, 0)])) as fleet:
        fleet.logins = FleetFolder(fleet.root).load().logins
        fleet.start_broker(*["--mosquitto"] * (request.param == "mosquitto"))
        fleet.wait_until(is_listening)
        yield fleet


def client(fleet, username, **options):
    options = {"password": fleet.logins.get(username), "timeout": 10} | options
    return aiomqtt.Client("127.0.0.1", fleet.port, username=username, **options)


async def is_let_in(attempt):
    try:
        async with attempt:
            return True
    except aiomqtt.MqttError:
        return False


async def heard_before_a_last_word(listener, speaker):
    last = "safewatt/site/charger/a/gossip"
    await speaker.publish(last, b"last")
    heard = []
    async with asyncio.timeout(10):
        async for message in listener.messages:
            if message.payload == b"last":
                return heard
            heard += [message.topic.value] * (message.payload == b"forged")
    return heard


async def test_nobody_gets_in_without_their_own_password(fleet):
    assert await is_let_in(client(fleet, "a"))
    assert not await is_let_in(client(fleet, None))
    assert not await is_let_in(client(fleet, "stranger", password=""))
    assert not await is_let_in(client(fleet, "a", password=None))
    assert not await is_let_in(client(fleet, OPERATOR_USER, password=fleet.logins["a"]))


async def test_a_charger_can_speak_only_as_itself(fleet):
    topics = [
        "charger/b/to/a",
        "charger/ab/ask",
        "witness/to/b",
        "operator/to-all",
        "charger/a/ask",
    ]
    async with client(fleet, "b") as listener, client(fleet, "a") as speaker:
        await listener.subscribe("safewatt/site/#")
        for topic in topics:
            await speaker.publish(f"safewatt/site/{topic}", b"forged")
        assert await heard_before_a_last_word(listener, speaker) == ["safewatt/site/charger/a/ask"]


async def test_nor_can_its_last_will(fleet):
    forged, own = "safewatt/site/witness/to/b", "safewatt/site/charger/a/ask"
    async with client(fleet, "b") as listener, asyncio.timeout(30):
        await listener.subscribe("safewatt/site/#")
        for topic in (forged, own):
            with suppress(aiomqtt.MqttError):
                async with client(fleet, "a", will=aiomqtt.Will(topic, b"will")) as dying:
                    dying._client.socket().shutdown(socket.SHUT_RDWR)
                    await anext(dying.messages)
        wills = (each.topic.value async for each in listener.messages if each.payload == b"will")
        assert await anext(wills) == own


async def test_a_retired_charger_is_hung_up_on_and_cannot_come_back(fleet):
    async def stay():
        async with client(fleet, "c") as retired, asyncio.timeout(30):
            await asyncio.to_thread(fleet.operate, "retire", "c")
            await anext(retired.messages)

    with pytest.raises(aiomqtt.MqttError, match="Disconnected"):
        await stay()
    assert not await is_let_in(client(fleet, "c"))
    assert await is_let_in(client(fleet, "a"))
